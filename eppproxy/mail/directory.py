"""The operator's directory: for each listed address, an ASCII address that reaches the same person."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path

from eppproxy.csvfile import UNCLOSED, Row, find_column, plain_heading, read_rows
from eppproxy.idna2008 import describe
from eppproxy.mail.address import AddressError, canonical, validate
from eppproxy.textfile import TextFileError

_ADDRESS_HEADINGS = ("address", "real address", "real", "original", "email", "email address")
_ASCII_HEADINGS = (
    "ascii",
    "ascii address",
    "ascii email",
    "stand-in",
    "fallback",
    "alternate",
    "alternative",
)
_BLANKS = ("", "-", "?", "n/a", "#n/a", "na", "none", "null", "\\n", "tbd", "todo")
_NAMES_A_PERSON = re.compile(r"ed[ _-]?by$", re.IGNORECASE)
_ADD_HEADER = 'Add a header that calls the two columns "address" and "ascii"'
_EMPTY = "there are no rows, so no address gets a stand-in from here. If this is an export, run it again"
# Windows-1252 differs from Latin-1 only in these, and programs that guess use either.
_TO_LATIN_1 = {
    ord(found): byte for byte in range(0x80, 0xA0) if (found := bytes([byte]).decode("cp1252", "ignore"))
}
_MISREAD = (
    "looks like UTF-8 that was read as Latin-1 or Windows-1252 and saved again, which turns é into Ã©. "
    "Open the original file as UTF-8"
)


class DirectoryError(Exception):
    """Every fault in the file. They reach the log on a reload, so none quotes an address."""

    def __init__(self, faults: list[TextFileError]) -> None:
        super().__init__("\n".join(map(str, faults)))
        self.faults = faults


class Directory:
    __slots__ = ("_stand_ins", "warnings")

    def __init__(self, stand_ins: Mapping[str, str] | None = None) -> None:
        self._stand_ins = {canonical(address): other for address, other in (stand_ins or {}).items()}
        self.warnings: tuple[TextFileError, ...] = ()
        """What is doubtful in the file, once for each cause."""

    def __len__(self) -> int:
        return len(self._stand_ins)

    def get(self, address: str) -> str | None:
        return self._stand_ins.get(canonical(address)) if self._stand_ins else None


def load_directory(path: Path) -> Directory:
    """Read a CSV file whose rows hold an address and its stand-in, and perhaps other columns."""
    directory, first_lines, faults = Directory(), dict[str, int](), list[TextFileError]()
    doubts: dict[str, list[int]] = {}
    try:
        for header, row in _below_headers(path):
            try:
                address, stand_in = _checked(*_chosen_cells(header, row))
            except ValueError as error:
                faults.append(TextFileError(path, row.line, str(error)))
                continue
            for doubt in _doubts(address, row):
                doubts.setdefault(doubt, []).append(row.line)
            key = canonical(address)
            first = first_lines.setdefault(key, row.line)
            earlier = directory._stand_ins.setdefault(key, stand_in)
            if first != row.line and canonical(earlier) != canonical(stand_in):
                message = f"line {first} gives this address another ASCII address. Keep one of the two rows"
                faults.append(TextFileError(path, row.line, message))
    except TextFileError as fault:
        faults.append(fault)
    if faults:
        raise DirectoryError(faults)
    directory.warnings = tuple(
        TextFileError(path, lines[0], doubt + (f" ({len(lines)} rows are like this)" if lines[1:] else ""))
        for doubt, lines in doubts.items()
    )
    if not directory:
        directory.warnings = (TextFileError(path, None, _EMPTY),)
    return directory


def _below_headers(path: Path) -> Iterator[tuple[list[str], Row]]:
    """Yield each row with the header above it. Titles hold no address, and joined exports repeat them."""
    header: list[str] = []
    titles: list[list[str]] = []
    begun = False
    for row in read_rows(path, lambda cells: len(_addresses(cells)) > 1 or _is_header(cells)):
        if _addresses(row.cells) or (begun and row.cells not in titles and not _is_header(row.cells)):
            begun = True
            yield header, row
        else:
            titles.append(row.cells)
            # A line of units or dashes may follow the header.
            header = header if _is_header(header) and not _is_header(row.cells) else row.cells


def _addresses(cells: list[str]) -> list[int]:
    return [place for place, cell in enumerate(cells) if "@" in cell]


def _is_header(cells: list[str]) -> bool:
    return not _addresses(cells) and _columns(tuple(cells))[1] is not None


@lru_cache(maxsize=16)
def _columns(header: tuple[str, ...]) -> tuple[int | None, int | None]:
    """Return the places that a header gives the address and the stand-in."""
    if sum(map(bool, header)) < 2:
        return None, None
    stand_in = find_column(header, _ASCII_HEADINGS)
    if stand_in is None:
        likely = [
            n for n, cell in enumerate(header) if re.search("(?<!non)ascii|standin", plain_heading(cell))
        ]
        stand_in = likely[0] if len(likely) == 1 else None
    return find_column(header, _ADDRESS_HEADINGS), stand_in


def _chosen_cells(header: list[str], row: Row) -> tuple[str, str]:
    """Return the row's two addresses. Never guess: another column may hold somebody else's address."""
    if row.unclosed:
        raise ValueError(UNCLOSED)
    cells, places = row.cells, _addresses(row.cells)
    if not places:
        raise ValueError('the row has no address. Remove it, or start a note or a total with "# "')
    address, stand_in = _columns(tuple(header))
    if stand_in is not None:
        if stand_in not in places:
            raise ValueError("the ASCII address is blank, or is no address. Fill it in, or remove the row")
        if address is not None and address not in places:
            raise ValueError("the address is blank, or is no address. Fill it in, or remove the row")
        others = [n for n in places if n != stand_in and not cells[n].isascii()]
        places = [stand_in, address] if address is not None else [stand_in, *others] if others else places
    if len(places) > 2:
        raise ValueError(f"the row has {len(places)} addresses, so it is ambiguous. {_ADD_HEADER}")
    if len(places) < 2:
        raise ValueError(
            "a row needs two addresses, the real one and its ASCII address, "
            "with a comma, a semicolon or a tab between them"
        )
    first, last = places
    if any(n < len(header) and _NAMES_A_PERSON.search(header[n]) for n in places):
        raise ValueError(
            f"the header says that one of the two addresses is the row's author's. {_ADD_HEADER}"
        )
    # The ASCII address would be expected between the two, or else in a column that follows the real one.
    expected = cells[first + 1 : last] or (
        cells[last + 1 : len(header)][:1] if cells[first].isascii() else []
    )
    if stand_in is None and any(cell.lower() in _BLANKS for cell in expected):
        raise ValueError(f"a blank cell may be where the ASCII address belongs. {_ADD_HEADER}")
    return cells[first], cells[last]


def _checked(*addresses: str) -> tuple[str, str]:
    # Exactly one is ASCII, so the order of the columns does not matter.
    address, stand_in = sorted(addresses, key=str.isascii)
    if address.isascii():
        lost = '. If "?" has replaced characters, save the file as "CSV UTF-8"'
        message = "both addresses are ASCII, so neither needs a stand-in. Remove the row"
        raise ValueError(message + lost if "?" in address + stand_in else message)
    if not stand_in.isascii():
        hidden = _invisible(address + stand_in)
        cure = (
            f"Remove the invisible {hidden}"
            if hidden
            else "Give an ASCII address, with its domain in A-labels"
        )
        raise ValueError(f"neither address is ASCII. {cure}")
    for role, text in (("address", address), ("ASCII address", stand_in)):
        try:
            validate(text)
        except AddressError as error:
            cause = _MISREAD if _is_misread(text) else f"is not valid: {error}"
            raise ValueError(f"the {role} {cause}") from None
    return address, stand_in


def _doubts(address: str, row: Row) -> Iterator[str]:
    """Yield reasons to think that a valid row is not what was meant."""
    if _is_misread(address):
        yield f"the address {_MISREAD}"
    elif "\ufffd" in address:
        yield "the address has U+FFFD, which marks a character lost to a wrong encoding. Export it again"
    elif hidden := _invisible(address):
        yield f"the address has an invisible {hidden}, and matches only one that has it too"
    elif not unicodedata.is_normalized("NFC", address):
        yield "the address is not in Unicode Normalization Form C, and matches only one that is spelt alike"
    if any(line.count("@") > 1 and not line.isascii() for cell in row.cells for line in cell.split("\n")[1:]):
        yield "a quoted cell runs over lines that look like rows. Look for a stray quotation mark"


def _is_misread(text: str) -> bool:
    try:
        return text.translate(_TO_LATIN_1).encode("latin-1").decode() != text
    except UnicodeError:
        return False


def _invisible(text: str) -> str | None:
    # Joiners are spelling in some scripts.
    hidden = (each for each in text if not each.isprintable() and each not in "\u200c\u200d")
    return describe(next(hidden, "")) or None
