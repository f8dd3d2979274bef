"""What every kind of table has in common."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True, slots=True)
class Verdict:
    admitted: bool
    disposition: str
    """As in RFC 7940, section 7.3: "valid", "invalid", "blocked" and so on."""
    reason: str
    """One line that names the code point, rule or action."""


class Table(Protocol):
    warnings: tuple["TableError", ...] = ()
    """What is doubtful in a table that could be loaded."""

    def judge(self, u_label: str) -> Verdict:
        """Judge a label that has already passed IDNA2008."""


class TableError(Exception):
    """A fault in a table. The message leaves the file and the line to the caller."""

    def __init__(self, message: str, line: int | None = None) -> None:
        super().__init__(message)
        self.line = line


def invalid(reason: str) -> Verdict:
    return Verdict(False, "invalid", reason)
