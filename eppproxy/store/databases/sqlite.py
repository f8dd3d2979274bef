"""The store in a SQLite file, which the processes of one host share."""

import os
import sqlite3
import time
from collections.abc import Collection, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from threading import Lock

from eppproxy.store.database import (
    FETCH,
    AdvisoryLocks,
    Changes,
    Identity,
    Product,
    Rejected,
    Role,
    Row,
    Unusable,
)
from eppproxy.store.databases.lockfile import LockFile
from eppproxy.store.databases.sqlite_file import FileWatch, Inode, make_private, provide
from eppproxy.store.draft import Draft
from eppproxy.store.interface import StoreError
from eppproxy.store.records import Key
from eppproxy.store.sql import schema
from eppproxy.store.sql.identity import no_store, recognise

_FAULTS = (sqlite3.Error, UnicodeError, OverflowError)
_LOCKED = "the database is locked by another process"
_CAUSES = {
    sqlite3.SQLITE_BUSY: (StoreError, _LOCKED),
    sqlite3.SQLITE_FULL: (StoreError, "the database's disk is full"),
    sqlite3.SQLITE_IOERR: (StoreError, "the database's disk failed, or is full"),
    sqlite3.SQLITE_CORRUPT: (Unusable, "the database file is damaged. Restore a backup"),
    sqlite3.SQLITE_NOTADB: (Unusable, "the file is not an eppproxy store, nor any SQLite database"),
    sqlite3.SQLITE_CANTOPEN: (Unusable, "the database file cannot be opened. Check its path and owner"),
    sqlite3.SQLITE_READONLY: (Unusable, "the database file or its folder is read-only. Check its owner"),
}


def _explain(error: Exception) -> StoreError:
    # A driver's own message may quote a value.
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code in _CAUSES:
        kind, cause = _CAUSES[code]
        return kind(cause)
    name = getattr(error, "sqlite_errorname", type(error).__name__)
    if isinstance(error, sqlite3.OperationalError):
        return StoreError(f"SQLite failed with {name}")
    return Rejected(f"SQLite refused a value with {name}")


class Sqlite:
    short_of_connections = False

    def __init__(
        self, path: Path | None, timeout: float, create: bool = True, identity: Identity | None = None
    ) -> None:
        """With no path, the store is in memory, and lasts as long as its one connection."""
        if sqlite3.sqlite_version_info < (3, 35):
            raise Unusable(f"the store needs SQLite 3.35 or later, and Python has {sqlite3.sqlite_version}")
        self._path = path.resolve() if path else None
        self._timeout = timeout
        self._watch: FileWatch | None = None
        self._connecting = Lock()
        self.identity = identity or Identity(create=create)
        # Reads take microseconds and never wait for a writer. A second thread would only contend.
        self.readers = 1 if path else 0
        self.local_locks = LockFile(self._path)
        # An import may bring the very store that is expected.
        if self._path and self.identity.create and not (self.identity.id and self.identity.migrate):
            provide(self._path)

    def connect(self, role: Role) -> "SqliteConnection":
        with self._connecting:
            if self._watch:
                # Opening another file would apply this one's write-ahead log to it.
                self._watch.verify()
            elif self._path and not os.path.exists(self._path):
                raise no_store(self.identity, f"at {self._path}")
            # mode=rw: a file that has vanished must not come back empty.
            uri = f"{self._path.as_uri()}?mode=rw" if self._path else "file::memory:"
            connection = SqliteConnection(uri, self._timeout, self.local_locks, self.identity)
            try:
                self._prepare(connection)
            except BaseException:
                connection.close()
                raise
            return connection

    def _prepare(self, connection: "SqliteConnection") -> None:
        # First of all, so that another program's file, or another store's, is left as it was.
        recognise(connection, f"at {self._path}")
        if self._path and (self.identity.migrate or not connection.version):
            make_private(self._path)
            self._use_wal(connection)
        # FULL syncs the log at each commit; fullfsync makes that true on macOS.
        for setting in ("synchronous = FULL", "fullfsync = ON", "secure_delete = ON"):
            connection.execute(f"PRAGMA {setting}")
        connection.execute(f"PRAGMA journal_size_limit = {16 << 20}")
        if self.identity.migrate and connection.version < len(schema.MIGRATIONS):
            schema.migrate(connection)
            # So that the file's mark reaches its header.
            connection.execute("PRAGMA wal_checkpoint(PASSIVE)")
        if self._path and self.identity.migrate:
            ((mark,),) = connection.execute("PRAGMA user_version")
            self._watch = self._watch or FileWatch(self._path, mark)
            connection.watch(self._watch)

    def _use_wal(self, connection: "SqliteConnection") -> None:
        # SQLite does not wait for the lock that this needs, and instances that start together meet here.
        deadline = time.monotonic() + self._timeout
        while True:
            try:
                mode = connection.execute("PRAGMA journal_mode = WAL")
                break
            except StoreError as error:
                if str(error) != _LOCKED or time.monotonic() > deadline:
                    raise
                time.sleep(0.01)
        if mode != [("wal",)]:
            raise Unusable("this file system cannot hold SQLite's write-ahead log. Use a local disk")

    def close(self) -> None:
        self.local_locks.close()
        with self._connecting:
            if self._watch:
                self._watch.close()
                self._watch = None


class SqliteConnection:
    product: Product = "sqlite"
    unchanged = "TRUE"

    def __init__(
        self, uri: str, timeout: float, locks: AdvisoryLocks, identity: Identity | None = None
    ) -> None:
        self.locks = locks
        self.identity = identity or Identity()
        self.version = 0
        self.broken = False
        self.drafts: dict[Key, Draft] | None = None
        self._watch: FileWatch | None = None
        self._log: Inode | None = None
        try:
            self._driver = sqlite3.connect(
                uri, timeout=timeout, uri=True, isolation_level=None, check_same_thread=False
            )
        except _FAULTS as error:
            raise _explain(error) from None

    def execute(self, sql: str, values: Sequence[object] = ()) -> list[Row]:
        try:
            return self._driver.execute(sql, values).fetchall()
        except _FAULTS as error:
            raise _explain(error) from None

    def save(self, changes: Changes) -> None:
        for table, keys in changes.gone.items():
            self.execute_many(table.delete, keys)
        for table, rows in changes.put.items():
            self.execute_many(table.upsert, rows)

    def watch(self, file: FileWatch) -> None:
        self._watch, self._log = file, file.verify_log(None)

    def verify(self) -> None:
        if self._watch:
            self._watch.verify()

    def heartbeat(self) -> bool:
        self.verify()
        return False

    def execute_many(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        try:
            self._driver.executemany(sql, rows)
        except _FAULTS as error:
            raise _explain(error) from None

    def stream(self, sql: str) -> Generator[Row, None, None]:
        try:
            cursor = self._driver.execute(sql)
            while rows := cursor.fetchmany(FETCH):
                yield from rows
        except _FAULTS as error:
            raise _explain(error) from None

    @contextmanager
    def writing(self, keys: Collection[Key] | None = None) -> Iterator[None]:
        # Before, lest another store's file be written to. After, lest a lost write be acknowledged.
        self._verify_both()
        with self._transaction("BEGIN IMMEDIATE"):
            yield
        self._verify_both()

    def _verify_both(self) -> None:
        if self._watch:
            self._watch.verify()
            self._watch.verify_log(self._log)

    def snapshot(self) -> AbstractContextManager[None]:
        return self._transaction("BEGIN")

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        self.execute(begin)
        try:
            yield
            self.execute("COMMIT")
        finally:
            if not self.broken and self._driver.in_transaction:
                self.execute("ROLLBACK")

    def tables(self) -> set[str]:
        return {name for (name,) in self.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}

    def scrub(self) -> None:
        # secure_delete misses the copies that a page keeps of rows that moved out of it.
        self.execute("VACUUM")
        if self.execute("PRAGMA wal_checkpoint(TRUNCATE)")[0][0]:
            raise StoreError("another process is still reading the write-ahead log")

    def close(self) -> None:
        self.broken = True
        self._driver.close()
