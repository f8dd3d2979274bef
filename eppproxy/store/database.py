"""What the store needs from SQLite or PostgreSQL. No driver's exception gets past these interfaces."""

from collections.abc import Collection, Generator, Iterable, Sequence
from contextlib import AbstractContextManager
from typing import Any, Literal, Protocol

from eppproxy.store.interface import StoreError
from eppproxy.store.records import Key

Row = tuple[Any, ...]
Product = Literal["sqlite", "postgresql"]
Role = Literal["read", "write", "bulk"]
"""`read` and `write` serve commands, within the store's timeout. `bulk` is for long jobs."""

FETCH = 250
"""Rows of a stream that are in memory at once."""


class Unusable(StoreError):
    """Waiting will not help: the operator has to act."""


class Rejected(StoreError):
    """The database works, but will never take this particular job."""


class AdvisoryLocks(Protocol):
    """Numbered locks that every process sees, and that go when their holder does."""

    def take(self, numbers: Sequence[int]) -> list[bool]:
        """Try each without waiting."""

    def drop(self, numbers: Sequence[int]) -> None: ...


class Connection(Protocol):
    """Statements number their parameters: `?1`, `?2`."""

    product: Product

    @property
    def broken(self) -> bool: ...

    @property
    def locks(self) -> AdvisoryLocks:
        """The database's `local_locks`, or else ones that last as long as this connection."""

    def execute(self, sql: str, values: Sequence[object] = ()) -> list[Row]: ...

    def execute_many(self, sql: str, rows: Iterable[Sequence[object]]) -> None: ...

    def stream(self, sql: str) -> Generator[Row, None, None]:
        """Read a result of any size in constant memory, inside a snapshot."""

    def writing(self, keys: Collection[Key] | None = None) -> AbstractContextManager[None]:
        """A durable transaction that is the only one to write under these keys (None: under any)."""

    def snapshot(self) -> AbstractContextManager[None]:
        """A transaction that reads one instant and holds up no writer."""

    def tables(self) -> set[str]:
        """The tables in the place where the store's belong."""

    def scrub(self) -> None:
        """Rid the files of deleted rows, as far as the database allows."""

    def close(self) -> None: ...


class Database(Protocol):
    readers: int
    """How many connections should read at once. With none, the writer's does."""

    @property
    def local_locks(self) -> AdvisoryLocks | None:
        """Advisory locks that need no connection and never block, if there are any."""

    def connect(self, role: Role) -> Connection:
        """Connect, with the schema brought up to date."""

    def close(self) -> None: ...
