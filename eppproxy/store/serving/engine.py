"""How a call reaches the store's threads, and how long its caller waits."""

import weakref
from collections.abc import Callable
from concurrent.futures import CancelledError, Future
from functools import partial
from time import monotonic
from typing import TypeVar

from eppproxy.store.database import Connection, Database
from eppproxy.store.interface import StoreError, Waiter
from eppproxy.store.records import Creation
from eppproxy.store.serving.blocking import Looping
from eppproxy.store.serving.readers import Readers
from eppproxy.store.serving.registries import KnownRegistries
from eppproxy.store.serving.writer import Job, Writer
from eppproxy.store.sql import statements

T = TypeVar("T")
Observer = Callable[[str, float, bool], None]
"""Told each call's name, how many seconds it took and whether it succeeded, on the caller's thread."""


class Engine:
    """What a store and its impatient twin share."""

    def __init__(self, database: Database, connection: Connection | None, waiter: Waiter) -> None:
        self.waiter = waiter
        self.identity = database.identity
        soon = waiter.soon if isinstance(waiter, Looping) else None
        self.writer = Writer(database, connection, soon)
        self.readers = Readers(database, soon, self.writer.read)
        self.registries = KnownRegistries(
            partial(self.readers.submit, statements.registries), waiter, database.readers > 0
        )
        self.observer: Observer | None = None
        self.secret: bytes | None = None
        self.creations: dict[tuple[str, str], tuple[Creation, float]] = {}
        """By registry and clID: the last that this process noted, and when it last wrote one."""
        self.stop = weakref.finalize(self, _stop, self.readers, self.writer)


def _stop(readers: Readers, writer: Writer) -> None:
    readers.stop()
    writer.stop()


class Dispatcher:
    """Hands each call to a thread, and waits for a limited time."""

    def __init__(self, engine: Engine, timeout: float) -> None:
        self._engine = engine
        self._writer = engine.writer
        self._waiter = engine.waiter
        self._timeout = timeout

    async def _read(self, name: str, work: Callable[[Connection], T]) -> T:
        self._check_open()
        return await self._wait(name, self._engine.readers.submit(work), monotonic(), cancel=True)

    async def _write(self, name: str, job: Job[T]) -> T:
        self._check_open()
        started = monotonic()
        self._writer.submit(job)
        return await self._wait(name, job.future, started, cancel=not job.outcome)

    async def _wait(self, name: str, future: Future[T], started: float, cancel: bool) -> T:
        succeeded = False
        try:
            result = await self._waiter(future, self._timeout)
            succeeded = True
            return result
        except (TimeoutError, CancelledError):
            if cancel:
                future.cancel()
            cause = "the object's lock was not free" if name == "lock" else "the database did not answer"
            raise StoreError(f"{cause} within {self._timeout:g} s") from None
        finally:
            if observer := self._engine.observer:
                observer(name, monotonic() - started, succeeded)

    def _check_open(self) -> None:
        if not self._engine.stop.alive:
            raise StoreError("the store is closed")
