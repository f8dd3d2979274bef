"""Reading and writing whole stored objects, any number of them, in constant memory."""

import time
from collections.abc import Generator, Iterable, Iterator, Sequence
from contextlib import closing
from itertools import groupby

from eppproxy.store import tables
from eppproxy.store.database import Changes, Connection
from eppproxy.store.records import Key, StoredObject
from eppproxy.store.sql import queries, rows
from eppproxy.store.sql.rows import KEY
from eppproxy.store.whole import LINK, LOGIN, WholeObject, is_listed

Entry = tuple[Key, WholeObject]

CHUNK = 250
"""Entries that share a round trip."""


def scan(connection: Connection) -> Generator[Entry, None, None]:
    """Yield everything, in the order of keys. Call it inside a snapshot."""
    parts = queries.present(queries.WHOLE, connection.version)
    query = queries.select("registry, kind, name,", "TRUE", parts, connection.version) + " ORDER BY 1, 2, 3"
    with closing(connection.stream(query)) as stream:
        for key, found in groupby(stream, lambda row: row[:3]):
            yield Key(*key), rows.whole_object([row[3:] for row in found])


def page(connection: Connection, registry: str, after: Key | None) -> list[Entry]:
    """Return a registry's next objects, in the order of keys. It needs no snapshot."""
    keys: set[Key] = set()
    for table in queries.present((*queries.LIVE, "history"), connection.version):
        query = f"""SELECT DISTINCT registry, kind, name FROM {table}
            WHERE (registry, kind, name) > (?1, ?2, ?3) AND registry <= ?1 ORDER BY 1, 2, 3 LIMIT {CHUNK}"""
        keys.update(Key(*row) for row in connection.execute(query, after or (registry, "", "")))
    first = sorted(keys)[:CHUNK]
    return list(zip(first, whole(connection, first), strict=True))


def whole(connection: Connection, keys: Sequence[Key]) -> list[WholeObject]:
    return [rows.whole_object(found) for found in queries.fetch(connection, keys, queries.WHOLE)]


def aliases(connection: Connection) -> Iterator[tuple[str, str]]:
    """Yield each alias that resolves, once, with its address. Call it inside a snapshot."""
    with closing(connection.stream("SELECT alias, address FROM aliases ORDER BY alias, token")) as stream:
        for alias, uses in groupby(stream, lambda row: row[0]):
            yield alias, next(uses)[1]


def keys_named(connection: Connection, name: str) -> list[Key]:
    """Return the keys of objects that have this name, under any registry and of any kind."""
    places = set()
    for table in queries.present(queries.WHOLE, connection.version):
        query = f"SELECT registry, kind FROM {table} WHERE {{}} ORDER BY 1, 2 LIMIT 1"
        # One step down the index for each registry and kind.
        found = connection.execute(query.format("TRUE"))
        while found:
            places.add(place := found[0])
            found = connection.execute(query.format("registry = ?1 AND kind > ?2"), place)
            found = found or connection.execute(query.format("registry > ?1"), place[:1])
    keys = [Key(registry, kind, name) for registry, kind in places if kind not in (LOGIN, LINK)]
    return sorted(occupied(connection, keys))


def keys_with_roid(connection: Connection, roid: str) -> list[Key]:
    names = queries.present(("records", "displaced", "history"), connection.version)
    query = " UNION ".join(f"SELECT registry, kind, name FROM {name} WHERE roid = ?1" for name in names)
    return sorted(Key(*row) for row in connection.execute(query, (roid,)))


def occupied(connection: Connection, keys: Sequence[Key]) -> set[Key]:
    """Return those of the keys under which anything is filed."""
    found = queries.fetch(connection, keys, queries.WHOLE)
    return {key for key, its_rows in zip(keys, found, strict=True) if its_rows}


def put(connection: Connection, entries: Iterable[tuple[Key, StoredObject]]) -> None:
    """File stored objects under keys that are free. To `store addresses --since`, they have changed now."""
    changes, now = Changes(), rows.milliseconds(time.time())
    for key, stored in entries:
        stored = WholeObject.of(stored)
        for record in stored.records:
            changes.put[tables.RECORDS].append(rows.record_row(key, record, now))
        for place, intent in enumerate(stored.intents, 1):
            changes.put[tables.INTENTS].append(rows.intent_row(key, intent, place))
            for row in rows.alias_rows(key, intent.token, intent.id, intent.aliases.items()):
                changes.put[tables.ALIASES].append(row)
        for use in stored.aliases:
            changes.put[tables.ALIASES].append(rows.use_row(key, use))
        for version in stored.history:
            changes.put[rows.table_of(version)].append(rows.version_row(key, version))
        for id, version in stored.removed().items():
            removal = (*key, id, version.record.roid, rows.milliseconds(version.ended))
            changes.put[tables.REMOVALS].append(removal)
        for cl_id, login in stored.logins.items():
            changes.put[tables.NOTES].append(rows.login_row(key, cl_id, login))
        if stored.link:
            changes.put[tables.NOTES].append(rows.link_row(key, stored.link))
    connection.save(changes)


def clear(connection: Connection, key: Key) -> None:
    for table in tables.WHOLE:
        connection.execute(f"DELETE FROM {table.name} WHERE {KEY}", key)


def exchange(connection: Connection, key: Key, old: WholeObject, new: WholeObject) -> None:
    """File one object in another's place, and note the records that go with no version to show for them."""
    clear(connection, key)
    put(connection, [(key, new)])
    changes, now = Changes(), rows.milliseconds(time.time())
    left = {record.id for record in new.records if is_listed(record)}
    for record in old.records:
        if is_listed(record) and record.id not in left:
            changes.put[tables.REMOVALS].append((*key, record.id, record.roid, now))
    connection.save(changes)


def has_aliases(connection: Connection) -> bool:
    return bool(connection.execute("SELECT 1 FROM aliases LIMIT 1"))


def set_alias_secret(connection: Connection, secret: bytes) -> None:
    connection.execute("UPDATE eppproxy SET alias_secret = ?1", (secret.hex(),))
