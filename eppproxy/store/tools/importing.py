"""Merging an export into a store, all or nothing."""

from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Literal

from eppproxy.store.database import Connection, Rejected
from eppproxy.store.records import Key, StoredObject
from eppproxy.store.sql import bulk, statements
from eppproxy.store.tools.jsonlines import BadLine

_CURE = "Choose --on-conflict keep for the store's, or --on-conflict replace for the file's"

_Chunk = dict[Key, tuple[int, StoredObject]]
OnConflict = Literal["fail", "keep", "replace"]


@dataclass(slots=True)
class Imported:
    entries: Counter[str] = field(default_factory=Counter)
    """How many were `added`, `unchanged`, `kept` and `replaced`."""
    secret: str = "unchanged"
    """Or `kept`, or `replaced`."""


def import_entries(
    connection: Connection, secret: bytes, entries: Iterable[tuple[int, bulk.Entry]], on_conflict: OnConflict
) -> Imported:
    """Raise BadLine or StoreError and change nothing, or else take in every entry."""
    result = Imported()
    with connection.writing():
        if secret != statements.alias_secret(connection):
            # A secret from which no alias was made yet is worth nothing.
            if on_conflict == "replace" or not bulk.has_aliases(connection):
                bulk.set_alias_secret(connection, secret)
                result.secret = "replaced"
            elif on_conflict == "keep":
                result.secret = "kept"
            else:
                raise BadLine(1, f"the store has aliases made from another secret. {_CURE}")
        for chunk in _chunks(entries):
            try:
                _merge(connection, chunk, on_conflict, result.entries)
            except Rejected as error:
                numbers = [number for number, _ in chunk.values()]
                raise BadLine(numbers[0], f"between here and line {numbers[-1]}, {error}") from None
    return result


def _chunks(entries: Iterable[tuple[int, bulk.Entry]]) -> Iterator[_Chunk]:
    chunk: _Chunk = {}
    for number, (key, stored) in entries:
        # A repeated key starts a new chunk, and so meets its twin as any conflict would.
        if len(chunk) == bulk.CHUNK or key in chunk:
            yield chunk
            chunk = {}
        chunk[key] = number, stored
    yield chunk


def _merge(connection: Connection, chunk: _Chunk, on_conflict: OnConflict, tally: Counter[str]) -> None:
    occupied = bulk.occupied(connection, list(chunk))
    wanted = []
    for key, (number, stored) in chunk.items():
        # A key's records, intents and aliases make sense only together, so they are never mixed.
        if key not in occupied:
            fate = "added"
        elif bulk.whole(connection, [key]) == [stored]:
            fate = "unchanged"
        elif on_conflict == "keep":
            fate = "kept"
        elif on_conflict == "replace":
            fate = "replaced"
            bulk.clear(connection, key)
        else:
            raise BadLine(
                number,
                f"the store, or an earlier line, holds something else for {key.kind!r} {key.name!r} "
                f"of registry {key.registry!r}. {_CURE}",
            )
        tally[fate] += 1
        if fate in ("added", "replaced"):
            wanted.append((key, stored))
    bulk.put(connection, wanted)
