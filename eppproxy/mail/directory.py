"""The operator's directory: for each listed address, an ASCII address that reaches the same person."""

import csv
import re
from collections.abc import Mapping
from pathlib import Path

from eppproxy.mail.address import AddressError, canonical, validate
from eppproxy.textfile import TextFileError, read_text

_SEPARATORS = ",;\t|"
_EXCEL_SEPARATOR = re.compile(r'"?sep=(.)', re.IGNORECASE)
# Only these count as padding. Other white space may be part of a local part (RFC 6531, section 3.3).
_PADDING = " \t\u00a0\u3000"


class DirectoryError(Exception):
    """Every fault in the file. They reach the log on a reload, so none quotes an address."""

    def __init__(self, faults: list[TextFileError]) -> None:
        super().__init__("\n".join(map(str, faults)))
        self.faults = faults


class Directory:
    __slots__ = ("_stand_ins",)

    def __init__(self, stand_ins: Mapping[str, str] | None = None) -> None:
        self._stand_ins = {canonical(address): other for address, other in (stand_ins or {}).items()}

    def __len__(self) -> int:
        return len(self._stand_ins)

    def get(self, address: str) -> str | None:
        return self._stand_ins.get(canonical(address)) if self._stand_ins else None


def load_directory(path: Path) -> Directory:
    """Read a CSV file whose rows hold an address and its stand-in, and perhaps other columns."""
    try:
        text = read_text(path)
    except TextFileError as fault:
        raise DirectoryError([fault]) from None
    declared = _EXCEL_SEPARATOR.match(text)
    separators = (declared[1] if declared else "") + _SEPARATORS
    directory, first_lines, faults = Directory(), dict[str, int](), list[TextFileError]()
    headings: set[str] = set()
    for number, line in enumerate(text.split("\n"), 1):
        # Titles and headers come before the first row and hold no address. Joined exports repeat them.
        if "@" not in line and not first_lines and not faults:
            headings.add(line)
        if line in headings or line.startswith("# ") or not line.strip(f'"{separators}{_PADDING}'):
            continue
        try:
            address, stand_in = _row(line, separators)
        except (ValueError, csv.Error) as error:
            faults.append(TextFileError(path, number, str(error)))
            continue
        key = canonical(address)
        first = first_lines.setdefault(key, number)
        earlier = directory._stand_ins.setdefault(key, stand_in)
        if first != number and canonical(earlier) != canonical(stand_in):
            message = f"line {first} gives this address another ASCII address. Keep one of the two rows"
            faults.append(TextFileError(path, number, message))
    if faults:
        raise DirectoryError(faults)
    return directory


def _row(line: str, separators: str) -> tuple[str, str]:
    # A row is one line, so that a stray quotation mark cannot swallow the rows after it.
    for separator in separators:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=separator != " "))
        addresses = [cell.strip(_PADDING) for cell in cells if "@" in cell]
        if len(addresses) == 2:
            break
    else:
        raise ValueError(
            "a row needs exactly two addresses, the real one and its ASCII address, "
            "with a comma, a semicolon or a tab between them"
        )
    # Exactly one is ASCII, so the order of the columns does not matter.
    address, stand_in = sorted(addresses, key=str.isascii)
    if address.isascii():
        lost = '. If "?" has replaced characters, save the file as "CSV UTF-8"' if "?" in line else ""
        raise ValueError(f"both addresses are ASCII, so neither needs a stand-in. Remove the row{lost}")
    if not stand_in.isascii():
        raise ValueError("neither address is ASCII. Give an ASCII address, with its domain in A-labels")
    for role, text in (("address", address), ("ASCII address", stand_in)):
        try:
            validate(text)
        except AddressError as error:
            raise ValueError(f"the {role} is not valid: {error}") from None
    return address, stand_in
