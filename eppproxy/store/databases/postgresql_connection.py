"""One connection to PostgreSQL. Statements that need no answer travel with the next one that does."""

import math
import os
import socket
import time
from collections.abc import Callable, Collection, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress

import psycopg

from eppproxy.store.database import (
    FETCH,
    AdvisoryLocks,
    Changes,
    Identity,
    Product,
    ReadOnly,
    Row,
    lock_number,
)
from eppproxy.store.databases.postgresql_errors import READ_ONLY, explain
from eppproxy.store.databases.postgresql_saving import saving
from eppproxy.store.draft import Draft
from eppproxy.store.interface import StoreError
from eppproxy.store.records import Key
from eppproxy.store.sql import schema

_WHOLE_STORE = lock_number("store")
_LOCK_KEYS = f"""SELECT CASE n WHEN {_WHOLE_STORE} THEN pg_advisory_xact_lock_shared(n)
    ELSE pg_advisory_xact_lock(n) END FROM unnest(?1::bigint[]) n"""
# A CASE tries its branches in order. Each number comes with what to do: 0 drop, 1 take, 2 take from the gate.
_EXCHANGE = """SELECT array_agg(CASE
    WHEN step = 0 THEN CASE WHEN pg_advisory_unlock(n) THEN n END
    WHEN CASE step WHEN 1 THEN NOT pg_try_advisory_lock(n + 1) END THEN NULL
    WHEN NOT pg_try_advisory_lock(n) THEN n + 1
    WHEN pg_advisory_unlock(n + 1) THEN n END) FROM unnest(?1::bigint[], ?2::int[]) AS wanted (n, step)"""

_IS_READ_ONLY = "(pg_is_in_recovery() OR current_setting('default_transaction_read_only')::bool)"
# ALTER DATABASE and ALTER ROLE reach only new sessions, so a change in what they say is looked for.
_STATE = f"""SELECT {_IS_READ_ONLY},
    (SELECT string_agg(setting, ' ' ORDER BY setdatabase, setrole)
        FROM pg_db_role_setting, unnest(setconfig) setting
        WHERE setdatabase IN (0, d.oid) AND setrole IN (0, r.oid)
        AND starts_with(setting, 'default_transaction_read_only=')),
    CASE WHEN NOT rolsuper THEN least(nullif(rolconnlimit, -1), nullif(datconnlimit, -1)) END,
    CASE WHEN rolsuper OR (rolconnlimit < 0 AND datconnlimit < 0) THEN false ELSE (
        SELECT count(*) FILTER (WHERE usesysid = r.oid) >= nullif(rolconnlimit, -1)
            OR count(*) FILTER (WHERE datid = d.oid) >= nullif(datconnlimit, -1)
        FROM pg_stat_activity) END
    FROM pg_roles r, pg_database d WHERE rolname = session_user AND datname = current_database()"""


class PostgresqlConnection:
    product: Product = "postgresql"

    def __init__(
        self, driver: psycopg.Connection[Row], patience: float, identity: Identity | None = None
    ) -> None:
        self._driver = driver
        self._cursor = driver.cursor()
        self._patience = patience
        self._deferred: list[tuple[str, Sequence[object]]] = []
        self._settings: str | None = None
        # A descriptor of its own cannot have been reused by the time that the watchdog shuts it down.
        self._socket = socket.socket(fileno=os.dup(driver.fileno()))
        self.identity = identity or Identity()
        self.version = 0
        self.drafts: dict[Key, Draft] | None = None
        self.read_only = False
        self.limit: int | None = None
        """The CONNECTION LIMIT of the user or the database, whichever is lower."""
        self.deadline = math.inf
        self.expiry = math.inf
        """When the store may be elsewhere, so that the connection must be made afresh."""

    @property
    def broken(self) -> bool:
        return self._driver.closed

    @property
    def locks(self) -> AdvisoryLocks:
        return self

    @property
    def unchanged(self) -> str:
        return f"{_IS_READ_ONLY} = {self.read_only}"

    def survey(self) -> None:
        """Learn the server's role, which later statements expect it to keep."""
        ((self.read_only, self._settings, self.limit, _),) = self.execute(_STATE)

    def verify(self) -> None:
        if time.monotonic() > self.expiry:
            self.close()
            raise StoreError("PostgreSQL's primary may have changed")

    def heartbeat(self) -> bool:
        ((read_only, settings, self.limit, crowded),) = self.execute(_STATE)
        if (read_only, settings) != (self.read_only, self._settings):
            self.expiry = -math.inf
        self.verify()
        return bool(crowded)

    def execute(self, sql: str, values: Sequence[object] = ()) -> list[Row]:
        with self._watched():
            if self._deferred:
                self._after_deferred(lambda: self._cursor.execute(sql.replace("?", "$"), values or None))
            else:
                self._cursor.execute(sql.replace("?", "$"), values or None)
            return [] if self._cursor.rownumber is None else self._cursor.fetchall()

    def save(self, changes: Changes) -> None:
        if changes.gone or changes.put:
            self._defer(*saving(changes))

    def _defer(self, sql: str, values: Sequence[object] = ()) -> None:
        self._deferred.append((sql, values))

    def execute_many(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        with self._watched():
            self._after_deferred(lambda: self._cursor.executemany(sql.replace("?", "$"), rows))

    def _after_deferred(self, send: Callable[[], object]) -> None:
        statements, self._deferred = self._deferred, []
        errors: list[psycopg.Error] = []
        # psycopg logs a pipeline's second error if the first passes through it, and that may quote a row.
        try:
            with self._driver.pipeline():
                try:
                    for sql, values in statements:
                        self._driver.execute(sql.replace("?", "$"), values or None)
                    send()
                except psycopg.Error as error:
                    errors.append(error)
        except psycopg.Error as error:
            errors.append(error)
        if errors:
            raise errors[0]

    def stream(self, sql: str) -> Generator[Row, None, None]:
        self.execute(f"DECLARE stream NO SCROLL CURSOR FOR {sql}")
        while rows := self.execute(f"FETCH {FETCH} FROM stream"):
            yield from rows
        self.execute("CLOSE stream")

    def writing(self, keys: Collection[Key] | None = None) -> AbstractContextManager[None]:
        if self.read_only:
            # The next connection may find a primary.
            self.close()
            raise ReadOnly(READ_ONLY)
        self._defer("BEGIN")
        if keys is None:
            self._defer(f"SELECT pg_advisory_xact_lock({_WHOLE_STORE})")
        else:
            # Everyone locks in the same order, so no two batches deadlock.
            self._defer(_LOCK_KEYS, (_array([_WHOLE_STORE, *sorted(lock_number(*key) for key in keys)]),))
        return self._transaction()

    def snapshot(self) -> AbstractContextManager[None]:
        self._defer("BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY")
        return self._transaction()

    def tables(self) -> set[str]:
        found = self.execute("SELECT tablename FROM pg_tables WHERE schemaname = current_schema()")
        # Extensions and monitors put tables in a database; only a clash of names matters.
        return {name for (name,) in found} & set(schema.TABLES)

    def scrub(self) -> None:
        # VACUUM FULL would shut readers out, and the write-ahead log would keep the rows all the same.
        self.execute(f"VACUUM {', '.join(sorted(self.tables()))}")

    def take(self, numbers: Sequence[int]) -> list[bool]:
        query = "SELECT pg_try_advisory_lock(n) FROM unnest(?1::bigint[]) n"
        return [taken for (taken,) in self._lock(query, numbers)]

    def drop(self, numbers: Sequence[int]) -> None:
        self.exchange(numbers, ())

    def exchange(self, spent: Sequence[int], wanted: Sequence[tuple[int, bool]]) -> list[int | None]:
        numbers = [*spent, *(number for number, _ in wanted)]
        steps = [0] * len(spent) + [2 if at_gate else 1 for _, at_gate in wanted]
        ((held,),) = self._lock(_EXCHANGE, numbers, steps)
        return list(held or ())[len(spent) :]

    def cut(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._driver.close()
        self._socket.close()

    def _lock(self, sql: str, *arrays: Sequence[int]) -> list[Row]:
        try:
            return self.execute(sql, [_array(numbers) for numbers in arrays])
        except StoreError:
            # There is no telling which of them it got to.
            self.close()
            raise

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        try:
            yield
            self.execute("COMMIT")
        except BaseException:
            self._deferred.clear()
            try:
                # This also makes psycopg forget statements whose preparation the error cut off.
                with self._watched():
                    self._driver.rollback()
            except StoreError:
                self.close()
            raise

    @contextmanager
    def _watched(self) -> Iterator[None]:
        self.deadline = time.monotonic() + self._patience
        try:
            yield
        except (psycopg.Error, UnicodeError) as error:
            if time.monotonic() > self.deadline:
                raise StoreError("PostgreSQL stopped answering") from None
            if isinstance(error, psycopg.errors.ReadOnlySqlTransaction | psycopg.errors.UndefinedTable):
                # The next connection may find the new primary, or the tables restored.
                self.close()
            raise explain(error) from None
        finally:
            self.deadline = math.inf


def _array(numbers: Iterable[int]) -> str:
    return f"{{{','.join(map(str, numbers))}}}"
