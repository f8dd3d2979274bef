"""Ending what has grown old, a step at a time, so that no command waits long behind it."""

import time
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from eppproxy.store import tables
from eppproxy.store.database import Changes, Connection
from eppproxy.store.draft import held_by
from eppproxy.store.records import Ending, Key
from eppproxy.store.sql import bulk, rows
from eppproxy.store.sql.editing import editing

DAY = 86_400
STEP = 500
"""Rows that one step reads or removes."""
REMOVAL_DAYS = 30
"""The least time for which `store addresses --since` can tell of a removal."""

# The first is the condition of the index history_by_age, to the letter, or SQLite would not use that.
_OLD = {
    tables.HISTORY: "ending NOT IN ('unproven', 'duplicate') AND ended < ?1",
    tables.REMOVALS: "at < ?1",
}


class Expired(NamedTuple):
    versions: int
    aliases: int


def remove_old(connection: Connection, table: tables.Table, before: float) -> int:
    """Remove some old versions or removals, and return how many."""
    names, old = ", ".join(table.primary), _OLD[table]
    if connection.product == "postgresql":
        some = f"ctid = ANY (ARRAY(SELECT ctid FROM {table.name} WHERE {old} LIMIT {STEP}))"
    else:
        some = f"({names}) IN (SELECT {names} FROM {table.name} WHERE {old} LIMIT {STEP})"
    query = f"DELETE FROM {table.name} WHERE {some} RETURNING 1"
    return len(connection.execute(query, (rows.milliseconds(max(before, 0)),)))


def stale_aliases(connection: Connection, after: Key, before: float) -> tuple[list[Key], Key | None]:
    """Return some keys that may have an alias unused since `before`, and the key to go on after."""
    found = connection.execute(
        f"""SELECT kind, name, used FROM aliases
        WHERE (registry, kind, name) > (?1, ?2, ?3) AND registry <= ?1
        ORDER BY registry, kind, name LIMIT {STEP}""",
        after,
    )
    keys = {Key(after.registry, kind, name) for kind, name, used in found if used < before * 1000}
    if len(found) < STEP:
        return list(keys), None
    # The last key may have more rows.
    last = Key(after.registry, *found[-1][:2])
    return list(keys | {last}), last


def end_aliases(connection: Connection, keys: Collection[Key], before: float) -> int:
    """End the uses of aliases that are older than `before`, and return how many."""
    ended = 0
    with editing(connection, keys) as drafts:
        for draft in (drafts[key] for key in keys):
            held = held_by([*draft.records.values(), *(version.record for version in draft.displaced)])
            for use in [use for use in draft.aliases.values() if use.used < before]:
                # One from schema 1 has no date, so its time starts now.
                if use.alias in held or not use.used:
                    draft.lend(use.id, {use.alias: use.address})
                else:
                    del draft.aliases[use.id, use.alias]
                    ended += 1
    return ended


def prune(connection: Connection, key: Key, numbers: Collection[int]) -> None:
    """Let these unproven or duplicate versions begin to age."""
    changes = Changes()
    for version in bulk.whole(connection, [key])[0].history:
        if version.number in numbers and version.ending in (Ending.UNPROVEN, Ending.DUPLICATE):
            pruned = replace(version, ending=Ending.PRUNED, ended=time.time())
            changes.put[tables.HISTORY].append(rows.version_row(key, pruned))
    connection.save(changes)
