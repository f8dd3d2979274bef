import pytest

from eppproxy.mail.directory import Directory
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from tests.link import ADDL_EMAIL, BOTH, DIALECTS, EAI_15, EAI_20, LEGACY, Proxy, connect

MIKE, ASCII, OTHER = "麥克風@example.com", "mike@example.com", "пошта@example.com"
RELAY = "relay.example.net"


def addresses(reply):
    return reply.email, reply.second, reply.primary


def test_ascii_alternate_stands_in_for_the_base_address():
    link = connect(client=EAI_20, registry=LEGACY)

    link.create_contact("c01", email=MIKE, second=ASCII)

    assert link.registry.contact("c01").email == ASCII
    assert addresses(link.contact_info("c01")) == (MIKE, ASCII, False)


@pytest.mark.parametrize(
    ("email", "second", "held"),
    [
        ("mike@faß.de", ASCII, "mike@xn--fa-hia.de"),
        (MIKE, "mike@faß.de", "mike@xn--fa-hia.de"),
        (MIKE, None, "listed@example.com"),
        (OTHER, MIKE, "listed@example.com"),
    ],
)
def test_stand_ins_are_tried_in_order(email, second, held):
    link = connect(EAI_20, directory=Directory({MIKE: "listed@example.com"}), alias_domain=RELAY)

    link.create_contact("c01", email, second)

    assert link.registry.contact("c01").email == held


@pytest.mark.parametrize("registry", DIALECTS)
@pytest.mark.parametrize(
    "second", ["a\u0300\u00e0@example.com", "B@EXAMPLE.com", "b@faß.de", '"b c"@example.com']
)
@pytest.mark.parametrize("primary", [False, True])
def test_an_additional_address_reads_back_code_point_for_code_point(registry, second, primary):
    link = connect(ADDL_EMAIL, registry)

    link.create_contact("c01", ASCII, second, primary)

    assert addresses(link.contact_info("c01")) == (ASCII, second, primary)


def test_nothing_is_stored_where_the_registry_has_a_second_address_of_its_own():
    link = connect(EAI_20, ADDL_EMAIL)

    link.create_contact("c01", MIKE, ASCII)

    held = link.registry.contact("c01")
    assert (held.email, held.second, held.primary) == (ASCII, MIKE, True)
    assert not link.proxy.dossier("c01")


def second(dialect, address, **more):
    return commands.second(dialect, address, **more)


@pytest.mark.parametrize(
    ("client", "registry", "frame", "code"),
    [
        (LEGACY, EAI_20, commands.create_contact("c01", MIKE), 2005),
        (LEGACY, EAI_15, commands.update("contact", "c01", email="a@faß.de"), 2005),
        (ADDL_EMAIL, LEGACY, commands.create_contact("c01", MIKE), 2005),
        (EAI_15, LEGACY, commands.create_contact("c01", "麥..風@example.com"), 2005),
        (EAI_15, LEGACY, commands.create_contact("c01", "a@☃.example"), 2005),
        (ADDL_EMAIL, LEGACY, commands.create_contact("c01", ASCII, second(ADDL_EMAIL, "nobody")), 2005),
        (
            ADDL_EMAIL,
            EAI_15,
            commands.create_contact("c01", "no", second(ADDL_EMAIL, MIKE, primary=True)),
            2005,
        ),
        (EAI_20, LEGACY, commands.create_contact("c01", "☃@example.com", second(EAI_20, ASCII)), 2306),
        (ADDL_EMAIL, LEGACY, commands.update("contact", "c01", second(ADDL_EMAIL, "", primary=False)), 2005),
        (LEGACY, EAI_20, commands.create_contact("c01", ASCII, second(EAI_20, ASCII)), 2103),
        (EAI_15, EAI_20, commands.create_contact("c01", ASCII, second(EAI_20, ASCII)), 2103),
        (EAI_20, LEGACY, commands.create_contact("c01", ASCII, second(ADDL_EMAIL, ASCII)), 2103),
        (ADDL_EMAIL, LEGACY, commands.create_domain("a.example", second(ADDL_EMAIL, ASCII)), 2201),
        (EAI_20, LEGACY, commands.create_org("o01", ASCII, second(EAI_20, ASCII)), 2201),
        (EAI_15, LEGACY, commands.create_contact("c01", MIKE), 2306),
        (EAI_20, ADDL_EMAIL, commands.create_contact("c01", MIKE, second(EAI_20, OTHER)), 2306),
        (ADDL_EMAIL, LEGACY, commands.create_contact("c01", "", second(ADDL_EMAIL, MIKE)), 2003),
        (
            BOTH,
            LEGACY,
            commands.create_contact("c01", ASCII, second(BOTH, MIKE), second(EAI_20, OTHER)),
            2306,
        ),
    ],
)
def test_a_refusal_names_its_cause_and_sends_and_stores_nothing(client, registry, frame, code):
    link = connect(client, registry)

    reply = link.send(frame)

    assert reply.code == code
    assert reply.reason and reply.cl_trid.encode() in frame
    assert len(link.to_the_registry) == 1 and not link.proxy.dossier("c01")
    assert reply.frame.isascii() or client != LEGACY


def test_rfc6531_lifts_the_identifier_rule():
    link = connect(EAI_20, local_part="rfc6531")

    assert link.create_contact("c01", "☃@example.com", ASCII).code == 1000


def test_an_ascii_base_address_is_the_registrys_to_judge():
    link = connect(ADDL_EMAIL)

    link.create_contact("c01", "not an address", MIKE, hide_email=True)

    assert link.reports[-1].action == "rewritten"


@pytest.mark.parametrize("registry", DIALECTS)
def test_an_update_changes_only_the_address_that_it_names(registry):
    link = connect(ADDL_EMAIL, registry, habits=Habits(hangs_up_on_repeated_cl_trid=True))
    link.create_contact("c01", ASCII, MIKE, primary=True)

    link.update_contact("c01", email="new@example.com")
    assert addresses(link.contact_info("c01")) == ("new@example.com", MIKE, True)
    link.update_contact("c01", second=OTHER)
    assert addresses(link.contact_info("c01")) == ("new@example.com", OTHER, False)
    link.update_contact("c01", second="")
    assert addresses(link.contact_info("c01")) == ("new@example.com", "", False)
    assert all(record.bare for record in link.proxy.dossier("c01").records)


@pytest.mark.parametrize("registry", DIALECTS)
@pytest.mark.parametrize(
    ("email", "other"), [(MIKE, ASCII), (MIKE, None), (MIKE, OTHER), ("a@faß.de", ASCII)]
)
@pytest.mark.parametrize("client", [LEGACY, ADDL_EMAIL])
def test_writing_back_what_was_read_changes_nothing(registry, email, other, client):
    proxy = Proxy(registry, alias_domain=RELAY)
    author, reader = proxy.connect(EAI_20), proxy.connect(client)
    author.create_contact("c01", email, other)

    read = reader.contact_info("c01")
    assert reader.update_contact("c01", read.email, read.second, read.primary or None).code == 1000

    assert addresses(author.contact_info("c01")) == (email, other or "", False)


@pytest.mark.parametrize("registry", DIALECTS)
def test_a_legacy_client_replaces_the_address_that_it_was_shown(registry):
    proxy = Proxy(registry)
    author, legacy = proxy.connect(EAI_20), proxy.connect(LEGACY)
    author.create_contact("c01", MIKE, ASCII)

    legacy.update_contact("c01", "new@example.com")

    assert legacy.contact_info("c01").email == "new@example.com"
    assert addresses(author.contact_info("c01")) == (MIKE, "new@example.com", False)
    legacy.delete_contact("c01")
    assert not proxy.dossier("c01")


def test_an_address_that_the_client_cannot_see_is_not_dropped():
    proxy = Proxy(EAI_20, alias_domain=RELAY)
    proxy.connect(EAI_20).create_contact("c01", MIKE, OTHER)

    assert proxy.connect(ADDL_EMAIL).update_contact("c01", second="").code == 2306
    assert proxy.registry.contact("c01").second == OTHER


def test_a_stand_in_outlives_its_row_in_the_directory():
    proxy = Proxy(directory=Directory({MIKE: ASCII}))
    proxy.connect(EAI_20).create_contact("c01", MIKE)
    later = Proxy(proxy.registry, store=proxy.store).connect(EAI_20)

    assert later.update_contact("c01", second=OTHER).code == 1000
    assert proxy.registry.contact("c01").email == ASCII


@pytest.mark.parametrize(("mail", "other"), [({}, None), ({"legacy_responses": "reject"}, ASCII)])
def test_a_legacy_client_gets_2308_where_no_stand_in_is_to_be_had(mail, other):
    proxy = Proxy(EAI_20, **mail)
    proxy.connect(EAI_20).create_contact("c01", MIKE, other)

    reply = proxy.connect(LEGACY).contact_info("c01", cl_trid="ABC-1")

    assert (reply.code, reply.cl_trid, reply.frame.isascii()) == (2308, "ABC-1", True)


@pytest.mark.parametrize("registry", DIALECTS)
def test_an_update_that_only_respells_the_registrys_address_is_carried_out(registry):
    proxy = Proxy(registry)
    link = proxy.connect(ADDL_EMAIL)
    proxy.connect(EAI_20).create_contact("c01", "eve@faß.de")

    link.update_contact("c01", second="")

    assert addresses(link.contact_info("c01")) == ("eve@xn--fa-hia.de", "", False)


@pytest.mark.parametrize(("wide", "narrow"), [("straße", "strasse"), ("\u212aim", "kim"), ("ﬁn", "fin")])
def test_an_address_is_not_the_ascii_one_that_it_folds_to(wide, narrow):
    link = connect(EAI_20, local_part="rfc6531")
    link.create_contact("c01", f"{wide}@example.com", f"{narrow}@example.com")

    assert link.proxy.connect(LEGACY).update_contact("c01", ASCII).code == 1000

    assert link.addresses("c01") == (f"{wide}@example.com", ASCII)


@pytest.mark.parametrize("text", ["(unknown)", " unknown "])
def test_no_base_address_passes_for_one_that_the_proxy_has_not_read(text):
    link = connect(ADDL_EMAIL)
    link.create_contact("c01", ASCII)

    assert link.update_contact("c01", text).code == 2005

    assert link.verbs == ["update"]
