"""What `probe` says will be refused is refused, and what it leaves out is not."""

from dataclasses import replace

import pytest

from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.tables import script_table
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.mappings import MAPPINGS, custom
from eppproxy.sandbox.registry import Registry
from eppproxy.session.preview import preview
from tests.link import ADDL_EMAIL, DIALECTS, EAI_15, EAI_20, LEGACY
from tests.session.scripted import proxy_with

MIKE = "麥克風@example.com"
TABLES = Catalogue({"ru": script_table("Cyrillic"), "extended_latin": script_table("Latin")})


def seen(proxy):
    return preview(proxy.registry.connect().greeting(), proxy.policy)


def foretold(proxy, code, words):
    return any(str(code) in line[:20] and words in line for line in seen(proxy).refusals)


@pytest.mark.parametrize("alias_domain", [None, "relay.example.net"])
@pytest.mark.parametrize("registry", [LEGACY, EAI_20, ADDL_EMAIL])
def test_an_address_with_no_stand_in(registry, alias_domain):
    proxy = proxy_with(registry, more={"alias_domain": alias_domain})

    written = proxy.connect(EAI_20).create_contact("c01", MIKE)
    read = proxy.connect().contact_info("c01")

    assert (written.code == 2306) == foretold(proxy, 2306, "no stand-in")
    assert (read.code == 2308) == foretold(proxy, 2308, "no stand-in")


@pytest.mark.parametrize(("registry", "utf8"), [*((each, False) for each in DIALECTS), (LEGACY, True)])
@pytest.mark.parametrize("client", DIALECTS)
def test_every_refusal_that_a_client_meets_was_foretold(client, registry, utf8):
    proxy = proxy_with(registry, more={"habits": Habits(accepts_utf8=utf8)}, accepts_utf8=utf8)
    proxy.policy = replace(proxy.policy, client_eai_draft=15 if client == EAI_15 else 20)
    proxy.connect(EAI_15).create_contact("wide", MIKE)
    link = proxy.connect(client)

    link.contact_info("wide")
    for number, address in enumerate((MIKE, "😀@example.com", "é..é@example.com", "a@example.com")):
        link.create_contact(f"c0{number}", address)
        if client in (EAI_20, ADDL_EMAIL):
            link.create_contact(f"c1{number}", "a@example.com", address)
            link.update_contact("wide", second=address)

    met = {report.code for report in link.reports if report.action == "refused"}
    assert [code for code in met if not foretold(proxy, code, client)] == []


@pytest.mark.parametrize("missing", ["refuse", "infer"])
@pytest.mark.parametrize("vendor", ["none", "verisign"])
def test_an_idn_with_no_table_or_outside_the_tables(vendor, missing):
    proxy = proxy_with(more={"idn": vendor}, idn=TABLES, idn_missing_table=missing)
    aware, legacy = proxy.connect(idn="idn-1.0"), proxy.connect()

    aware.send(commands.create_domain("xn--e1afmkfd.example"))
    legacy.send(commands.create_domain("xn--fsq.example"))

    assert ("no-table" in aware.reports[-1].why) == foretold(proxy, 2003, "idn.missing_table")
    assert ("not-in-table" in legacy.reports[-1].why) == foretold(proxy, 2306, "any client")


def test_a_table_with_no_tag_is_named():
    (warning,) = seen(proxy_with(more={"idn": "verisign"}, idn=TABLES)).warnings

    assert '"extended_latin" has no verisign tag' in warning


def test_a_registry_with_no_contacts_is_offered_no_email_extension():
    said = seen(proxy_with(more={"habits": Habits(no_contacts=True)}))

    assert said.added == () and "no contact object" in said.not_offered[0]
    assert not any("Email" in note for note in said.notes)


def test_the_mapping_the_mode_and_a_stray_namespace_are_named():
    assert [seen(proxy_with(Registry(mapping=name))).mapping for name in MAPPINGS] == list(MAPPINGS)
    assert "urn:own" in seen(proxy_with(Registry(mapping=custom(envelope="urn:own")))).mapping
    assert "only observes" in seen(proxy_with(mode="observe")).notes[0]
    assert "urn:typo" in seen(proxy_with(namespaces={"contact": "urn:typo"})).warnings[0]
