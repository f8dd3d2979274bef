"""The threads that read. They have their own connections, so a stuck write holds up no read."""

from collections.abc import Callable
from concurrent.futures import Future
from queue import SimpleQueue
from threading import Thread
from typing import Any, TypeVar

from eppproxy.store.database import Connection, Database, Rejected
from eppproxy.store.interface import StoreError

T = TypeVar("T")

MAX_QUEUED = 10_000
"""Above what every session together asks of a healthy store, and a few megabytes at most."""


class Readers:
    def __init__(self, database: Database) -> None:
        self._database = database
        self._queue: SimpleQueue[tuple[Callable[[Connection], Any], Future[Any]] | None] = SimpleQueue()
        self.threads = [
            Thread(target=self._run, name="store reader", daemon=True) for _ in range(database.readers)
        ]
        for thread in self.threads:
            thread.start()

    def submit(self, work: Callable[[Connection], T]) -> Future[T]:
        if self._queue.qsize() >= MAX_QUEUED:
            raise StoreError("too many reads are waiting for the database")
        future: Future[T] = Future()
        self._queue.put((work, future))
        return future

    def stop(self) -> None:
        for _ in self.threads:
            self._queue.put(None)

    def _run(self) -> None:
        connection: Connection | None = None
        while job := self._queue.get():
            work, future = job
            if not future.set_running_or_notify_cancel():
                continue
            try:
                if connection:
                    try:
                        future.set_result(work(connection))
                        continue
                    except StoreError:
                        # It may have broken long ago, in an outage that is over.
                        if not connection.broken:
                            raise
                        connection.close()
                        connection = None
                connection = self._database.connect("read")
                future.set_result(work(connection))
            except StoreError as error:
                future.set_exception(error)
            except Exception as error:
                future.set_exception(Rejected(f"a stored value cannot be read: {type(error).__name__}"))
        if connection:
            connection.close()
