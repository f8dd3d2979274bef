import pytest

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.markup import SEC_DNS, tag, top
from eppproxy.sandbox.registry import Registry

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


@pytest.mark.parametrize(("dialect", "shown"), [("idn-1.0", "es"), ("verisign", None), ("afilias", "es")])
def test_an_idn_needs_a_table_that_admits_it(log_in, dialect, shown):
    registry = Registry(idn=dialect, tables={"es": "aelñops", "en": "aelnops"})
    ask = log_in(registry, idn=dialect)

    assert ask(c.create_domain(IDN)).code == 2003
    assert ask(c.create_domain(IDN, c.idn_table(dialect, "en"))).code == 2306
    assert ask(c.create_domain("xn--n3h.example", c.idn_table(dialect, "es"))).code == 2005
    assert ask(c.create_domain(IDN, c.idn_table(dialect, "es"))).code == 1000
    assert (registry.domain(IDN).table, ask(c.info("domain", IDN)).table) == ("es", shown)
    assert log_in(registry)(c.info("domain", IDN)).table is None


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
