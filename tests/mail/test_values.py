"""The rules over a contact's addresses, with no session."""

import pytest

from eppproxy.mail import inspection, restoring, standins
from eppproxy.mail.dialects import ADDL_EMAIL, EAI_15, EAI_20, LEGACY, Addresses, Side, View
from eppproxy.mail.directory import Directory
from eppproxy.mail.policy import MailPolicy
from eppproxy.store.records import Record
from tests.ledger.objects import at, record
from tests.ledger.samples import BASE, MIKE, NEW, POST

ALIAS = "alias@relay.example.net"


@pytest.mark.parametrize(
    ("view", "value"),
    [
        (View(BASE, MIKE, True), Addresses(MIKE, BASE, True)),
        (View(POST, MIKE, True), Addresses(MIKE, POST)),
        (View(None, MIKE), Addresses(MIKE)),
        (View("", MIKE), Addresses("", MIKE)),
        (View("", MIKE, True), Addresses(MIKE)),
        (View(""), Addresses("")),
    ],
)
def test_a_second_address_is_preferred_if_it_is_primary_or_alone(view, value):
    assert Addresses.of(view) == value


@pytest.mark.parametrize(
    ("value", "view", "stood_in"),
    [
        (Addresses(MIKE), View(MIKE), False),
        (Addresses(MIKE, BASE), View(None), False),
        (Addresses(MIKE), View(ALIAS, MIKE, True), True),
        (Addresses(MIKE, BASE), View(BASE), True),
        (Addresses(MIKE, BASE), View(BASE, MIKE, True), False),
        (Addresses(MIKE, BASE, True), View(BASE), False),
    ],
)
def test_a_base_address_is_a_stand_in_unless_it_is_there_in_its_own_right(value, view, stood_in):
    assert value.is_stood_in(view) is stood_in


@pytest.mark.parametrize(
    ("dialects", "value", "stand_in", "view"),
    [
        ((LEGACY,), Addresses(None), ALIAS, View(None)),
        ((LEGACY,), Addresses(MIKE, BASE, True), ALIAS, View(BASE)),
        ((ADDL_EMAIL,), Addresses(MIKE, POST), None, View(None, MIKE, True)),
        ((ADDL_EMAIL, EAI_20), Addresses(MIKE, POST), None, View(MIKE, POST)),
        ((ADDL_EMAIL, EAI_20), Addresses(MIKE, POST), ALIAS, View(ALIAS, MIKE, True)),
        ((LEGACY, EAI_15), Addresses(MIKE, POST), None, View(MIKE)),
    ],
)
def test_a_side_that_has_eai_too_takes_the_address_itself_for_want_of_a_stand_in(
    dialects, value, stand_in, view
):
    assert Side(dialects).write(value, stand_in) == view


@pytest.mark.parametrize(
    ("shown", "value", "listed", "for_other"),
    [
        (BASE, Addresses(MIKE, BASE), {}, True),
        (BASE, Addresses(BASE, BASE), {}, False),
        (None, Addresses(MIKE, BASE), {}, False),
        (ALIAS, Addresses(MIKE, POST), {}, False),
        (BASE, Addresses(MIKE, POST), {POST: BASE}, True),
        (BASE, Addresses(None, POST), {POST: BASE}, True),
        (BASE, Addresses(MIKE, POST), {POST: BASE, MIKE: BASE}, False),
    ],
)
def test_a_stand_in_that_could_be_either_addresses_is_the_preferred_ones(shown, value, listed, for_other):
    assert standins.stands_for_other(shown, value, MailPolicy(directory=Directory(listed))) is for_other


def test_an_alias_never_changes_since_registries_hold_it():
    assert (
        standins.alias_for(MIKE, b"secret", "relay.example.net")
        == "ztp7bivd3jegtcuuqa4lj7h7yy@relay.example.net"
    )


def kept(base, preferred, other=None, other_is_base=False, second=None):
    return Record(
        "c01",
        "ClientX",
        base=base,
        second=second,
        preferred=preferred,
        other=other,
        other_is_base=other_is_base,
    )


@pytest.mark.parametrize(
    ("stored", "held", "value", "hidden"),
    [
        (kept(BASE, None), View(NEW), Addresses(NEW), None),
        (kept(BASE, None), View(BASE, MIKE), Addresses(BASE, MIKE), None),
        (kept(None, None, MIKE), View(None), Addresses(None, MIKE), None),
        (kept(BASE, BASE, MIKE), View(BASE.upper()), Addresses(BASE, MIKE), None),
        (kept(BASE, MIKE, BASE), View(NEW), Addresses(MIKE, NEW), None),
        (kept(BASE, MIKE, BASE, True), View(""), Addresses(MIKE, None, True), None),
        (kept(BASE, MIKE, BASE), View(None), Addresses(MIKE), None),
        (kept(BASE, BASE, BASE, True), View(NEW), Addresses(BASE, NEW, True), None),
        (kept(BASE, BASE, BASE), View(NEW), Addresses(NEW, BASE), None),
        (kept(BASE, MIKE, BASE), View(POST), Addresses(POST, BASE), "hidden-base-changed"),
        (kept(MIKE, MIKE, BASE, True), View(NEW), Addresses(NEW, BASE, True), None),
        (kept(ALIAS, MIKE, None, True), View(NEW), Addresses(NEW), "hidden-base-changed"),
        (kept(ALIAS, MIKE, POST), View(MIKE), Addresses(MIKE, POST), None),
        (kept(ALIAS, MIKE, POST, second=MIKE), View(ALIAS, MIKE, True), Addresses(MIKE, POST), None),
        (kept(ALIAS, MIKE, POST, second=MIKE), View(NEW, MIKE), Addresses(NEW, MIKE), "hidden-superseded"),
        (kept(ALIAS, MIKE, POST, second=MIKE), View(ALIAS), Addresses(ALIAS), "hidden-superseded"),
    ],
)
def test_a_record_is_current_as_far_as_the_registry_holds_what_it_was_given(stored, held, value, hidden):
    assert restoring.current(stored, held, MailPolicy()) == (value, hidden)


@pytest.mark.parametrize(
    ("base", "masked"), [(None, True), ("", True), ("No access", True), ("a@b.INVALID", True), (BASE, False)]
)
def test_a_mask_is_known_by_being_nobodys_address(base, masked):
    assert restoring.looks_masked(base) is masked


@pytest.mark.parametrize(
    ("stored", "listed", "verdict"),
    [
        ({"roid": "R1"}, {"roid": "R2"}, (False, "hidden-other-object")),
        ({"roid": "R1"}, {}, (True, None)),
        ({}, {"created": at(1000)}, (False, "hidden-other-object")),
        ({"base": None, "preferred": None}, {}, (True, None)),
        ({"second": MIKE}, {}, (True, None)),
        ({"second": MIKE}, {"second": POST}, (True, "hidden-superseded")),
    ],
)
def test_the_operators_tools_hold_against_a_record_only_what_their_source_shows(stored, listed, verdict):
    shown = {"id": "c01", "roid": None, "base": BASE} | listed

    assert inspection.verdict(record(**stored), **shown, policy=MailPolicy()) == verdict


def test_an_address_that_is_left_out_is_the_same_as_an_empty_one():
    assert restoring.same(None, "") and restoring.same("", None)
