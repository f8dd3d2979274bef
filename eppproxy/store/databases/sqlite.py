"""The store in a SQLite file, which the processes of one host share."""

import os
import sqlite3
import time
from collections.abc import Collection, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path

from eppproxy.store.database import FETCH, AdvisoryLocks, Product, Rejected, Role, Row, Unusable
from eppproxy.store.databases.lockfile import LockFile
from eppproxy.store.interface import StoreError
from eppproxy.store.records import Key
from eppproxy.store.sql import schema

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
    def __init__(self, path: Path | None, timeout: float, create: bool = True) -> None:
        """With no path, the store is in memory, and lasts as long as its one connection."""
        if sqlite3.sqlite_version_info < (3, 35):
            raise Unusable(f"the store needs SQLite 3.35 or later, and Python has {sqlite3.sqlite_version}")
        self._path = path.resolve() if path else None
        self._timeout = timeout
        # Reads take microseconds and never wait for a writer. A second thread would only contend.
        self.readers = 1 if path else 0
        self.local_locks = LockFile(self._path)
        if self._path:
            _provide(self._path, create)

    def connect(self, role: Role) -> "SqliteConnection":
        # mode=rw: a file that has vanished must not come back empty.
        uri = f"{self._path.as_uri()}?mode=rw" if self._path else "file::memory:"
        connection = SqliteConnection(uri, self._timeout, self.local_locks)
        try:
            # First of all, so that another program's file is left as it was.
            version = schema.version(connection)
            if self._path:
                _make_private(self._path)
                self._use_wal(connection)
            # FULL syncs the log at each commit; fullfsync makes that true on macOS.
            for setting in ("synchronous = FULL", "fullfsync = ON", "secure_delete = ON"):
                connection.execute(f"PRAGMA {setting}")
            connection.execute(f"PRAGMA journal_size_limit = {16 << 20}")
            if version < len(schema.MIGRATIONS):
                schema.migrate(connection)
        except BaseException:
            connection.close()
            raise
        return connection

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


def _provide(path: Path, create: bool) -> None:
    try:
        if create:
            # Never open a file that exists: closing it would drop the locks that SQLite holds on it.
            with suppress(FileExistsError):
                os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o600))
        elif not path.exists():
            raise Unusable(f"there is no store at {path}. `serve` and `store import` make one")
    except OSError as error:
        raise Unusable(f"cannot make {path}: {error.strerror}. Check its folder") from None


def _make_private(path: Path) -> None:
    # SQLite gives side files that it makes later the mode of the main one.
    for file in (Path(f"{path}{suffix}") for suffix in ("", "-wal", "-shm", "-locks")):
        try:
            if file.stat().st_mode & 0o077:
                file.chmod(0o600)
        except FileNotFoundError:
            continue
        except OSError as error:
            raise Unusable(f"cannot make {file} private to its owner: {error.strerror}") from None


class SqliteConnection:
    product: Product = "sqlite"
    broken = False

    def __init__(self, uri: str, timeout: float, locks: AdvisoryLocks) -> None:
        self.locks = locks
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

    def writing(self, keys: Collection[Key] | None = None) -> AbstractContextManager[None]:
        return self._transaction("BEGIN IMMEDIATE")

    def snapshot(self) -> AbstractContextManager[None]:
        return self._transaction("BEGIN")

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        self.execute(begin)
        try:
            yield
            self.execute("COMMIT")
        finally:
            if self._driver.in_transaction:
                self.execute("ROLLBACK")

    def tables(self) -> set[str]:
        return {name for (name,) in self.execute("SELECT name FROM sqlite_master WHERE type = 'table'")}

    def scrub(self) -> None:
        # secure_delete misses the copies that a page keeps of rows that moved out of it.
        self.execute("VACUUM")
        if self.execute("PRAGMA wal_checkpoint(TRUNCATE)")[0][0]:
            raise StoreError("another process is still reading the write-ahead log")

    def close(self) -> None:
        self._driver.close()
