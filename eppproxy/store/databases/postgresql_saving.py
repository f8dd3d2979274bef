"""Any number of changes to any of the tables as one statement, with a JSON array for each kind of change."""

from functools import cache

from eppproxy.store.database import Changes
from eppproxy.store.sql.rows import to_json
from eppproxy.store.tables import Table, is_number


def saving(changes: Changes) -> tuple[str, list[str]]:
    rows = [*changes.gone.values(), *changes.put.values()]
    return _statement(tuple(changes.gone), tuple(changes.put)), [to_json(each) for each in rows]


@cache
def _statement(gone: tuple[Table, ...], put: tuple[Table, ...]) -> str:
    parts = [_delete(table, place) for place, table in enumerate(gone, 1)]
    parts += [_upsert(table, place) for place, table in enumerate(put, len(gone) + 1)]
    return f"WITH {', '.join(f'part{place} AS ({part})' for place, part in enumerate(parts))} SELECT"


def _delete(table: Table, parameter: int) -> str:
    # A scalar subquery goes by the index. A join may read a whole table that was empty when it was planned.
    found = " AND ".join(f"{column} = {_value(place, column)}" for place, column in enumerate(table.primary))
    return f"""DELETE FROM {table.name} WHERE ctid = ANY (ARRAY(
        SELECT (SELECT ctid FROM {table.name} WHERE {found})
        FROM jsonb_array_elements(?{parameter}::jsonb) AS given))"""


def _upsert(table: Table, parameter: int) -> str:
    values = ", ".join(_value(place, column) for place, column in enumerate(table.columns))
    return f"""INSERT INTO {table.name} SELECT {values}
        FROM jsonb_array_elements(?{parameter}::jsonb) AS given {table.on_conflict}"""


def _value(place: int, column: str) -> str:
    return f"(given ->> {place}){'::bigint' if is_number(column) else ''}"
