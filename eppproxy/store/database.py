"""What the store needs from SQLite or PostgreSQL. No driver's exception gets past these interfaces."""

import hashlib
from collections import defaultdict
from collections.abc import Collection, Generator, Iterable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from typing import Any, Literal, Protocol

from eppproxy.store.draft import Draft
from eppproxy.store.interface import StoreError
from eppproxy.store.records import Key
from eppproxy.store.tables import Table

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


class ReadOnly(StoreError):
    """Reads work, and writes do not."""


class TooManyConnections(StoreError):
    """The database has no connection to spare."""


@dataclass(slots=True)
class Identity:
    """Which store a process may use, and what it had to do to get it. Its connections share one."""

    id: str | None = None
    """The `store_id` of the configuration, or else that of the first store reached."""
    create: bool = True
    """Whether to make a store if there is none, and none is expected."""
    migrate: bool = True
    """Whether connecting makes or migrates the store. If not, whoever writes calls `schema.upgrade`."""
    created: bool = False
    migrated_from: int | None = None
    reached: bool = False


@dataclass(slots=True)
class Changes:
    """Rows to remove, by their primary keys, and rows to insert or replace. None is in both."""

    gone: defaultdict[Table, list[Row]] = field(default_factory=lambda: defaultdict(list))
    put: defaultdict[Table, list[Row]] = field(default_factory=lambda: defaultdict(list))


def lock_number(*parts: str) -> int:
    """Return an even number under 2**62, the same in every process. The next one is its gate."""
    digest = hashlib.blake2b("\0".join(parts).encode(errors="surrogatepass"), digest_size=8).digest()
    return int.from_bytes(digest) >> 3 << 1


class AdvisoryLocks(Protocol):
    """Numbered locks that every process sees, and that go when their holder does."""

    def take(self, numbers: Sequence[int]) -> list[bool]:
        """Try each without waiting."""

    def drop(self, numbers: Sequence[int]) -> None: ...

    def exchange(self, spent: Sequence[int], wanted: Sequence[tuple[int, bool]]) -> list[int | None]:
        """Drop the spent ones, then try for each wanted lock by way of its gate, which is the next number.

        With each comes whether its gate is held already. Return what is held now: the lock, the gate or None.
        """


class Connection(Protocol):
    """Statements number their parameters: `?1`, `?2`."""

    product: Product
    identity: Identity
    version: int
    """Of the store's schema, which is older than this release's only where nothing may be written."""
    drafts: dict[Key, Draft] | None
    """What `sql.editing` has open."""

    @property
    def broken(self) -> bool: ...

    @property
    def unchanged(self) -> str:
        """An SQL condition that holds while the server keeps the role that it had on connecting."""

    @property
    def locks(self) -> AdvisoryLocks:
        """The database's `local_locks`, or else ones that last as long as this connection."""

    def execute(self, sql: str, values: Sequence[object] = ()) -> list[Row]: ...

    def save(self, changes: Changes) -> None:
        """Inside `writing`: make the changes no later than the next statement, which may carry them."""

    def verify(self) -> None:
        """Raise StoreError unless the connection still leads to where the store is."""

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

    def heartbeat(self) -> bool:
        """Show the server a sign of life, and `verify`. Return whether others may lack a connection."""

    def close(self) -> None: ...


class Database(Protocol):
    readers: int
    """How many connections should read at once. With none, the writer's does."""

    identity: Identity

    @property
    def short_of_connections(self) -> bool:
        """Whether connections are scarce, so that the writer's should do the reading too."""

    @property
    def local_locks(self) -> AdvisoryLocks | None:
        """Advisory locks that need no connection and never block, if there are any."""

    def connect(self, role: Role) -> Connection:
        """Connect to the store that `identity` allows."""

    def close(self) -> None: ...
