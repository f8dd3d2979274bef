"""The Store that flows use: it hands each call to a thread, and waits for a limited time."""

import logging
import weakref
from collections.abc import AsyncIterator, Callable, Collection, Mapping
from concurrent.futures import CancelledError, Future
from contextlib import asynccontextmanager
from time import monotonic
from typing import TypeVar

from eppproxy.store.database import Connection, Database, Rejected
from eppproxy.store.interface import StoreError, Waiter
from eppproxy.store.records import Intent, Key, Record, StoredObject
from eppproxy.store.serving.blocking import Looping
from eppproxy.store.serving.locks import Claim
from eppproxy.store.serving.readers import Readers
from eppproxy.store.serving.writer import Job, Writer
from eppproxy.store.sql import rows, schema, statements

T = TypeVar("T")
Observer = Callable[[str, float, bool], None]
"""Told each call's name, how many seconds it took and whether it succeeded, on the caller's thread."""

IMPATIENT = 0.5

log = logging.getLogger("eppproxy.store")


class Engine:
    """What a store and its impatient twin share."""

    def __init__(self, database: Database, connection: Connection | None, waiter: Waiter) -> None:
        self.waiter = waiter
        self.readers = Readers(database, waiter.soon if isinstance(waiter, Looping) else None)
        self.writer = Writer(database, connection)
        self.observer: Observer | None = None
        self.secret: bytes | None = None
        self.stop = weakref.finalize(self, _stop, self.readers, self.writer)


def _stop(readers: Readers, writer: Writer) -> None:
    readers.stop()
    writer.stop()


class ThreadedStore:
    def __init__(self, engine: Engine, timeout: float) -> None:
        self._engine = engine
        self._writer = engine.writer
        self._waiter = engine.waiter
        self._timeout = timeout

    def impatient(self) -> "ThreadedStore":
        return ThreadedStore(self._engine, min(self._timeout, IMPATIENT))

    def observe(self, observer: Observer) -> None:
        self._engine.observer = observer

    @property
    def unrecorded(self) -> int:
        """How many outcomes are waiting to be written."""
        return self._writer.owed

    def close(self) -> None:
        """Write what is queued, if the database allows it within the timeout, and disconnect."""
        self._engine.stop()
        deadline = monotonic() + self._timeout
        for thread in (*self._engine.readers.threads, self._writer.thread):
            thread.join(max(0, deadline - monotonic()))
        if self.unrecorded:
            log.warning("%d outcomes were not recorded; their intents stay in the store", self.unrecorded)

    async def ping(self) -> None:
        """Raise StoreError unless the store can be read, and its write lock taken."""
        await self._read("ping", schema.check)
        await self._write("ping", Job(lambda _: None))

    async def registries(self) -> set[str]:
        """Return the registry ids under which anything is filed."""
        return await self._read("registries", statements.registries)

    async def load(self, key: Key) -> StoredObject:
        readers = self._engine.readers
        if not readers.threads:
            return await self._read("load", lambda connection: statements.load(connection, key))
        self._check_open()
        future, place = readers.find(key, self._timeout)
        found = await self._wait("load", future, monotonic(), cancel=True)
        try:
            return rows.stored_object(found[place])
        except (ValueError, TypeError, KeyError):
            raise Rejected("an intent of this object is damaged. Restore a backup") from None

    @asynccontextmanager
    async def lock(self, key: Key, author: str) -> AsyncIterator[None]:
        self._check_open()
        claim = Claim(key, author)
        self._writer.locks.join(claim)
        try:
            self._writer.advance_locks()
            await self._wait("lock", claim.granted, monotonic(), cancel=False)
            yield
        finally:
            self._writer.locks.leave(claim)
            if self._engine.stop.alive:
                self._writer.advance_locks()

    async def begin(self, key: Key, intent: Intent) -> None:
        claim = self._writer.locks.holder(key, intent.author)

        def work(connection: Connection) -> None:
            # The lock lives on this very connection: if it is held now, it is held when this commits.
            if claim and claim.lost:
                raise Rejected("the object's lock was lost with the connection to the database")
            statements.begin(connection, key, intent)

        job = Job(work, (key,))
        try:
            await self._write("begin", job)
        except BaseException:
            if not job.future.cancel() and (job.tried or not job.future.done()):
                self._writer.submit(Job(lambda c: statements.abandon(c, key, [intent.token]), (key,), True))
            raise

    async def commit(self, key: Key, intent: Intent, supersedes: Collection[str] = ()) -> None:
        keys, tokens = (key, statements.home_of(key, intent)), tuple(supersedes)
        await self._write("commit", Job(lambda c: statements.commit(c, key, intent, tokens), keys, True))

    async def postpone(self, key: Key, intent: Intent) -> None:
        keys = (key, statements.home_of(key, intent))
        await self._write("postpone", Job(lambda c: statements.postpone(c, key, intent), keys, True))

    async def abandon(self, key: Key, tokens: Collection[str]) -> None:
        tokens = tuple(tokens)
        await self._write("abandon", Job(lambda c: statements.abandon(c, key, tokens), (key,), True))

    async def identify(self, key: Key, record: Record, roid: str) -> None:
        await self._write("identify", Job(lambda c: statements.identify(c, key, record, roid), (key,)))

    async def lend(self, key: Key, id: str, aliases: Mapping[str, str]) -> None:
        aliases = dict(aliases)
        await self._write("lend", Job(lambda c: statements.lend(c, key, id, aliases), (key,)))

    async def release(self, key: Key, id: str, aliases: Collection[str]) -> None:
        aliases = tuple(aliases)
        await self._write("release", Job(lambda c: statements.release(c, key, id, aliases), (key,)))

    async def resolve(self, alias: str) -> str | None:
        return await self._read("resolve", lambda connection: statements.resolve(connection, alias))

    async def alias_secret(self) -> bytes:
        if self._engine.secret is None:
            self._engine.secret = await self._read("alias_secret", statements.alias_secret)
        return self._engine.secret

    async def _read(self, name: str, work: Callable[[Connection], T]) -> T:
        self._check_open()
        started = monotonic()
        if self._engine.readers.threads:
            return await self._wait(name, self._engine.readers.submit(work), started, cancel=True)
        job = Job(work)
        self._writer.submit(job)
        result: T = await self._wait(name, job.future, started, cancel=True)
        return result

    async def _write(self, name: str, job: Job) -> None:
        self._check_open()
        started = monotonic()
        self._writer.submit(job)
        await self._wait(name, job.future, started, cancel=not job.outcome)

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
