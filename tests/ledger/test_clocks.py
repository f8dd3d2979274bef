import pytest

from eppproxy.ledger import clocks

NOON = "2026-03-01T12:00:00.000001Z"


@pytest.mark.parametrize(
    ("other", "near"),
    [
        ("2026-03-01T12:00:59.5Z", True),
        ("2026-03-01T11:59:00.5Z", True),
        ("2026-03-01T12:01:00.5Z", False),
        ("2026-03-01T11:58:59.5Z", False),
        ("2026-03-01T14:00:30Z", True),
        ("2026-03-01T08:30:00Z", True),
        ("2026-03-01T17:45:00Z", True),
        ("2026-03-01T12:15:00Z", False),
        ("2026-03-02T02:00:00Z", True),
        ("2026-03-02T02:30:00Z", False),
        ("2026-03-01", True),
        ("2026-03-04", False),
        ("yesterday", None),
        (None, None),
    ],
)
def test_two_dates_are_near_within_a_minute_of_a_zone_offset(other, near):
    assert clocks.near(NOON, other) is near and clocks.near(other, NOON) is near


@pytest.mark.parametrize(
    ("one", "before"),
    [
        ("2026-03-01T11:59:59.95Z", True),
        ("2026-03-01T12:00:00Z", False),
        ("2026-03-01T12:00:05Z", False),
        ("2026-03-01T13:00:00+02:00", True),
        ("", False),
    ],
)
def test_rounding_does_not_make_a_date_earlier(one, before):
    assert clocks.is_before(one, NOON) is before
