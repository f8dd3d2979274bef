"""The sandbox refuses as malformed only what the specifications do."""

import itertools

import pytest
from lxml import etree

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.mappings import MAPPINGS
from eppproxy.sandbox.markup import ADDL_EMAIL, EAI, OBJECTS, SEC_DNS, Xml, tag
from eppproxy.sandbox.registry import Registry
from tests.sandbox.schema import SCHEMAS, validator
from tests.sandbox.valid_commands import Commands

VERBS = ("check", "create", "info", "update", "renew", "transfer", "delete")
TRANSFER_OPS = ("request", "query", "approve", "reject", "cancel")
ROUNDS = 12


def markup(element):
    return Xml(etree.tostring(element, encoding="unicode"))


def one_of_each(row, commands):
    """Each command on each kind of object, some with an extension."""
    draw, choose = commands.element, commands.random.choice
    for kind, verb in itertools.product(row.objects, VERBS):
        if (body := draw(row.uri(OBJECTS[kind]), verb)) is None:
            continue
        fitting = {"contact": [(EAI, "eai"), (ADDL_EMAIL, "addlEmail")], "domain": [(SEC_DNS, verb)]}
        drawn = [draw(*each) for each in fitting.get(kind, ()) if verb in ("create", "update")]
        extensions = choose([[], *([markup(each)] for each in drawn if each is not None)])
        op = choose(TRANSFER_OPS) if verb == "transfer" else None
        yield kind, row.rename(c.command(tag(verb, markup(body), op=op), *extensions))


@pytest.mark.parametrize("name", SCHEMAS)
def test_a_command_that_the_schemas_admit_is_no_syntax_error_and_gets_a_valid_answer(log_in, name):
    row, validate, codes = MAPPINGS[name], validator(name), set()
    commands = Commands(row)
    for _ in range(ROUNDS):
        registry = Registry("both", mapping=row)
        ask = log_in(registry, dialect="both", extensions=[SEC_DNS])
        key = ask(c.create_contact("con1", "a@example.com")).field("id")
        ask(c.create_domain("a.example", registrant=key))
        ask(c.create_host("a.example"))
        ask(c.create_org("con1"))
        for kind, frame in one_of_each(row, commands):
            validate(frame)
            reply = ask(frame)
            assert reply.code != 2001, f"{reply.reason}\n{frame.decode()}"
            codes.add(reply.code)
            # What a command stored must come back in a valid form too.
            if reply.code == 1000 and (b"<create>" in frame or b"<update>" in frame):
                assert {ask(c.info(kind, key)).code for key in registry.repository.objects[kind]} == {1000}

    assert {1000, 2302, 2303} <= codes


@pytest.mark.parametrize(
    ("address", "code"),
    [
        ("x" * 65 + "@example.com", 1000),
        ("a@under_score.example", 1000),
        ('"a b"@[192.0.2.1]', 1000),
        ("a@example.com (at work)", 1000),
        ("a b@example.com", 2005),
        ("a..b@example.com", 2005),
        ("a@example.com,b@example.com", 2005),
        ("example.com", 2005),
    ],
)
def test_an_ascii_base_address_needs_only_rfc_5322s_syntax(log_in, address, code):
    assert log_in(Registry())(c.create_contact("con1", address)).code == code


@pytest.mark.parametrize(
    ("frame", "old", "new", "code"),
    [
        (c.hello(), b"<hello/>", b"<hello>there</hello>", None),
        (c.hello(), b"<hello/>", b"<extension>%b</extension>" % c.idn_table("idn-1.0", "es").encode(), 2103),
        (c.login(), b">en<", b">EN<", 1000),
    ],
    ids=["hello", "extension", "language"],
)
def test_rare_forms_of_the_envelope(log_in, frame, old, new, code):
    assert old in frame
    assert log_in(Registry(), None)(frame.replace(old, new)).code == code


def test_a_domains_auth_info_can_be_removed(log_in):
    registry = Registry()
    ask, update = log_in(registry), c.update("domain", "a.example", auth_info="gone")
    ask(c.create_domain("a.example"))

    assert ask(update.replace(b"<domain:pw>gone</domain:pw>", b"<domain:null/>")).code == 1000

    assert ask(c.info("domain", "a.example")).text("domain:pw") is None
    assert log_in(registry, "ClientY")(c.transfer("domain", "a.example")).code == 2202


@pytest.mark.parametrize(("days", "months"), [(365, 12), (730, 24), (1095, 36)])
def test_ee_takes_a_period_in_days(log_in, days, months):
    registry = Registry(mapping="ee")
    period = b'</domain:name><domain:period unit="d">%d</domain:period>' % days

    log_in(registry)(c.create_domain("a.example").replace(b"</domain:name>", period))

    assert registry.domain("a.example").months == months
