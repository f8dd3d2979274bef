"""Which parts of a stored object are one person's, and their removal."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from itertools import filterfalse
from typing import TypeVar

from eppproxy.store.database import Connection
from eppproxy.store.draft import given, held_by, listed_in
from eppproxy.store.records import Ending, Key, Record, StoredObject, Version
from eppproxy.store.sql import bulk, notes
from eppproxy.store.whole import WholeObject

T = TypeVar("T")
Sieve = Callable[[StoredObject], tuple[WholeObject, WholeObject]]
"""Parts a stored object into what goes and what stays."""


def ids(stored: StoredObject) -> set[str]:
    versions = [version.record for version in WholeObject.of(stored).history]
    return {part.id for parts in (stored.records, stored.intents, stored.aliases, versions) for part in parts}


def by_id(id: str, renamed: Collection[Record] = ()) -> Sieve:
    """`renamed` are the object's records that were asked for under another id, where versions may remain."""

    def is_earlier(version: Version) -> bool:
        old = version.record
        # Creates for the id `auto` all start under that, so one that came to nothing may be anyone's.
        certain = version.ending not in (Ending.UNPROVEN, Ending.DUPLICATE, Ending.PRUNED)
        return any(
            (old.id, old.author) == (record.asked, record.author)
            and old.roid in (None, record.roid)
            and (certain or (old.preferred, old.other) == (record.preferred, record.other))
            for record in renamed
        )

    return lambda stored: _part(WholeObject.of(stored), {id}, lambda _: False, is_earlier)


def by_address(matches: Callable[[str], bool]) -> Sieve:
    """An object whose record has the address goes whole: its other address is the same person's.

    Any other object may since have passed to someone else, and loses only the versions and aliases that
    have the address.
    """

    def sieve(stored: StoredObject) -> tuple[WholeObject, WholeObject]:
        whole = {record.id for record in stored.records if _holds(record, matches)}
        whole |= {intent.id for intent in stored.intents if intent.record and _holds(intent.record, matches)}
        return _part(WholeObject.of(stored), whole, matches, lambda version: _holds(version.record, matches))

    return sieve


def _holds(record: Record, matches: Callable[[str], bool]) -> bool:
    written = record.preferred, record.other, *(value for _, value in record.fields.values())
    return any(map(matches, listed_in([*given(record), *written])))


def _part(
    stored: WholeObject,
    whole: Collection[str],
    matches: Callable[[str], bool],
    goes: Callable[[Version], bool],
) -> tuple[WholeObject, WholeObject]:
    intents_gone, intents_left = [], []
    for intent in stored.intents:
        gone = {alias: real for alias, real in intent.aliases.items() if matches(alias) or matches(real)}
        left = {alias: real for alias, real in intent.aliases.items() if alias not in gone}
        if intent.id in whole or (gone and not left and intent.record is None):
            intents_gone.append(intent)
        elif gone:
            intents_gone.append(replace(intent, aliases=gone, record=None))
            intents_left.append(replace(intent, aliases=left))
        else:
            intents_left.append(intent)
    records, records_left = _split(stored.records, lambda record: record.id in whole)
    versions, versions_left = _split(stored.history, lambda each: each.record.id in whole or goes(each))
    # An alias that only an erased version was given leads to the same person.
    spent = held_by(each.record for each in versions)
    spent -= held_by([*records_left, *(each.record for each in versions_left)])
    uses, uses_left = _split(
        stored.aliases,
        lambda use: use.id in whole or use.alias in spent or matches(use.alias) or matches(use.address),
    )
    return (
        WholeObject(records, tuple(intents_gone), uses, (), versions),
        WholeObject(
            records_left, tuple(intents_left), uses_left, (), versions_left, stored.logins, stored.link
        ),
    )


def _split(parts: tuple[T, ...], goes: Callable[[T], bool]) -> tuple[tuple[T, ...], tuple[T, ...]]:
    return tuple(filter(goes, parts)), tuple(filterfalse(goes, parts))


def erase(connection: Connection, keys: Iterable[Key], sieve: Sieve) -> list[bulk.Entry]:
    """Remove what the sieve catches under these keys, all or nothing, and return it."""
    erased, emptied = [], set()
    with connection.writing():
        for key in keys:
            (stored,) = bulk.whole(connection, [key])
            gone, left = sieve(stored)
            if gone:
                bulk.exchange(connection, key, stored, left)
                erased.append((key, gone))
                if not left:
                    emptied.add(key)
        if emptied:
            notes.forget(connection, emptied)
    return erased
