"""An audit's source that is the registry's own list of contacts, held in a temporary database."""

import re
import sqlite3
from collections.abc import Iterable, Iterator
from pathlib import Path

from eppproxy.csvfile import read_columns
from eppproxy.mail.standins import fold
from eppproxy.reconcile.interface import Absent, Answer, Shown, Unknown
from eppproxy.store.records import Alias, Record
from eppproxy.store.whole import WholeObject
from eppproxy.textfile import TextFileError

_COLUMNS = {
    "id": ("contact id", "identifier", "handle", "contact handle", "contact"),
    "roid": ("contact roid", "registry contact id", "repository object id"),
    "email": ("email address", "contact email", "mail", "base"),
}
_NULLS = ("NULL", "\\N")
_FORCED_TEXT = re.compile(r'="(.*)"')
_ROUNDED = re.compile(r"\d(?:[.,]\d+)?E\+\d\d")

Row = tuple[str, str, str]
"""An id, a ROID and a base address. The last two may be empty."""


def read_list(path: Path) -> Iterator[Row]:
    """Raises TextFileError. Nothing is skipped, because a contact that the list lacks counts as gone."""
    for line, cells in read_columns(path, _COLUMNS, required=("id",), headless=_is_headless):
        id, roid, email = (_value(cells.get(name, "")) for name in _COLUMNS)
        if not id and not roid:
            raise TextFileError(path, line, "the row has neither an id nor a ROID. Export the list again")
        if _ROUNDED.fullmatch(id):
            message = f"a spreadsheet has rounded the id to {id}. Use the file as the registry exported it"
            raise TextFileError(path, line, message)
        yield id, roid, email


def _is_headless(cells: list[str]) -> bool:
    return len(cells) == len(_COLUMNS) and "@" in cells[-1] and "@" not in cells[0] + cells[1]


def _value(cell: str) -> str:
    forced = _FORCED_TEXT.fullmatch(cell)
    return forced[1] if forced else "" if cell in _NULLS else cell


def _loose(id: str) -> str:
    """One spelling for an id as a registry (its case, `REGISTRAR:`) or a spreadsheet (`'`, zeros) has it."""
    return id.rpartition(":")[2].lstrip("'0").lower()


class Listing:
    def __init__(self, rows: Iterable[Row], as_of: float) -> None:
        self.as_of = as_of
        self._database = database = sqlite3.connect("")
        database.execute("CREATE TABLE listed (id TEXT, roid TEXT, email TEXT, loose TEXT)")
        database.execute("CREATE TABLE held (address TEXT PRIMARY KEY) WITHOUT ROWID")
        self.rows = 0
        self._has_addresses = False
        try:
            for id, roid, email in rows:
                self.rows += 1
                self._has_addresses |= "@" in email
                database.execute("INSERT INTO listed VALUES (?, ?, ?, ?)", (id, roid, email, _loose(id)))
                addresses = [(fold(each.strip()),) for each in {email, *email.split(",")}]
                database.executemany("INSERT OR IGNORE INTO held VALUES (?)", addresses)
        except BaseException:
            database.close()
            raise
        database.execute("CREATE INDEX by_roid ON listed (roid)")
        database.execute("CREATE INDEX by_id ON listed (loose)")

    def close(self) -> None:
        self._database.close()

    async def look(self, kind: str, record: Record) -> Answer:
        rows = self._rows("roid", record.roid) if record.roid else []
        if not rows and kind != "contact":
            return Unknown("the list is of contacts")
        rows = rows or sorted(self._rows("loose", _loose(record.id)), key=lambda row: row[0] != record.id)
        if not rows and not record.roid and self._rows("loose", ""):
            return Unknown("its ROID is not known yet, and the list has rows with no id")
        if not rows:
            return Absent("the list does not have it")
        _, roid, email = rows[0]
        # A list has no dates, so without two ROIDs the id alone says that it is the same object.
        doubt = "" if email else "the list has no address for it"
        return Shown(record.id, roid or None, email or None, record.created, doubt=doubt)

    async def may_hold(self, kind: str, use: Alias, stored: WholeObject) -> bool:
        if kind != "contact" or not self._has_addresses:
            return True
        query = "SELECT 1 FROM held WHERE address IN (?, ?)"
        if self._database.execute(query, (use.alias, fold(use.address))).fetchone():
            return True
        return any("@" not in email for _, _, email in self._rows("loose", _loose(use.id)))

    def _rows(self, column: str, value: str) -> list[Row]:
        query = f"SELECT id, roid, email FROM listed WHERE {column} = ? LIMIT 1000"
        return self._database.execute(query, (value,)).fetchall()
