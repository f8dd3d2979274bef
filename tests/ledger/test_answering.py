"""Updates with nothing left for the registry, and the reads that updates need."""

from datetime import datetime, timedelta

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.markup import Xml
from eppproxy.store.interface import StoreError
from tests.ledger.samples import BASE, MIKE, NEW, POST, VOICE, other, with_contact
from tests.link import ADDL_EMAIL, EAI_15, EAI_20, connect
from tests.sandbox.schema import validator


def second(address):
    return commands.second(ADDL_EMAIL, address)


def test_a_second_address_alone_sends_no_write_and_so_resets_nothing():
    link = connect(ADDL_EMAIL, habits=Habits.named("resets-omitted", "blanks-email"))
    link.create_contact("c01", BASE, MIKE, hide_email=True)

    reply = link.update_contact("c01", second=POST, cl_trid="ABC-1")

    assert (reply.code, reply.cl_trid, link.verbs) == (1000, "ABC-1", ["info"])
    assert "answered-by-proxy" in link.why
    held, record = link.registry.contact("c01"), link.proxy.dossier("c01").records[0]
    assert (held.email, held.hides_email, held.updated) == (BASE, True, None)
    assert (record.cl_trid, record.sv_trid) == ("ABC-1", reply.text("epp:svTRID"))
    assert link.addresses("c01") == (BASE, POST)


@pytest.mark.parametrize("primary", [False, True])
def test_other_content_goes_without_the_second_address_which_outlasts_an_emptied_base(primary):
    link = with_contact("blanks-email")

    link.update_contact("c01", second=POST, primary=primary, voice=VOICE)

    assert b"email" not in link.to_the_registry[-1].lower()
    assert link.addresses("c01") == ("", POST)
    link.update_contact("c01", second=MIKE, primary=primary)
    link.update_contact("c01", NEW)
    assert link.addresses("c01") == (NEW, MIKE) and link.contact_info("c01").primary is primary


@pytest.mark.parametrize("primary", [False, True])
def test_a_contact_with_an_emptied_base_can_be_given_a_second_address(primary):
    link = with_contact("blanks-email", addresses=(BASE,))
    link.update_contact("c01", voice=VOICE)

    assert link.update_contact("c01", second=POST, primary=primary).code == 1000

    assert link.addresses("c01") == ("", POST) and link.contact_info("c01").primary is primary
    other(link, "ClientX", "legacy").update_contact("c01", NEW)
    assert link.addresses("c01") == (NEW, POST) and link.contact_info("c01").primary is primary


def test_empty_holders_are_nothing_and_another_extension_is_something():
    link = with_contact("ignores-extensions")
    frame = commands.update("contact", "c01", second(POST))

    link.send(frame.replace(b"</contact:id>", b"</contact:id><contact:add/><contact:chg/>"))
    assert link.verbs == ["info"]
    link.send(commands.extend(frame, Xml('<x:y xmlns:x="urn:x"/>')))
    assert link.verbs == ["info", "update"]


@pytest.mark.parametrize(
    ("status", "code"),
    [
        ("clientUpdateProhibited", 2304),
        ("serverUpdateProhibited", 2304),
        ("pendingDelete", 2304),
        ("pendingTransfer", 2304),
        ("pendingUpdate", 2304),
        ("clientDeleteProhibited", 1000),
    ],
)
def test_a_status_is_judged_as_the_registry_would(status, code):
    link = with_contact()
    link.registry.contact("c01").statuses.add(status)

    reply = link.update_contact("c01", second=POST)

    assert reply.code == code and (
        code == 1000 or (status in reply.reason and "status-prohibits" in link.why)
    )
    assert link.contact_info("c01").second == (POST if code == 1000 else MIKE)


@pytest.mark.parametrize("habits", [(), ("open-info",), ("redacts",)])
def test_a_stranger_gets_2201_and_leaves_nothing(habits):
    link = with_contact(*habits)

    reply = other(link).update_contact("c01", second=POST)

    assert reply.code == 2201 and "another change" in reply.reason
    assert link.addresses("c01") == (BASE, MIKE) and not link.proxy.dossier("c01").intents


@pytest.mark.parametrize("id", ["c01", "c02"])
def test_an_object_that_is_gone_or_never_was_gets_2303(id):
    link = with_contact()
    link.registry.purge("contact", "c01")

    assert link.update_contact(id, second=POST).code == 2303 and "no-such-object" in link.why
    assert link.proxy.dossier("c01").records[0].other == MIKE


def updated(link):
    reply = link.contact_info("c01")
    validator()(reply.frame)
    return reply.field("upID"), datetime.fromisoformat(reply.field("upDate"))


@pytest.mark.parametrize("hours", [0, 2])
@pytest.mark.parametrize("address", [POST, ""])
def test_info_shows_the_later_update(address, hours):
    link = with_contact(clock_offset=timedelta(hours=hours))
    created = datetime.fromisoformat(link.contact_info("c01").field("crDate"))

    link.update_contact("c01", second=address)
    who, first = updated(link)
    assert who == "ClientX" and created < first < created + timedelta(minutes=1)

    link.registry.edit("contact", "c01")
    link.registry.contact("c01").updated += timedelta(seconds=1)
    who, then = updated(link)
    assert who == "registry" and then > first

    link.update_contact("c01", second=MIKE)
    who, last = updated(link)
    link.update_contact("c01", second=POST)
    assert who == "ClientX" and then < last < updated(link)[1]


def test_an_update_that_is_saved_is_answered_though_the_store_then_fails(monkeypatch):
    link = with_contact()

    async def failing(*_):
        raise StoreError("it is down")

    with monkeypatch.context() as patch:
        patch.setattr(type(link.proxy.store), "commit", failing)
        assert link.update_contact("c01", second=POST).code == 1000
        assert "outcome-deferred" in link.why and link.addresses("c01") == (BASE, POST)

    link.registry.move("contact", "c01", "ClientY")
    gaining = other(link)
    gaining.update_contact("c01", NEW, voice=VOICE)
    assert gaining.addresses("c01") == (NEW, POST) and not link.proxy.dossier("c01").intents


@pytest.mark.parametrize("client", [ADDL_EMAIL, EAI_20, EAI_15])
@pytest.mark.parametrize("habit", ["refuses-info", "lags"])
def test_a_new_ascii_base_address_is_not_read_first(client, habit):
    link = with_contact(habit)
    frame, writer = commands.update("contact", "c01", email=NEW), other(link, "ClientX", client)

    assert writer.send(frame).code == 1000

    assert writer.verbs == ["update"] and writer.to_the_registry[-1] == frame
    link.registry.habits.lags = link.registry.habits.refuses_info = False
    assert link.addresses("c01") == (NEW, MIKE)


def test_a_read_carries_the_extensions_that_every_command_needs_and_no_others():
    link = connect(ADDL_EMAIL, habits=Habits.named("requires-namestore", "ignores-extensions"))
    link.send(commands.create_contact("c01", BASE, commands.namestore()))
    foreign = Xml('<x:y xmlns:x="urn:x"/>')

    assert link.send(commands.update("contact", "c01", second(MIKE), commands.namestore())).code == 1000
    assert link.verbs == ["info"]
    link.send(commands.update("contact", "c01", second(POST), foreign, commands.namestore(), voice=VOICE))

    read = link.to_the_registry[-2]
    assert b"dotCOM" in read and b"urn:x" not in read and b"addlEmail" not in read
    assert link.send(commands.extend(commands.info("contact", "c01"), commands.namestore())).second == POST


def test_which_extensions_a_read_carries_is_the_operators_to_say():
    link = connect(ADDL_EMAIL, habits=Habits.named("requires-namestore"), ledger={"context_extensions": ()})
    link.send(commands.create_contact("c01", BASE, commands.namestore()))

    link.send(commands.update("contact", "c01", second(MIKE), commands.namestore(), voice=VOICE))

    assert [b"dotCOM" in frame for frame in link.to_the_registry[-2:]] == [False, True]


def test_where_the_read_is_refused_only_an_update_that_the_registry_can_judge_goes():
    link = with_contact("refuses-info")

    assert link.update_contact("c01", second=POST).code == 2400 and "read-refused" in link.why
    assert link.update_contact("c01", second=POST, voice=VOICE).code == 1000 and "read-refused" in link.why

    link.registry.habits.refuses_info = False
    assert link.addresses("c01") == (BASE, POST)


def test_a_stale_read_does_not_revert_an_acknowledged_change():
    link = with_contact("lags")
    link.registry.catch_up()

    link.update_contact("c01", NEW)
    link.update_contact("c01", second=POST)

    assert link.registry.contact("c01").email == NEW and link.addresses("c01") == (BASE, POST)
    link.registry.catch_up()
    assert link.addresses("c01") == (NEW, POST)


def test_a_stale_read_ends_neither_an_alias_nor_its_record():
    link = with_contact("lags", client=EAI_20, addresses=(MIKE,))
    link.registry.catch_up()

    link.update_contact("c01", POST)
    assert link.addresses("c01") == (MIKE, "")
    link.update_contact("c01", second=MIKE)
    link.registry.catch_up()

    assert link.addresses("c01") == (POST, MIKE)
    assert link.proxy.resolve(link.registry.contact("c01").email) == POST


@pytest.mark.parametrize("created_with", [MIKE, None])
@pytest.mark.parametrize("more", [{}, {"voice": VOICE}, {"email": BASE}], ids=str)
def test_an_object_that_the_replica_lacks_can_be_updated(created_with, more):
    link = with_contact("lags", addresses=(BASE, created_with))

    assert other(link).update_contact("c01", second=NEW, **more).code in (2201, 2303, 2400)
    assert link.update_contact("c01", second=POST, **more).code == 1000

    link.registry.catch_up()
    assert link.addresses("c01") == (BASE, POST)


def test_a_stale_read_does_not_swallow_a_change_back():
    link = with_contact("lags", client=EAI_20, addresses=(MIKE, BASE))
    link.registry.catch_up()

    link.update_contact("c01", second=NEW)
    link.update_contact("c01", second=BASE)

    assert link.registry.contact("c01").email == BASE


def test_an_object_that_the_replica_lacks_is_not_said_not_to_exist():
    link = connect(ADDL_EMAIL, EAI_15, habits=Habits(lags=True))
    link.create_contact("c01", BASE)
    link.create_contact("c02", BASE)

    assert [link.update_contact(id, NEW).code for id in ("c01", "c03")] == [2400, 2303]
    legacy_registry = with_contact("lags", addresses=(BASE,))
    legacy_registry.create_contact("c02", BASE)
    assert legacy_registry.update_contact("c01", second=MIKE).code == 2400


def test_an_id_that_stays_reserved_after_a_delete_is_not_updated():
    link = with_contact()
    link.delete_contact("c01")

    assert link.rewrite('avail="1"', 'avail="0"').update_contact("c01", second=POST).code == 2400


def test_with_no_read_a_record_under_another_spelling_is_not_passed_over():
    link = with_contact("refuses-info", "echoes-any-id", client=EAI_20, addresses=(MIKE, BASE))

    assert link.update_contact("C01", POST).code == 2400
    assert other(link, "ClientX", ADDL_EMAIL).update_contact("C01", NEW).code == 1000

    link.registry.habits.refuses_info = False
    assert link.addresses("c01") == (MIKE, NEW)


def test_with_no_read_nothing_is_written_over_a_second_address_that_the_client_did_not_name():
    old = with_contact("refuses-info", client=EAI_20)
    old.registry.gain(ADDL_EMAIL)
    link = other(old, "ClientX")
    link.create_contact("c02", BASE, POST)
    link.registry.edit("contact", "c01", second=POST)

    assert [link.update_contact(id, "a@faß.de").code for id in ("c01", "c02")] == [1000, 2400]

    assert [link.registry.contact(id).second for id in ("c01", "c02")] == [POST, POST]


@pytest.mark.parametrize(("change", "second"), [({}, MIKE), ({"second": POST}, POST)])
def test_an_update_with_no_read_during_pending_create_keeps_the_object_known(change, second):
    link = with_contact("pending-create", "refuses-info")
    link.create_contact("c02", BASE)

    assert link.update_contact("c01", NEW, **change).code == 1000

    link.registry.approve("contact", "c01")
    link.registry.edit("contact", "c01", email=BASE)
    link.registry.habits.refuses_info = False
    assert link.addresses("c01") == (BASE, second)
