"""What an update sends and keeps where the registry has drifted, gained a dialect, or cannot be read."""

import pytest

from eppproxy.mail.dialects import ADDL_EMAIL_URI
from eppproxy.mail.directory import Directory
from eppproxy.sandbox import commands
from eppproxy.sandbox.reply import Reply
from eppproxy.store.serving.blocking import run
from tests.ledger.objects import at, keep, key, leave_open, record, response, scripted, shown, with_second
from tests.ledger.samples import BASE, MIKE, NEW, POST, RELAY, VOICE, other, with_contact
from tests.link import ADDL_EMAIL, BOTH, EAI_15, EAI_20, LEGACY, Proxy, connect

IDN, LABELS, THIRD = "eve@faß.de", "eve@xn--fa-hia.de", "third@example.com"
MASK = "redacted@registry.invalid"
UNREAD, AS_WRITTEN, DRIFTED = response(code=2101), response(shown()), response(shown(email=NEW))

EMPTY = {"preferred": None, "other": None}
HOLDS_OTHER = {"preferred": MIKE, "other": BASE}
HOLDS_LABELS = {"base": LABELS, "preferred": IDN, "other": None}
HOLDS_STAND_IN = {"preferred": MIKE, "other": None}


def updating(registry, kept, client, read, **change):
    """The session, once it has updated a contact that has this record and is read so."""
    records = () if kept is None else (record(roid="R1", **kept),)
    link = scripted(keep(Proxy(registry), *records).connect(client), read, response())
    assert link.update_contact("c01", **change).code == 1000 and link.verbs[0] == "info"
    return link


def sent(link):
    """The update's base address, second address and `primary`, or None if there was no update."""
    frame = Reply(link.to_the_registry[-1])
    return (frame.text("contact:email"), frame.second, frame.primary) if "update" in link.verbs else None


def stored(link, id="c01"):
    return next(each for each in link.proxy.dossier(id).records if each.id == id)


@pytest.mark.parametrize(
    ("kept", "client", "held", "change", "goes"),
    [
        (HOLDS_LABELS, EAI_20, LABELS, {"email": IDN}, None),
        (HOLDS_LABELS | {"base_was_read": True}, EAI_20, LABELS, {"email": IDN}, None),
        (HOLDS_LABELS, EAI_20, NEW, {"email": IDN}, LABELS),
        (None, EAI_20, LABELS, {"email": IDN}, LABELS),
        (None, EAI_20, BASE, {"second": BASE}, None),
        (HOLDS_OTHER, EAI_20, NEW, {"second": BASE}, BASE),
        (HOLDS_OTHER, EAI_20, NEW, {"email": POST}, None),
        (HOLDS_STAND_IN, ADDL_EMAIL, NEW, {"email": THIRD, "second": MIKE, "primary": True}, THIRD),
    ],
)
def test_a_base_address_goes_only_if_it_was_named_and_the_registry_may_hold_another(
    kept, client, held, change, goes
):
    link = updating(LEGACY, kept, client, response(shown(email=held)), **change)

    assert sent(link) == (goes and (goes, None, False))


@pytest.mark.parametrize(
    ("registry", "kept", "client", "change", "goes"),
    [
        (EAI_20, EMPTY, EAI_15, {"email": MIKE}, (MIKE, None)),
        (EAI_15, {}, EAI_20, {"email": POST}, (POST, None)),
        (ADDL_EMAIL, {}, EAI_20, {"email": NEW, "second": POST}, (NEW, POST)),
        (ADDL_EMAIL, {"second": MIKE}, EAI_20, {"email": BASE, "second": MIKE}, (BASE, MIKE)),
        (EAI_20, {"second": BASE, "other": BASE}, EAI_20, {"email": BASE, "second": BASE}, (BASE, BASE)),
    ],
)
def test_an_unread_update_gives_the_registry_what_it_names_in_the_registrys_dialect(
    registry, kept, client, change, goes
):
    link = keep(Proxy(registry), record(**kept)).connect(client)
    link.intercept = lambda frame, _: UNREAD if b"<info>" in frame else response()

    link.update_contact("c01", **change)

    assert sent(link) == (*goes, False) and b"primary" not in link.to_the_registry[-1]


@pytest.mark.parametrize(
    ("registry", "kept", "client", "read", "change", "goes"),
    [
        (EAI_20, {}, LEGACY, AS_WRITTEN, {"email": BASE}, (BASE, None, False)),
        (ADDL_EMAIL, HOLDS_OTHER, EAI_20, DRIFTED, {"email": POST}, (None, POST, True)),
        (ADDL_EMAIL, HOLDS_STAND_IN, EAI_20, DRIFTED, {"second": POST}, None),
        (EAI_20, HOLDS_OTHER | {"base_was_read": True}, EAI_20, AS_WRITTEN, {"second": BASE}, None),
    ],
    ids=["legacy client", "other address drifted", "stand-in drifted", "base not named"],
)
def test_a_record_is_written_through_only_by_an_aware_client_and_while_it_is_current(
    registry, kept, client, read, change, goes
):
    assert sent(updating(registry, kept, client, read, **change)) == goes


@pytest.mark.parametrize(
    ("kept", "read", "change"),
    [
        (None, AS_WRITTEN, {"email": NEW}),
        ({}, AS_WRITTEN, {"second": ""}),
        ({"base": None, "preferred": None}, UNREAD, {"email": NEW}),
        (
            {"second": MIKE, "preferred": MIKE, "other": POST},
            with_second(shown(), ADDL_EMAIL),
            {"email": MIKE},
        ),
    ],
    ids=["no record", "unset", "unread", "given already"],
)
def test_the_log_does_not_say_written_through_unless_the_registry_is_given_what_only_the_record_held(
    kept, read, change
):
    assert "written-through" not in updating(ADDL_EMAIL, kept, EAI_20, read, **change).why


def test_a_preferred_address_is_made_primary_again_with_the_next_change_if_the_registry_lost_that():
    kept = {"second": MIKE, "preferred": MIKE, "other": POST}

    link = updating(ADDL_EMAIL, kept, EAI_20, with_second(shown(), ADDL_EMAIL), second=NEW)

    assert sent(link) == (NEW, MIKE, True)


def test_a_second_address_is_not_taken_for_the_preferred_one_where_the_base_is_left_out():
    link = updating(EAI_20, None, ADDL_EMAIL, with_second(shown(email=None)), email=NEW)

    assert sent(link) == (NEW, None, False)


def test_an_update_that_changes_no_address_keeps_the_stand_in_whatever_the_directory_says_now():
    first = with_contact(client=EAI_20, addresses=(MIKE,))
    alias = first.registry.contact("c01").email
    link = Proxy(first.registry, store=first.proxy.store, directory=Directory({MIKE: BASE})).connect(EAI_20)

    assert link.update_contact("c01", MIKE, voice=VOICE).code == 1000

    assert link.registry.contact("c01").email == alias


@pytest.mark.parametrize("had", [(MIKE, IDN), ("straße@example.com", "strasse@example.com")])
def test_an_other_address_that_is_replaced_does_not_stay_as_the_stand_in(had):
    link = connect(EAI_20)
    link.create_contact("c01", *had)

    assert link.update_contact("c01", second=POST).code == 2306


@pytest.mark.parametrize(
    ("kept", "client", "held", "after"),
    [
        (HOLDS_OTHER, ADDL_EMAIL, NEW, (MIKE, THIRD)),
        ({"base": LABELS, "preferred": MIKE, "other": IDN}, EAI_20, LABELS, (THIRD, IDN)),
        ({}, EAI_20, NEW, (THIRD, MIKE)),
    ],
    ids=["it is named", "it is unchanged", "the edit is of the preferred one"],
)
def test_an_edit_in_the_portal_replaces_no_other_address_that_is_named_or_was_not_edited(
    kept, client, held, after
):
    edited = response(shown(email=held, upID="portal", upDate=at(20)))

    link = scripted(keep(Proxy(), record(roid="R1", **kept)).connect(client), edited, response())
    leave_open(link.proxy, "update")

    link.update_contact("c01", THIRD)

    assert link.verbs == ["info", "update"] and (stored(link).preferred, stored(link).other) == after


def test_a_base_address_that_looks_like_a_mask_may_be_moved_by_an_update_that_names_it():
    link = updating(
        EAI_15, None, ADDL_EMAIL, response(shown(email=MASK)), email=MASK, second=MIKE, primary=True
    )

    assert (sent(link), stored(link).other) == ((MIKE, None, False), MASK)


def test_a_new_preferred_address_is_refused_if_it_would_make_a_mask_the_second_one():
    read = with_second(shown(email=MASK), ADDL_EMAIL, primary=True)

    reply = scripted(connect(EAI_15, ADDL_EMAIL), read).update_contact("c01", NEW)

    assert (reply.code, reply.text("epp:value/*")) == (2306, NEW)


@pytest.mark.parametrize("change", [{"email": NEW}, {"notify_email": NEW}], ids=str)
def test_an_update_that_names_no_second_address_sends_no_empty_one(change):
    link = connect(ADDL_EMAIL, EAI_20, mapping="fred")
    link.create_contact("c01", BASE)

    assert link.update_contact("c01", **change).code == 1000

    assert sent(link)[1] is None and ("info" in link.verbs) is ("email" in change)


def test_an_update_that_names_both_addresses_is_read_first_if_a_further_one_needs_a_record():
    link = connect(EAI_20, ADDL_EMAIL, mapping="fred", alias_domain=RELAY)
    link.create_contact("c01", BASE)

    link.update_contact("c01", NEW, POST, notify_email=MIKE)

    assert link.verbs == ["info", "update"] and (stored(link).base, stored(link).second) == (NEW, POST)


def test_an_eai_clients_new_address_is_not_read_first_for_an_alias_that_the_contact_once_had():
    link = connect(EAI_20)
    link.create_contact("c01", BASE)
    run(link.proxy.store.lend(key(), "c01", {f"a@{RELAY}": MIKE}))

    assert link.update_contact("c01", NEW).code == 1000 and link.verbs == ["update"]


@pytest.mark.parametrize(
    ("client", "beside", "read", "base"),
    [
        (ADDL_EMAIL, True, AS_WRITTEN, NEW),
        (ADDL_EMAIL, True, UNREAD, BASE),
        (ADDL_EMAIL, False, UNREAD, NEW),
        (LEGACY, True, AS_WRITTEN, NEW),
    ],
)
def test_a_new_base_address_always_goes_and_the_record_follows_if_it_is_known_to_be_the_objects(
    client, beside, read, base
):
    proxy = keep(Proxy(), record(roid="R1"), *[record(id="C01", roid="R2")] * beside)
    leave_open(proxy, "update")
    link = scripted(proxy.connect(client), read, response())

    assert link.update_contact("c01", NEW).code == 1000

    assert (sent(link)[0], stored(link).base) == (NEW, base)


@pytest.mark.parametrize(
    ("kept", "email", "after"),
    [
        (HOLDS_OTHER, NEW, (MIKE, NEW, False)),
        (HOLDS_OTHER, "", (MIKE, None, False)),
        (HOLDS_OTHER | {"base": MIKE, "other_is_base": True}, NEW, (NEW, BASE, False)),
    ],
)
def test_a_legacy_update_replaces_the_address_that_the_registry_held(kept, email, after):
    link = scripted(keep(Proxy(), record(**kept)).connect(LEGACY), response())

    link.send(commands.update("contact", "c01", email=THIRD).replace(THIRD.encode(), email.encode()))

    assert (stored(link).preferred, stored(link).other, stored(link).other_is_base) == after


def test_an_alias_that_a_legacy_client_writes_over_a_record_reads_back_as_written():
    link = with_contact(client=EAI_20, addresses=(MIKE,))
    link.create_contact("c02", POST)
    alias = link.registry.contact("c02").email

    other(link, "ClientX", LEGACY).update_contact("c01", alias)

    assert link.contact_info("c01").email == alias


def test_to_write_back_the_other_address_as_the_base_changes_nothing():
    link = updating(LEGACY, HOLDS_OTHER, ADDL_EMAIL, AS_WRITTEN, email=BASE, second=MIKE, primary=True)
    again = scripted(link.proxy.connect(ADDL_EMAIL), response())
    again.update_contact("c01", BASE)

    assert "unchanged" in link.why and "unchanged" in again.why and not link.proxy.history("c01")


def test_an_address_that_is_not_ascii_is_never_taken_for_the_stand_in_written_back():
    link = updating(LEGACY, HOLDS_LABELS, BOTH, response(shown(email=LABELS)), email="EVE@faß.de")

    assert stored(link).preferred == "EVE@faß.de"


def test_an_addl_email_client_cannot_replace_a_contacts_only_address_by_a_second_one():
    link = scripted(connect(ADDL_EMAIL, EAI_15), response(shown(email=MIKE)))

    assert (link.update_contact("c01", second=POST).code, link.why) == (2306, ("would-lose-address",))


def test_a_primary_address_can_be_replaced_beside_another_that_is_shown_in_a_labels():
    kept = {"base": LABELS, "preferred": MIKE, "other": IDN}

    link = updating(LEGACY, kept, ADDL_EMAIL, response(shown(email=LABELS)), second=POST, primary=True)

    assert (stored(link).preferred, stored(link).base) == (POST, LABELS)


def test_a_second_address_cannot_be_a_list():
    assert connect(ADDL_EMAIL).create_contact("c01", BASE, f"{NEW},{THIRD}").code == 2005


def test_the_record_of_an_update_that_changed_nothing_has_both_of_the_registrys_addresses():
    link = connect(LEGACY, EAI_20, directory=Directory({MIKE: BASE}))

    scripted(link, with_second(shown(email=MIKE), address=POST)).update_contact("c01", BASE)

    assert sent(link) is None and (stored(link).base, stored(link).second) == (MIKE, POST)


def test_a_base_address_that_differs_from_the_one_last_written_counts_as_only_read():
    now = stored(updating(LEGACY, EMPTY, ADDL_EMAIL, DRIFTED, second=MIKE))

    assert (now.base, now.base_was_read) == (NEW, True)


def test_an_organisation_whose_address_the_registry_lacks_is_not_said_to_have_a_stand_in():
    link = connect(EAI_15)
    link.send(commands.create_org("o01", MIKE))

    link.send(commands.update("org", "o01", email=POST))

    assert "address-omitted" in link.why and "stand-in" not in link.why


def test_a_base_address_that_was_never_shown_still_stands_in_for_a_new_preferred_one():
    kept = HOLDS_STAND_IN | {"base": None, "other_is_base": True}

    link = updating(LEGACY, kept, EAI_20, UNREAD, email=POST, voice=VOICE)

    assert (sent(link), stored(link).preferred) == ((None, None, False), POST)


def test_a_second_address_that_the_registry_holds_is_replaced_there_though_its_base_is_a_stand_in():
    kept = HOLDS_LABELS | {"second": MIKE, "other": MIKE}

    assert sent(updating(EAI_20, kept, EAI_20, with_second(shown(email=LABELS)), second=POST))[1] == POST


def test_a_legacy_client_can_replace_a_preferred_address_where_neither_has_a_stand_in():
    link = updating(EAI_20, None, LEGACY, with_second(shown(email=MIKE), address=POST), email=NEW)

    assert sent(link) == (NEW, None, False)


def test_an_eai_client_that_writes_a_primary_address_back_changes_nothing():
    link = updating(LEGACY, HOLDS_OTHER | {"other_is_base": True}, EAI_20, AS_WRITTEN, email=MIKE)

    assert "unchanged" in link.why and stored(link).other_is_base


@pytest.mark.parametrize("dialect", [ADDL_EMAIL, EAI_20])
def test_a_native_element_does_not_excuse_one_of_the_other_extension(dialect):
    both = commands.second(ADDL_EMAIL, MIKE), commands.second(EAI_20, MIKE)
    link = connect(dialect, dialect)

    assert link.send(commands.create_contact("c01", BASE, *both)).code == 2103 and not link.verbs


def test_a_native_second_address_goes_to_the_registry_even_if_reads_are_to_carry_its_extension():
    proxy = keep(Proxy(ADDL_EMAIL, ledger={"context_extensions": {ADDL_EMAIL_URI}}), record(**EMPTY))
    link = scripted(proxy.connect(ADDL_EMAIL), AS_WRITTEN, response())

    link.update_contact("c01", second=POST)

    assert sent(link) == (None, POST, False)
