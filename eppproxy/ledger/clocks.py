"""Comparing a registry's dates, some of which may be local time marked as UTC."""

from datetime import UTC, datetime

from eppproxy.epp.dates import moment, same_moment

TOLERANCE = 60
"""Seconds by which two dates of one event may differ."""

_HOURS = (*(half / 2 for half in range(29)), 5.75, 8.75, 12.75, 13.75)
_ZONES = tuple(sign * hours * 3600 for hours in sorted(_HOURS) for sign in (1, -1))


def zone_in(gap: float, early: float = TOLERANCE, late: float = TOLERANCE) -> float | None:
    """Return the smallest zone offset that explains a gap, give or take so many seconds."""
    return next((zone for zone in _ZONES if -early < gap - zone <= late), None)


def near(one: str | None, other: str | None) -> bool | None:
    """Whether two dates can be of one event. None if there are not two to compare."""
    a, b = moment(one), moment(other)
    if a is None or b is None:
        return None
    slack = TOLERANCE + max(a.precision, b.precision)
    return zone_in(a.seconds - b.seconds, slack, slack) is not None


def shared_precision(one: str | None, other: str | None) -> float | None:
    """Return the precision, in seconds, to which two dates are the same instant, if they are."""
    a, b = moment(one), moment(other)
    return max(a.precision, b.precision) if a and b and same_moment(one, other) else None


def is_before(one: str | None, other: str | None) -> bool:
    """Whether both dates are there, and the first is the earlier by more than rounding explains."""
    a, b = moment(one), moment(other)
    return a is not None and b is not None and a.seconds < b.seconds and not same_moment(one, other)


def seconds(text: str | None) -> float:
    """Since the epoch. A date that is missing comes before any other."""
    found = moment(text)
    return found.seconds if found else float("-inf")


def written(at: float) -> str:
    return datetime.fromtimestamp(at, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
