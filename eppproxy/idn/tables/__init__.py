"""IDN tables: which labels a registry takes.

`lgr_xml` and `text` read files into the one evaluator, `lgr`. `script` needs no file.
"""

from pathlib import Path

from eppproxy.idn.tables.lgr_xml import read_lgr
from eppproxy.idn.tables.script import script_table
from eppproxy.idn.tables.text import read_text_table
from eppproxy.idn.tables.verdict import Table, TableError, Verdict
from eppproxy.textfile import TextFileError, read_text

__all__ = ["Table", "TableError", "Verdict", "load_table", "script_table"]


def load_table(path: Path) -> Table:
    """Load an LGR or a text table. The content tells which, since IANA's file names do not."""
    try:
        text = read_text(path)
    except TextFileError as error:
        raise TableError(error.message, error.line) from None
    return read_lgr(text) if text.lstrip().startswith("<") else read_text_table(text)
