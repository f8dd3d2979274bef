"""Each mapping. `log_in` validates every answer of FRED and .ee against their own schemas."""

import pytest

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.mappings import EE, FRED, IETF, MAPPINGS, custom
from eppproxy.sandbox.markup import CONTACT, EMAIL_DIALECTS, EPP, namespace
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from tests.outside import shared
from tests.sandbox.schema import validator

ASCII, UTF8 = "mike@example.com", "麥克風@example.com"
IDN = "xn--espaol-zwa.example"
CUSTOM = custom("urn:example:epp-9", "urn:example:contact-9", "https://example.net/domain?v=9")
ROWS = pytest.mark.parametrize("row", [*MAPPINGS.values(), CUSTOM], ids=lambda row: row.name)


def take(ask):
    message = ask(c.poll())
    assert (message.code, ask(c.poll(message.message_id)).code) == (1301, 1000)
    return message


@ROWS
@pytest.mark.parametrize("dialect", EMAIL_DIALECTS)
def test_life_of_a_contact_and_its_domain(log_in, row, dialect):
    registry = Registry(dialect, "idn-1.0", mapping=row, habits=Habits(instant_transfers=True))
    x, y = (log_in(registry, cl_id, dialect=dialect, idn="idn-1.0") for cl_id in ("ClientX", "ClientY"))
    base = UTF8 if dialect in ("eai-15", "eai-20") else ASCII
    second = None if dialect in ("legacy", "eai-15") else "é@example.com"

    extensions = [c.second(dialect, second)] if second else []
    key = x(c.create_contact("con1", "old@example.com", *extensions, hide_email=True)).field("id")
    assert x(c.update("contact", key, email=base, voice="+1.5550100", auth_info="new-one")).code == 1000
    read = x(c.info("contact", key))
    assert (read.text("contact:email"), read.second, read.envelope) == (base, second, row.envelope)
    assert namespace(read.root.find(".//{*}infData")) == row.contact
    assert x(c.check("contact", key, "other")).attribute("contact:id", "avail") == "0"

    expires = x(c.create_domain(IDN, c.idn_table("idn-1.0", "es"), registrant=key)).field("exDate")
    assert x(c.renew(IDN, expires)).field("exDate") > expires
    assert (x(c.info("domain", IDN)).text("domain:registrant"), x(c.info("domain", IDN)).table) == (key, "es")
    assert x(c.delete("contact", key)).code == 2305

    registry.edit("contact", key, email="portal@example.com", notify=True)
    assert take(x).email == "portal@example.com"
    assert y(c.transfer("contact", key)).code == 2202
    assert (
        y(c.transfer("contact", key, auth_info="new-one")).code == y(c.transfer("domain", IDN)).code == 1000
    )
    assert [take(x).field("id"), take(x).field("name")] == [key, IDN]
    registry.purge("domain", IDN, notify=True)
    registry.purge("contact", key, notify=True)
    assert [take(y).field("name"), take(y).field("id")] == [IDN, key]


@ROWS
def test_a_greeting_names_its_row(row):
    found = Reply(Registry(mapping=row).connect().greeting()).mapping

    assert (found.name, found.renames) == (row.name, row.renames)


@ROWS
def test_the_ietfs_namespaces_are_refused_where_the_registry_has_its_own(row):
    connection = Registry(mapping=row).connect()
    assert Reply(connection.handle(c.login())).code == (
        1000 if row is IETF else 2307 if row.envelope == EPP else 2001
    )
    connection.handle(row.spell(c.login()))

    frame = row.spell(c.info("contact", "con1", cl_trid="mine")).replace(
        row.contact.encode(), CONTACT.encode()
    )
    reply = Reply(connection.handle(frame))

    assert (reply.code, reply.cl_trid) == (2303 if row is IETF else 2307, "mine")


@pytest.mark.parametrize("row", [FRED, EE], ids=lambda row: row.name)
def test_spelt_commands_are_valid_by_the_registrys_own_schemas(row):
    validate = validator(row.name)
    for frame in (
        c.login(dialect="both"),
        c.create_contact("con1", ASCII, c.second("addlEmail", UTF8), hide_email=True),
        c.update("contact", "con1", c.second("eai-20", UTF8), email=ASCII, auth_info="other-one"),
        c.info("contact", "con1", auth_info=c.AUTH_INFO),
        c.transfer("contact", "con1"),
        c.create_domain("a.example", registrant="con1"),
        c.transfer("domain", "a.example"),
    ):
        validate(row.spell(frame))
        assert row.spell(row.spell(frame)) == row.spell(frame)
    with pytest.raises(AssertionError):
        validate(c.create_contact("con1", ASCII))


def test_text_that_looks_like_a_namespace_stays_as_it_is(log_in):
    ask, password = log_in(Registry(mapping="ee")), f'x xmlns="{EPP}"'

    ask(c.create_contact("con1", ASCII, auth_info=password))

    assert ask(c.info("contact", "con1")).text("contact:pw") == password


def test_fred_has_lists_of_addresses_and_a_bare_auth_info(log_in):
    ask, both = log_in(Registry(mapping="fred")), f"{ASCII},b@example.com"

    assert ask(c.create_contact("con1", f"{ASCII}, b@example.com")).code == 2001
    assert ask(c.create_contact("con1", ASCII, notify_email=f"{ASCII},{UTF8}")).code == 2005
    assert ask(c.create_contact("con1", f"{ASCII},b@c..d")).code == 2005
    assert ask(c.create_contact("con1", both, notify_email=both)).code == 1000
    read = ask(c.info("contact", "con1"))
    assert (read.email, read.field("notifyEmail"), read.field("authInfo")) == (both, both, c.AUTH_INFO)
    assert ask(c.update("contact", "con1", notify_email="")).code == 1000
    assert ask(c.info("contact", "con1")).field("notifyEmail") is None
    assert ask(c.update("contact", "con1", add=["clientDeleteProhibited"])).code == 2001
    assert ask(c.transfer("contact", "con1", "query", auth_info=c.AUTH_INFO)).code == 2102


def test_fred_keeps_what_only_it_has(log_in):
    ask = log_in(Registry(mapping="fred"))
    more = b'<contact:vat>CZ1</contact:vat><contact:ident type="op">7</contact:ident></contact:create>'
    admin = b"</domain:registrant><domain:admin>con1</domain:admin>"
    domain = c.create_domain("a.example", registrant="con1")

    ask(c.create_contact("con1", ASCII).replace(b"</contact:create>", more))
    assert (
        ask(domain.replace(b"</domain:name>", b"</domain:name><domain:nsset>n</domain:nsset>")).code == 2303
    )
    ask(domain.replace(b"</domain:registrant>", admin))

    assert [ask(c.info("contact", "con1")).field(name) for name in ("vat", "ident")] == ["CZ1", "7"]
    assert ask(c.info("domain", "a.example")).field("admin") == "con1"


def test_fred_tells_of_a_change_with_both_states(log_in):
    registry = Registry(mapping="fred")
    ask = log_in(registry)
    ask(c.create_contact("con1", ASCII))

    registry.edit("contact", "con1", email="b@example.com", notify=True)

    assert take(ask).texts("contact:updateData/*/contact:email") == [ASCII, "b@example.com"]


@pytest.mark.parametrize(
    ("name", "hide_email", "shown"),
    [("fred", False, ASCII), ("fred", True, None), ("ee", False, "No access")],
)
def test_what_a_stranger_sees(log_in, name, hide_email, shown):
    registry = Registry("addlEmail", mapping=name)
    x, y = (log_in(registry, cl_id, dialect="addlEmail") for cl_id in ("ClientX", "ClientY"))
    key = x(c.create_contact("con1", ASCII, c.second("addlEmail", UTF8), hide_email=hide_email)).field("id")

    plain, entitled = y(c.info("contact", key)), y(c.info("contact", key, auth_info=c.AUTH_INFO))

    assert (plain.code, plain.email, plain.second) == (1000, shown, UTF8 if shown == ASCII else "")
    assert (entitled.email, entitled.second) == (ASCII, UTF8)


def test_ee_prefixes_an_id_or_makes_one(log_in):
    ask = log_in(Registry(mapping="ee"))

    made = [ask(c.create_contact(key, ASCII)).field("id") for key in ("con1", "", "ClientX:con2")]

    assert made == ["CLIENTX:CON1", "CLIENTX:SB000001", "CLIENTX:CON2"]
    assert ask(c.info("contact", "con1")).field("id") == "CLIENTX:CON1"


def test_ees_recorded_commands_get_its_recorded_codes(log_in):
    ask = log_in(Registry(mapping="ee"))
    frames = (shared(f"data/frames/internetee/epp_examples-L{line}.xml") for line in (91, 1450, 58))

    assert [ask(path.read_bytes()).code for path in frames] == [1000, 2303, 2001]


def test_lt_takes_no_id_in_a_create(log_in):
    registry = Registry(mapping="lt")
    connection = registry.connect()
    connection.handle(registry.mapping.spell(c.login()))

    assert Reply(connection.handle(registry.mapping.rename(c.create_contact("con1", ASCII)))).code == 2001
    assert log_in(registry)(c.create_contact("con1", ASCII)).field("id") == "SB000001"
