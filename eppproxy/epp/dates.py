"""Registries' dates, which differ in precision and zone even between two answers of one registry."""

import re
from datetime import UTC, datetime
from typing import NamedTuple

_FRACTION = re.compile(r":\d\d[.,](\d+)")


class Moment(NamedTuple):
    seconds: float
    """Since the epoch."""
    precision: float
    offset: float | None
    """The zone that was written, in seconds, if one was."""


def moment(text: str | None) -> Moment | None:
    try:
        when = datetime.fromisoformat((text or "").upper().replace(" UTC", "Z"))
    except ValueError:
        return None
    assert text is not None
    fraction = _FRACTION.search(text)
    if ":" not in text:
        precision = 86400.0
    elif fraction and fraction[1].strip("0"):
        precision = 10.0 ** -min(len(fraction[1]), 6)
    else:
        # RFC 5730's examples end in ".0Z", and many registries write that whatever the fraction was.
        precision = 1.0
    offset = when.utcoffset()
    if offset is None:
        return Moment(when.replace(tzinfo=UTC).timestamp(), precision, None)
    return Moment(when.timestamp(), precision, offset.total_seconds())


def same_moment(one: str | None, other: str | None) -> bool:
    """Whether two dates can be the same instant, cut or rounded to the coarser of their precisions."""
    if one == other:
        return True
    a, b = moment(one), moment(other)
    if a is None or b is None:
        return False
    gaps = [a.seconds - b.seconds]
    if (a.offset is None) != (b.offset is None):
        # A date with no zone is in UTC or in the zone of the registry's other dates.
        gaps.append(gaps[0] + (a.offset or 0) - (b.offset or 0))
    return any(round(abs(gap), 6) < max(a.precision, b.precision) for gap in gaps)
