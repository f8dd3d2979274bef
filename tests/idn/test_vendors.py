"""The vendors' dialects: through the sandbox, and against frames as their clients send them."""

from dataclasses import replace

import pytest
from lxml import etree

from eppproxy.epp.frames import Command
from eppproxy.idn import vendors
from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.dialects import VENDORS
from eppproxy.sandbox import commands
from eppproxy.sandbox.markup import Xml
from tests.idn.test_flows import CYRILLIC, IDN, LATIN, connect, create, info
from tests.link import Proxy
from tests.outside import shared

NAME, RUSSIAN = "xn--bcher-kva.example", "xn--e1afmkfd.example"
CATALOGUE = Catalogue({"ru": CYRILLIC, "de": LATIN, "es": LATIN})
ROWS = [dialect.name for dialect in VENDORS]
CHECKING = ["afilias", "tango", "core"]


def frame(name):
    return shared(f"data/vendors/idn/{name}.xml").read_bytes()


def extension(raw):
    """What a frame's <extension> says, whatever its prefixes and layout."""
    holder = etree.fromstring(raw).find(".//{*}extension")
    return (
        None
        if holder is None
        else [(e.getparent().tag, e.tag, (e.text or "").strip()) for e in holder.iter()]
    )


def answering(link, raw):
    link.intercept = lambda sent, answer: raw
    return info(link, NAME)


@pytest.mark.parametrize("client", ["none", IDN])
@pytest.mark.parametrize("vendor", ROWS)
def test_a_create_goes_out_as_the_vendors_own_clients_send_it(vendor, client):
    link = connect(client, vendor, CATALOGUE)

    assert link.send(create(NAME, "de" if client == IDN else None)).code == 1000

    assert extension(link.to_the_registry[-1]) == extension(frame(f"{vendor}-create"))
    assert [each[1:] for each in extension(info(link.proxy.connect(idn=IDN), NAME).frame)[2:]] == [
        ("{urn:ietf:params:xml:ns:idn-1.0}table", "de"),
        ("{urn:ietf:params:xml:ns:idn-1.0}uname", "bücher.example"),
    ]
    assert extension(info(link.proxy.connect(), NAME).frame) is None


@pytest.mark.parametrize("vendor", ["tango", "core"])
def test_a_script_is_sent_as_one(vendor):
    link = connect(IDN, vendor, Catalogue({"und-latn": LATIN}))

    link.send(create(NAME, "und-latn"))

    held = link.registry.domain(NAME)
    assert (held.table, held.by_script, info(link, NAME).table) == ("Latn", True, "und-latn")


@pytest.mark.parametrize("client", ["none", IDN])
@pytest.mark.parametrize("vendor", [*ROWS, IDN, "none"])
def test_a_check_gains_the_tag_only_where_the_vendor_takes_one(vendor, client):
    link, check = connect(client, vendor, CATALOGUE), commands.check("domain", "plain.example", NAME.upper())

    reply = link.send(check)

    assert reply.code == 1000 and b'avail="0"' not in reply.frame
    if vendor in CHECKING:
        assert extension(link.to_the_registry[-1]) == extension(frame(f"{vendor}-check"))
    else:
        assert link.to_the_registry[-1] == check


@pytest.mark.parametrize(
    ("asked", "tag"),
    [
        ([NAME, "xn--bcher-kva.test"], "es"),
        (["xn--mxacd.example", "xn--n3h.example", NAME], "de"),
        ([NAME, RUSSIAN], None),
        (["xn--mxacd.example"], None),
        (["a--b.example", "example.xn--p1ai"], None),
    ],
)
def test_a_checks_one_tag_must_fit_every_name_that_could_be_registered(asked, tag):
    link = connect("none", "afilias", replace(CATALOGUE, zones={"test": {"es": LATIN}}))

    link.send(commands.check("domain", *asked))

    sent = extension(link.to_the_registry[-1])
    assert (sent and sent[-1][2]) == tag


@pytest.mark.parametrize("vendor", CHECKING)
def test_a_check_with_its_own_tag_is_left_alone(vendor):
    link, check = connect(vendor, vendor, CATALOGUE), frame(f"{vendor}-check").replace(b">de<", b">es<")

    link.send(check)

    assert link.to_the_registry[-1] == check


@pytest.mark.parametrize("client", ["none", IDN])
@pytest.mark.parametrize(
    ("sample", "registry", "table"),
    [
        *((vendor, vendor, "de") for vendor in ROWS),
        ("ari", "afilias", "de"),
        ("nicmx", "none", "es"),
        ("keysys-same-uri", "none", "de"),
    ],
)
def test_any_vendors_element_is_left_alone_and_its_tag_remembered(sample, registry, table, client):
    link = connect(client, registry, Catalogue({"fr": LATIN, "de": LATIN, "es": LATIN}))
    link.intercept = lambda sent, answer: answer(bare_create(link, registry))

    assert link.send(frame(f"{sample}-create")).code == 1000

    assert link.to_the_registry[-1] == frame(f"{sample}-create")
    assert info(link.proxy.connect(idn=IDN), NAME).table == table


def bare_create(link, registry):
    """Has the sandbox make the domain with no tag, so that only the proxy can know it."""
    link.registry.habits.drops = [dialect.uri for dialect in VENDORS]
    return create(NAME)


@pytest.mark.parametrize("client", ["none", IDN])
@pytest.mark.parametrize("sample", ["ari", "keysys-same-uri"])
def test_no_idn_data_is_added_beside_a_vendors_element(sample, client):
    proxy = Proxy(idn="ari+idn-1.0", catalogue=CATALOGUE)
    proxy.policy = replace(proxy.policy, idn_missing_table="infer")
    link = proxy.connect(idn=client)

    link.send(frame(f"{sample}-create"))

    assert link.to_the_registry[-1] == frame(f"{sample}-create")


@pytest.mark.parametrize(("tag", "table"), [("spa", "es"), ("FRE", "FRE")])
def test_a_tag_beside_idn_data_is_what_the_registry_holds_and_so_what_is_shown(tag, table):
    link = Proxy(idn="verisign", catalogue=CATALOGUE).connect(idn=IDN)

    link.send(
        commands.create_domain(NAME, commands.idn_table(IDN, "de"), commands.idn_table("verisign", tag))
    )

    assert (link.registry.domain(NAME).table, info(link, NAME).table) == (tag, table)


@pytest.mark.parametrize(("tag", "table"), [("de", "de"), ("ES", "es"), ("fr", "fr")])
@pytest.mark.parametrize("sample", ["afilias", "tango", "core", "ari", "keysys-same-uri"])
def test_the_table_that_the_registry_names_is_shown_even_if_the_route_lacks_it(sample, tag, table):
    link = connect(IDN, sample if sample in ROWS else "none", CATALOGUE)
    raw = frame(f"{sample}-info-response").replace(b">ger<", b">de<").replace(b">de<", f">{tag}<".encode())

    assert answering(link, raw).table == table


def test_the_registrys_tag_outranks_the_record_but_tables_that_share_it_are_told_apart():
    tags = {"ari": {"de": "Latn", "es": "Latn"}}
    link = connect(IDN, "ari", replace(CATALOGUE, tags=tags))
    link.send(create(NAME, "es"))
    assert info(link, NAME).table == "es"

    link.registry.edit("domain", NAME, table="sv")

    assert info(link, NAME).table == "sv"


@pytest.mark.parametrize(
    ("element", "found"),
    [
        ('<create xmlns="urn:ietf:params:xml:ns:cira-idn-1.0"><repertoire>fr</repertoire></create>', ("fr",)),
        ('<create xmlns="urn:X-ar:idnadomain-1.0"><userForm language="de">ü</userForm></create>', ("de",)),
        ('<extension xmlns="urn:x:neulevel-1.0"><unspec>A=b IDNLang=sv</unspec></extension>', ("sv",)),
        ('<create xmlns="urn:x:ext"><x>1</x><idnScript> Latn </idnScript></create>', ("Latn",)),
        ('<create xmlns="http://xmlns.corenic.net/epp/idn-1.0"><variants/></create>', (None,)),
        ('<ext xmlns="http://rxsd.domain-registry.nl/sidn-ext-epp-1.0"><lang>nl</lang></ext>', None),
        ('<create xmlns="urn:x:ext"><idNumber>1</idNumber><idnumber/><language>de</language></create>', None),
    ],
)
def test_what_counts_as_a_vendors_idn_element(element, found):
    after = commands.create_domain(NAME, Xml(element))
    inside = after.replace(b"</create><extension>", b"<extension>").replace(b"<clTRID>", b"</create><clTRID>")

    for raw in (after, inside):
        said = vendors.find(Command(raw, 32))
        assert (said and (said.tag,)) == found
