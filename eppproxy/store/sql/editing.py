"""Changing stored objects: read them all, change them in memory, and write the differences.

However many writes share a transaction, that is two round trips.
"""

import time
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from typing import TypeVar

from eppproxy.store import tables
from eppproxy.store.database import Changes, Connection, Row
from eppproxy.store.draft import Draft
from eppproxy.store.records import Key
from eppproxy.store.sql import queries, rows
from eppproxy.store.whole import is_listed

K = TypeVar("K")
V = TypeVar("V")


@contextmanager
def editing(connection: Connection, keys: Collection[Key]) -> Iterator[Mapping[Key, Draft]]:
    """Inside `writing`: yield each key's draft, and save it afterwards. An inner call shares the outer's."""
    if connection.drafts is not None:
        yield connection.drafts
        return
    keys, now = list(set(keys)), rows.milliseconds(time.time())
    found = queries.fetch(connection, keys, queries.DRAFT)
    before = [_draft(each, now / 1000) for each in found]
    connection.drafts = drafts = {key: draft.copy() for key, draft in zip(keys, before, strict=True)}
    try:
        yield drafts
    finally:
        connection.drafts = None
    changes = Changes()
    for key, its_rows, old in zip(keys, found, before, strict=True):
        _compare_records(changes, key, old, drafts[key])
        _compare_intents(changes, key, old, drafts[key], its_rows)
        _compare_the_rest(changes, key, old, drafts[key])
    connection.save(changes)


def _draft(found: list[Row], now: float) -> Draft:
    last = max(row[1] for row in found if row[0] in (rows.LAST, rows.VERSION))
    if len(found) == 1:
        return Draft({}, {}, {}, {}, last, now)
    whole = rows.whole_object(found)
    return Draft(
        {record.id: record for record in whole.records},
        {intent.token: intent for intent in whole.intents},
        {(use.id, use.alias): use for use in whole.aliases},
        {version.number: version for version in whole.history},
        last,
        now,
    )


def _new(old: Mapping[K, V], new: Mapping[K, V]) -> list[V]:
    return [value for name, value in new.items() if value is not old.get(name)]


def _compare_records(changes: Changes, key: Key, old: Draft, new: Draft) -> None:
    now = rows.milliseconds(new.now)
    for id, record in old.records.items():
        if id not in new.records:
            changes.gone[tables.RECORDS].append((*key, id))
        if is_listed(record) and not (id in new.records and is_listed(new.records[id])):
            changes.put[tables.REMOVALS].append((*key, id, record.roid, now))
    for record in _new(old.records, new.records):
        changes.put[tables.RECORDS].append(rows.record_row(key, record, now))


def _compare_intents(changes: Changes, key: Key, old: Draft, new: Draft, found: list[Row]) -> None:
    places = {row[2]: row[1] for row in found if row[0] == rows.INTENT}
    uses: list[Row] = []
    for intent in _new(old.intents, new.intents):
        place = places.setdefault(intent.token, max(places.values(), default=0) + 1)
        changes.put[tables.INTENTS].append(rows.intent_row(key, intent, place))
        uses += rows.alias_rows(key, intent.token, intent.id, intent.aliases.items())
    kept = {use[:6] for use in uses}
    for intent in _new(new.intents, old.intents):
        if intent.token not in new.intents:
            changes.gone[tables.INTENTS].append((*key, intent.token))
        for use in rows.alias_rows(key, intent.token, intent.id, intent.aliases.items()):
            if use[:6] not in kept:
                changes.gone[tables.ALIASES].append(use[:6])
    if uses:
        changes.put[tables.ALIASES] += uses


def _compare_the_rest(changes: Changes, key: Key, old: Draft, new: Draft) -> None:
    for id, alias in old.aliases.keys() - new.aliases.keys():
        changes.gone[tables.ALIASES].append((*key, "", id, alias))
    for use in _new(old.aliases, new.aliases):
        changes.put[tables.ALIASES].append(rows.use_row(key, use))
    for number in old.versions:
        if number not in new.versions or rows.table_of(new.versions[number]) is not tables.DISPLACED:
            changes.gone[tables.DISPLACED].append((*key, number))
    for version in _new(old.versions, new.versions):
        changes.put[rows.table_of(version)].append(rows.version_row(key, version))
