"""What an audit and a handover work with: the store, and what a registry says of one object."""

from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from contextlib import AbstractAsyncContextManager
from dataclasses import dataclass
from typing import Protocol

from eppproxy.store.records import Alias, Ending, Key, Login, Record, StoredObject
from eppproxy.store.whole import WholeObject


class Stopped(Exception):
    """The run cannot go on. The message says why, and what to do."""


class OperatorStore(Protocol):
    async def scan(self, registry: str, after: Key | None = None) -> Sequence[tuple[Key, WholeObject]]: ...

    async def load(self, key: Key) -> StoredObject: ...

    async def logins(self, registry: str) -> Mapping[str, Login]: ...

    def lock(self, key: Key, author: str) -> AbstractAsyncContextManager[None]: ...

    async def retire(self, key: Key, record: Record, ending: Ending) -> bool: ...

    async def prune(self, key: Key, numbers: Collection[int]) -> None: ...

    async def release(self, key: Key, id: str, aliases: Collection[str], unused_since: float) -> None: ...


async def objects(store: OperatorStore, registry: str) -> AsyncIterator[tuple[Key, WholeObject]]:
    """Yield all that is filed under a registry id, a page at a time."""
    after = None
    while page := await store.scan(registry, after):
        for after, stored in page:
            yield after, stored


@dataclass(frozen=True, slots=True)
class Shown:
    """An object that the registry has."""

    id: str
    roid: str | None = None
    base: str | None = None
    created: str | None = None
    second: str | None = None
    doubt: str = ""
    """Why the addresses may not be those that the sponsor is shown."""


@dataclass(frozen=True, slots=True)
class Absent:
    """The registry has no such object."""

    why: str


@dataclass(frozen=True, slots=True)
class Unknown:
    why: str


Answer = Shown | Absent | Unknown


class Source(Protocol):
    """What an audit compares the store with."""

    @property
    def as_of(self) -> float:
        """Nothing that was written after this time is judged."""

    async def look(self, kind: str, record: Record) -> Answer: ...

    async def may_hold(self, kind: str, use: Alias, stored: WholeObject) -> bool:
        """False only if the registry has no more need of an alias for the sake of this object."""
