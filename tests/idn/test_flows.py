from dataclasses import replace
from datetime import timedelta

import pytest

from eppproxy.epp.frames import Command
from eppproxy.idn import dialects, flows
from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.tables import script_table
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.markup import CHANGE_POLL
from eppproxy.store.interface import StoreError
from tests.link import ADDL_EMAIL, Proxy

IDN, NAME, U_NAME = "idn-1.0", "xn--espaol-zwa.example", "español.example"
LATIN, CYRILLIC = script_table("Latin"), script_table("Cyrillic")
CATALOGUE = Catalogue(
    {"cyrl": CYRILLIC, "latn": LATIN, "es": LATIN},
    {"co.example": {"ru": CYRILLIC}},
    {"verisign": {"es": "SPA", "latn": "LAT"}},
)


def connect(client, registry, catalogue=CATALOGUE, **more):
    return Proxy(idn=registry, catalogue=catalogue, **more).connect(idn=client)


def create(name=NAME, table=None, uname=None):
    return commands.create_domain(name, *([commands.idn_table(IDN, table, uname)] if table else []))


def info(link, name=NAME):
    return link.send(commands.info("domain", name))


@pytest.mark.parametrize(
    ("registry", "tag"), [("none", None), ("verisign", "SPA"), ("afilias", "es"), (IDN, "es")]
)
def test_the_table_reads_back_and_goes_with_the_domain(registry, tag):
    link = connect(IDN, registry)

    assert link.send(create(NAME.upper(), "es", U_NAME)).code == 1000

    reply = info(link)
    assert (reply.table, reply.uname, link.registry.domain(NAME).table) == ("es", U_NAME, tag)
    assert b"afilias" not in reply.frame
    link.send(commands.delete("domain", NAME))
    assert not link.proxy.dossier(NAME, "domain")


@pytest.mark.parametrize(("registry", "tag"), [(IDN, "latn"), ("verisign", "LAT"), ("afilias", "latn")])
def test_a_legacy_client_gets_the_first_table_that_admits_the_label(registry, tag):
    link = connect("none", registry)

    assert link.send(create()).code == 1000

    assert (link.registry.domain(NAME).table, info(link).table) == (tag, None)
    assert link.send(create("xn--mxacd.example")).code == 2306


@pytest.mark.parametrize(
    ("frame", "code", "said"),
    [
        (create(), 2003, "<idn:data>"),
        (create("xn--n3h.example", "es"), 2005, "U+2603"),
        (create(U_NAME, "es"), 2005, "A-label"),
        (create(NAME, "es", "espanol.example"), 2005, "uname"),
        (create(NAME, "es", "espan\u0303ol.example"), 2005, "Normalization Form C"),
        (create(NAME, "fr"), 2306, "cyrl, latn, es"),
        (create(NAME, "cyrl"), 2306, "U+0065"),
        (create("xn--espaol-zwa.co.example", "es"), 2306, "ru"),
        (commands.update("domain", NAME, commands.idn_table(IDN, "es")), 2102, "create"),
    ],
)
def test_a_refusal_names_the_code_point_or_the_rule(frame, code, said):
    link = connect(IDN, "none")

    reply = link.send(frame)

    assert (reply.code, len(link.to_the_registry)) == (code, 1)
    assert said in reply.reason


def test_an_element_that_was_not_negotiated_gets_2103():
    assert connect("none", IDN).send(create(NAME, "es")).code == 2103


def test_an_ascii_label_needs_no_table_whatever_its_zone():
    link, frame = connect(IDN, "none"), create("example.xn--p1ai")

    assert link.send(frame).code == 1000
    assert (link.to_the_registry[-1], info(link, "example.xn--p1ai").table) == (frame, None)


def test_a_client_that_speaks_the_vendors_dialect_is_left_alone():
    link, frame = (
        connect("afilias", "afilias"),
        commands.create_domain(NAME, commands.idn_table("afilias", "xx")),
    )

    link.send(frame)

    assert (link.to_the_registry[-1], info(link).table) == (frame, "xx")


def test_with_no_tables_idn_frames_are_relayed():
    link, frame = connect("none", IDN, catalogue=None), create()

    link.send(frame)

    assert link.to_the_registry[-1] == frame and b"idn" not in link.to_the_registry[0]


def test_a_domain_created_again_behind_the_proxys_back_shows_the_first_table():
    link = connect(IDN, "none")
    link.send(create(NAME, "es"))

    link.registry.purge("domain", NAME)
    Proxy(link.registry).connect().send(create())
    link.registry.domain(NAME).created += timedelta(minutes=2)

    assert info(link).table == "latn"


def test_the_table_stays_while_a_deletion_is_pending():
    link = connect(IDN, "none", habits=Habits(pending={"delete"}))
    link.send(create(NAME, "es"))

    assert link.send(commands.delete("domain", NAME)).code == 1001
    assert info(link).table == "es"
    link.registry.approve("domain", NAME)

    assert info(link).code == 2303
    assert not link.proxy.dossier(NAME, "domain")


def test_idn_and_email_work_in_one_session_and_in_poll():
    link = Proxy(catalogue=CATALOGUE).connect(ADDL_EMAIL, idn=IDN, extensions=[CHANGE_POLL])
    link.create_contact("c01", "a@example.com", "麥克風@example.com")
    link.send(create(NAME, "es"))

    link.registry.edit("domain", NAME, notify=True)

    assert (link.contact_info("c01").second, link.send(commands.poll()).table) == ("麥克風@example.com", "es")


def inferring(registry):
    proxy = Proxy(idn=registry, catalogue=CATALOGUE)
    proxy.policy = replace(proxy.policy, idn_missing_table="infer")
    return proxy.connect(idn=IDN)


@pytest.mark.parametrize(("registry", "tag"), [("none", None), (IDN, "latn"), ("verisign", "LAT")])
def test_with_infer_a_create_with_no_table_counts_as_a_legacy_clients(registry, tag):
    link = inferring(registry)

    assert link.send(create()).code == 1000

    assert (link.registry.domain(NAME).table, info(link).table) == (tag, "latn")
    assert link.send(create("xn--mxacd.example")).code == (2306 if tag else 1000)
    assert link.send(create("xn--bcher-kva.example", "es")).code == 1000
    assert info(link, "xn--bcher-kva.example").table == "es"


@pytest.mark.parametrize("side", ["none", IDN])
def test_two_sides_that_agree_are_relayed_and_nothing_is_stored(side):
    link = connect(side, side)

    for frame in (create(), create("xn--n3h.example"), create(U_NAME), create(NAME, "unknown")):
        link.send(frame)
        assert link.to_the_registry[-1] == frame
    assert not link.proxy.dossier(NAME, "domain")


def test_a_registry_that_gains_idn_changes_nothing_until_it_holds_a_table_of_its_own():
    before = connect(IDN, "none")
    before.send(create(NAME, "es"))
    before.proxy.connect().send(create("xn--bcher-kva.example"))
    before.registry.extensions += (dialects.IDN.uri,)
    link = before.proxy.connect(idn=IDN, extensions=[CHANGE_POLL])
    link.registry.edit("domain", NAME, notify=True)

    assert (info(link).table, link.send(commands.poll()).table) == ("es", "es")
    assert info(link, "xn--bcher-kva.example").table is None

    link.registry.edit("domain", NAME, table="own")
    assert (info(link).table, info(link).frame.count(b"uname>")) == ("own", 2)
    link.send(commands.delete("domain", NAME))
    assert not link.proxy.dossier(NAME, "domain")


class DownStore:
    def impatient(self):
        return self

    def __getattr__(self, name):
        raise StoreError("down")


@pytest.mark.parametrize(
    ("client", "registry", "extra"),
    [("none", "none", None), ("none", "tango", None), ("ari", "ari", "ari"), (IDN, IDN, IDN)],
)
def test_with_the_store_down_a_client_that_keeps_no_table_there_is_served(client, registry, extra):
    link = connect(client, registry, store=DownStore())
    own = [commands.idn_table(extra, "es")] if extra else []

    for frame in (commands.create_domain(NAME, *own), commands.info("domain", NAME)):
        assert link.send(frame).code == 1000
    assert link.send(commands.delete("domain", NAME)).code == 1000


def test_with_the_store_down_a_table_that_only_it_could_keep_is_refused():
    link = connect(IDN, "none", store=DownStore())

    assert (link.send(create(NAME, "es")).code, link.registry.has("domain", NAME)) == (2400, False)


@pytest.mark.parametrize("verb", ["check", "info", "delete"])
@pytest.mark.parametrize("name", ["plain.example", "a--b.example", "example.xn--p1ai"])
def test_an_ascii_label_has_no_flow(verb, name):
    command = Command(getattr(commands, verb)("domain", name), 32)

    for registry in (None, *dialects.DIALECTS):
        assert flows.plan(command, dialects.Pair(True, registry), CATALOGUE) is None


@pytest.mark.parametrize(("client", "table"), [("none", None), (IDN, "unknown"), (IDN, "table0")])
def test_a_reason_stays_short_however_many_tables_there_are(client, table):
    link = connect(client, "afilias", Catalogue({f"table{number}": CYRILLIC for number in range(57)}))

    reply = link.send(create(NAME, table))

    assert reply.code == 2306 and "table0" in reply.reason and len(reply.reason) < 300


@pytest.mark.parametrize("asked", [NAME, U_NAME])
def test_a_registry_that_takes_and_shows_u_labels(asked):
    link = connect(IDN, "none")
    a_label, u_label = NAME.encode(), U_NAME.encode()
    link.intercept = lambda frame, answer: answer(frame.replace(u_label, a_label)).replace(a_label, u_label)
    link.send(create(NAME, "es"))

    assert (info(link, asked).table, info(link, asked).uname) == ("es", U_NAME)


def test_a_create_whose_answer_is_lost_keeps_its_table():
    link = connect(IDN, "none")
    link.intercept = lambda frame, answer: answer(frame) and None

    assert link.send(create(NAME, "es")) is None

    assert info(link.proxy.connect(idn=IDN)).table == "es"
