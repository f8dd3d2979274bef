"""IDN tables: which labels a registry takes."""

from pathlib import Path

from eppproxy.idn.tables.script import script_table
from eppproxy.idn.tables.verdict import Table, TableError, Verdict

__all__ = ["Table", "TableError", "Verdict", "load_table", "script_table"]


def load_table(path: Path) -> Table:
    raise TableError("table files cannot be read yet; use a script table")
