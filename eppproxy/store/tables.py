"""The tables' columns, as the last migration in `sql/schema.py` leaves them."""

from dataclasses import dataclass
from functools import cached_property

_NUMBERS = frozenset({"other_is_base", "changed", "place", "used", "number", "ended", "at"})


@dataclass(frozen=True, eq=False)
class Table:
    name: str
    primary: tuple[str, ...]
    rest: tuple[str, ...]

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return self.primary + self.rest

    @cached_property
    def on_conflict(self) -> str:
        assignments = ", ".join(f"{column} = excluded.{column}" for column in self.rest)
        return f"ON CONFLICT ({', '.join(self.primary)}) DO UPDATE SET {assignments}"

    @cached_property
    def upsert(self) -> str:
        values = ", ".join(f"?{place}" for place in range(1, len(self.columns) + 1))
        return f"INSERT INTO {self.name} VALUES ({values}) {self.on_conflict}"

    @cached_property
    def delete(self) -> str:
        found = " AND ".join(f"{column} = ?{place}" for place, column in enumerate(self.primary, 1))
        return f"DELETE FROM {self.name} WHERE {found}"


def is_number(column: str) -> bool:
    return column in _NUMBERS


def _table(name: str, primary: str, rest: str) -> Table:
    return Table(name, ("registry", "kind", "name", *primary.split()), tuple(rest.split()))


RECORDS = _table(
    "records",
    "id",
    "author stamp roid created base second preferred other other_is_base idn_table more changed",
)
INTENTS = _table("intents", "token", "place body")
ALIASES = _table("aliases", "token id alias", "address used")
HISTORY = _table("history", "number", "roid ending ended body")
DISPLACED = _table("displaced", "number", "roid ending ended body")
NOTES = _table("notes", "id", "gaining at body")
REMOVALS = _table("removals", "id", "roid at")

LIVE = (RECORDS, INTENTS, ALIASES, DISPLACED)
"""What a command may need."""
WHOLE = (*LIVE, HISTORY, NOTES)
"""What an export holds."""
