"""The thread that writes. Whatever queued up during one transaction shares the next, and its sync."""

import logging
import time
from collections import Counter
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from threading import Lock, Thread
from typing import Any, Generic, TypeVar

from eppproxy.store.database import Connection, Database, Rejected
from eppproxy.store.interface import StoreError
from eppproxy.store.records import Key
from eppproxy.store.serving.blocking import Soon
from eppproxy.store.serving.locks import Locks
from eppproxy.store.serving.readers import MAX_QUEUED, read_failure
from eppproxy.store.sql.editing import editing

T = TypeVar("T")

log = logging.getLogger("eppproxy.store")

MAX_BATCH = 256
POLL = 0.005
"""Seconds between tries for a lock that another process holds."""
RETRY = 0.1
"""Seconds between tries to record outcomes in an outage."""
HEARTBEAT = 1.0
"""Seconds between signs of life to a server that would otherwise take this process's locks away."""


@dataclass(slots=True, eq=False)
class Job(Generic[T]):
    work: Callable[[Connection], T]
    """It may run twice, because a connection can break without saying whether it committed."""
    keys: tuple[Key, ...] = ()
    outcome: bool = False
    """It records a fact, so it is never given up."""
    future: Future[T] = field(default_factory=Future)
    tried: bool = False
    reads: bool = False

    def claim(self) -> bool:
        """Return whether the job is still wanted. If so, it can no longer be cancelled."""
        return self.future.running() or (
            not self.future.done() and self.future.set_running_or_notify_cancel()
        )


class Writer:
    def __init__(self, database: Database, connection: Connection | None, soon: Soon | None = None) -> None:
        self._database = database
        self._soon = soon
        self._gathered: list[Job[Any] | None] = []
        self._connection = connection
        self._queue: SimpleQueue[Job[Any] | None] = SimpleQueue()
        self._overdue: list[Job[Any]] = []
        self._owed: Counter[Key] = Counter()
        self._guard = Lock()
        self._next_beat = 0.0
        self._stopping = False
        self.locks = Locks(self._owed.__contains__)
        self.thread = Thread(target=self._run, name="store writer", daemon=True)
        self.thread.start()

    @property
    def owed(self) -> int:
        with self._guard:
            return self._owed.total()

    def submit(self, job: Job[Any]) -> None:
        if job.outcome:
            # These are bounded too: each follows a `begin`, and none of those succeeds while one is overdue.
            with self._guard:
                self._owed[job.keys[0]] += 1
        elif self._queue.qsize() >= MAX_QUEUED:
            raise StoreError("too many writes are waiting for the database")
        self._gather(job)

    def read(self, work: Callable[[Connection], Any], future: Future[Any]) -> None:
        """Do a reader's work, between transactions. Any thread may call this."""
        if self._queue.qsize() >= MAX_QUEUED:
            future.set_exception(StoreError("too many reads are waiting for the database"))
        else:
            self._queue.put(Job(work, future=future, reads=True))

    def advance_locks(self) -> None:
        """Act on a change to `locks`, at once if that cannot block."""
        if locks := self._database.local_locks:
            try:
                self.locks.advance(locks)
            except StoreError as error:
                self.locks.refuse(error)
        if self.locks.restless and not self._gathered and self._queue.empty():
            self._gather(None)

    def stop(self) -> None:
        """End the thread once it has tried everything that is queued."""
        self._flush()
        self._stopping = True
        self._queue.put(None)

    def _gather(self, job: Job[Any] | None) -> None:
        """A transaction costs more than a write in it, so those of a busy loop go together."""
        if self._soon is None:
            self._queue.put(job)
            return
        if not self._gathered:
            self._soon(self._flush)
        self._gathered.append(job)

    def _flush(self) -> None:
        jobs, self._gathered = self._gathered, []
        for job in jobs:
            self._queue.put(job)

    def _run(self) -> None:
        while not (self._stopping and self._queue.empty()):
            jobs = self._collect()
            try:
                self._serve(jobs)
            except StoreError as error:
                self._fail(jobs, error)
        if self._connection:
            self._connection.close()
        self._database.close()

    def _collect(self) -> list[Job[Any]]:
        patience = RETRY if self._overdue else POLL if self.locks.restless else HEARTBEAT
        found: list[Job[Any] | None] = []
        with suppress(Empty):
            found.append(self._queue.get(timeout=patience))
        while len(found) < MAX_BATCH and not self._queue.empty():
            found.append(self._queue.get())
        return [job for job in found if job and not job.future.cancelled()]

    def _serve(self, jobs: list[Job[Any]]) -> None:
        had_one = self._connection is not None
        if self._connection:
            try:
                self._round(self._connection, jobs)
                return
            except StoreError:
                # It may have broken a moment ago, in an outage that is over.
                if not self._connection.broken:
                    raise
                self._disconnect()
        # Even with nothing to write: the readers follow the writer to a new primary.
        if had_one or jobs or self._overdue or self.locks.restless:
            self._connection = self._database.connect("write")
            self._round(self._connection, jobs)

    def _round(self, connection: Connection, jobs: list[Job[Any]]) -> None:
        if not self._database.local_locks and time.monotonic() >= self._next_beat:
            crowded = connection.heartbeat()
            self._next_beat = time.monotonic() + HEARTBEAT / 2
            if crowded and not (jobs or self._overdue) and self.locks.idle:
                # Another worker, or an operator's command, may be waiting for a connection.
                self._disconnect()
                return
        if self.locks.restless:
            self.locks.advance(connection.locks)
        for job in jobs:
            if job.reads and job.claim():
                self._read(connection, job)
        if self._overdue:
            # They go first and alone: what came later may depend on them, and must not fail them.
            for start in range(0, len(self._overdue), MAX_BATCH):
                self._write(connection, self._overdue[start : start + MAX_BATCH])
            self._overdue.clear()
            log.info("the store takes writes again")
        self._write(connection, jobs)

    def _read(self, connection: Connection, job: Job[Any]) -> None:
        try:
            connection.verify()
            result = job.work(connection)
        except Exception as error:
            if connection.broken:
                raise
            job.future.set_exception(read_failure(error))
        else:
            job.future.set_result(result)

    def _write(self, connection: Connection, jobs: list[Job[Any]]) -> None:
        if not (jobs := [job for job in jobs if not job.future.done()]):
            return
        results = []
        try:
            keys = {key for job in jobs for key in job.keys}
            with connection.writing(keys), editing(connection, keys):
                for job in filter(Job.claim, jobs):
                    job.tried = True
                    results.append((job, job.work(connection)))
        except Exception as error:
            if isinstance(error, StoreError) and not isinstance(error, Rejected):
                raise
            if len(jobs) > 1:
                for job in jobs:
                    self._write(connection, [job])
            elif jobs[0].claim():
                cause = str(error) if isinstance(error, Rejected) else f"{type(error).__name__} in a write"
                self._settle(jobs[0])
                jobs[0].future.set_exception(Rejected(cause))
            return
        for job, result in results:
            self._settle(job)
            job.future.set_result(result)

    def _settle(self, job: Job[Any]) -> None:
        if job.outcome:
            with self._guard:
                self._owed[job.keys[0]] -= 1
                if not self._owed[job.keys[0]]:
                    del self._owed[job.keys[0]]

    def _fail(self, jobs: list[Job[Any]], error: StoreError) -> None:
        if self._connection and self._connection.broken:
            self._disconnect()
        if not self._connection and not self._database.local_locks:
            self.locks.refuse(error)
        for job in filter(Job.claim, jobs):
            if not job.outcome:
                job.future.set_exception(type(error)(*error.args))
                continue
            if not self._overdue:
                log.warning("the store takes no writes, and outcomes wait in memory: %s", error)
            self._overdue.append(job)

    def _disconnect(self) -> None:
        if self._connection:
            self._connection.close()
        self._connection = None
        self.locks.lose()
