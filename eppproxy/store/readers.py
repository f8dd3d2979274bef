"""The threads that read. They have their own connections, so a stuck write holds up no read."""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from functools import partial
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from eppproxy.store import statements
from eppproxy.store.database import Connection, Database, Rejected, Row
from eppproxy.store.interface import StoreError
from eppproxy.store.records import Key

T = TypeVar("T")

MAX_QUEUED = 10_000
"""Far above what every session together asks of a healthy store."""
MAX_KEYS = 32
"""In one query. More would save next to nothing."""

_Job = tuple[Callable[[Connection], Sequence[Any]], Sequence[Future[Any]]]
"""Work that gives a result for each of the futures."""


class Readers:
    def __init__(self, database: Database, soon: Callable[[Callable[[], None]], None] | None) -> None:
        self._database = database
        self._soon = soon
        self._gathered: list[tuple[Key, Future[list[Row]]]] = []
        self._queue: SimpleQueue[_Job | None] = SimpleQueue()
        self.threads = [
            Thread(target=self._run, name="store reader", daemon=True) for _ in range(database.readers)
        ]
        for thread in self.threads:
            thread.start()

    def submit(self, work: Callable[[Connection], T]) -> Future[T]:
        future: Future[T] = self._admit()
        self._queue.put((lambda connection: [work(connection)], [future]))
        return future

    def find(self, key: Key) -> Future[list[Row]]:
        """Waking a thread costs more than the query, so the keys of one turn of the loop go together."""
        future: Future[list[Row]] = self._admit()
        if self._soon is None:
            self._queue.put((partial(statements.find, keys=[key]), [future]))
            return future
        if not self._gathered:
            self._soon(self._flush)
        self._gathered.append((key, future))
        return future

    def stop(self) -> None:
        for _ in self.threads:
            self._queue.put(None)

    def _admit(self) -> Future[Any]:
        if self._queue.qsize() >= MAX_QUEUED:
            raise StoreError("too many reads are waiting for the database")
        return Future()

    def _flush(self) -> None:
        gathered, self._gathered = self._gathered, []
        for start in range(0, len(gathered), MAX_KEYS):
            keys, futures = zip(*gathered[start : start + MAX_KEYS], strict=True)
            self._queue.put((partial(statements.find, keys=keys), futures))

    def _run(self) -> None:
        connection: Connection | None = None
        while job := self._queue.get():
            work, futures = job
            wanted = {
                place: each for place, each in enumerate(futures) if each.set_running_or_notify_cancel()
            }
            while wanted:
                fresh = connection is None
                try:
                    connection = connection or self._database.connect("read")
                    results = work(connection)
                except Exception as error:
                    if connection and connection.broken:
                        connection.close()
                        connection = None
                        # It may have broken long ago, in an outage that is over.
                        if not fresh:
                            continue
                    for future in wanted.values():
                        future.set_exception(_own(error))
                else:
                    for place, future in wanted.items():
                        future.set_result(results[place])
                break
        if connection:
            connection.close()


def _own(error: Exception) -> StoreError:
    if isinstance(error, StoreError):
        return type(error)(*error.args)
    return Rejected(f"a stored value cannot be read: {type(error).__name__}")
