"""Merging an export into a store, all or nothing."""

import time
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Literal

from eppproxy.store.database import Connection, Rejected
from eppproxy.store.records import Ending, Key, StoredObject, Version
from eppproxy.store.sql import bulk, schema, statements
from eppproxy.store.tools.contents import BadLine
from eppproxy.store.whole import LINK, LOGIN, WholeObject

_CURE = "Choose --on-conflict keep for the store's, or --on-conflict replace for the file's"

_Chunk = dict[Key, tuple[int, WholeObject]]
OnConflict = Literal["fail", "keep", "replace"]


@dataclass(slots=True)
class Imported:
    entries: Counter[str] = field(default_factory=Counter)
    """How many were `added`, `unchanged`, `kept` and `replaced`."""
    secret: str = "unchanged"
    """Or `kept`, or `replaced`."""
    created: bool = False
    """There was no store, and the import made it."""
    registries: set[str] = field(default_factory=set)


def import_entries(
    connection: Connection,
    secret: bytes,
    entries: Iterable[tuple[int, tuple[Key, StoredObject]]],
    on_conflict: OnConflict,
    store_id: str | None = None,
) -> Imported:
    """Raise BadLine or StoreError and change nothing, or else take in every entry.

    An empty database becomes the store with `store_id`, so a store keeps its id when it moves.
    """
    result, identity = Imported(), connection.identity
    with connection.writing():
        result.created = not schema.upgrade(connection, store_id)
        found = schema.describe(connection)[1]
        if identity.id and identity.id.lower() != found:
            raise BadLine(1, f"it is from the store {found}, and store_id asks for {identity.id}")
        identity.id = found
        result.secret = _take_secret(connection, secret, on_conflict)
        for chunk in _chunks(entries):
            result.registries.update(key.registry for key in chunk)
            try:
                _merge(connection, chunk, on_conflict, result.entries)
                # Saving may wait for the next statement, and a refusal belongs to this chunk.
                connection.execute("SELECT 1")
            except Rejected as error:
                numbers = [number for number, _ in chunk.values()]
                raise BadLine(numbers[0], f"between here and line {numbers[-1]}, {error}") from None
    return result


def _take_secret(connection: Connection, secret: bytes, on_conflict: OnConflict) -> str:
    if secret == statements.alias_secret(connection):
        return "unchanged"
    # A secret from which no alias was made yet is worth nothing.
    if on_conflict == "replace" or not bulk.has_aliases(connection):
        bulk.set_alias_secret(connection, secret)
        return "replaced"
    if on_conflict == "keep":
        return "kept"
    raise BadLine(1, f"the store has aliases made from another secret. {_CURE}")


def _chunks(entries: Iterable[tuple[int, tuple[Key, StoredObject]]]) -> Iterator[_Chunk]:
    chunk: _Chunk = {}
    for number, (key, stored) in entries:
        # A repeated key starts a new chunk, and so meets its twin as any conflict would.
        if len(chunk) == bulk.CHUNK or key in chunk:
            yield chunk
            chunk = {}
        chunk[key] = number, WholeObject.of(stored)
    if chunk:
        yield chunk


def _merge(connection: Connection, chunk: _Chunk, on_conflict: OnConflict, tally: Counter[str]) -> None:
    added = []
    for (key, (number, theirs)), ours in zip(chunk.items(), bulk.whole(connection, list(chunk)), strict=True):
        if not ours:
            tally["added"] += 1
            added.append((key, theirs))
        # A key's records, intents and aliases make sense only together, so they are never mixed.
        elif _present(ours) == _present(theirs):
            tally["unchanged"] += 1
            if (history := _joined(ours, theirs)) != ours.history:
                bulk.exchange(connection, key, ours, replace(ours, history=history))
        elif on_conflict == "replace":
            tally["replaced"] += 1
            bulk.exchange(connection, key, ours, replace(theirs, displaced=(), history=_joined(ours, theirs)))
        # Notes hold no address, and change all the time.
        elif on_conflict == "keep" or key.kind in (LOGIN, LINK):
            tally["kept"] += 1
        else:
            raise BadLine(
                number,
                f"the store, or an earlier line, holds something else for {key.kind!r} {key.name!r} "
                f"of registry {key.registry!r}. {_CURE}",
            )
    bulk.put(connection, added)


def _present(stored: WholeObject) -> object:
    """Return all but the history, and the dates on which aliases were used."""
    return stored.records, stored.intents, [use[:3] for use in stored.aliases], stored.logins, stored.link


def _joined(ours: WholeObject, theirs: WholeObject) -> tuple[Version, ...]:
    """Return the history once the file's records are the object's. No version of either side is lost."""
    known = [version.record for version in ours.history] + list(ours.records)
    later = [version for version in theirs.history if version.record not in known]
    later += [
        Version(0, record, Ending.REPLACED, time.time())
        for record in ours.records
        if record not in theirs.records
    ]
    last = max((version.number for version in ours.history), default=0)
    stamps = {record.stamp for record in theirs.records if record.stamp}
    return (
        *(
            each
            for each in ours.history
            if not (each.ending is Ending.DISPLACED and each.record.stamp in stamps)
        ),
        *(replace(version, number=number) for number, version in enumerate(later, last + 1)),
    )
