"""What the registry is sent for an update: whether it is read first, and which addresses go."""

import pytest

from eppproxy.mail.directory import Directory
from eppproxy.sandbox import commands
from eppproxy.sandbox.reply import Reply
from tests.ledger.objects import at, keep, record, response, scripted, shown
from tests.ledger.samples import BASE, MIKE, NEW, POST, RELAY, VOICE
from tests.link import ADDL_EMAIL, BOTH, EAI_15, EAI_20, LEGACY, Proxy

IDN, LABELS, THIRD = "eve@faß.de", "eve@xn--fa-hia.de", "third@example.com"


def written(registry, *addresses, client=EAI_20, **more):
    proxy = Proxy(registry, **more)
    assert proxy.connect(client).create_contact("c01", *addresses).code == 1000
    return proxy


def sent(link):
    """The base and second address in the last update, each None if it has none."""
    assert link.verbs[-1] == "update"
    frame = Reply(link.to_the_registry[-1])
    return frame.text("contact:email"), frame.second


@pytest.mark.parametrize(
    ("registry", "had", "client", "change", "goes"),
    [
        (LEGACY, (BASE, MIKE), ADDL_EMAIL, {"second": POST}, (None, None)),
        (LEGACY, (BASE, MIKE), ADDL_EMAIL, {"email": BASE.upper()}, (BASE.upper(), None)),
        (LEGACY, (MIKE, BASE), EAI_20, {"email": POST}, (BASE, None)),
        (LEGACY, (MIKE, BASE), EAI_20, {"second": BASE}, (BASE, None)),
        (LEGACY, (IDN,), ADDL_EMAIL, {"email": LABELS.upper()}, (LABELS.upper(), None)),
        (EAI_20, (BASE, MIKE), ADDL_EMAIL, {"email": NEW}, (NEW, None)),
        (EAI_20, (BASE, MIKE), ADDL_EMAIL, {"second": MIKE}, (None, MIKE)),
        (EAI_20, (BASE, MIKE), ADDL_EMAIL, {"second": MIKE, "primary": True}, (MIKE, BASE)),
        (EAI_20, (MIKE, BASE), ADDL_EMAIL, {"second": POST, "primary": True}, (POST, None)),
        (EAI_20, (MIKE, BASE), LEGACY, {"email": BASE}, (MIKE, BASE)),
        (ADDL_EMAIL, (MIKE, BASE), EAI_20, {"second": NEW}, (NEW, None)),
        (ADDL_EMAIL, (MIKE, BASE), EAI_15, {"email": POST}, (None, POST)),
        (ADDL_EMAIL, (BASE, MIKE), EAI_15, {"email": NEW}, (NEW, None)),
    ],
)
def test_an_address_goes_with_other_changes_only_if_it_changed_or_was_named(
    registry, had, client, change, goes
):
    link = written(registry, *had).connect(client)

    assert link.update_contact("c01", voice=VOICE, **change).code == 1000

    assert sent(link) == goes and VOICE.encode() in link.to_the_registry[-1]


def test_a_chg_that_is_left_empty_is_taken_out():
    link = written(LEGACY, MIKE, BASE).connect(EAI_20)

    link.update_contact("c01", POST, add=["clientDeleteProhibited"])

    assert link.verbs[-1] == "update" and b"chg" not in link.to_the_registry[-1]
    assert link.addresses("c01") == (POST, BASE)


@pytest.mark.parametrize(
    ("registry", "had", "client", "change", "reads"),
    [
        (ADDL_EMAIL, (BASE,), EAI_20, {"email": MIKE, "second": NEW}, False),
        (ADDL_EMAIL, (BASE,), EAI_20, {"email": MIKE, "second": POST}, True),
        (ADDL_EMAIL, (BASE,), EAI_20, {"email": MIKE, "second": ""}, True),
        (ADDL_EMAIL, (BASE,), EAI_20, {"second": NEW}, True),
        (ADDL_EMAIL, (MIKE, POST), EAI_20, {"email": MIKE, "second": NEW}, True),
        (EAI_20, (BASE,), ADDL_EMAIL, {"email": NEW, "second": MIKE}, True),
        (EAI_15, (BASE,), EAI_20, {"email": MIKE, "second": NEW}, True),
        (EAI_15, (BASE,), EAI_20, {"email": MIKE}, False),
        (EAI_15, (BASE,), ADDL_EMAIL, {"email": NEW}, True),
        (ADDL_EMAIL, (BASE,), EAI_15, {"email": NEW}, True),
        (LEGACY, (MIKE,), ADDL_EMAIL, {"email": NEW}, False),
        (LEGACY, (BASE,), EAI_20, {"email": f"unknown@{RELAY}"}, True),
    ],
)
def test_an_update_is_read_first_only_if_its_meaning_depends_on_the_object(
    registry, had, client, change, reads
):
    link = written(registry, *had, alias_domain=RELAY).connect(client)

    assert link.update_contact("c01", **change).code == 1000

    assert ("info" in link.verbs) is reads


KEPT, HELD = {"roid": "R1"}, {"roid": "R1", "second": MIKE, "preferred": MIKE, "other": POST}


@pytest.mark.parametrize(
    ("registry", "kept", "client", "change", "code", "goes"),
    [
        (EAI_20, None, ADDL_EMAIL, {"email": NEW, "second": MIKE}, 2101, True),
        (EAI_20, None, ADDL_EMAIL, {"email": NEW, "second": MIKE}, 2000, True),
        (EAI_20, None, ADDL_EMAIL, {"email": NEW, "second": MIKE}, 2400, False),
        (EAI_20, None, ADDL_EMAIL, {"email": NEW, "second": MIKE}, 1000, False),
        (EAI_20, None, ADDL_EMAIL, {"email": f"a@{RELAY}", "second": MIKE}, 2101, False),
        (EAI_20, None, ADDL_EMAIL, {"second": MIKE}, 2101, False),
        (EAI_20, None, LEGACY, {"email": NEW}, 2101, True),
        (EAI_15, None, EAI_20, {"second": NEW}, 2101, True),
        (EAI_15, KEPT, ADDL_EMAIL, {"second": POST}, 2101, True),
        (EAI_15, {"preferred": None, "other": None}, ADDL_EMAIL, {"second": POST}, 2101, False),
        (EAI_20, KEPT, ADDL_EMAIL, {"email": NEW}, 2101, True),
        (EAI_20, KEPT, ADDL_EMAIL, {"second": POST}, 2101, False),
        (ADDL_EMAIL, HELD, EAI_20, {"email": NEW}, 2101, False),
        (ADDL_EMAIL, None, EAI_20, {"email": NEW}, 2101, False),
        (LEGACY, {"id": "C01"}, ADDL_EMAIL, {"email": NEW, "second": POST}, 2101, False),
        (LEGACY, {"id": "C01"}, EAI_20, {"email": NEW}, 2101, False),
        (LEGACY, {"id": "C01"}, BOTH, {"email": MIKE}, 2101, False),
        (ADDL_EMAIL, {"preferred": None, "other": None}, ADDL_EMAIL, {"second": POST}, 2101, True),
        (EAI_15, {"id": "C01"}, ADDL_EMAIL, {"email": NEW}, 2101, False),
    ],
)
def test_an_update_goes_without_its_read_only_if_nothing_can_be_lost(
    registry, kept, client, change, code, goes
):
    proxy = keep(Proxy(registry, alias_domain=RELAY), *[record(**kept or {})] * bool(kept))
    link = scripted(proxy.connect(client), response(code=code), response())

    reply = link.update_contact("c01", voice=VOICE, **change)

    assert (reply.code, link.verbs) == ((1000, ["info", "update"]) if goes else (2400, ["info"]))


@pytest.mark.parametrize(
    ("primary", "change", "after"),
    [
        (MIKE, {"email": POST}, (BASE, POST, True)),
        (MIKE, {"email": NEW}, (NEW, BASE, False)),
        (THIRD, {"email": NEW}, (BASE, NEW, True)),
        (THIRD, {"email": MIKE}, (BASE, MIKE, True)),
        (THIRD, {"second": NEW}, (NEW, THIRD, True)),
        (THIRD, {"second": POST}, (THIRD, POST, False)),
        (THIRD, {"second": ""}, (THIRD, "", False)),
    ],
)
def test_a_primary_address_stays_primary_through_an_eai_update_while_that_can_be_said(primary, change, after):
    proxy = written(LEGACY, BASE, primary, True, client=ADDL_EMAIL)

    proxy.connect(EAI_20).update_contact("c01", **change)

    reply = proxy.connect(ADDL_EMAIL).contact_info("c01")
    assert (reply.email, reply.second, reply.primary) == after


@pytest.mark.parametrize(
    ("had", "extensions", "email", "after"),
    [
        ((MIKE, BASE), (), NEW, (MIKE, NEW)),
        ((MIKE, BASE), (), POST, (POST, BASE)),
        ((MIKE, BASE), (commands.second(EAI_20, THIRD),), None, (MIKE, THIRD)),
        ((MIKE, BASE), (commands.second(ADDL_EMAIL, POST, primary=True),), None, (POST, BASE)),
    ],
    ids=["ascii", "wide", "eai", "addlEmail"],
)
def test_a_client_with_both_extensions_shows_by_each_update_which_it_means(had, extensions, email, after):
    proxy = written(LEGACY, *had)

    assert proxy.connect(BOTH).send(commands.update("contact", "c01", *extensions, email=email)).code == 1000

    assert proxy.connect(EAI_20).addresses("c01") == after


def test_a_client_with_both_extensions_that_was_shown_a_wide_base_replaces_that():
    proxy = written(EAI_20, MIKE, POST)

    proxy.connect(BOTH).update_contact("c01", NEW)

    assert proxy.connect(EAI_20).addresses("c01") == (NEW, POST)


@pytest.mark.parametrize(
    ("had", "email", "after"),
    [
        ((IDN,), LABELS.upper(), (IDN, "")),
        ((IDN,), NEW, (NEW, "")),
        ((BASE, MIKE), BASE.upper(), (BASE.upper(), MIKE)),
    ],
)
@pytest.mark.parametrize("client", [LEGACY, ADDL_EMAIL])
def test_a_stand_in_that_is_written_back_in_another_case_is_no_change_but_an_address_is(
    client, had, email, after
):
    proxy = written(EAI_20, *had)
    second = "" if client == ADDL_EMAIL and email == NEW else None

    proxy.connect(client).update_contact("c01", email, second)

    assert proxy.connect(EAI_20).addresses("c01") == after


def test_an_eai_client_can_respell_its_address_as_the_stand_in_and_back():
    link = written(LEGACY, IDN).connect(EAI_20)

    for email in (LABELS, IDN):
        link.update_contact("c01", email)
        assert link.addresses("c01") == (email, "")


@pytest.mark.parametrize(
    "change", [{"email": POST}, {"second": "другой@example.com"}], ids=["base", "second"]
)
def test_a_stand_in_that_is_no_longer_listed_is_not_kept_for_another_address(change):
    had = (MIKE,) if "email" in change else (MIKE, BASE)
    proxy = written(LEGACY, *had, directory=Directory({MIKE: BASE}))
    link = Proxy(proxy.registry, store=proxy.store).connect(EAI_20)

    reply = link.update_contact("c01", **change)

    assert (reply.code, reply.text("epp:value/*")) == (2306, *change.values()) and "second" in reply.reason


@pytest.mark.parametrize(
    ("seen", "change", "other"),
    [
        ({"upID": "portal", "upDate": at(20)}, {}, NEW),
        ({"upID": "portal", "upDate": at(5)}, {}, BASE),
        ({"upID": "ClientX", "upDate": at(20)}, {}, BASE),
        ({"upDate": at(20)}, {}, BASE),
        ({"upID": "portal", "upDate": at(20), "email": "a@registry.invalid"}, {}, BASE),
        ({"upID": "portal", "upDate": at(20)}, {"second": THIRD}, THIRD),
    ],
)
def test_an_other_address_is_taken_from_a_read_only_if_another_hand_has_since_changed_it(seen, change, other):
    proxy = keep(Proxy(), record(roid="R1", preferred=MIKE, other=BASE, follows=at(10)))
    link = scripted(proxy.connect(EAI_20), response(shown(**{"email": NEW} | seen)), response())

    assert link.update_contact("c01", IDN, **change).code == 1000

    assert proxy.dossier("c01").records[0].other == other


def test_a_record_never_holds_the_placeholder_for_a_base_address_that_was_not_shown():
    proxy = Proxy()

    for id, primary in (("c01", False), ("c02", True)):
        link = scripted(proxy.connect(ADDL_EMAIL), response(code=2101), response())
        link.update_contact(id, second=MIKE, primary=primary, voice=VOICE)
        (kept,) = proxy.dossier(id).records
        assert {kept.base, kept.preferred, kept.other} == {None, MIKE} and sent(link) == (None, None)


@pytest.mark.parametrize(("client", "registry"), [(EAI_20, ADDL_EMAIL), (ADDL_EMAIL, LEGACY)])
@pytest.mark.parametrize("email", [BASE, ""])
def test_a_create_with_an_empty_second_address_goes_without_the_element(client, registry, email):
    link = Proxy(registry).connect(client)

    link.create_contact("c01", email, "")

    assert link.verbs == ["create"] and b"<extension>" not in link.to_the_registry[-1]


@pytest.mark.parametrize("email", ["", "nobody"])
def test_a_base_address_that_will_not_reach_the_registry_as_one_is_judged_here(email):
    link = written(EAI_20, MIKE, BASE).connect(LEGACY)
    frame = commands.update("contact", "c01", email=NEW).replace(NEW.encode(), email.encode())

    assert link.send(frame).code == 2005 and "update" not in link.verbs


def test_the_log_says_when_the_registry_or_the_client_is_given_another_address_or_none():
    proxy = Proxy(directory=Directory({MIKE: BASE}))
    link, addl_email = proxy.connect(EAI_15), proxy.connect(ADDL_EMAIL)

    for session, frame, why in (
        (link, commands.create_contact("c01", MIKE), {"stand-in", "stored"}),
        (addl_email, commands.info("contact", "c01"), {"stand-in", "restored"}),
        (link, commands.create_org("o01", POST), {"address-omitted", "stored"}),
        (link, commands.update("org", "o01", email=POST, voice=VOICE), {"unchanged"}),
        (link, commands.create_contact("c02", NEW), set()),
    ):
        assert (session.send(frame).code, set(session.why)) == (1000, why)
