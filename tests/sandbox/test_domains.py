import pytest

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.markup import IDN_DIALECTS, SEC_DNS, tag, top
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from tests.outside import shared

IDN = "xn--espaol-zwa.example"


def test_life_of_a_domain(log_in):
    ask = log_in(Registry())

    assert ask(c.create_domain("a.example", registrant="con1")).code == 2303
    assert ask(c.create_domain("español.example")).code == 2005
    ask(c.create_contact("con1", "a@example.com"))
    expires = ask(c.create_domain("A.example", registrant="con1")).field("exDate")
    assert ask(c.create_host("ns.a.example", "192.0.2.1", "2001:db8::1")).code == 1000
    assert ask(c.info("host", "ns.a.example")).texts("host:addr") == ["192.0.2.1", "2001:db8::1"]
    assert ask(c.info("domain", "a.example")).texts("domain:host") == ["ns.a.example"]
    assert ask(c.renew("a.example", expires, 10)).code == 2004
    assert int(ask(c.renew("a.example", expires, 2)).field("exDate")[:4]) == int(expires[:4]) + 2
    assert ask(c.renew("a.example", expires)).code == 2306
    objects = [("contact", "con1"), ("domain", "a.example"), ("host", "ns.a.example")]
    assert [ask(c.delete(*each)).code for each in objects + objects[1::-1]] == [2305, 2305, 1000, 1000, 1000]


@pytest.mark.parametrize(
    ("dialect", "shown"),
    [(name, None if name == "verisign" else "es") for name in IDN_DIALECTS if name != "none"],
)
def test_an_idn_needs_a_table_that_admits_it(log_in, dialect, shown):
    registry = Registry(idn=dialect, tables={"es": "aelñops", "en": "aelnops"})
    ask = log_in(registry, idn=dialect)

    assert ask(c.create_domain(IDN)).code == 2003
    assert ask(c.create_domain(IDN, c.idn_table(dialect, "en"))).code == 2306
    assert ask(c.create_domain("xn--n3h.example", c.idn_table(dialect, "es"))).code == 2005
    assert ask(c.create_domain(IDN, c.idn_table(dialect, "es"))).code == 1000
    assert (registry.domain(IDN).table, ask(c.info("domain", IDN)).table) == ("es", shown)
    assert log_in(registry)(c.info("domain", IDN)).table is None


@pytest.mark.parametrize(("dialect", "untagged"), [("afilias", "0"), ("tango", "1"), ("core", "1")])
def test_a_check_is_judged_by_its_tag(log_in, dialect, untagged):
    ask = log_in(Registry(idn=dialect, tables={"es": "aelñops", "en": "aelnops"}), idn=dialect)
    check = c.check("domain", IDN, "plain.example")

    def verdicts(frame):
        return [name.get("avail") for name in ask(frame).root.iterfind(".//{*}cd/{*}name")]

    assert verdicts(check) == [untagged, "1"]
    assert verdicts(c.extend(check, c.idn_check(dialect, "es"))) == ["1", "1"]
    assert verdicts(c.extend(check, c.idn_check(dialect, "en"))) == ["0", "1"]


@pytest.mark.parametrize("dialect", ["idn-1.0", "verisign", "ari"])
def test_the_other_dialects_take_no_tag_on_a_check(log_in, dialect):
    ask = log_in(Registry(idn=dialect), idn=dialect)

    assert ask(c.extend(c.check("domain", IDN), c.idn_table(dialect, "es"))).code == 2103


def test_ari_beside_the_draft_refuses_two_tables(log_in):
    ask = log_in(Registry(idn="ari+idn-1.0"), idn="ari+idn-1.0")

    assert ask(c.create_domain(IDN, c.idn_table("ari", "es"), c.idn_table("idn-1.0", "de"))).code == 2306
    assert ask(c.create_domain(IDN, c.idn_table("idn-1.0", "es"))).code == 1000
    assert ask(c.info("domain", IDN)).text("ari:languageTag") == "es"


@pytest.mark.parametrize("dialect", ["verisign", "afilias", "tango", "core", "ari"])
def test_the_frames_that_open_clients_exchange_with_a_vendor(log_in, dialect):
    ask, folder = log_in(Registry(idn=dialect), idn=dialect), shared("data/vendors/idn")
    frames = {path.stem.partition("-")[2]: path.read_bytes() for path in folder.glob(f"{dialect}-*.xml")}

    def extension(reply):
        return [(each.tag, (each.text or "").strip()) for each in reply.root.iterfind(".//{*}extension//*")]

    if "check" in frames:
        assert ask(frames["check"]).attribute("domain:name", "avail") == "1"
    assert ask(frames["create"]).code == 1000
    recorded = extension(Reply(frames["info-response"])) if "info-response" in frames else []
    assert extension(ask(c.info("domain", "xn--bcher-kva.example"))) == recorded


def test_uname_must_map_to_the_name(log_in):
    ask = log_in(Registry(idn="idn-1.0"), idn="idn-1.0")

    assert ask(c.create_domain(IDN, c.idn_table("idn-1.0", "es", "espanol.example"))).code == 2005
    assert ask(c.create_domain(IDN, c.idn_table("idn-1.0", "es", "español.example"))).code == 1000
    assert ask(c.info("domain", IDN)).uname == "español.example"


def test_ds_records(log_in):
    ask = log_in(Registry(), extensions=[SEC_DNS])
    parts = {"keyTag": "12345", "alg": "13", "digestType": "2", "digest": "49fd"}
    record = tag("secDNS:dsData", *(tag(f"secDNS:{name}", value) for name, value in parts.items()))

    ask(c.create_domain("a.example", top("secDNS:create", record)))
    assert ask(c.info("domain", "a.example")).texts("secDNS:digest") == ["49FD"]
    ask(c.update("domain", "a.example", top("secDNS:update", tag("secDNS:rem", record))))
    assert ask(c.info("domain", "a.example")).texts("secDNS:digest") == []
