"""Reading and writing whole stored objects, any number of them, in constant memory."""

from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import chain, groupby

from eppproxy.store.database import Connection, Row
from eppproxy.store.records import Key, StoredObject
from eppproxy.store.sql import rows
from eppproxy.store.sql.rows import KEY

Entry = tuple[Key, StoredObject]

CHUNK = 250
"""Entries that share a round trip."""

_TABLES = ("records", "intents", "aliases")


def scan(connection: Connection) -> Generator[Entry, None, None]:
    """Yield everything, in the order of keys. Call it inside a snapshot."""
    query = rows.select("registry, kind, name,", "TRUE") + " ORDER BY 1, 2, 3"
    with closing(connection.stream(query)) as stream:
        for key, found in groupby(stream, lambda row: row[:3]):
            yield Key(*key), rows.stored_object([row[3:] for row in found])


def aliases(connection: Connection) -> Iterator[tuple[str, str]]:
    """Yield each alias that resolves, once, with its address. Call it inside a snapshot."""
    with closing(connection.stream("SELECT alias, address FROM aliases ORDER BY alias, token")) as stream:
        for alias, uses in groupby(stream, lambda row: row[0]):
            yield alias, next(uses)[1]


def keys_named(connection: Connection, name: str) -> list[Key]:
    """Return the keys in use that have this name, under any registry and of any kind."""
    places = set()
    for table in _TABLES:
        query = f"SELECT registry, kind FROM {table} WHERE {{}} ORDER BY 1, 2 LIMIT 1"
        # One step down the index for each registry and kind.
        found = connection.execute(query.format("TRUE"))
        while found:
            places.add(place := found[0])
            found = connection.execute(query.format("registry = ?1 AND kind > ?2"), place)
            found = found or connection.execute(query.format("registry > ?1"), place[:1])
    return sorted(occupied(connection, [Key(registry, kind, name) for registry, kind in places]))


def occupied(connection: Connection, keys: Sequence[Key]) -> set[Key]:
    """Return those of the keys under which anything is filed."""
    if not keys:
        return set()
    values = ", ".join(f"(?{n + 1}, ?{n + 2}, ?{n + 3})" for n in range(0, 3 * len(keys), 3))
    # Scalar subqueries go by the index, even while PostgreSQL's statistics say that a table is empty.
    filed = ", ".join(
        f"(SELECT 1 FROM {table} WHERE registry = r AND kind = k AND name = n LIMIT 1)" for table in _TABLES
    )
    query = f"WITH wanted (r, k, n) AS (VALUES {values}) SELECT * FROM wanted WHERE coalesce({filed}) = 1"
    return {Key(*row) for row in connection.execute(query, list(chain.from_iterable(keys)))}


def put(connection: Connection, entries: Iterable[Entry]) -> None:
    """File stored objects under keys that are free."""
    records: list[Row] = []
    intents: list[Row] = []
    uses: list[Row] = []
    for key, stored in entries:
        records += (rows.record_row(key, record) for record in stored.records)
        for place, intent in enumerate(stored.intents, 1):
            intents.append((*key, intent.token, place, rows.to_json(rows.intent_fields(intent))))
            uses += rows.alias_rows(key, intent.token, intent.id, intent.aliases.items())
        for id, alias, address in stored.aliases:
            uses += rows.alias_rows(key, "", id, [(alias, address)])
    connection.execute_many(rows.INSERT_RECORD, records)
    connection.execute_many("INSERT INTO intents VALUES (?1, ?2, ?3, ?4, ?5, ?6)", intents)
    connection.execute_many(rows.INSERT_ALIAS, uses)


def clear(connection: Connection, key: Key) -> None:
    for table in _TABLES:
        connection.execute(f"DELETE FROM {table} WHERE {KEY}", key)


def has_aliases(connection: Connection) -> bool:
    return bool(connection.execute("SELECT 1 FROM aliases LIMIT 1"))


def set_alias_secret(connection: Connection, secret: bytes) -> None:
    connection.execute("UPDATE eppproxy SET alias_secret = ?1", (secret.hex(),))
