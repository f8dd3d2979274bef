"""Organisations, other extensions' elements, signed marks and poll messages."""

import csv

import pytest
from lxml import etree

from eppproxy.mail.dialects import URIS
from eppproxy.mail.directory import Directory
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.markup import CHANGE_POLL, Xml
from tests.link import ADDL_EMAIL, EAI_15, EAI_20, LEGACY, Proxy, connect
from tests.outside import shared

MIKE, ASCII, OTHER = "麥克風@example.com", "mike@example.com", "пошта@example.com"
LAX = Habits(ignores_extensions=True)


def test_an_organisations_address_is_omitted_and_restored_for_its_sponsor_only():
    proxy = Proxy()
    link = proxy.connect(EAI_15)

    link.send(commands.create_org("o01", MIKE))
    assert link.send(commands.update("org", "o01", email=OTHER)).code == 1000

    assert proxy.registry.org("o01").email is None
    assert link.send(commands.info("org", "o01")).email == OTHER
    assert proxy.connect(EAI_15, "ClientY").send(commands.info("org", "o01")).email is None
    assert proxy.connect(ADDL_EMAIL).send(commands.info("org", "o01")).email is None
    link.send(commands.delete("org", "o01"))
    assert not proxy.dossier("o01", "org")


def test_an_organisation_keeps_its_earlier_address_at_the_registry():
    proxy = Proxy()
    link, legacy = proxy.connect(EAI_20), proxy.connect(LEGACY)
    link.send(commands.create_org("o01", ASCII))

    link.send(commands.update("org", "o01", email=MIKE))
    legacy.send(commands.update("org", "o01", email=ASCII))

    assert (proxy.registry.org("o01").email, link.send(commands.info("org", "o01")).email) == (ASCII, MIKE)
    legacy.send(commands.update("org", "o01", email="new@example.com"))
    assert link.send(commands.info("org", "o01")).email == "new@example.com"


@pytest.mark.parametrize("client", [LEGACY, ADDL_EMAIL])
def test_an_organisation_is_ascii_without_eai(client):
    proxy = Proxy(EAI_20, directory=Directory({MIKE: ASCII}))
    aware, link = proxy.connect(EAI_20), proxy.connect(client)
    aware.send(commands.create_org("o01", MIKE))
    aware.send(commands.create_org("o02", OTHER))

    assert link.send(commands.info("org", "o01")).email == ASCII
    assert link.send(commands.info("org", "o02")).code == 2308
    assert link.send(commands.create_org("o03", MIKE)).code == 2005


def field(text, name="notifyEmail", namespace="urn:x"):
    return Xml(f'<x:data xmlns:x="{namespace}"><x:{name}>{text}</x:{name}></x:data>')


def test_every_known_email_element_gets_a_stand_in():
    with shared("data/frames/EMAIL-ELEMENTS.tsv").open() as listing:
        known = [(row["namespace"], row["element"]) for row in csv.DictReader(listing, delimiter="\t")]
    listed = frozenset(f"{{{uri}}}{name}" for uri, name in known if "email" not in name.lower())
    link = connect(EAI_15, habits=LAX, directory=Directory({MIKE: ASCII}), fields=listed)

    for uri, name in known:
        if uri not in URIS:
            link.send(commands.create_domain("a.example", field(MIKE, name, uri)))
            expected = MIKE if "signedMark" in uri else ASCII
            assert f">{expected}<".encode() in link.to_the_registry[-1], (uri, name)


@pytest.mark.parametrize(("client", "registry", "code"), [(EAI_15, LEGACY, 2306), (LEGACY, EAI_15, 2005)])
def test_an_email_element_that_cannot_be_carried_is_refused(client, registry, code):
    link = connect(client, registry, habits=LAX)

    assert link.send(commands.create_domain("a.example", field(MIKE))).code == code
    assert link.send(commands.create_domain("a.example", field(MIKE, "remark"))).code == 1000


def test_an_elements_alias_outlasts_its_object_and_a_refused_one_never_forwards():
    link = connect(EAI_15, habits=LAX, alias_domain="relay.example.net")

    def create(address):
        link.send(commands.create_domain("a.example", field(address)))
        return etree.fromstring(link.to_the_registry[-1]).findtext(".//{*}notifyEmail")

    alias, refused = create(MIKE), create(OTHER)

    assert (link.proxy.resolve(alias), link.proxy.resolve(refused)) == (MIKE, None)
    link.send(commands.delete("domain", "a.example"))
    assert link.proxy.resolve(alias) == MIKE


def test_a_signed_mark_is_untouched_in_a_frame_that_is_rewritten():
    mark = (
        '<smd:signedMark xmlns:smd="urn:ietf:params:xml:ns:signedMark-1.0" id="a">\n <m:mark xmlns:m="urn:m">'
        f"<m:email>{MIKE}</m:email><!-- c --><m:note>a&#13;b</m:note></m:mark></smd:signedMark>"
    )
    link = connect(EAI_15, habits=LAX)

    link.send(commands.create_domain("a.example", Xml(mark), field("a@faß.de")))

    assert mark.encode() in link.to_the_registry[-1] and b"a@xn--fa-hia.de" in link.to_the_registry[-1]


def with_extension(link, extension):
    closing = f"</resData><extension>{extension}</extension>".encode()
    link.intercept = lambda frame, answer: answer(frame).replace(b"</resData>", closing)


def test_a_query_becomes_2308_and_a_write_keeps_its_code():
    link = connect(LEGACY, EAI_15)
    with_extension(link, field(MIKE))

    created, read = (
        link.send(commands.create_domain("a.example")),
        link.send(commands.info("domain", "a.example")),
    )

    assert (created.code, read.code) == (1000, 2308)
    assert created.reason and created.frame.isascii() and read.frame.isascii()


def test_a_registrys_error_does_not_echo_what_the_client_did_not_negotiate():
    link = connect(LEGACY, EAI_20)
    value = f"<value>{commands.second(EAI_20, MIKE)}</value>"
    echo = f"</msg><extValue>{value}<reason>No {MIKE}.</reason></extValue>"
    link.intercept = lambda frame, answer: answer(frame).replace(b"</msg>", echo.encode())

    reply = link.send(commands.delete("domain", "a.example"))

    assert (reply.code, reply.reason, reply.text("epp:value/epp:undef")) == (
        2303,
        "No [address withheld].",
        "",
    )


def polling(registry, client, email, second, **mail):
    proxy = Proxy(registry, **mail)
    proxy.connect(EAI_20).create_contact("c01", email, second)
    proxy.registry.edit("contact", "c01", notify=True)
    return proxy.connect(client, extensions=[CHANGE_POLL])


@pytest.mark.parametrize("registry", [EAI_15, EAI_20])
def test_a_change_poll_message_gets_the_stand_in(registry):
    reply = polling(registry, LEGACY, MIKE, ASCII).send(commands.poll())

    assert (reply.code, reply.email, reply.second) == (1301, ASCII, None)
    assert reply.text("changePoll:operation") == "update"


def test_a_message_that_cannot_be_shown_does_not_block_the_queue():
    link = polling(EAI_20, LEGACY, MIKE, None)

    reply = link.send(commands.poll())

    assert (reply.code, reply.text("epp:resData"), reply.frame.isascii()) == (1301, None, True)
    assert "internationalised" in reply.reason
    link.send(commands.poll(reply.message_id))
    assert link.send(commands.poll()).code == 1300


def test_a_message_has_the_record_restored_if_the_store_is_up():
    link = polling(LEGACY, ADDL_EMAIL, MIKE, ASCII)

    assert link.send(commands.poll()).second == MIKE
    link.proxy.close()
    reply = link.send(commands.poll())
    assert (reply.code, reply.email, reply.second) == (1301, ASCII, None)


def test_a_message_is_delivered_when_its_alias_cannot_be_stored():
    link = polling(EAI_20, LEGACY, MIKE, None, alias_domain="relay.example.net")
    link.proxy.close()

    reply = link.send(commands.poll())

    assert (reply.code, reply.email, reply.frame.isascii()) == (1301, None, True)


def test_a_messages_text_shows_a_legacy_client_of_an_eai_registry_no_non_ascii_address():
    link = connect(LEGACY, EAI_20)
    link.registry.notify("ClientX", f"Größe: mail to <{MIKE}> and a@faß.de bounced.")

    reply = link.send(commands.poll())

    assert (
        reply.text("epp:msgQ/epp:msg") == "Größe: mail to <[address withheld]> and a@xn--fa-hia.de bounced."
    )


def test_a_broken_message_keeps_its_code_and_id():
    link = polling(EAI_20, LEGACY, MIKE, ASCII)
    id = link.send(commands.poll()).message_id
    link.intercept = lambda frame, answer: answer(frame).replace(b"Dulles", b"\x0c")

    reply = link.send(commands.poll())

    assert (reply.code, reply.message_id, reply.frame.isascii()) == (1301, id, True)
