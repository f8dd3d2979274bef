"""What the registry lacks, for the operator's other systems. It holds no secret, and nothing set aside."""

from collections.abc import Iterator
from contextlib import closing
from typing import NamedTuple

from eppproxy.store.database import Connection, Row
from eppproxy.store.records import Key, Record
from eppproxy.store.sql import queries, rows
from eppproxy.store.whole import is_listed, timestamp


class Addresses(NamedTuple):
    """One object's. That of a removal has no `base`, `preferred`, `other` or `table`."""

    registry: str
    kind: str
    id: str
    roid: str | None
    base: str | None
    preferred: str | None
    other: str | None
    table: str | None
    updated: str | None
    """None for a record from schema 1, which kept no date."""


def find(connection: Connection, registry: str, kind: str, name: str) -> list[Addresses]:
    """Return the object with this id or ROID, or else those whose ids differ from it only in case."""
    if "\0" in name:
        return []
    key = Key.of(registry, kind, name)
    (found,) = queries.fetch(connection, [(*key, name)], ("records",), by_roid=True)
    records = [record for record in rows.stored_object(found).records if is_listed(record)]
    exact = [each for each in records if each.id == name] or [each for each in records if each.roid == name]
    return [_addresses(registry, kind, record) for record in exact or records]


def scan(connection: Connection, since: float | None = None) -> Iterator[Addresses]:
    """Yield each object's or, with `since`, those changed or removed from then on. Call it in a snapshot."""
    changed = "TRUE"
    # Schema 1 has no dates, so any of its records may have changed.
    if since is not None and connection.version > 1:
        changed = f"changed >= {rows.milliseconds(since)}"
        yield from _removals(connection, rows.milliseconds(since))
    query = queries.select("registry, kind, name,", changed, ("records",), connection.version)
    with closing(connection.stream(f"{query} ORDER BY 1, 2, 3, 6")) as stream:
        for row in stream:
            if is_listed(record := rows.record_at(row[3:])):
                yield _addresses(row[0], row[1], record)


def _removals(connection: Connection, start: int) -> Iterator[Addresses]:
    query = f"""SELECT registry, kind, id, roid, at FROM removals WHERE at >= {start} AND NOT EXISTS (
        SELECT 1 FROM records WHERE (records.registry, records.kind, records.name, records.id)
            = (removals.registry, removals.kind, removals.name, removals.id)
        AND (preferred <> '' OR other <> '' OR idn_table <> '')) ORDER BY at"""
    with closing(connection.stream(query)) as stream:
        yield from map(_removal, stream)


def _removal(row: Row) -> Addresses:
    registry, kind, id, roid, at = row
    return Addresses(registry, kind, id, roid, None, None, None, None, timestamp(at / 1000))


def _addresses(registry: str, kind: str, record: Record) -> Addresses:
    updated = None if record.written is None else timestamp(record.written)
    values = record.base, record.preferred, record.other, record.table
    return Addresses(registry, kind, record.id, record.roid, *values, updated)
