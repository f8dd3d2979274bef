"""Reads an operator's CSV file a row at a time, however a spreadsheet or a database saved it."""

import csv
import re
from collections import deque
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import NamedTuple

from eppproxy.textfile import TextFileError, read_lines

UNCLOSED = "a quotation mark is not closed"

_SEPARATORS = ",;\t|"
# A comment, the fence round text that was copied from a chat or a wiki, or the count under psql's output.
_NO_ROW = re.compile(r"# |```\w*$|\(\d+ rows?\)$")
_EXCEL_SEPARATOR = re.compile(r'"?sep=(.)', re.IGNORECASE)
# Only these count as padding. Other white space may be part of a local part (RFC 6531, section 3.3).
_PADDING = " \t\u00a0\u3000"
_UP_TO_CLOSING_QUOTE = re.compile(r'(?:[^"]|"")*+"')
# How far to look for the end of a quoted cell, so that a stray quotation mark does not fill the memory.
_MOST_LINES_IN_A_ROW = 1000
_MOST_TITLE_ROWS = 100


class Row(NamedTuple):
    line: int
    """Where it starts."""
    cells: list[str]
    """Without their padding."""
    unclosed: bool = False
    """It opens a quotation that never properly ends. The lines after it are read as rows of their own."""


def read_rows(path: Path, fits: Callable[[list[str]], bool]) -> Iterator[Row]:
    """Yield each row that is not blank or a `# comment`. Raises TextFileError.

    A row is split by the first separator whose cells `fits` accepts, which is then tried first.
    """
    lines = _Lines(read_lines(path))
    separators = _SEPARATORS
    for number, text in lines:
        if number == 1 and (declared := _EXCEL_SEPARATOR.match(text)):
            separators = declared[1] + separators
        elif not _NO_ROW.match(text) and text.strip(f'"{separators}{_PADDING}'):
            try:
                fitting = next((each for each in separators if fits(_split(text, each))), "")
                separator = fitting or max(separators, key=lambda each: len(_split(text, each)))
                separators = fitting + separators.replace(fitting, "")
                whole = lines.complete(text, separator) if '"' in text else text
                yield Row(number, _split(whole or text, separator), unclosed=whole is None)
            except csv.Error:
                raise TextFileError(path, number, "a cell is too long. Is this a CSV file?") from None


def read_columns(
    path: Path,
    columns: Mapping[str, Collection[str]],
    required: Collection[str],
    headless: Callable[[list[str]], bool] | None = None,
) -> Iterator[tuple[int, dict[str, str]]]:
    """Yield the line and the named cells of each row below the header. Raises TextFileError.

    `columns` gives each name the other headings that mean it. One that the file lacks is left out.
    If `headless` accepts the first row as data, the file has no header, and has `columns` in their order.
    """
    header: list[str] = []

    def is_header(cells: list[str]) -> bool:
        return all(find_column(cells, (name, *columns[name])) is not None for name in required)

    def is_data(cells: list[str]) -> bool:
        return headless is not None and not is_header(cells) and headless(cells)

    rows = read_rows(path, lambda cells: bool(header) or is_header(cells) or is_data(cells))
    first = list(islice(rows, 1))
    rows = chain(first, rows)
    if first and is_data(first[0].cells):
        header += list(columns)[: len(first[0].cells)]
    else:
        header += next((row.cells for row in islice(rows, _MOST_TITLE_ROWS) if is_header(row.cells)), [])
    if not (header and is_header(header)):
        message = f"no header names the column {' and '.join(required)}. Start with: {','.join(columns)}"
        raise TextFileError(path, None, message)
    found = {name: find_column(header, (name, *others)) for name, others in columns.items()}
    places = {name: place for name, place in found.items() if place is not None}
    width = max(places.values()) + 1
    for line, cells, unclosed in rows:
        if unclosed:
            raise TextFileError(path, line, UNCLOSED)
        if len(cells) < width or any(cells[len(header) :]):
            message = f"the header has {len(header)} columns, and this row {len(cells)}"
            raise TextFileError(path, line, f"{message}. Quote any cell that holds the separator")
        # Joined exports repeat the header.
        if cells != header:
            yield line, {name: cells[place] for name, place in places.items()}


def find_column(header: Sequence[str], headings: Collection[str]) -> int | None:
    """Return the place of the first of these headings that the header has, however it is spaced or cased."""
    plain = [plain_heading(cell) for cell in header]
    return next((plain.index(each) for each in map(plain_heading, headings) if each in plain), None)


def plain_heading(cell: str) -> str:
    return re.sub(r"[^a-z0-9@]", "", cell.lower())


def _split(text: str, separator: str) -> list[str]:
    if '"@' in text:
        # Whoever types "a b"@example.com means the quotation marks, which `csv` would drop.
        end = re.escape(separator)
        typed = rf'(?<![^{end}]) *"(?!{end})([^"\n]+)"(@[^"{end}]*)'
        text = re.sub(typed, r'"""\1""\2"', text)
    cells = next(_reader([text], separator)) if '"' in text else text.split(separator)
    return [cell.strip(_PADDING) for cell in cells]


def _reader(lines: list[str], separator: str) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")


def _ends_in_quotes(text: str, separator: str) -> bool:
    # An open quotation swallows the line that follows.
    return len(list(_reader([text, "next"], separator))) == 1


class _Lines:
    """Numbered lines, with a way to look ahead for the rest of a row."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._lines = enumerate(lines, 1)
        self._ahead: deque[tuple[int, str]] = deque()

    def __iter__(self) -> Iterator[tuple[int, str]]:
        while line := self._ahead.popleft() if self._ahead else next(self._lines, None):
            yield line

    def complete(self, text: str, separator: str) -> str | None:
        """Add the lines that the row's quoted cells run over. None, and take none, if one does not end."""
        if not _ends_in_quotes(text, separator):
            return text
        taken = []
        for number, line in islice(self, _MOST_LINES_IN_A_ROW):
            taken.append((number, line))
            text += "\n" + line
            if closing := _UP_TO_CLOSING_QUOTE.match(line):
                if line[closing.end() :].lstrip(" ")[:1] not in ("", separator):
                    break
                if not _ends_in_quotes(text, separator):
                    return text
        self._ahead.extendleft(reversed(taken))
        return None
