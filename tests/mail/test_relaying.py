"""What works on a direct connection works through the proxy."""

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.markup import Xml
from tests.ledger.samples import BASE, MIKE, NEW, POST, RELAY, other, with_contact
from tests.link import ADDL_EMAIL, EAI_15, EAI_20, LEGACY, Proxy

MUNICH = "info@münchen.example"
TWICE = commands.update("contact", "c01", email=NEW).replace(
    b"<contact:email>", b"<contact:email/><contact:email>"
)


@pytest.mark.parametrize("registry", [LEGACY, ADDL_EMAIL])
@pytest.mark.parametrize("store", ["empty", "with records", "down"])
def test_a_legacy_pair_is_only_relayed(registry, store):
    proxy = Proxy(registry, habits=Habits.named("accepts-utf8", "ignores-extensions"), alias_domain=RELAY)
    if store != "empty":
        proxy.connect(EAI_20).create_contact("c01", MIKE)
    link, answers = proxy.connect(), []
    link.intercept = lambda frame, answer: answers.append(answer(frame)) or answers[-1]
    proxy.registry.notify("ClientX", "Café@Home Ltd, josé@example.com")
    if store == "down":
        proxy.close()
    frames = [
        commands.create_contact("c01", MUNICH),
        commands.create_contact("c02", f"unknown@{RELAY}"),
        commands.update("contact", "c01", email=MUNICH),
        commands.update("contact", "c02", email=f"another@{RELAY}"),
        TWICE,
        commands.info("contact", "c01"),
        commands.create_domain("a.example", Xml(f'<x:email xmlns:x="urn:x">{MIKE}</x:email>')),
        commands.poll(),
        commands.delete("contact", "c01"),
    ]

    replies = [link.send(frame) for frame in frames]

    assert link.to_the_registry[1:] == frames and [reply.frame for reply in replies] == answers
    assert (replies[5].email, replies[-1].code) == (MUNICH, 1000)


@pytest.mark.parametrize(
    ("written", "after"),
    [((BASE, MIKE), (NEW, MIKE)), ((MIKE, BASE), (MIKE, NEW)), ((MIKE, POST), (NEW, POST))],
)
def test_a_legacy_update_keeps_the_record_right_with_no_read(written, after):
    link = with_contact("open-info", client=EAI_20, addresses=written)
    legacy = other(link, "ClientX", LEGACY)

    legacy.update_contact("c01", legacy.contact_info("c01").email)
    assert not link.proxy.history("c01")
    legacy.update_contact("c01", NEW)

    assert legacy.verbs == ["update"] and other(link).addresses("c01") == after
    legacy.delete_contact("c01")
    assert legacy.verbs == ["delete"] and link.proxy.history("c01")[-1] == ("deleted", *after)


def test_a_strangers_legacy_write_changes_no_record():
    link = with_contact()
    stranger = other(link, client=LEGACY)

    assert [stranger.update_contact("c01", NEW).code, stranger.delete_contact("c01").code] == [2201, 2201]

    assert link.addresses("c01") == (BASE, MIKE) and not link.proxy.history("c01")


def accepting(client):
    return Proxy(habits=Habits(accepts_utf8=True), accepts_utf8=True).connect(client)


@pytest.mark.parametrize("client", [LEGACY, EAI_15, EAI_20, ADDL_EMAIL])
@pytest.mark.parametrize("email", ["☃@example.com", MIKE])
def test_a_registry_that_accepts_utf8_judges_and_holds_any_clients_base_address(client, email):
    link = accepting(client)

    assert link.create_contact("c01", email).code == 1000

    assert link.registry.contact("c01").email == link.contact_info("c01").email == email
    assert link.update_contact("c01", "麥..風@example.com").code == 2005 and link.verbs[-1] == "update"
    assert not link.proxy.dossier("c01")


def test_there_a_primary_address_is_the_base_and_the_other_is_kept():
    link = accepting(ADDL_EMAIL)

    link.create_contact("c01", BASE, MIKE, primary=True)

    assert link.registry.contact("c01").email == MIKE and link.addresses("c01") == (BASE, MIKE)
    assert other(link, "ClientX", LEGACY).addresses("c01") == (MIKE, None)
