"""Addresses in other extensions' elements, and in a response's free text."""

import pytest
from lxml import etree

from eppproxy.mail.directory import Directory
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.markup import Xml
from tests.ledger.samples import BASE, MIKE, NEW, POST, RELAY
from tests.link import ADDL_EMAIL, EAI_15, EAI_20, LEGACY, connect

LISTED = Directory({MIKE: BASE})
WITHHELD = "[address withheld]"


def lax(client=EAI_15, registry=LEGACY, **more):
    return connect(client, registry, habits=Habits(ignores_extensions=True), **more)


def field(text, name="abuseEmail"):
    return Xml(f'<data xmlns="urn:x"><{name}>{text}</{name}></data>')


def value(frame, name="abuseEmail"):
    return etree.fromstring(frame).findtext(f".//{{urn:x}}{name}")


def message(link, content, text="News."):
    link.registry.notify("ClientX", text)
    link.rewrite("</msgQ>", f'</msgQ><resData><data xmlns="urn:x">{content}</data></resData>')
    return link.send(commands.poll())


def test_an_element_that_the_operator_lists_gets_a_stand_in_and_no_alias_is_stored():
    link = lax(directory=LISTED, fields=frozenset({"{urn:x}mailbox"}))
    link.proxy.close()

    assert link.send(commands.create_domain("a.example", field(MIKE, "mailbox"))).code == 1000

    assert (value(link.to_the_registry[-1], "mailbox"), link.why) == (BASE, ("stand-in",))


@pytest.mark.parametrize(
    ("client", "registry", "more"),
    [
        (EAI_15, EAI_20, {}),
        (LEGACY, LEGACY, {}),
        (ADDL_EMAIL, ADDL_EMAIL, {}),
        (ADDL_EMAIL, LEGACY, {"accepts_utf8": True}),
    ],
)
def test_an_element_goes_as_it_is_where_it_is_the_registrys_to_judge(client, registry, more):
    link, frame = lax(client, registry, **more), commands.create_domain("a.example", field(MIKE))

    link.send(frame)

    assert link.to_the_registry[-1] == frame


def test_an_element_is_checked_only_if_it_is_not_ascii():
    link = lax(directory=LISTED)

    assert link.send(commands.create_domain("a.example", field("a..b@c"), field(MIKE, "email"))).code == 1000
    assert link.send(commands.create_domain("b.example", field("麥..風@example.com"))).code == 2005
    assert "second" not in link.send(commands.create_domain("b.example", field(POST))).reason


def test_an_email_in_an_object_of_another_kind_is_an_element_like_any_other():
    link = lax(directory=LISTED)
    chg = f"</domain:name><domain:chg><domain:email>{MIKE}</domain:email></domain:chg>"

    link.send(commands.update("domain", "a.example").replace(b"</domain:name>", chg.encode()))

    assert BASE.encode() in link.to_the_registry[-1]


def test_an_alias_is_filed_under_the_object_that_the_frame_is_about():
    link = lax(alias_domain=RELAY)

    link.send(commands.create_domain("a.example", field(MIKE)))
    link.send(commands.create_contact("c01", BASE, field(POST)))

    for kind, id, address in (("domain", "a.example", MIKE), ("contact", "c01", POST)):
        filed = link.proxy.dossier(f"urn:ietf:params:xml:ns:{kind}-1.0 {id}", "fields")
        assert [use.address for use in filed.aliases] == [address]


def test_a_refusal_does_not_end_an_alias_that_the_registry_was_given_before():
    link = lax(alias_domain=RELAY)
    frame = commands.create_domain("a.example", field(MIKE))

    assert [link.send(frame).code for _ in range(2)] == [1000, 2302]

    assert link.proxy.resolve(value(link.to_the_registry[-1])) == MIKE


def test_a_list_in_an_element_of_a_response_gets_a_stand_in_for_each_address():
    link = lax(LEGACY, EAI_15, mapping="fred", directory=LISTED)

    reply = message(link, f"<abuseEmail>{NEW},{MIKE}</abuseEmail>")

    assert value(reply.frame) == f"{NEW},{BASE}"


def test_an_alias_in_a_message_forwards_before_it_is_shown():
    link = lax(LEGACY, EAI_15, alias_domain=RELAY)

    alias = value(message(link, f"<note>x</note><abuseEmail>{MIKE}</abuseEmail>").frame)

    assert (link.proxy.resolve(alias), link.why) == (MIKE, ("stand-in",))
    assert link.proxy.dossier("urn:x", "fields").aliases


def test_an_alias_in_a_response_with_no_object_forwards_too():
    link = lax(LEGACY, EAI_15, alias_domain=RELAY)
    link.rewrite("<trID>", f"<extension>{field(MIKE)}</extension><trID>")

    alias = value(link.send(commands.poll()).frame)

    assert [use.alias for use in link.proxy.dossier("messages", "fields").aliases] == [alias]


def test_a_message_with_a_listed_address_needs_no_store():
    link = lax(LEGACY, EAI_15, directory=LISTED)
    link.proxy.close()

    assert value(message(link, f"<abuseEmail>{MIKE}</abuseEmail>").frame) == BASE


def test_an_operator_who_rejects_gets_no_stand_in_in_an_element_or_in_text():
    link = lax(LEGACY, EAI_15, directory=LISTED, legacy_responses="reject")

    reply = message(link, f"<abuseEmail>{MIKE}</abuseEmail>", f"To {MIKE}.")

    assert (value(reply.frame), reply.text("epp:msgQ/epp:msg")) == ("", f"To {WITHHELD}.")


@pytest.mark.parametrize(
    ("content", "shown"),
    [
        (f"<pw>{POST}</pw><a>{POST}</a>", f"<pw>{POST}</pw><a>{WITHHELD}</a>"),
        (f"<a>{POST} <b>x</b>y</a>", f"<a>{WITHHELD} <b>x</b>y</a>"),
        (f"<a><b/> or {POST}!</a>", f"<a><b/> or {WITHHELD}!</a>"),
        ("<a>пош<!-- split -->та@example.com</a>", f"<a>{WITHHELD}</a>"),
        (f"<a>{NEW}, {POST}</a>", f"<a>{NEW}, {WITHHELD}</a>"),
    ],
    ids=["password", "text", "tail", "comment", "ascii"],
)
def test_free_text_loses_its_non_ascii_addresses_and_nothing_else(content, shown):
    assert shown.encode() in message(lax(LEGACY, EAI_15), content).frame


def test_text_with_no_non_ascii_address_is_relayed_as_it_came():
    untidy = f"<a >@größe, {NEW}</a >"

    assert untidy.encode() in message(lax(LEGACY, EAI_15), untidy).frame


def test_an_echoed_email_element_is_withheld_whole():
    link = lax(LEGACY, EAI_15)
    link.rewrite("</msg>", f"</msg><value>{field('麥 克 風@example.com')}</value>")

    assert value(link.send(commands.delete("domain", "a.example")).frame) == WITHHELD


def test_what_a_legacy_registry_sends_a_legacy_client_is_not_masked():
    link = lax(LEGACY, LEGACY)

    assert value(message(link, f"<abuseEmail>{MIKE}</abuseEmail>").frame) == MIKE


def test_an_ascii_address_in_text_is_shown_even_where_stand_ins_are_rejected():
    link = lax(LEGACY, EAI_15, legacy_responses="reject")

    assert f"{NEW}, {WITHHELD}".encode() in message(link, f"<a>{NEW}, {POST}</a>").frame


def test_a_list_is_one_address_in_a_commands_element():
    link = lax(mapping="fred", directory=LISTED)

    assert link.send(commands.create_domain("a.example", field(f"{NEW},{MIKE}"))).code == 2005


def test_an_element_with_no_stand_in_is_echoed_and_a_quoted_comma_is_no_list():
    quoted = '"麥,克"@example.com'
    frame = commands.create_domain("a.example", field(quoted))
    link = lax(local_part="rfc6531", alias_domain=RELAY)

    assert lax(local_part="rfc6531").send(frame).text("epp:value/*") == quoted
    assert link.send(frame).code == 1000 and link.proxy.resolve(value(link.to_the_registry[-1])) == quoted


def test_an_element_with_no_stand_in_is_quoted_in_its_refusal():
    reply = lax().send(commands.create_domain("a.example", field(MIKE)))

    assert (reply.code, reply.text("epp:value/*")) == (2306, MIKE)


def test_an_element_whose_address_has_a_quoted_comma_gets_one_alias():
    link, quoted = lax(alias_domain=RELAY), '"麥,克"@example.com'

    link.send(commands.create_domain("a.example", field(quoted)))

    assert link.proxy.resolve(value(link.to_the_registry[-1])) == quoted


def test_a_list_in_a_message_gets_a_stand_in_for_each_address_at_a_registry_with_lists():
    link = connect(LEGACY, EAI_20, mapping="fred", directory=Directory({MIKE: BASE}))

    reply = message(link, f"<abuseEmail>{MIKE},{NEW}</abuseEmail>")

    assert value(reply.frame) == f"{BASE},{NEW}"


def test_an_operator_who_rejects_has_only_the_addresses_that_are_not_ascii_taken_out_of_a_text():
    reply = message(connect(LEGACY, EAI_20, legacy_responses="reject"), "", f"From {NEW} to {MIKE}.")

    assert reply.text("epp:msgQ/epp:msg") == f"From {NEW} to [address withheld]."
