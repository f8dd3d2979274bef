"""Responses that do not parse."""

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.reply import Reply
from tests.link import ADDL_EMAIL, EAI_15, EAI_20, LEGACY, Proxy, connect

MIKE = "麥克風@example.com"
CONTACT = b' xmlns:contact="urn:ietf:params:xml:ns:contact-1.0"'
BEYOND_REPAIR = b"Dulles", b"Dulles</nothing>"


def spoiled(link, old, new):
    link.intercept = lambda frame, answer: answer(frame).replace(old, new)


def raw_info(link):
    link.session.from_client(commands.info("contact", "c01"))
    return link.to_the_client[-1]


@pytest.mark.parametrize(
    ("old", "new", "city"),
    [
        (b"Dulles", b"Dul\x0cles", "Dul les"),
        (b"Dulles", b"Dul&#12;les", "Dul les"),
        (b"Dulles", b"Dul<les", "Dul<les"),
        (b"Dulles", b"1 < 2 & <Co> <a@b.example> ]]>", "1 < 2 & <Co> <a@b.example> ]]>"),
        (b"Dulles", b"K\xf6ln", "K\ufffdln"),
        (CONTACT, b"", "Dulles"),
        (b"<?xml", b"\n<?xml", "Dulles"),
    ],
)
def test_a_stand_in_in_a_broken_info_is_read_as_the_address(old, new, city):
    link = connect(EAI_20)
    link.create_contact("c01", MIKE, "mike@example.com")
    spoiled(link, old, new)

    reply = link.contact_info("c01")

    assert (reply.code, reply.email, reply.second) == (1000, MIKE, "mike@example.com")
    assert reply.text("contact:city") == city
    assert "response-mended" in link.reports[-1].why


@pytest.mark.parametrize("junk", ["\f", "<"])
def test_a_registry_that_does_not_escape_names_loses_no_address(junk):
    link = connect(ADDL_EMAIL, habits=Habits(junk_in_names=junk))
    link.create_contact("c01", "a@example.com", MIKE)

    assert link.update_contact("c01", second="b@example.com").code == 1000
    assert link.contact_info("c01").second == "b@example.com"


@pytest.mark.parametrize(
    "spoil",
    [
        lambda frame: frame.replace(*BEYOND_REPAIR),
        lambda frame: frame.replace(CONTACT, b"").replace(b"contact:", b"c:"),
        lambda frame: frame.replace(b"<epp", b"<!DOCTYPE epp><epp"),
    ],
)
def test_one_that_cannot_be_mended_and_may_show_a_stand_in_becomes_2400(spoil):
    link = connect(EAI_15, alias_domain="relay.example.net")
    link.create_contact("c01", MIKE)
    link.intercept = lambda frame, answer: spoil(answer(frame))

    reply = link.contact_info("c01")

    assert reply.code == 2400 and b"relay.example.net" not in reply.frame


@pytest.mark.parametrize(("old", "new"), [(b"Dulles", "Köln\x0c".encode()), BEYOND_REPAIR])
@pytest.mark.parametrize(("client", "registry"), [(LEGACY, LEGACY), (LEGACY, EAI_15), (EAI_20, EAI_20)])
def test_a_harmless_one_is_relayed(client, registry, old, new):
    link = connect(client, registry)
    link.create_contact("c01", "a@example.com")
    spoiled(link, old, new)

    assert new in raw_info(link)
    assert link.reports[-1].action == "relayed"


def test_one_that_was_looked_at_and_relayed_is_logged():
    link = connect(LEGACY, EAI_15)
    link.create_contact("c01", "a@example.com")
    spoiled(link, b"Dulles", b"Dul\x0cles")

    assert b"Dul\x0cles" in raw_info(link)
    assert link.reports[-1].why == ("unparseable-response",)


@pytest.mark.parametrize(
    ("email", "old", "new", "code"),
    [
        (MIKE, b"Dulles", b"\x0c", 1000),
        ("a@example.com", b' xmlns:eai="urn:ietf:params:xml:ns:epp:eai-1.0"', b"", 1000),
        (MIKE, *BEYOND_REPAIR, 2400),
        ("a@example.com", *BEYOND_REPAIR, 2400),
    ],
)
def test_a_legacy_client_is_not_shown_too_much(email, old, new, code):
    proxy = Proxy(EAI_20)
    proxy.connect(EAI_20).create_contact("c01", email, "b@example.com")
    link = proxy.connect(LEGACY)
    spoiled(link, old, new)

    frame = raw_info(link)

    assert Reply(frame).code == code
    assert frame.isascii() and b"<eai:" not in frame


@pytest.mark.parametrize("junk", ["\x0c", "</nothing>"])
def test_a_broken_answer_to_a_write_keeps_its_true_code(junk):
    link = connect(LEGACY, EAI_20)
    spoiled(link, b"successfully", f"{junk} for {MIKE}".encode())

    reply = link.send(commands.create_domain("a.example", cl_trid="ABC-1"))

    assert (reply.code, reply.cl_trid) == (1000, "ABC-1")
    assert reply.frame.isascii()


def test_a_legacy_pairs_broken_info_is_logged_too():
    link = connect()
    link.create_contact("c01", "a@example.com")
    spoiled(link, b"Dulles", b"Dul\x0cles")

    raw_info(link)

    assert (link.reports[-1].code, link.reports[-1].why) == (1000, ("unparseable-response",))
