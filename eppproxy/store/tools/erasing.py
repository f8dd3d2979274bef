"""Which parts of a stored object are one person's, and their removal."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace

from eppproxy.store.database import Connection
from eppproxy.store.records import Key, Record, StoredObject
from eppproxy.store.sql import bulk, notes
from eppproxy.store.whole import WholeObject

Sieve = Callable[[StoredObject], tuple[WholeObject, WholeObject]]
"""Parts a stored object into what goes and what stays."""


def ids(stored: StoredObject) -> set[str]:
    versions = [version.record for version in WholeObject.of(stored).history]
    return {part.id for parts in (stored.records, stored.intents, stored.aliases, versions) for part in parts}


def by_id(id: str) -> Sieve:
    return lambda stored: _part(WholeObject.of(stored), {id}, lambda _: False)


def by_address(matches: Callable[[str], bool]) -> Sieve:
    """An object whose record has the address goes whole: its other address is the same person's.

    Any other object may since have passed to someone else, and loses only the versions and aliases that
    have the address.
    """

    def sieve(stored: StoredObject) -> tuple[WholeObject, WholeObject]:
        whole = {record.id for record in stored.records if _holds(record, matches)}
        whole |= {intent.id for intent in stored.intents if intent.record and _holds(intent.record, matches)}
        return _part(WholeObject.of(stored), whole, matches)

    return sieve


def _holds(record: Record, matches: Callable[[str], bool]) -> bool:
    values = [record.base, record.second, record.preferred, record.other]
    values += [value for pair in record.fields.values() for value in pair]
    # FRED's addresses come in lists, and a quoted local part may have a comma of its own.
    return any(matches(each.strip()) for value in values if value for each in {value, *value.split(",")})


def _part(
    stored: WholeObject, whole: Collection[str], matches: Callable[[str], bool]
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
    records = tuple(record for record in stored.records if record.id in whole)
    uses = tuple(
        use for use in stored.aliases if use.id in whole or matches(use.alias) or matches(use.address)
    )
    versions = tuple(
        each for each in stored.history if each.record.id in whole or _holds(each.record, matches)
    )
    return WholeObject(records, tuple(intents_gone), uses, history=versions), replace(
        stored,
        records=tuple(record for record in stored.records if record not in records),
        intents=tuple(intents_left),
        aliases=tuple(use for use in stored.aliases if use not in uses),
        displaced=(),
        history=tuple(version for version in stored.history if version not in versions),
    )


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
