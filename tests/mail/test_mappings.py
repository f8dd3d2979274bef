"""Registries with namespaces and shapes of their own."""

import pytest
from lxml import etree

from eppproxy.epp.mappings import MAPPINGS
from eppproxy.mail.directory import Directory
from eppproxy.sandbox import commands
from eppproxy.sandbox.reply import Reply
from tests.ledger.samples import BASE, MIKE, NEW, POST, RELAY, VOICE, other
from tests.link import ADDL_EMAIL, DIALECTS, EAI_15, EAI_20, LEGACY, Proxy, connect
from tests.outside import shared
from tests.sandbox.schema import validator


def live(link):
    """Take a contact through every kind of frame that the proxy builds or changes."""
    id = link.create_contact("c01", MIKE, BASE).field("id")
    assert link.addresses(id) == (MIKE, BASE)
    for change, after in (
        ({"email": POST}, (POST, BASE)),
        ({"second": NEW}, (POST, NEW)),
        ({"second": "", "voice": VOICE}, (POST, "")),
        ({"second": MIKE}, (POST, MIKE)),
    ):
        assert link.update_contact(id, **change).code == 1000 and link.addresses(id) == after
    assert link.update_contact("c02", second=MIKE).code == 2303
    assert link.delete_contact(id).code == 1000 and not link.proxy.dossier(id).records


@pytest.mark.parametrize("mapping", [row.name for row in MAPPINGS])
def test_every_mapping_is_translated_in_its_own_namespaces(mapping):
    link = connect(EAI_20, mapping=mapping, alias_domain=RELAY)

    live(link)

    envelopes = {Reply(frame).envelope for frame in (*link.to_the_registry, *link.to_the_client)}
    assert envelopes == {link.registry.mapping.envelope}


@pytest.mark.parametrize("mapping", ["fred", "ee"])
def test_both_sides_get_what_the_registrys_own_schemas_allow(mapping):
    link, validate = connect(EAI_20, mapping=mapping, alias_domain=RELAY), validator(mapping)

    live(link)

    for frame in (*link.to_the_registry, *link.to_the_client):
        validate(frame)


def test_ee_hides_the_record_with_the_address():
    link = connect(ADDL_EMAIL, mapping="ee")
    id = link.create_contact("", BASE).field("id")
    link.update_contact(id, second=MIKE)

    assert (link.addresses(id), other(link).addresses(id)) == ((BASE, MIKE), ("No access", ""))


@pytest.mark.parametrize("client", DIALECTS)
def test_ees_recorded_frames_go_through_unharmed(client):
    frames = [path.read_bytes() for path in sorted(shared("data/frames/internetee").glob("*.xml"))]
    link = Proxy(mapping="ee", accepts_utf8=client != ADDL_EMAIL).connect(client)
    asked = [frame for frame in frames if b"<command>" in frame and b"<login>" not in frame]
    answered = [frame for frame in frames if b"<response>" in frame]
    assert len(asked) >= 5 and len(answered) >= 5

    for frame in asked:
        link.send(frame)
        if client != ADDL_EMAIL or frame.isascii():
            assert link.to_the_registry[-1] == frame
    for frame in answered:
        link.intercept = lambda _, __, frame=frame: frame
        theirs = Reply(frame)
        reply = link.send(commands.poll() if theirs.message_id else commands.info("contact", "c01"))
        if reply.second is None:
            assert reply.frame == frame
        else:
            etree.strip_elements(reply.root, "{*}eai", "{*}addlEmail")
            assert "".join(reply.root.itertext()) == "".join(theirs.root.itertext())


def fred(client=EAI_15, registry=LEGACY):
    return connect(client, registry, mapping="fred", directory=Directory({MIKE: BASE}), alias_domain=RELAY)


def test_a_list_is_translated_address_by_address():
    link, written = fred(), f"{NEW},{MIKE},a@faß.de,{POST}"

    link.create_contact("c01", written)

    *known, alias = link.registry.contact("c01").email.split(",")
    assert known == [NEW, BASE, "a@xn--fa-hia.de"] and link.proxy.resolve(alias) == POST
    assert link.contact_info("c01").email == written
    link.registry.edit("contact", "c01", email=f"{alias},{NEW}")
    assert link.contact_info("c01").email == f"{POST},{NEW}"


@pytest.mark.parametrize(("email", "code"), [(f"{NEW},麥..風@example.com", 2005), (f"{POST},{NEW}", 2306)])
def test_one_address_that_cannot_be_carried_refuses_the_list(email, code):
    link = connect(EAI_15, mapping="fred")

    assert (
        link.create_contact("c01", email).code
        == link.create_contact("c01", NEW, notify_email=email).code
        == code
    )
    assert link.verbs == []


@pytest.mark.parametrize("registry", [LEGACY, ADDL_EMAIL])
@pytest.mark.parametrize("client", [LEGACY, ADDL_EMAIL])
def test_writing_back_a_list_of_stand_ins_changes_nothing(client, registry):
    link = fred(registry=registry)
    link.create_contact("c01", f"{NEW},{MIKE}")
    reader = other(link, "ClientX", client)

    read = reader.contact_info("c01")
    assert (read.email, read.second) == (f"{NEW},{BASE}", MIKE if client == ADDL_EMAIL else None)
    assert reader.update_contact("c01", read.email, read.second, read.primary or None).code == 1000

    assert link.contact_info("c01").email == f"{NEW},{MIKE}"


def test_notify_email_is_restored_and_changes_apart_from_the_address():
    link, validate = fred(EAI_20), validator("fred")
    legacy = other(link, "ClientX", LEGACY)

    def read():
        reply = link.contact_info("c01")
        return reply.email, reply.second, reply.field("notifyEmail")

    link.create_contact("c01", NEW, notify_email=f"{MIKE},{NEW}")
    assert link.registry.contact("c01").notify_email == f"{BASE},{NEW}"
    link.update_contact("c01", second=POST)
    legacy.update_contact("c01", BASE, notify_email=f"{BASE},{NEW}")
    assert read() == (BASE, POST, f"{MIKE},{NEW}")
    link.update_contact("c01", notify_email=POST)
    assert (
        read() == (BASE, POST, POST) and link.proxy.resolve(link.registry.contact("c01").notify_email) == POST
    )
    link.registry.edit("contact", "c01", notify_email=NEW)
    assert read() == (BASE, POST, NEW) and "hidden-base-changed" in link.why
    link.update_contact("c01", second="", notify_email="")
    assert read() == (BASE, "", None) and not link.proxy.dossier("c01").records
    for frame in (*link.to_the_registry, *link.to_the_client):
        validate(frame)


def test_notify_email_is_ascii_for_an_addl_email_client():
    assert fred(ADDL_EMAIL).create_contact("c01", NEW, notify_email=MIKE).code == 2005


@pytest.mark.parametrize(
    ("client", "registry", "states", "second"),
    [
        (EAI_20, LEGACY, [MIKE, NEW], POST),
        (ADDL_EMAIL, LEGACY, [BASE, NEW], POST),
        (LEGACY, EAI_15, [BASE, NEW], None),
    ],
)
def test_both_states_in_an_update_message_are_translated(client, registry, states, second):
    link = fred(EAI_20, registry)
    link.create_contact("c01", MIKE, POST)
    link.registry.edit("contact", "c01", notify=True, email=NEW)

    reply = other(link, "ClientX", client).send(commands.poll())

    assert (reply.texts("contact:updateData/*/contact:email"), reply.second) == (states, second)
    validator("fred")(reply.frame)


@pytest.mark.parametrize("address", ['"麥,克"@example.com', '"麥\\",克"@example.com'])
def test_a_comma_in_a_quoted_local_part_does_not_make_a_list(address):
    link = connect(ADDL_EMAIL, mapping="fred", alias_domain=RELAY, local_part="rfc6531")
    link.create_contact("c01", BASE, address, primary=True)
    aware = other(link, "ClientX", EAI_15)
    aware.create_contact("c02", f"{address},{NEW}")

    assert link.addresses("c01") == (BASE, address)
    assert aware.contact_info("c02").email == f"{address},{NEW}"
    alias, plain = link.registry.contact("c02").email.split(",")
    assert (link.proxy.resolve(alias), plain) == (address, NEW)


def test_an_eai_client_reads_a_list_that_has_become_the_other_address_whole():
    link = connect(EAI_20, mapping="fred", alias_domain=RELAY)
    link.create_contact("c01", f"{BASE},{NEW}")

    other(link, "ClientX", ADDL_EMAIL).update_contact("c01", second=MIKE, primary=True)

    assert link.addresses("c01") == (MIKE, f"{BASE},{NEW}")
