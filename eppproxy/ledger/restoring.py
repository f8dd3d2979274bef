"""The first two questions of restoring: is it the same object, and may this caller see the record?

The third, whether the record is still current, is about addresses: see `mail.restoring`.
"""

import time

from eppproxy.ledger import clocks
from eppproxy.ledger.objects import ObjectInfo
from eppproxy.store.records import Record, StoredObject

LAG = 600
"""Seconds for which a registry's replica may show what a write has since changed."""


def same_object(record: Record, seen: ObjectInfo) -> bool:
    if record.roid and seen.roid:
        return record.roid == seen.roid
    return any(answers_to(record, id) for id in seen.spellings) and could_be(record, seen)


def answers_to(record: Record, id: str) -> bool:
    """Whether the registry resolves this id to the record's. One that has respelled an id ignores case."""
    if record.asked:
        return id.lower() in (record.id.lower(), record.asked.lower())
    return id == record.id


def could_be(record: Record, seen: ObjectInfo) -> bool:
    """Whether an object that has the record's id is the one that it was written for."""
    near = clocks.near(record.created, seen.created)
    if near is not None:
        return near
    return seen.has_base(record.base) if record.base else _may_have_written(record.author, seen)


def record_for(stored: StoredObject, seen: ObjectInfo, caller: str) -> Record | None:
    """Return the object's record, which may be a displaced one, whether or not the caller may see it."""
    live = [each for each in stored.records if same_object(each, seen) and not _predates(each, seen, caller)]
    if stored.intents and _is_pending_create(stored, seen):
        live = [each for each in live if each.roid or has_its_very_date(each, seen)]
    if len(live) < 2 and not stored.displaced:
        return live[0] if live else None

    def rank(record: Record) -> tuple[bool, bool, bool]:
        exact = clocks.shared_precision(record.created, seen.created) is not None
        return exact, bool(record.roid and seen.roid), seen.has_base(record.base)

    # Another object has had a displaced record's id, so the id and a date that is near prove nothing.
    displaced = [each for each in reversed(stored.displaced) if same_object(each, seen) and any(rank(each))]
    live.sort(key=lambda record: record.written or 0, reverse=True)
    return max((*live, *displaced), key=rank, default=None)


def is_certain(record: Record, seen: ObjectInfo) -> bool:
    """Whether a record that passes for this object's may be tied to its ROID for good."""
    if record.roid or has_its_very_date(record, seen):
        return True
    # A replica that lags may still show the object that had the id before.
    if clocks.is_before(seen.created, record.created) and is_recent(record):
        return False
    return _may_have_written(record.author, seen)


def has_its_very_date(record: Record, seen: ObjectInfo) -> bool:
    """Two objects may well be made in one second, so there the base address must agree too."""
    precision = clocks.shared_precision(record.created, seen.created)
    return precision is not None and (precision < 1 or (precision == 1 and seen.has_base(record.base)))


def is_recent(record: Record) -> bool:
    return time.time() - (record.written or 0) < LAG


def may_see(record: Record, seen: ObjectInfo, caller: str) -> bool:
    """The registry decides: it shows others the base address only if they may have the addresses."""
    if seen.sponsored_by(caller, record.author) or record.table:
        return True
    return record.base is not None and not record.base_was_read and seen.has_base(record.base)


def _may_have_written(author: str, seen: ObjectInfo) -> bool:
    named = [name for name in ("clID", "crID") if seen.text(name)]
    return not named or any(seen.names(name, author) for name in named)


def _is_pending_create(stored: StoredObject, seen: ObjectInfo) -> bool:
    """Whether a create that got 1001 made this object. A record with a near date is then an earlier one's."""
    made = (each.record for each in stored.intents if each.action == "create" and each.pending)
    return any(each and same_object(each, seen) and has_its_very_date(each, seen) for each in made)


def _predates(record: Record, seen: ObjectInfo, caller: str) -> bool:
    """Whether the caller made this object, moments after another registrar's of the same id had gone."""
    if record.roid or not seen.names("crID", caller):
        return False
    return not (_may_have_written(record.author, seen) or has_its_very_date(record, seen))
