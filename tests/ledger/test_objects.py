"""Asking for an object, and reading what the registry shows of it."""

import pytest

from eppproxy.epp import mappings
from eppproxy.epp.frames import Response
from eppproxy.ledger import clocks
from eppproxy.ledger.objects import CONTACT, ORG, kind_named, may_respell, unprefixed
from tests.ledger.objects import at, response, shown
from tests.ledger.samples import BASE, NEW

FRED = next(row for row in mappings.MAPPINGS if row.name == "fred")


def answer(code, name="infData", content="<roid>R1</roid>"):
    return Response(response(f'<{name} xmlns="{CONTACT.namespace}">{content}</{name}>' if name else "", code))


@pytest.mark.parametrize(("code", "name"), [(2201, "infData"), (1000, "creData"), (1000, None)])
def test_only_a_successful_info_shows_an_object(code, name):
    assert CONTACT.info_in(answer(code, name)) is None


def test_an_object_goes_by_the_id_that_is_shown_and_the_one_that_was_asked_for():
    assert CONTACT.info_in(answer(1000), "c01").id == "c01"
    assert CONTACT.info_in(answer(1000, content="<id>C01</id>")).spellings == {"C01"}
    assert shown(id="C01", asked="c01").spellings == {"C01", "c01"}


def test_what_is_not_shown_is_none_and_of_a_repeated_property_the_first_counts():
    bare = shown(roid=None, email="", crDate=None)

    assert (bare.roid, bare.base, bare.created) == (None, None, None)
    assert shown(more=f"<email>{NEW}</email>").base == BASE


@pytest.mark.parametrize("name", ["crDate", "upDate", "trDate"])
def test_the_latest_date_is_found_by_its_instant_and_not_its_text(name):
    dates = dict.fromkeys(("crDate", "upDate", "trDate"), at()) | {name: "2020-06-01T09:00:00-05:00"}

    assert shown(**dates).latest == dates[name]


@pytest.mark.parametrize(
    ("parts", "transferred"),
    [({"trDate": at(5)}, True), ({"crID": "ClientY"}, True), ({"crID": None}, False)],
)
def test_a_transfer_shows_in_its_date_or_in_another_creator(parts, transferred):
    assert shown(**parts).was_transferred is transferred


def test_with_no_sponsor_shown_and_no_record_the_creator_counts():
    assert [shown(clID=None).sponsored_by(each) for each in ("ClientX", "ClientY")] == [True, False]


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [(BASE, BASE.upper(), True), (BASE, NEW, False), (None, "", True), ("", None, True)],
)
def test_a_registry_may_change_an_addresss_case_and_a_missing_one_is_an_empty_one(one, other, same):
    assert CONTACT.same_address(one, other) is same


def test_a_prefix_ends_at_the_first_colon_and_may_be_on_either_id():
    assert (unprefixed("X:a:b"), unprefixed("a")) == ("a:b", "a")
    assert may_respell("X:a", "A") and may_respell("a", "X:A") and not may_respell("X:a", "Y:a")


def test_each_kind_is_asked_for_in_the_registrys_own_namespace_under_its_usual_prefix():
    kinds = [kind_named(name, FRED) for name in ("contact", "domain", "org")]

    assert [kind.namespace for kind in kinds] == [FRED.contact, FRED.domain, ORG.namespace]
    assert all(f"<{kind.name}:{kind.id_name}>a<".encode() in kind.query("a") for kind in kinds)


def test_a_date_that_is_missing_compares_with_none():
    for pair in ((at(), None), (None, at()), (None, None)):
        assert clocks.shared_precision(*pair) is None and not clocks.is_before(*pair)


def test_the_zone_is_the_one_that_explains_the_gap_and_a_date_is_written_with_z():
    assert [clocks.zone_in(gap) for gap in (7200 - 60, 7200 + 60, -7200)] == [None, 7200, -7200]
    assert clocks.written(1.5) == "1970-01-01T00:00:01.500Z"


def test_a_response_that_does_not_parse_shows_no_object_however_much_is_salvaged():
    broken = Response(response(shown()).replace(b"</epp>", b""))

    assert broken.data is not None and CONTACT.info_in(broken) is None
