"""Each of the store's operations on one object, as `interface.Store` defines it. Twice does no harm."""

import json
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

from eppproxy.store.database import Connection, Row
from eppproxy.store.draft import record_of
from eppproxy.store.records import Ending, Intent, Key, Record, StoredObject, home_of
from eppproxy.store.sql import queries, rows
from eppproxy.store.sql.editing import editing
from eppproxy.store.sql.identity import checked


def load(connection: Connection, key: Key) -> StoredObject:
    return rows.stored_object(find(connection, [key])[0])


def find(connection: Connection, keys: Sequence[Sequence[str | None]]) -> list[list[Row]]:
    """Return the rows of each key's stored object. A key may have a ROID as its fourth part."""
    return queries.fetch(connection, keys, queries.LIVE, by_roid=True)


def begin(connection: Connection, key: Key, intent: Intent) -> None:
    with editing(connection, [key]) as drafts:
        drafts[key].intents[intent.token] = intent


def commit(connection: Connection, key: Key, intent: Intent, supersedes: Collection[str]) -> None:
    home = home_of(key, intent)
    with editing(connection, [key, home]) as drafts:
        if drafts[key].intents.pop(intent.token, None) is None:
            return
        for draft in (drafts[place] for place in {key, home}):
            for token in supersedes:
                draft.set_aside(token, Ending.UNPROVEN)
            if intent.action == "create" or intent.replaces is None:
                continue
            if found := draft.find(intent.id, intent.replaces):
                draft.end(found, Ending.DELETED if intent.action == "delete" else Ending.REPLACED, intent)
        draft, former = drafts[home], drafts[home].records.get(intent.id)
        if intent.record:
            same = intent.action != "create" and former and former.roid and former.roid == intent.record.roid
            draft.install(record_of(intent), Ending.REPLACED if same else Ending.DISPLACED, intent)
        elif former and intent.action == "create":
            draft.end(former, Ending.DISPLACED, intent)
        draft.lend(intent.id, intent.aliases)


def postpone(connection: Connection, key: Key, intent: Intent) -> None:
    home = home_of(key, intent)
    with editing(connection, [key, home]) as drafts:
        if intent.token in drafts[key].intents:
            # One that stays under its key keeps its place there.
            if home != key:
                del drafts[key].intents[intent.token]
            drafts[home].intents[intent.token] = intent


def abandon(connection: Connection, key: Key, tokens: Collection[str]) -> None:
    with editing(connection, [key]) as drafts:
        for token in tokens:
            drafts[key].intents.pop(token, None)


def set_aside(connection: Connection, key: Key, tokens: Collection[str], ending: Ending) -> None:
    with editing(connection, [key]) as drafts:
        for token in tokens:
            drafts[key].set_aside(token, ending)


def identify(
    connection: Connection,
    key: Key,
    record: Record,
    roid: str,
    id: str | None = None,
    created: str | None = None,
) -> None:
    filed, home = places_of(key, record, id)
    with editing(connection, [filed, home]) as drafts:
        if not (found := drafts[filed].find(record.id, record.stamp)):
            return
        drafts[filed].take(found)
        known = replace(found, roid=roid or found.roid, created=created or found.created)
        if id and id != found.id:
            known = replace(known, id=id, asked=found.asked or found.id)
            for use in drafts[filed].uses_of(found):
                del drafts[filed].aliases[use.id, use.alias]
                drafts[home].lend(id, {use.alias: use.address})
        drafts[home].install(known, Ending.DISPLACED)


def retire(connection: Connection, key: Key, record: Record, ending: Ending) -> bool:
    filed, _ = places_of(key, record)
    with editing(connection, [filed]) as drafts:
        if found := drafts[filed].find(record.id, record.stamp):
            drafts[filed].end(found, ending)
    return found is not None


def lend(connection: Connection, key: Key, id: str, aliases: Mapping[str, str]) -> None:
    with editing(connection, [key]) as drafts:
        drafts[key].lend(id, aliases)


def release(
    connection: Connection, key: Key, id: str, aliases: Collection[str], unused_since: float = math.inf
) -> int:
    """Return how many went. One that has been used since `unused_since` stays."""
    with editing(connection, [key]) as drafts:
        uses, wanted = drafts[key].aliases, {(id, alias.lower()) for alias in aliases}
        return len([uses.pop(use) for use in wanted & uses.keys() if uses[use].used <= unused_since])


def resolve(connection: Connection, alias: str) -> str | None:
    if "\0" in alias:
        return None
    query = "SELECT address FROM aliases WHERE alias = ?1 ORDER BY token LIMIT 1"
    address: str | None = checked(connection, query, (alias.lower(),))
    return address


def alias_secret(connection: Connection) -> bytes:
    return bytes.fromhex(connection.execute("SELECT alias_secret FROM eppproxy")[0][0])


def registries(connection: Connection) -> set[str]:
    """Return the registry ids under which a command could find anything."""
    names = queries.present(queries.LIVE, connection.version)
    # One step down the index for each id, where DISTINCT would read every row.
    steps = ", ".join(
        f"""in_{name} (id) AS (SELECT min(registry) FROM {name} UNION ALL
        SELECT (SELECT min(registry) FROM {name} WHERE registry > in_{name}.id) FROM in_{name}
        WHERE in_{name}.id IS NOT NULL)"""
        for name in names
    )
    found = " UNION ".join(f"SELECT id FROM in_{name}" for name in names)
    array = "json_group_array(id)" if connection.product == "sqlite" else "json_agg(id)::text"
    text = checked(connection, f"WITH RECURSIVE {steps} SELECT {array} FROM ({found}) AS found")
    return set(json.loads(text)) - {None}


def places_of(key: Key, record: Record, id: str | None = None) -> tuple[Key, Key]:
    """Return where a record is filed, though it was found by its ROID, and where it belongs with this id."""
    return Key.of(key.registry, key.kind, record.id), Key.of(key.registry, key.kind, id or record.id)
