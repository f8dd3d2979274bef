"""Reading what is filed under any number of keys, from several tables, in one round trip."""

import json
from collections.abc import Sequence
from functools import cache

from eppproxy.store import tables
from eppproxy.store.database import Connection, Product, Row
from eppproxy.store.sql import rows
from eppproxy.store.sql.identity import checked

Parts = tuple[str, ...]
LIVE: Parts = tuple(table.name for table in tables.LIVE)
WHOLE: Parts = tuple(table.name for table in tables.WHOLE)
DRAFT: Parts = (*LIVE, "last")

_COLUMNS = ("part", "place", "id", *tables.RECORDS.rest[:-1])
_PARTS = {
    "records": (rows.RECORD, "changed", *_COLUMNS[2:]),
    "intents": (rows.INTENT, "place", "token", "body"),
    "aliases": (rows.ALIAS, "used", "id", "alias", "address"),
    "displaced": (rows.VERSION, "number", "''", "body"),
    "history": (rows.VERSION, "number", "''", "body"),
    "last": (rows.LAST, "coalesce(max(number), 0)"),
    "notes": (f"CASE kind WHEN 'login' THEN {rows.LOGIN} ELSE {rows.LINK} END", 0, "id", "body"),
}
_JSON = {
    "sqlite": {
        "part": "json_extract(wanted.value, '$[{}]')",
        "row": "json_array",
        "query": """SELECT json_group_object(CAST(wanted.key AS TEXT), json((
            SELECT '[' || group_concat(item) || ']' FROM ({})))) FROM json_each(?1) wanted""",
    },
    "postgresql": {
        "part": "(wanted.value ->> {})",
        "row": "json_build_array",
        "query": """SELECT json_object_agg(wanted.key - 1, (SELECT json_agg(item) FROM ({}) found))::text
            FROM jsonb_array_elements(?1::jsonb) WITH ORDINALITY AS wanted (value, key)""",
    },
}
_SCHEMA_1_LACKS = {"records": ("more", "changed"), "intents": (), "aliases": ("used",)}


def fetch(
    connection: Connection, keys: Sequence[Sequence[str | None]], parts: Parts, by_roid: bool = False
) -> list[list[Row]]:
    """Return each key's rows. With `by_roid`, a key may have a ROID as its fourth part.

    The keys go in, and their rows come out, as one JSON value each way. That is one round trip to
    PostgreSQL; SQLite's driver, for its part, hands the interpreter's lock over at every column.
    """
    query = _fetch(connection.product, parts, by_roid, connection.version)
    found = json.loads(checked(connection, query, (rows.to_json(keys),)) or "{}")
    return [found[str(place)] or [] for place in range(len(keys))]


@cache
def _fetch(product: Product, parts: Parts, by_roid: bool, version: int) -> str:
    words = _JSON[product]
    registry, kind, name, roid = (words["part"].format(place) for place in range(4))
    wanted = [(part, f"registry = {registry} AND kind = {kind} AND name = {name}") for part in parts]
    if by_roid:
        # The concatenation keeps the planner off the primary key, by which it would read a whole registry.
        elsewhere = (
            f"roid = {roid} AND registry || '' = {registry} AND kind || '' = {kind} AND name <> {name}"
        )
        wanted += [("records", elsewhere), ("displaced", elsewhere)]
    found = " UNION ALL ".join(
        f"SELECT {words['row']}({', '.join(map(str, _PARTS[part]))}) AS item "
        f"FROM {_rows_of(part, condition, version)}"
        for part, condition in wanted
    )
    return words["query"].format(found)


def select(columns: str, condition: str, parts: Parts = LIVE, version: int = 2) -> str:
    """Return one query over several tables. After `columns` come the rows that `rows.whole_object` reads."""
    queries = []
    for part in parts:
        values = [
            *_PARTS[part],
            *(0 if name == "other_is_base" else "NULL" for name in _COLUMNS[len(_PARTS[part]) :]),
        ]
        named = ", ".join(f"{value} AS {name}" for value, name in zip(values, _COLUMNS, strict=True))
        queries.append(f"SELECT {columns} {named} FROM {_rows_of(part, condition, version)}")
    return " UNION ALL ".join(queries)


def _rows_of(part: str, condition: str, version: int) -> str:
    own = " AND token = ''" if part == "aliases" else ""
    return f"{source('history' if part == 'last' else part, version)} WHERE {condition}{own}"


def present(parts: Parts, version: int) -> Parts:
    """Return those of the tables that the store has."""
    return parts if version > 1 else tuple(name for name in parts if name in _SCHEMA_1_LACKS)


def source(name: str, version: int) -> str:
    """Return a table as a query names it. A store that may not be migrated is read as if it had been."""
    if version > 1:
        return name
    table = next(table for table in (*tables.WHOLE, tables.REMOVALS) if table.name == name)
    lacking = _SCHEMA_1_LACKS.get(name, table.columns)
    blanks = [f"{0 if tables.is_number(column) else 'CAST(NULL AS TEXT)'} AS {column}" for column in lacking]
    if name in _SCHEMA_1_LACKS:
        return f"(SELECT {', '.join(['*', *blanks])} FROM {name}) AS {name}"
    return f"(SELECT {', '.join(blanks)} WHERE FALSE) AS {name}"
