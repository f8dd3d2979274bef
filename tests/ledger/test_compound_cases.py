"""Short histories in which two things go wrong at once."""

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from tests.ledger.samples import BASE, MIKE, NEW, POST, RELAY, VOICE, other
from tests.link import ADDL_EMAIL, EAI_20, LEGACY, connect


def cut_off(link, verb, *, applied):
    """The connection ends at the next command with this verb."""

    def intercept(frame, answer):
        if f"<{verb}>".encode() not in frame:
            return answer(frame)
        return applied and answer(frame) and None

    link.intercept = intercept
    return link


def test_a_gained_dialect_brings_no_change_of_a_base_address_that_was_not_named():
    old = connect(EAI_20, habits=Habits.named("resets-omitted"))
    old.create_contact("c01", "eve@faß.de", MIKE, hide_email=True)
    old.registry.gain(EAI_20)
    link = other(old, "ClientX")

    assert link.update_contact("c01", second=POST).code == 1000

    assert link.registry.contact("c01").hides_email
    assert link.addresses("c01") == ("eve@faß.de", POST)


@pytest.mark.parametrize("next_command", ["info", "update"])
def test_a_replica_that_lacks_a_contact_does_not_prove_its_delete(next_command):
    first = connect(ADDL_EMAIL, habits=Habits.named("lags"))
    first.create_contact("c01", BASE, MIKE)
    assert cut_off(first, "delete", applied=False).delete_contact("c01") is None
    link = other(first, "ClientX")

    if next_command == "info":
        assert link.contact_info("c01").code == 2303
    else:
        assert link.update_contact("c01", voice=VOICE).code == 1000
    link.registry.catch_up()

    assert link.addresses("c01") == (BASE, MIKE)


@pytest.mark.parametrize("second", [NEW, MIKE])
def test_a_second_address_does_not_take_the_place_of_a_blanked_base(second):
    link = connect(ADDL_EMAIL, EAI_20, habits=Habits.named("blanks-email"))
    link.create_contact("c01", BASE, second)

    link.update_contact("c01", voice=VOICE)

    reply = link.contact_info("c01")
    assert (reply.email, reply.second, reply.primary) == ("", second, False)


def test_an_update_leaves_the_lost_create_of_an_id_in_another_case():
    first = connect(ADDL_EMAIL)
    first.create_contact("c01", BASE, MIKE)
    assert cut_off(first, "create", applied=True).create_contact("C01", NEW, POST) is None
    link = other(first, "ClientX")

    assert link.update_contact("c01", second="").code == 1000

    assert (link.addresses("c01"), link.addresses("C01")) == ((BASE, ""), (NEW, POST))


def test_a_lost_create_is_found_by_an_update_that_has_the_registrys_prefix():
    first = connect(ADDL_EMAIL, habits=Habits.named("prefixes-ids"))
    assert cut_off(first, "create", applied=True).create_contact("c01", BASE, MIKE) is None
    link = other(first, "ClientX")

    assert link.update_contact("CLIENTX:C01", NEW).code == 1000

    assert link.addresses("CLIENTX:C01") == (NEW, MIKE)


@pytest.mark.parametrize("habit", ["echoes-created-id", "masks-email"])
def test_a_pending_create_is_shown_though_its_date_drifts(habit):
    link = connect(ADDL_EMAIL, habits=Habits.named("pending-create", "drifting-crdate", habit))

    assert link.create_contact("c01", BASE, MIKE).code == 1001

    assert link.contact_info("C01" if habit == "echoes-created-id" else "c01").second == MIKE


def test_a_poll_message_shows_nothing_of_the_next_contact_with_that_id():
    x = connect(ADDL_EMAIL)
    y = other(x, "ClientY")
    x.create_contact("c01", BASE, MIKE)
    x.registry.move("contact", "c01", "ClientY")
    x.registry.edit("contact", "c01", notify=True)
    assert y.delete_contact("c01").code == x.create_contact("c01", BASE, POST).code == 1000

    message = y.send(commands.poll())

    assert message.email == BASE and message.second != POST


def test_a_new_preferred_address_does_not_bring_back_a_base_address_that_a_replica_shows():
    link = connect(EAI_20, ADDL_EMAIL, habits=Habits.named("lags"))
    link.create_contact("c01", MIKE, BASE)
    link.registry.catch_up()
    link.update_contact("c01", second=NEW)

    assert link.update_contact("c01", POST, voice=VOICE).code == 1000

    link.registry.catch_up()
    assert link.addresses("c01") == (POST, NEW)


def test_nor_does_a_legacy_clients_new_address_bring_back_the_preferred_one():
    link = connect(EAI_20, EAI_20, habits=Habits.named("lags"))
    link.create_contact("c01", MIKE, BASE)
    link.registry.catch_up()
    link.update_contact("c01", POST)

    assert link.proxy.connect(LEGACY).update_contact("c01", NEW, voice=VOICE).code == 1000

    link.registry.catch_up()
    assert link.addresses("c01") == (POST, NEW)


def test_a_pending_create_does_not_get_the_record_of_a_purged_contact_that_was_never_read():
    link = connect(ADDL_EMAIL)
    link.create_contact("c01", BASE, MIKE)
    link.registry.purge("contact", "c01")
    link.registry.habits.pending = {"create"}

    assert link.create_contact("c01", BASE, POST).code == 1001

    assert link.addresses("c01") == (BASE, POST)
    link.registry.approve("contact", "c01")
    assert link.addresses("c01") == (BASE, POST)


def test_a_delete_leaves_the_lost_create_of_an_id_in_another_case():
    first = connect(ADDL_EMAIL)
    first.create_contact("c01", BASE, MIKE)
    assert cut_off(first, "create", applied=True).create_contact("C01", NEW, POST) is None
    link = other(first, "ClientX")

    assert link.delete_contact("c01").code == 1000

    assert link.addresses("C01") == (NEW, POST)


def test_a_gained_dialect_brings_no_change_of_a_copied_alias_that_was_not_named():
    old = connect(EAI_20, habits=Habits.named("resets-omitted"), alias_domain=RELAY)
    old.create_contact("c01", MIKE, hide_email=True)
    copy = old.registry.copy_contact("c01", "ClientX")
    old.registry.gain(EAI_20)
    link = other(old, "ClientX")
    assert link.addresses(copy) == (MIKE, "")

    assert link.update_contact(copy, second=POST).code == 1000

    assert link.registry.contact(copy).hides_email
    assert link.addresses(copy) == (MIKE, POST)


@pytest.mark.parametrize("later", [(BASE, POST), (BASE,), (NEW,)])
def test_a_create_leaves_the_lost_create_of_an_id_in_another_case(later):
    first = connect(ADDL_EMAIL)
    assert cut_off(first, "create", applied=True).create_contact("C01", BASE, MIKE) is None
    link = other(first, "ClientX")

    assert link.create_contact("c01", *later).code == 1000

    assert "reconciled" in link.why and "set-aside" not in link.why
    assert link.addresses("c01") == (*later, "")[:2]
    assert link.addresses("C01") == (BASE, MIKE)


@pytest.mark.parametrize("lost", [False, True])
@pytest.mark.parametrize("later", [(NEW, POST), (BASE,)])
def test_and_one_that_is_pending(lost, later):
    first = connect(ADDL_EMAIL, habits=Habits(pending={"create"}))
    (cut_off(first, "create", applied=True) if lost else first).create_contact("C01", BASE, MIKE)
    link = other(first, "ClientX")
    link.registry.habits.pending = ()

    assert link.create_contact("c01", *later).code == 1000

    link.registry.approve("contact", "C01")
    assert (link.addresses("c01"), link.addresses("C01")) == ((*later, "")[:2], (BASE, MIKE))


def test_but_not_one_that_the_registry_refused():
    first = connect(ADDL_EMAIL)
    first.create_contact("C01", NEW)
    assert cut_off(first, "create", applied=True).create_contact("C01", BASE, MIKE) is None
    link = other(first, "ClientX")

    assert link.create_contact("c01", BASE).code == 1000

    assert (link.addresses("c01"), link.addresses("C01")) == ((BASE, ""), (NEW, ""))


@pytest.mark.parametrize("habits", [(), ("upper-case-ids",)])
def test_nor_one_that_the_registry_never_got(habits):
    first = connect(ADDL_EMAIL, habits=Habits.named(*habits))
    assert cut_off(first, "create", applied=False).create_contact("C01", BASE, MIKE) is None
    link = other(first, "ClientX")

    assert link.create_contact("c01", BASE).code == 1000

    assert link.addresses("c01") == (BASE, "")
    assert not link.proxy.dossier("c01").intents


@pytest.mark.parametrize(("id", "reads"), [("c01", 1), ("C01", 2)])
def test_only_another_spelling_costs_a_retried_create_another_read(id, reads):
    first = connect(ADDL_EMAIL)
    cut_off(first, "create", applied=False).create_contact(id, BASE, MIKE)
    link = other(first, "ClientX")
    before = len(link.registry.received)

    assert link.create_contact("c01", BASE, POST).code == 1000

    assert sum(b"<info" in frame for frame in link.registry.received[before:]) == reads


def test_of_two_lost_creates_in_another_case_the_later_counts_and_a_strangers_is_not_read_for():
    first = connect(ADDL_EMAIL)
    cut_off(other(first, "ClientX"), "create", applied=False).create_contact("Cc1", BASE, POST)
    cut_off(other(first, "ClientX"), "create", applied=True).create_contact("Cc1", BASE, MIKE)
    cut_off(other(first), "create", applied=False).create_contact("CC1", BASE, POST)
    before = len(first.registry.received)

    assert first.create_contact("cc1", NEW).code == 1000

    assert not [frame for frame in first.registry.received[before:] if b">CC1<" in frame]
    assert [each.author for each in first.proxy.dossier("cc1").intents] == ["ClientY"]
    assert first.addresses("Cc1") == (BASE, MIKE)
