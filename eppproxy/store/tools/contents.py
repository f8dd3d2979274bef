"""What an export or a backup holds, and what can be wrong with it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Contents(Generic[T]):
    secret: bytes
    """From which aliases are derived."""
    entries: Iterator[T]
    store_id: str

    def __iter__(self) -> Iterator[Any]:
        """It unpacks as the secret and the entries."""
        return iter((self.secret, self.entries))


class BadLine(Exception):
    """The message never quotes an address."""

    def __init__(self, line: int, message: str, later: Sequence["BadLine"] = ()) -> None:
        super().__init__(message)
        self.line = line
        self.later = later
        """The same file's other faults."""
