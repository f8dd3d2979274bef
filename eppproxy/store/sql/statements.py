"""Each of the store's operations in SQL that both databases speak. Running one twice does no harm."""

import json
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from eppproxy.store.database import Connection, Row
from eppproxy.store.records import Intent, Key, Record, StoredObject
from eppproxy.store.sql import rows
from eppproxy.store.sql.rows import KEY

_LOAD = rows.select("", KEY)
_COLUMNS = """part, place, id, author, stamp,
    roid, created, base, second, preferred, other, other_is_base, idn_table"""
_WANTED = "registry = {0} AND kind = {1} AND name = {2}"
# Any number of keys go in, and their rows come out, as one JSON value each way. That is one round trip
# to PostgreSQL; SQLite's driver, for its part, hands the interpreter's lock over at every column.
_FIND = {
    "sqlite": f"""SELECT json_group_object(wanted.key, json((
        SELECT json_group_array(json_array({_COLUMNS}))
        FROM ({rows.select("", _WANTED.format(*(f"json_extract(wanted.value, '$[{n}]')" for n in range(3))))})
    ))) FROM json_each(?1) wanted""",
    "postgresql": f"""SELECT json_object_agg(wanted.key, (
        SELECT coalesce(json_agg(json_build_array({_COLUMNS})), '[]')
        FROM ({rows.select("", _WANTED.format(*(f"wanted.value ->> {n}" for n in range(3))))}) found
    ))::text FROM json_each(?1::json) wanted""",
}
_FILE_INTENT = f"""INSERT INTO intents
    VALUES (?1, ?2, ?3, ?4, (SELECT coalesce(max(place), 0) + 1 FROM intents WHERE {KEY}), ?5)
    ON CONFLICT (registry, kind, name, token) DO UPDATE SET body = excluded.body"""
_DROP_INTENT = f"DELETE FROM intents WHERE {KEY} AND token = ?4 RETURNING 1"
_DROP_ITS_ALIASES = f"DELETE FROM aliases WHERE {KEY} AND token = ?4"


def load(connection: Connection, key: Key) -> StoredObject:
    return rows.stored_object(connection.execute(_LOAD, key))


def find(connection: Connection, keys: Sequence[Key]) -> list[list[Row]]:
    """Return the rows of each key's stored object."""
    if len(keys) == 1:
        return [connection.execute(_LOAD, keys[0])]
    ((text,),) = connection.execute(_FIND[connection.product], (rows.to_json(dict(enumerate(keys))),))
    found = json.loads(text)
    return [found[str(place)] for place in range(len(keys))]


def begin(connection: Connection, key: Key, intent: Intent) -> None:
    connection.execute(_FILE_INTENT, (*key, intent.token, rows.to_json(rows.intent_fields(intent))))
    _use(connection, key, intent.token, intent.id, intent.aliases)


def commit(connection: Connection, key: Key, intent: Intent, supersedes: Collection[str]) -> None:
    if not _drop(connection, key, intent.token):
        return
    home = home_of(key, intent)
    for place in {key, home}:
        abandon(connection, place, supersedes)
    whose = (*home, intent.id)
    if intent.record is None:
        stamps = connection.execute(f"SELECT stamp FROM records WHERE {KEY} AND id = ?4", whose)
        if stamps and stamps[0][0] != intent.replaces:
            return
    connection.execute(f"DELETE FROM records WHERE {KEY} AND id = ?4", whose)
    if intent.record:
        record = replace(intent.record, id=intent.id, stamp=intent.token)
        connection.execute(rows.INSERT_RECORD, rows.record_row(home, record))
    connection.execute(f"DELETE FROM aliases WHERE {KEY} AND token = '' AND id = ?4", whose)
    _use(connection, home, "", intent.id, intent.aliases)


def postpone(connection: Connection, key: Key, intent: Intent) -> None:
    filed = (*key, intent.token)
    if connection.execute(f"SELECT 1 FROM intents WHERE {KEY} AND token = ?4", filed):
        home = home_of(key, intent)
        # One that stays under its key keeps its place there.
        if home != key:
            connection.execute(_DROP_INTENT, filed)
        connection.execute(_DROP_ITS_ALIASES, filed)
        begin(connection, home, intent)


def abandon(connection: Connection, key: Key, tokens: Collection[str]) -> None:
    for token in tokens:
        _drop(connection, key, token)


def identify(connection: Connection, key: Key, record: Record, roid: str) -> None:
    connection.execute(
        f"UPDATE records SET roid = ?6 WHERE {KEY} AND id = ?4 AND stamp = ?5",
        (*key, record.id, record.stamp, roid),
    )


def lend(connection: Connection, key: Key, id: str, aliases: Mapping[str, str]) -> None:
    _use(connection, key, "", id, aliases)


def release(connection: Connection, key: Key, id: str, aliases: Collection[str]) -> None:
    connection.execute_many(
        f"DELETE FROM aliases WHERE {KEY} AND token = '' AND id = ?4 AND alias = ?5",
        [(*key, id, alias.lower()) for alias in aliases],
    )


def resolve(connection: Connection, alias: str) -> str | None:
    if "\0" in alias:
        return None
    found = connection.execute(
        "SELECT address FROM aliases WHERE alias = ?1 ORDER BY token LIMIT 1", (alias.lower(),)
    )
    return found[0][0] if found else None


def alias_secret(connection: Connection) -> bytes:
    return bytes.fromhex(connection.execute("SELECT alias_secret FROM eppproxy")[0][0])


def registries(connection: Connection) -> set[str]:
    found = set()
    for table in ("records", "intents", "aliases"):
        # One step down the index for each id, where DISTINCT would read every row.
        (id,) = connection.execute(f"SELECT min(registry) FROM {table}")[0]
        while id is not None:
            found.add(id)
            (id,) = connection.execute(f"SELECT min(registry) FROM {table} WHERE registry > ?1", (id,))[0]
    return found


def home_of(key: Key, intent: Intent) -> Key:
    """Return the key of the intent's object, which differs if the registry assigned its own id."""
    return Key.of(key.registry, key.kind, intent.id)


def _drop(connection: Connection, key: Key, token: str) -> bool:
    if not connection.execute(_DROP_INTENT, (*key, token)):
        return False
    connection.execute(_DROP_ITS_ALIASES, (*key, token))
    return True


def _use(connection: Connection, key: Key, token: str, id: str, aliases: Mapping[str, str]) -> None:
    for row in rows.alias_rows(key, token, id, aliases.items()):
        connection.execute(rows.INSERT_ALIAS, row)
