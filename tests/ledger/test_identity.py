"""The first two questions of restoring, case by case."""

import time

import pytest

from eppproxy.ledger import restoring
from eppproxy.store.records import Intent, StoredObject
from tests.ledger.objects import STRANGERS, at, record, shown
from tests.ledger.samples import NEW

NAMELESS = {"clID": None, "crID": None}


@pytest.mark.parametrize(
    ("kept", "seen", "same"),
    [
        ({"roid": "R1"}, {"id": "renamed", "crDate": at(1000)}, True),
        ({"roid": "R1"}, {"roid": "R2"}, False),
        ({"roid": "R1"}, {"roid": None}, True),
        ({}, {"id": "C01"}, False),
        ({}, {"id": "C01", "asked": "c01"}, True),
        ({"id": "X:C01", "asked": "c01"}, {"id": "x:c01"}, True),
        ({"id": "X:C01", "asked": "C01"}, {}, True),
        ({"id": "X:C01", "asked": "c01"}, {"id": "c02"}, False),
        ({}, {"crDate": at(1000)}, False),
        ({}, {"email": NEW}, True),
        ({"created": None}, {}, True),
        ({"created": None}, {"email": NEW}, False),
        ({"created": None, "base": None}, {}, True),
        ({"created": None, "base": None}, {"clID": "ClientY"}, True),
        ({"created": None, "base": None}, {"crID": "ClientY"}, True),
        ({"created": None, "base": None}, NAMELESS, True),
        ({"created": None, "base": None}, STRANGERS, False),
    ],
)
def test_the_roid_decides_then_the_id_with_the_date_then_the_address_then_the_author(kept, seen, same):
    assert restoring.same_object(record(**kept), shown(**seen)) is same


@pytest.mark.parametrize(
    ("kept", "seen", "caller", "found"),
    [
        ({}, {"crDate": at(5)}, "ClientY", False),
        ({}, {}, "ClientY", True),
        ({"roid": "R1"}, {"crDate": at(5)}, "ClientY", True),
        ({}, {"crDate": at(5), "clID": "ClientX"}, "ClientY", True),
        ({}, {"crDate": at(5), "crID": "R-ClientX"}, "ClientY", True),
    ],
)
def test_a_registrar_is_not_given_anothers_record_for_an_object_that_it_made_itself(
    kept, seen, caller, found
):
    stored = StoredObject((record(**kept),))

    assert bool(restoring.record_for(stored, shown(**STRANGERS | seen), caller)) is found


@pytest.mark.parametrize(
    ("better", "worse"),
    [
        ({}, {"created": at(5), "roid": "R1"}),
        ({"created": at(5), "roid": "R1", "base": NEW}, {"created": at(5)}),
        ({"created": at(5), "written": 1}, {"created": at(5), "base": NEW}),
        ({"written": 2}, {"written": 1}),
        ({"written": 2}, {"written": None}),
    ],
)
def test_of_two_records_the_exact_date_wins_then_the_roid_then_the_address_then_the_later(better, worse):
    both = record(**better), record(**worse)

    for order in (both, both[::-1]):
        assert restoring.record_for(StoredObject(order), shown(), "ClientX") is both[0]


@pytest.mark.parametrize(
    ("kept", "seen", "found"),
    [
        ({"created": at(5), "base": NEW}, {}, False),
        ({"created": at(5)}, {}, True),
        ({"base": NEW}, {}, True),
        ({"created": at(5), "base": NEW, "roid": "R1"}, {}, True),
        ({"created": at(5), "base": NEW, "roid": "R1"}, {"roid": None}, False),
        ({"roid": "R2"}, {}, False),
    ],
)
def test_a_displaced_record_needs_more_than_its_id_and_a_near_date(kept, seen, found):
    stored = StoredObject(displaced=(record(**kept),))

    assert bool(restoring.record_for(stored, shown(**seen), "ClientX")) is found


@pytest.mark.parametrize(
    ("kept", "seen", "certain"),
    [
        ({"roid": "R1"}, {**STRANGERS, "crDate": at(5)}, True),
        ({}, {**STRANGERS, "email": NEW}, True),
        ({}, {**STRANGERS, "crDate": at(0, "seconds")}, True),
        ({}, {**STRANGERS, "crDate": at(0, "seconds"), "email": NEW}, False),
        ({}, {**STRANGERS, "crDate": at(0, "days")}, False),
        ({}, {"crDate": at(-5)}, True),
        ({"written": None}, {"crDate": at(-5)}, True),
        ({"written": "now"}, {"crDate": at(-5)}, False),
        ({"written": "now"}, {"crDate": at(5)}, True),
    ],
)
def test_a_record_is_tied_to_a_roid_only_when_no_other_object_could_be_meant(kept, seen, certain):
    kept = {name: time.time() if value == "now" else value for name, value in kept.items()}

    assert restoring.is_certain(record(**kept), shown(**seen)) is certain


@pytest.mark.parametrize(
    ("kept", "seen", "caller", "visible"),
    [
        ({}, {"email": NEW}, "ClientX", True),
        ({}, {"email": NEW, "clID": "CLIENTX"}, "ClientX", True),
        ({}, {"email": NEW, "clID": "ClientY"}, "ClientX", False),
        ({}, {"email": NEW, **NAMELESS}, "ClientX", True),
        ({}, {"email": NEW, "clID": None, "crID": "ClientY"}, "ClientY", False),
        ({}, {}, "ClientY", True),
        ({}, {"email": NEW}, "ClientY", False),
        ({}, {"email": None}, "ClientY", False),
        ({"base": None}, {"email": None}, "ClientY", False),
        ({"base_was_read": True}, {}, "ClientY", False),
        ({"base": None, "table": "es"}, {}, "ClientY", True),
    ],
)
def test_a_stranger_sees_addresses_only_beside_the_base_address_that_was_written(kept, seen, caller, visible):
    assert restoring.may_see(record(**kept), shown(**seen), caller) is visible


@pytest.mark.parametrize(
    ("kept", "write", "made", "stays"),
    [
        ({"created": at(-30)}, {}, {}, False),
        ({"created": at(-30), "roid": "R1"}, {}, {}, True),
        ({}, {}, {}, True),
        ({"created": at(-30)}, {"pending": False}, {}, True),
        ({"created": at(-30)}, {"action": "update"}, {}, True),
        ({"created": at(-30)}, {}, {"created": at(20)}, True),
        ({"created": at(-30)}, {}, {"id": "C01"}, True),
    ],
)
def test_a_near_date_counts_for_nothing_if_a_pending_create_made_the_object(kept, write, made, stays):
    usual = {"token": "t", "action": "create", "id": "c01", "author": "ClientX", "at": 0, "pending": True}
    stored = StoredObject((record(**kept),), (Intent(**usual | write, record=record(**made)),))

    assert restoring.record_for(stored, shown(), "ClientX") == (record(**kept) if stays else None)
