"""The threads that read. They have their own connections, so a stuck write holds up no read."""

from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from eppproxy.store.database import Connection, Database, Rejected, Row, TooManyConnections
from eppproxy.store.interface import StoreError
from eppproxy.store.records import Key
from eppproxy.store.serving.blocking import Soon
from eppproxy.store.sql import statements

T = TypeVar("T")

MAX_QUEUED = 10_000
"""Far above what every session together asks of a healthy store."""
MAX_KEYS = 32
"""In one query. More would save next to nothing."""
_IDLE = 1.0
"""Seconds after which a reader looks whether its connection is needed elsewhere."""

_Job = tuple[Callable[[Connection], Any], Future[Any]]
Found = Future[list[list[Row]]]
"""The rows of each of several keys."""


class Readers:
    def __init__(
        self,
        database: Database,
        soon: Soon | None,
        instead: Callable[[Callable[[Connection], Any], Future[Any]], None] | None = None,
    ) -> None:
        """`instead` takes the reads for which there is no connection but the writer's."""
        self._database = database
        self._instead = instead
        self._soon = soon
        self._gathering: dict[float, tuple[list[Row], Found]] = {}
        self._queue: SimpleQueue[_Job | None] = SimpleQueue()
        self.threads = [
            Thread(target=self._run, name="store reader", daemon=True) for _ in range(database.readers)
        ]
        for thread in self.threads:
            thread.start()

    def submit(self, work: Callable[[Connection], T]) -> Future[T]:
        future: Future[T] = self._admit()
        self._dispatch(work, future)
        return future

    def find(self, key: Key, timeout: float, roid: str | None = None) -> tuple[Found, int]:
        """Return a future, and the key's place in its result.

        Waking a thread costs more than the query, so the keys that a busy loop asks for go together.
        Only callers with the same timeout share a future, because one that gives up cancels it.
        """
        if self._soon is None:
            return self.submit(partial(statements.find, keys=[(*key, roid)])), 0
        if timeout not in self._gathering:
            self._gathering[timeout] = [], self._admit()
            self._soon(partial(self._flush, timeout))
        keys, future = self._gathering[timeout]
        keys.append((*key, roid))
        if len(keys) == MAX_KEYS:
            self._flush(timeout)
        return future, len(keys) - 1

    def stop(self) -> None:
        for _ in self.threads:
            self._queue.put(None)

    def _admit(self) -> Future[Any]:
        if self._queue.qsize() >= MAX_QUEUED:
            raise StoreError("too many reads are waiting for the database")
        return Future()

    def _flush(self, timeout: float) -> None:
        if gathered := self._gathering.pop(timeout, None):
            self._dispatch(partial(statements.find, keys=gathered[0]), gathered[1])

    def _dispatch(self, work: Callable[[Connection], Any], future: Future[Any]) -> None:
        if self._instead and (self._database.short_of_connections or not self.threads):
            self._instead(work, future)
        else:
            self._queue.put((work, future))

    def _run(self) -> None:
        connection: Connection | None = None
        while True:
            try:
                job = self._queue.get(timeout=_IDLE if connection else None)
            except Empty:
                if connection and self._database.short_of_connections:
                    connection.close()
                    connection = None
                continue
            if job is None:
                break
            connection = self._serve(connection, *job)
        if connection:
            connection.close()

    def _serve(
        self, connection: Connection | None, work: Callable[[Connection], Any], future: Future[Any]
    ) -> Connection | None:
        """Return the connection to use next."""
        future.set_running_or_notify_cancel()
        while future.running():
            fresh = connection is None
            try:
                # One made after the read was asked for is recent enough, whatever has happened since.
                if connection:
                    connection.verify()
                connection = connection or self._database.connect("read")
                result = work(connection)
            except Exception as error:
                if connection and connection.broken:
                    connection.close()
                    connection = None
                    # It may have broken long ago, in an outage that is over.
                    if not fresh:
                        continue
                if isinstance(error, TooManyConnections) and self._instead:
                    self._instead(work, future)
                    break
                future.set_exception(read_failure(error))
            else:
                future.set_result(result)
        return connection


def read_failure(error: Exception) -> StoreError:
    """Return an error that quotes no stored value, and holds on to no frame of this thread."""
    if isinstance(error, StoreError):
        return type(error)(*error.args)
    return Rejected(f"a stored value cannot be read: {type(error).__name__}")
