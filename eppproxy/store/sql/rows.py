"""Records, intents, aliases and versions as rows, and back."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import fields
from operator import attrgetter, itemgetter
from typing import Any

from eppproxy.store import tables
from eppproxy.store.database import Row
from eppproxy.store.records import (
    Alias,
    Creation,
    DomainLink,
    Ending,
    Intent,
    Key,
    Login,
    Record,
    StoredObject,
    Version,
)
from eppproxy.store.whole import WholeObject

KEY = "registry = ?1 AND kind = ?2 AND name = ?3"

INSERT_RECORD = tables.RECORDS.upsert
INSERT_ALIAS = tables.ALIASES.upsert
INSERT_VERSION = tables.HISTORY.upsert

# A query over several tables gives rows of one shape, whose first column says what each is.
RECORD, INTENT, ALIAS, VERSION, LAST, LOGIN, LINK = range(7)

_IN_COLUMNS = "id author stamp roid created base second preferred other other_is_base table".split()  # noqa: SIM905
_MORE = {each.name: getattr(Record("", ""), each.name) for each in fields(Record)[len(_IN_COLUMNS) :]}
"""The fields in the column `more`, with their defaults, which are left out."""
_INTENT_FIELDS = [field.name for field in fields(Intent)]
_column_values = attrgetter(*_IN_COLUMNS)
_more_values = attrgetter(*_MORE)
_intent_values = attrgetter(*_INTENT_FIELDS)
_EMPTY = StoredObject()

to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":"), default=dict).encode


def milliseconds(seconds: float) -> int:
    return round(seconds * 1000)


def stored_object(rows: Sequence[Row]) -> StoredObject:
    if not rows:
        return _EMPTY
    if len(rows) == 1 and rows[0][0] == RECORD:
        return StoredObject((record_at(rows[0]),))
    whole = whole_object(rows)
    return StoredObject(whole.records, whole.intents, whole.aliases, whole.displaced)


def whole_object(rows: Sequence[Row]) -> WholeObject:
    records, intents, aliases, history, logins, link = [], [], [], [], {}, None
    for row in sorted(rows, key=itemgetter(1)):
        if (part := row[0]) == RECORD:
            records.append(record_at(row))
        elif part == INTENT:
            intents.append(intent_from(json.loads(row[3])))
        elif part == ALIAS:
            aliases.append(Alias(row[2], row[3], row[4], row[1] / 1000))
        elif part == VERSION:
            history.append(version_from(json.loads(row[3])))
        elif part == LOGIN:
            logins[row[2]] = login_from(json.loads(row[3]))
        elif part == LINK:
            link = link_from(json.loads(row[3]))
    records.sort(key=attrgetter("id"))
    return WholeObject(
        tuple(records), tuple(intents), tuple(sorted(aliases)), (), tuple(history), logins, link
    )


def record_at(row: Row) -> Record:
    values: Row = (*row[2:11], bool(row[11]), row[12])
    return Record(*values, **_with_pairs(json.loads(row[13]))) if row[13] else Record(*values)


def record_row(key: Key, record: Record, changed: int = 0) -> Row:
    *head, other_is_base, table = _column_values(record)
    more = _more(record)
    return (*key, *head, int(other_is_base), table, to_json(more) if more else None, changed)


def intent_row(key: Key, intent: Intent, place: int) -> Row:
    return (*key, intent.token, place, to_json(intent_fields(intent)))


def alias_rows(key: Key, token: str, id: str, aliases: Iterable[tuple[str, str]]) -> list[Row]:
    by_alias = {alias.lower(): address for alias, address in aliases}
    return [(*key, token, id, alias, address, 0) for alias, address in by_alias.items()]


def use_row(key: Key, use: Alias) -> Row:
    return (*key, "", use.id, use.alias, use.address, milliseconds(use.used))


def version_row(key: Key, version: Version) -> Row:
    body = to_json(version_fields(version))
    return (
        *key,
        version.number,
        version.record.roid,
        version.ending.value,
        milliseconds(version.ended),
        body,
    )


def table_of(version: Version) -> tables.Table:
    return tables.DISPLACED if version.ending is Ending.DISPLACED else tables.HISTORY


def login_row(key: Key, cl_id: str, login: Login) -> Row:
    return (*key, cl_id, None, 0, to_json(login_fields(login)))


def link_row(key: Key, link: DomainLink) -> Row:
    return (*key, key.name, link.gaining or None, milliseconds(link.at), to_json(link._asdict()))


def record_fields(record: Record) -> dict[str, Any]:
    values = zip(_IN_COLUMNS, _column_values(record), strict=True)
    return {name: value for name, value in values if value is not None} | _more(record)


def intent_fields(intent: Intent) -> dict[str, Any]:
    return dict(
        zip(_INTENT_FIELDS, _intent_values(intent), strict=True),
        record=intent.record and record_fields(intent.record),
        aliases=dict(intent.aliases),
        evidence=dict(intent.evidence),
    )


def version_fields(version: Version) -> dict[str, Any]:
    values = {field.name: getattr(version, field.name) for field in fields(Version)}
    return values | {"record": record_fields(version.record)}


def login_fields(login: Login) -> dict[str, Any]:
    return {"ids": sorted(login.ids), "creation": login.creation and login.creation._asdict()}


def intent_from(values: dict[str, Any]) -> Intent:
    values = values | {"record": values["record"] and Record(**_with_pairs(values["record"]))}
    return Intent(**values)


def version_from(values: dict[str, Any]) -> Version:
    values = values | {"record": Record(**_with_pairs(values["record"])), "ending": Ending(values["ending"])}
    return Version(**values)


def login_from(values: dict[str, Any]) -> Login:
    return Login(frozenset(values["ids"]), values["creation"] and Creation(**values["creation"]))


def link_from(values: dict[str, Any]) -> DomainLink:
    values = values | {"contacts": tuple(map(tuple, values["contacts"]))}
    return DomainLink(**values)


def _more(record: Record) -> dict[str, Any]:
    values = zip(_MORE.items(), _more_values(record), strict=True)
    return {name: value for (name, default), value in values if value != default}


def _with_pairs(values: dict[str, Any]) -> dict[str, Any]:
    """JSON has no tuples."""
    if "fields" not in values:
        return values
    return values | {"fields": {name: tuple(pair) for name, pair in values["fields"].items()}}
