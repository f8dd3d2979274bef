"""Which parts of a stored object are one person's, and their removal."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from eppproxy.store.database import Connection
from eppproxy.store.records import Key, Record, StoredObject
from eppproxy.store.sql import bulk, statements

Sieve = Callable[[StoredObject], tuple[StoredObject, StoredObject]]
"""Parts a stored object into what goes and what stays."""


def ids(stored: StoredObject) -> set[str]:
    return {part.id for parts in (stored.records, stored.intents, stored.aliases) for part in parts}


def by_id(id: str) -> Sieve:
    return lambda stored: _part(stored, {id}, lambda _: False)


def by_address(matches: Callable[[str], bool]) -> Sieve:
    """An object whose record has the address goes whole: its other address is the same person's.

    Without such a record, one object's aliases may stand for several people, and only this one's go.
    """

    def holds(record: Record | None) -> bool:
        if record is None:
            return False
        return any(map(matches, filter(None, (record.base, record.second, record.preferred, record.other))))

    def sieve(stored: StoredObject) -> tuple[StoredObject, StoredObject]:
        whole = {record.id for record in stored.records if holds(record)}
        whole |= {intent.id for intent in stored.intents if holds(intent.record)}
        return _part(stored, whole, matches)

    return sieve


def _part(
    stored: StoredObject, whole: Collection[str], matches: Callable[[str], bool]
) -> tuple[StoredObject, StoredObject]:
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
    records = tuple(record for record in stored.records if record.id in whole)
    uses = tuple(use for use in stored.aliases if use.id in whole or any(map(matches, use[1:])))
    return StoredObject(records, tuple(intents_gone), uses), StoredObject(
        tuple(record for record in stored.records if record not in records),
        tuple(intents_left),
        tuple(use for use in stored.aliases if use not in uses),
    )


def erase(connection: Connection, keys: Iterable[Key], sieve: Sieve) -> list[bulk.Entry]:
    """Remove what the sieve catches under these keys, all or nothing, and return it."""
    erased = []
    with connection.writing():
        for key in keys:
            gone, left = sieve(statements.load(connection, key))
            if gone:
                bulk.clear(connection, key)
                bulk.put(connection, [(key, left)])
                erased.append((key, gone))
    return erased
