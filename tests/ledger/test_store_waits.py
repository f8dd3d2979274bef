"""Which commands may wait for the store, and what they do when it fails half way."""

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.markup import CHANGE_POLL
from tests.ledger.objects import keep, record
from tests.ledger.samples import BASE, MIKE, NEW, POST, RELAY, VOICE, with_contact
from tests.ledger.watched import watch
from tests.link import ADDL_EMAIL, EAI_15, EAI_20, LEGACY, Proxy


@pytest.mark.parametrize(
    "frame",
    [
        commands.create_contact("c01", NEW),
        commands.update("contact", "c01", email=NEW),
        commands.delete("contact", "c01"),
    ],
    ids=["create", "update", "delete"],
)
@pytest.mark.parametrize("failing", [None, "begin"])
def test_a_legacy_write_never_waits_for_the_store_or_fails_for_it(frame, failing):
    link, calls = watch(with_contact(), LEGACY, failing)

    assert link.send(frame).code in (1000, 2302) and link.to_the_registry[1:] == [frame]

    assert ("begin", False) in calls and not [name for name, patient in calls if patient and name != "logins"]
    assert ("store-skipped" in link.why) is bool(failing)


def test_a_command_whose_meaning_needs_the_store_waits_for_it():
    link, calls = watch(with_contact(), EAI_20)

    link.create_contact("c02", MIKE)
    link.update_contact("c02", POST)

    assert all(patient for name, patient in calls if name != "identify")


def test_a_message_never_waits_for_the_store():
    first = with_contact("sponsor-ids", client=EAI_20, addresses=(MIKE,))
    first.registry.edit("contact", "c01", notify=True)
    first.create_contact("c02", BASE)
    first.registry.edit("contact", "c02", email=first.registry.contact("c01").email, notify=True)
    link, calls = watch(first, EAI_20)

    reply = link.send(commands.poll())
    link.send(commands.poll(reply.message_id))

    assert (reply.email, link.send(commands.poll()).email) == (MIKE, MIKE)
    assert not any(patient for _, patient in calls)


def test_an_alias_that_cannot_be_looked_up_fails_an_info_but_not_a_message():
    first = with_contact(client=EAI_20, addresses=(MIKE,))
    alias = first.registry.contact("c01").email
    first.create_contact("c02", BASE)
    first.registry.edit("contact", "c02", email=alias, notify=True)
    link, calls = watch(first, EAI_20, "resolve")

    assert link.contact_info("c02").code == 2400 and ("resolve", True) in calls
    assert (link.send(commands.poll()).email, link.why) == (alias, ("store-skipped",))


def test_an_alias_is_shown_without_the_store_only_if_the_registry_holds_it():
    first = with_contact(client=EAI_20, addresses=(MIKE,))
    first.create_contact("c02", BASE)
    first.registry.edit("contact", "c02", email=first.registry.contact("c01").email)
    wide = Proxy(EAI_15).connect(EAI_15)
    wide.create_contact("c01", MIKE)

    assert watch(first, EAI_20, "lend")[0].contact_info("c02").email == MIKE
    assert watch(wide, LEGACY, "lend")[0].contact_info("c01").code == 2400


def test_a_settled_record_costs_an_info_one_load():
    first = with_contact(client=EAI_20, addresses=(MIKE,))
    first.contact_info("c01")
    link, calls = watch(first, EAI_20)

    assert link.contact_info("c01").email == MIKE

    assert (calls, link.why) == ([("load", True)], ("restored",))


def test_an_update_that_changes_no_record_writes_nothing():
    first = with_contact(client=EAI_20, addresses=(MIKE,))
    link, calls = watch(first, EAI_20)

    assert link.update_contact("c01", MIKE, voice=VOICE).code == 1000

    assert "begin" not in dict(calls) and not first.proxy.history("c01")


@pytest.mark.parametrize("client", [LEGACY, ADDL_EMAIL])
def test_an_object_with_no_record_is_deleted_with_no_read_and_no_intent(client):
    first = with_contact()
    first.create_contact("c02", BASE)
    link, calls = watch(first, client)

    assert link.delete_contact("c02").code == 1000

    assert link.verbs == ["delete"] and "begin" not in dict(calls)


@pytest.mark.parametrize(
    ("client", "registry", "written", "read"),
    [
        (LEGACY, EAI_15, (BASE,), BASE),
        (LEGACY, EAI_20, (MIKE, BASE), BASE),
        (LEGACY, EAI_20, ("eve@faß.de",), "eve@xn--fa-hia.de"),
        (EAI_15, EAI_15, (MIKE,), MIKE),
        (EAI_15, EAI_20, (MIKE,), MIKE),
        (EAI_20, EAI_20, (MIKE, BASE), MIKE),
    ],
)
def test_what_the_registry_holds_whole_is_read_with_the_store_down(client, registry, written, read):
    first = Proxy(registry)
    author = first.connect(EAI_15 if registry == EAI_15 else EAI_20)
    author.create_contact("c01", *written)
    keep(first, record(id="c02"))
    first.registry.edit("contact", "c01", notify=True)
    link = first.connect(client, extensions=[CHANGE_POLL])
    first.close()

    assert link.contact_info("c01").email == read
    reply = link.send(commands.poll())
    assert (reply.email, reply.second) == (read, BASE if client == EAI_20 else None)


def test_an_update_that_names_no_address_takes_no_lock():
    link, calls = watch(with_contact(), ADDL_EMAIL)

    assert link.update_contact("c01", voice=VOICE).code == 1000

    assert calls == [("load", False)]


@pytest.mark.parametrize(("email", "others"), [(BASE, []), (MIKE, [record(id="c02")])], ids=["none", "wide"])
def test_a_native_message_that_no_record_can_change_asks_the_store_nothing(email, others):
    first = keep(Proxy(EAI_15), *others).connect(EAI_15)
    first.create_contact("c01", email)
    first.registry.edit("contact", "c01", notify=True)
    link, calls = watch(first, EAI_15)

    assert (link.send(commands.poll()).email, calls) == (email, [])


@pytest.mark.parametrize(("client", "registry"), [(ADDL_EMAIL, LEGACY), (LEGACY, EAI_20)])
def test_an_ordinary_create_and_a_legacy_clients_delete_go_with_the_store_down(client, registry):
    proxy = keep(Proxy(registry, alias_domain=RELAY), record(id="c02"))
    link, legacy = proxy.connect(client), proxy.connect(LEGACY)
    proxy.close()

    assert (link.create_contact("c01", BASE).code, legacy.delete_contact("c01").code) == (1000, 1000)
