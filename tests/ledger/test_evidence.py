"""What a read must show before a write with no known outcome counts as applied."""

from dataclasses import replace

import pytest

from eppproxy.epp.frames import Command
from eppproxy.ledger import evidence
from eppproxy.ledger.evidence import Outcome
from eppproxy.ledger.objects import CONTACT, ORG
from eppproxy.sandbox import commands
from eppproxy.store.records import Intent
from tests.ledger.objects import NOON, STRANGERS, at, record, shown
from tests.ledger.samples import BASE, MIKE, NEW, POST, VOICE

WITH_SECOND = replace(CONTACT, second=lambda response: None)
LATER = {"upDate": at(90), "upID": "ClientX"}


def sent(before, *, verb="update", base=None, second=None, old=None, **change):
    """ClientX's write, for a contact that it had just read."""
    kind = before.kind
    frame = (
        commands.update(kind.name, "c01", **change) if verb == "update" else commands.delete("contact", "c01")
    )
    proof = evidence.for_change("t", "ClientX", Command(frame, 32), before, old)
    proof |= evidence.for_addresses("t", kind, base, second)
    if base is None:
        del proof["base"]
    return Intent("t", verb, "c01", "ClientX", NOON.timestamp(), record(), evidence=proof)


def create(*, pending=False, **known):
    """ClientX's create, sent at noon. `known` is what an answer has told of the object."""
    proof = evidence.for_create(NOON.timestamp()) | evidence.for_addresses("t", CONTACT, BASE, None)
    made = record(**{"created": None} | known)
    return Intent("t", "create", "c01", "ClientX", NOON.timestamp(), made, pending=pending, evidence=proof)


def applied(intent, seen):
    return evidence.judge(intent, seen, "ClientX") is Outcome.APPLIED


@pytest.mark.parametrize(
    ("after", "proven"),
    [
        ({"voice": VOICE}, True),
        ({**LATER, "voice": VOICE.replace(".", " ")}, True),
        ({**LATER, "voice": VOICE, "email": NEW, "authInfo": "changed"}, True),
        (LATER, False),
        ({**LATER, "voice": VOICE + "1"}, False),
        ({}, False),
        ({"upID": "ClientX"}, False),
        ({**LATER, "voice": VOICE, "upID": "portal"}, False),
        ({**LATER, "voice": VOICE, "fax": VOICE}, False),
        ({**LATER, "voice": VOICE, "trDate": at(30)}, False),
    ],
)
def test_an_update_that_changes_no_address_is_proven_by_its_authors_traces_alone(after, proven):
    assert applied(sent(shown(), voice=VOICE), shown(**after)) is proven


@pytest.mark.parametrize(("after", "proven"), [(LATER, True), ({"upDate": at(90)}, True), ({}, False)])
def test_an_update_whose_values_were_there_already_is_proven_by_a_new_date(after, proven):
    update = sent(shown(voice=VOICE), voice=VOICE, auth_info="changed")

    assert applied(update, shown(voice=VOICE, **after)) is proven


@pytest.mark.parametrize(("transferred", "proven"), [(at(30), True), (at(60), False)])
def test_only_a_transfer_since_the_update_spoils_its_proof(transferred, proven):
    update = sent(shown(trDate=at(30)), base=NEW, email=NEW)

    assert applied(update, shown(email=NEW, trDate=transferred)) is proven


@pytest.mark.parametrize(
    ("change", "statuses", "proven"),
    [
        ({"add": ["clientDeleteProhibited"], "voice": VOICE}, ["clientDeleteProhibited"], True),
        ({"voice": VOICE}, ["clientDeleteProhibited"], False),
        ({"voice": VOICE}, ["linked"], True),
    ],
)
def test_a_status_that_the_update_did_not_name_is_another_updates_trace(change, statuses, proven):
    assert applied(sent(shown("ok"), **change), shown(*statuses, voice=VOICE, **LATER)) is proven


def test_a_status_that_the_update_named_is_its_trace_where_no_date_moves():
    update = sent(shown("ok"), add=["clientDeleteProhibited"])

    assert (applied(update, shown("ok")), applied(update, shown("clientDeleteProhibited"))) == (False, True)


def test_neither_the_order_of_properties_nor_a_role_that_became_linked_is_a_change():
    role = "<role><type>reseller</type><status>{}</status></role>".format
    update = sent(shown(kind=ORG, more=role("ok") + "<url>a</url>"), voice=VOICE)

    assert applied(update, shown(kind=ORG, more="<url>a</url>" + role("linked"), voice=VOICE, **LATER))
    assert not applied(
        update, shown(kind=ORG, more=role("ok").replace("re", "") + "<url>a</url>", voice=VOICE, **LATER)
    )


@pytest.mark.parametrize(
    ("status", "change", "proven"),
    [
        ("clientUpdateProhibited", {}, False),
        ("serverUpdateProhibited", {}, False),
        ("pendingUpdate", {}, False),
        ("pendingDelete", {}, False),
        ("clientDeleteProhibited", {}, True),
        ("clientUpdateProhibited", {"remove": ["clientUpdateProhibited"]}, True),
        ("clientUpdateProhibited", {"add": ["clientUpdateProhibited"]}, False),
    ],
)
@pytest.mark.parametrize("kind", [CONTACT, ORG], ids=["contact", "org"])
def test_an_update_that_a_status_forbade_is_never_proven(kind, status, change, proven):
    update = sent(shown(status, kind=kind), base=NEW, email=NEW, **change)

    assert applied(update, shown(kind=kind, email=NEW)) is proven


@pytest.mark.parametrize(("status", "proven"), [("ok", True), ("serverDeleteProhibited", False)])
def test_a_delete_is_proven_by_a_2303_unless_a_status_forbade_it(status, proven):
    delete = sent(shown(status), verb="delete")

    assert applied(delete, None) is proven
    assert not applied(delete, shown(**LATER))


@pytest.mark.parametrize(("author", "proven"), [("ClientX", True), ("ClientY", False)])
def test_where_no_sponsor_is_shown_only_the_records_author_can_have_updated(author, proven):
    unnamed = {"clID": None, "crID": "registry"}
    update = sent(shown(**unnamed), base=NEW, email=NEW, old=record(author=author))

    assert applied(update, shown(email=NEW, **unnamed)) is proven


@pytest.mark.parametrize("read_first", [False, True])
@pytest.mark.parametrize(
    ("roid", "after", "proven"),
    [
        ("R1", {"crDate": at(1000)}, True),
        ("R1", {"roid": "R2"}, False),
        ("R1", {"roid": None}, True),
        (None, {}, True),
        (None, {"crDate": None}, True),
        (None, {"crDate": at(1000)}, False),
        (None, {"id": "c02"}, False),
    ],
)
def test_an_update_is_proven_only_by_the_object_that_it_was_sent_for(read_first, roid, after, proven):
    update = sent(shown(roid=roid), base=NEW, email=NEW)
    if not read_first:
        proof = evidence.for_unread_change("t", "ClientX", CONTACT, record(roid=roid))
        update = replace(update, evidence=proof | evidence.for_addresses("t", CONTACT, NEW, None))

    assert applied(update, shown(email=NEW, **after)) is proven


@pytest.mark.parametrize(
    ("author", "base", "proven"), [("ClientX", NEW, True), ("ClientY", NEW, False), ("ClientX", BASE, False)]
)
def test_an_update_with_no_read_is_proven_only_by_a_new_address_from_the_records_author(author, base, proven):
    proof = evidence.for_unread_change("t", "ClientX", CONTACT, record(author=author))
    proof |= evidence.for_addresses("t", CONTACT, base, None)
    update = Intent("t", "update", "c01", "ClientX", 0, record(), evidence=proof)

    assert applied(update, shown(email=base, **LATER)) is proven


def test_a_second_address_at_the_registry_is_proof_to_a_session_that_is_shown_it():
    update = sent(shown(kind=WITH_SECOND, second=MIKE), second=POST)

    assert applied(update, shown(kind=WITH_SECOND, second=POST))
    assert not applied(update, shown(kind=WITH_SECOND, second=MIKE, **LATER))
    assert (evidence.can_judge(update, WITH_SECOND), evidence.can_judge(update, CONTACT)) == (True, False)


def test_any_session_can_judge_an_update_that_left_the_second_address_alone():
    update = sent(shown(kind=WITH_SECOND, second=MIKE), base=NEW, second=MIKE, email=NEW)

    assert evidence.can_judge(update, CONTACT) and applied(update, shown(email=NEW))


def test_an_address_that_a_session_was_not_shown_before_is_no_change():
    update = sent(shown(), voice=VOICE)
    update = replace(update, evidence={**update.evidence, "second": "anything"})

    assert not evidence.can_be_proven(update)
    assert evidence.can_be_proven(replace(update, pending=True)) and evidence.can_be_proven(create())


@pytest.mark.parametrize(
    ("known", "seen", "proven"),
    [
        ({}, {"crDate": at(1)}, True),
        ({}, {"crID": None}, True),
        ({}, {"id": "c02"}, False),
        ({}, {"crDate": at(-0.5)}, False),
        ({}, {"crDate": at(-0.1, "seconds")}, True),
        ({}, {"crDate": at(600.5, "seconds")}, True),
        ({}, {"crDate": at(602, "seconds")}, False),
        ({}, {"crDate": at(7200 + 60.5, "seconds")}, True),
        ({}, {"crDate": at(7200 - 2)}, False),
        ({}, {"crDate": at(5000)}, False),
        ({"pending": True}, {"crDate": at(5000)}, True),
        ({"pending": True}, {"crDate": at(-5000)}, False),
        ({"created": at(-5000)}, {"crDate": at(-4999)}, True),
        ({"created": at(-5000)}, {"crDate": at(-4999), "email": NEW}, False),
        ({"created": at()}, {"email": NEW}, True),
        ({"created": at()}, {"id": "C01"}, True),
        ({"created": at()}, {"id": "C01", "crDate": at(1)}, False),
        ({"created": at()}, {"id": "C01", "crDate": None}, True),
        ({"roid": "R1"}, {"email": NEW}, True),
        ({"roid": "R1"}, {"roid": "R2"}, False),
        ({"roid": "R1"}, {"roid": None}, True),
    ],
)
def test_a_create_is_proven_only_by_an_object_that_it_can_have_made(known, seen, proven):
    assert applied(create(**known), shown(**seen)) is proven


def test_a_create_that_keeps_no_record_is_proven_like_any_other():
    assert applied(replace(create(), record=None), shown(id="C01"))
    assert not applied(replace(create(), record=None), shown(**STRANGERS))


def test_an_update_that_the_proxy_answered_holds_for_its_own_object_only():
    update = Intent("t", "update", "c01", "ClientX", 0, record(roid="R1"), evidence=evidence.ANSWERED)

    assert applied(update, shown(**STRANGERS)) and applied(update, None)
    assert not applied(update, shown(roid="R2"))


def test_evidence_holds_no_address_and_differs_between_writes():
    one, other = (evidence.for_addresses(token, WITH_SECOND, BASE, MIKE) for token in "tu")

    assert BASE not in str(one) and set(one.values()).isdisjoint(other.values())


def test_an_update_with_no_read_is_not_spoilt_by_a_transfer_that_it_could_not_know_of():
    proof = evidence.for_unread_change("t", "ClientX", CONTACT, record())
    proof |= evidence.for_addresses("t", CONTACT, NEW, None)

    assert applied(
        Intent("t", "update", "c01", "ClientX", 0, evidence=proof), shown(email=NEW, trDate=at(30))
    )


def test_a_pending_object_with_another_address_and_date_is_not_the_creates():
    for intent in (create(created=at()), replace(create(), record=None)):
        assert (
            evidence.judge(intent, shown("pendingCreate", email=NEW, crDate=at(1000)), "ClientX")
            is Outcome.UNSEEN
        )


def test_digests_are_those_that_stored_intents_hold():
    assert evidence.digest("t", ["a", "b"]) == "97bb0eb23a09935c27f9357f7adf9d75"
    assert evidence.for_addresses("t", CONTACT, None, None) == {"base": evidence.digest("t", [""])}


def test_an_intent_of_the_first_release_names_no_values_and_is_proven_by_its_traces():
    update = sent(shown(), voice=VOICE)
    earlier = replace(
        update, evidence={name: text for name, text in update.evidence.items() if name != "values"}
    )

    assert applied(earlier, shown(**LATER))


def test_every_value_that_an_update_names_must_be_shown_and_one_that_it_empties_need_not_be():
    postal = "<contact:name>A</contact:name><contact:org>B</contact:org>"
    chg = f"<contact:voice>1</contact:voice><contact:fax/><contact:postalInfo>{postal}</contact:postalInfo>"
    frame = commands.update("contact", "c01", voice="1").replace(
        b"<contact:voice>1</contact:voice>", chg.encode()
    )
    proof = evidence.for_change("t", "ClientX", Command(frame, 32), shown())
    update = Intent("t", "update", "c01", "ClientX", 0, evidence=proof)

    for org, proven in (("b", True), ("c", False)):
        assert applied(update, shown(voice="1", postalInfo=f"<name>A</name><org>{org}</org>")) is proven


def test_the_digest_of_a_value_never_changes_since_stores_hold_it():
    assert sent(shown(), voice=VOICE).evidence["values"] == "44724d2be304a42c9225a076344d43da"


def test_a_status_that_the_registry_sets_by_itself_does_not_spoil_an_updates_traces():
    assert applied(sent(shown("ok"), voice=VOICE), shown("ok", "linked", voice=VOICE))


def test_a_lost_create_is_proven_by_an_object_that_has_its_id_in_another_case():
    assert applied(create(), shown(id="C01"))


@pytest.mark.parametrize(("roid", "about"), [("R1", True), ("R2", False)])
def test_the_roid_tells_an_updates_object_from_one_that_took_its_id_moments_later(roid, about):
    read = sent(shown(), base=NEW)
    unread = replace(read, evidence=evidence.for_unread_change("t", "ClientX", CONTACT, record(roid="R1")))

    assert read.evidence["roid"] == unread.evidence["roid"] == "R1"
    assert [evidence.is_about(each, shown(roid=roid)) for each in (read, unread)] == [about, about]
