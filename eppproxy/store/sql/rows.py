"""Records, intents and aliases as rows, and back."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import fields
from operator import attrgetter
from typing import Any

from eppproxy.store.database import Row
from eppproxy.store.records import Alias, Intent, Key, Record, StoredObject

KEY = "registry = ?1 AND kind = ?2 AND name = ?3"

INSERT_RECORD = "INSERT INTO records VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8, ?9, ?10, ?11, ?12, ?13, ?14)"
INSERT_ALIAS = """INSERT INTO aliases VALUES (?1, ?2, ?3, ?4, ?5, ?6, ?7)
    ON CONFLICT (registry, kind, name, token, id, alias) DO UPDATE SET address = excluded.address"""

_RECORD_FIELDS = [field.name for field in fields(Record)]
_INTENT_FIELDS = [field.name for field in fields(Intent)]
_record_values = attrgetter(*_RECORD_FIELDS)
_intent_values = attrgetter(*_INTENT_FIELDS)
_EMPTY = StoredObject()

to_json = json.JSONEncoder(ensure_ascii=False, separators=(",", ":")).encode


def select(columns: str, condition: str) -> str:
    """Return one query over the three tables. After `columns` come the rows that `stored_object` reads."""
    return f"""
        SELECT {columns} 0 AS part, 0 AS place, id, author, stamp,
            roid, created, base, second, preferred, other, other_is_base, idn_table
        FROM records WHERE {condition}
        UNION ALL SELECT {columns} 1, place, token, body, NULL, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL
        FROM intents WHERE {condition}
        UNION ALL SELECT {columns} 2, 0, id, alias, address, NULL, NULL, NULL, NULL, NULL, NULL, 0, NULL
        FROM aliases WHERE {condition} AND token = ''"""


def stored_object(rows: Sequence[Row]) -> StoredObject:
    if not rows:
        return _EMPTY
    records, intents, aliases = [], [], []
    # The first four columns tell any two rows apart, so no NULL is ever compared.
    for row in sorted(rows):
        if row[0] == 0:
            values: Row = (*row[2:11], bool(row[11]), row[12])
            records.append(Record(*values))
        elif row[0] == 1:
            intents.append(intent_from(json.loads(row[3])))
        else:
            aliases.append(Alias(*row[2:5]))
    return StoredObject(tuple(records), tuple(intents), tuple(aliases))


def record_row(key: Key, record: Record) -> Row:
    *head, other_is_base, table = _record_values(record)
    return (*key, *head, int(other_is_base), table)


def alias_rows(key: Key, token: str, id: str, aliases: Iterable[tuple[str, str]]) -> list[Row]:
    return [(*key, token, id, alias.lower(), address) for alias, address in aliases]


def record_fields(record: Record) -> dict[str, Any]:
    values = zip(_RECORD_FIELDS, _record_values(record), strict=True)
    return {name: value for name, value in values if value is not None}


def intent_fields(intent: Intent) -> dict[str, Any]:
    return dict(
        zip(_INTENT_FIELDS, _intent_values(intent), strict=True),
        record=intent.record and record_fields(intent.record),
        aliases=dict(intent.aliases),
        evidence=dict(intent.evidence),
    )


def intent_from(values: dict[str, Any]) -> Intent:
    values = values | {"record": values["record"] and Record(**values["record"])}
    return Intent(**values)
