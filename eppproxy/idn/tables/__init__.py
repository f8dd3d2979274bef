"""IDN tables: which labels a registry takes.

`lgr_xml` and `text` read files into the one evaluator, `lgr`. `script` needs no file.
"""

import re
from contextlib import suppress
from pathlib import Path

from eppproxy.idn.tables.lgr_xml import read_lgr
from eppproxy.idn.tables.script import script_table
from eppproxy.idn.tables.text import read_text_table
from eppproxy.idn.tables.verdict import Table, TableError, Verdict
from eppproxy.textfile import TextFileError, read_bytes, read_text

__all__ = ["Table", "TableError", "Verdict", "load_table", "script_table"]

_DECLARED = re.compile(rb"""<\?xml\s[^>]*encoding\s*=\s*["']([\w.-]+)""")


def load_table(path: Path) -> Table:
    """Load an LGR or a text table. The content tells which, since IANA's file names do not."""
    try:
        text = _decode(path)
    except TextFileError as error:
        raise TableError(error.message, error.line) from None
    return read_lgr(text) if _is_xml(text) else read_text_table(text)


def _decode(path: Path) -> str:
    try:
        return read_text(path)
    except TextFileError as error:
        # A fault with a line is in the encoding; a NUL means that the encoding is no superset of ASCII.
        if error.line is None or b"\0" in (data := read_bytes(path)):
            raise
        if declared := _DECLARED.match(data):
            with suppress(LookupError, UnicodeError):
                return data.decode(declared[1].decode())
        # A text table's entries are ASCII, so it does not matter which code page its comments are in.
        text = b"\n".join(data.splitlines()).decode("utf-8-sig", "replace")
        if _is_xml(text):
            raise
        return text


def _is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")
