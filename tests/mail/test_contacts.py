import pytest

from eppproxy.mail.directory import Directory
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import REDACTED, Habits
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
    assert not link.proxy.dossier("c01")


@pytest.mark.parametrize("habits", [Habits(), Habits(open_info=True), Habits(redacts=True)])
def test_the_registry_judges_an_update_of_only_the_second_address(habits):
    proxy = Proxy(habits=habits)
    owner, stranger = proxy.connect(ADDL_EMAIL), proxy.connect(ADDL_EMAIL, "ClientY")
    owner.create_contact("c01", ASCII, MIKE)

    assert stranger.update_contact("c01", second=OTHER).code == 2201
    assert owner.update_contact("c02", second=OTHER).code == 2303
    owner.update_contact("c01", add=["clientUpdateProhibited"])
    assert owner.update_contact("c01", second=OTHER).code == 2304

    assert owner.contact_info("c01").second == MIKE
    assert proxy.dossier("c01").intents == ()


def test_a_base_address_that_the_registry_withholds_is_not_written_back():
    link = connect(ADDL_EMAIL)
    link.create_contact("c01", ASCII)
    link.intercept = lambda frame, answer: answer(frame).replace(ASCII.encode(), b"REDACTED")

    assert link.update_contact("c01", second=MIKE).code == 2306
    assert link.registry.contact("c01").email == ASCII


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


def test_a_record_is_not_shown_with_a_redacted_address():
    proxy = Proxy(habits=Habits(open_info=True))
    proxy.connect(ADDL_EMAIL).create_contact("c01", ASCII, MIKE, hide_email=True)

    assert addresses(proxy.connect(ADDL_EMAIL, "ClientY").contact_info("c01")) == (REDACTED, "", False)


def test_a_record_is_not_shown_after_an_edit_behind_the_proxys_back():
    link = connect(ADDL_EMAIL)
    link.create_contact("c01", ASCII, MIKE)

    link.registry.edit("contact", "c01", email="new@example.com")

    assert addresses(link.contact_info("c01")) == ("new@example.com", "", False)


@pytest.mark.parametrize("read_first", [False, True])
def test_a_record_is_not_shown_for_a_new_object_with_the_same_id(read_first):
    link = connect(ADDL_EMAIL)
    link.create_contact("c01", ASCII, MIKE)
    if read_first:
        link.contact_info("c01")
        assert link.proxy.dossier("c01").records[0].roid == link.registry.contact("c01").roid

    link.registry.purge("contact", "c01")
    Proxy(link.registry).connect().create_contact("c01", ASCII)

    assert link.contact_info("c01").second == ""


def test_a_record_follows_a_transfer():
    proxy = Proxy(habits=Habits(instant_transfers=True))
    proxy.connect(ADDL_EMAIL).create_contact("c01", ASCII, MIKE)
    gaining = proxy.connect(ADDL_EMAIL, "ClientY")

    gaining.send(commands.transfer("contact", "c01"))

    assert gaining.contact_info("c01").second == MIKE


@pytest.mark.parametrize(
    "habits",
    [
        Habits(assigns_ids=True),
        Habits(id_case="upper"),
        Habits(lowers_email=True),
        Habits(create_dates="second", info_dates="offset"),
    ],
)
def test_a_registrys_habits_do_not_lose_the_record(habits):
    link = connect(ADDL_EMAIL, habits=habits)

    id = link.create_contact("c01", "Mike@Example.com", MIKE).field("id")
    id = id.lower() if habits.id_case else id
    link.update_contact(id, second=OTHER)

    assert addresses(link.contact_info(id)) == ("Mike@Example.com", OTHER, False)
    link.delete_contact(id)
    assert not link.proxy.dossier(id) and not link.proxy.dossier("c01")


def test_ids_that_differ_in_case_keep_their_own_records():
    link = connect(ADDL_EMAIL)
    link.create_contact("abc", ASCII, MIKE)
    link.create_contact("ABC", ASCII, OTHER)

    assert [link.contact_info(id).second for id in ("abc", "ABC")] == [MIKE, OTHER]
    link.delete_contact("ABC")
    assert link.contact_info("abc").second == MIKE


@pytest.mark.parametrize("registry", DIALECTS)
def test_an_update_that_only_respells_the_registrys_address_is_carried_out(registry):
    proxy = Proxy(registry)
    link = proxy.connect(ADDL_EMAIL)
    proxy.connect(EAI_20).create_contact("c01", "eve@faß.de")

    link.update_contact("c01", second="")

    assert addresses(link.contact_info("c01")) == ("eve@xn--fa-hia.de", "", False)
