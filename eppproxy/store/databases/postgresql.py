"""The store in PostgreSQL, which several hosts share."""

import math
import os
import secrets
import socket
import time
from collections.abc import Collection, Generator, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from threading import Event, Thread
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from eppproxy.store.database import FETCH, AdvisoryLocks, Product, Rejected, Role, Row, Unusable
from eppproxy.store.databases.postgresql_errors import explain, explain_connect
from eppproxy.store.interface import StoreError
from eppproxy.store.records import Key
from eppproxy.store.serving.locks import lock_number
from eppproxy.store.sql import schema

SILENCE = 4
"""Seconds after which the server drops a writer that it has not heard from, and so frees its locks."""
BULK_PATIENCE = 600
"""Seconds that one statement of a long job may take."""

_WHOLE_STORE = lock_number("store")


class Postgresql:
    readers = 4
    local_locks = None

    def __init__(self, url: str, timeout: float) -> None:
        try:
            given = conninfo_to_dict(url)
        except (psycopg.Error, UnicodeError):
            raise Unusable(
                "the PostgreSQL URL does not parse. Percent-encode any of @ : / ? % in its password"
            ) from None
        self._parameters: dict[str, Any] = {
            "application_name": "eppproxy",
            "connect_timeout": math.ceil(timeout),
            "target_session_attrs": "read-write",
            **given,
            "client_encoding": "UTF8",
        }
        self._timeout = timeout
        self._instance = lock_number("instance", secrets.token_hex())
        self._connections: set[PostgresqlConnection] = set()
        self._closed = Event()
        Thread(target=self._watch, name="store watchdog", daemon=True).start()

    def connect(self, role: Role) -> "PostgresqlConnection":
        try:
            driver = psycopg.connect(autocommit=True, cursor_factory=psycopg.RawCursor, **self._parameters)
        except (psycopg.Error, UnicodeError) as error:
            raise explain_connect(error) from None
        # A little over the server's own limit, which costs no connection when it strikes.
        connection = PostgresqlConnection(driver, BULK_PATIENCE if role == "bulk" else self._timeout + 1)
        self._connections.add(connection)
        try:
            if driver.info.server_version < 140000:
                raise Unusable("the store needs PostgreSQL 14 or later")
            if driver.info.parameter_status("server_encoding") not in ("UTF8", "SQL_ASCII"):
                raise Unusable("the database cannot hold every address. Create it with ENCODING 'UTF8'")
            self._configure(connection, role)
            if schema.version(connection) < len(schema.MIGRATIONS):
                if role == "bulk":
                    schema.migrate(connection)
                else:
                    self.connect("bulk").close()
            if role == "write":
                # Wait out this writer's last connection, whose last transaction could still commit.
                connection.execute("SELECT pg_advisory_lock(?1::bigint)", (self._instance,))
        except BaseException:
            connection.close()
            raise
        return connection

    def _configure(self, connection: "PostgresqlConnection", role: Role) -> None:
        limit, silence = math.ceil(self._timeout * 1000), SILENCE * 1000 if role == "write" else 0
        connection.execute(
            f"""SET statement_timeout = {0 if role == "bulk" else limit}; SET lock_timeout = {limit};
            SET idle_session_timeout = {silence};
            SET idle_in_transaction_session_timeout = {silence};
            SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; SET tcp_keepalives_count = 3;
            SET default_transaction_isolation = 'read committed';
            SELECT set_config('synchronous_commit', 'on', false)
            WHERE current_setting('synchronous_commit') = 'off'"""
        )
        # Every query has an index. A plan made while a table was empty must not outlive that.
        connection.execute("SET enable_seqscan = off; SET jit = off")
        # So that a client's death is noticed in mid-statement too. A server on Windows refuses it.
        with suppress(Rejected):
            connection.execute("SET client_connection_check_interval = 1000")

    def _watch(self) -> None:
        """libpq has no timeout for a server that takes a statement and then says nothing."""
        while not self._closed.wait(0.25):
            for connection in self._connections.copy():
                if connection.broken:
                    self._connections.discard(connection)
                elif time.monotonic() > connection.deadline:
                    connection.cut()

    def close(self) -> None:
        self._closed.set()


class PostgresqlConnection:
    product: Product = "postgresql"

    def __init__(self, driver: psycopg.Connection[Row], patience: float) -> None:
        self._driver = driver
        self._cursor = driver.cursor()
        self._patience = patience
        # A descriptor of its own cannot have been reused by the time that the watchdog shuts it down.
        self._socket = socket.socket(fileno=os.dup(driver.fileno()))
        self.deadline = math.inf

    @property
    def broken(self) -> bool:
        return self._driver.closed

    @property
    def locks(self) -> AdvisoryLocks:
        return self

    def execute(self, sql: str, values: Sequence[object] = ()) -> list[Row]:
        with self._watched():
            self._cursor.execute(sql.replace("?", "$"), values or None)
            return [] if self._cursor.rownumber is None else self._cursor.fetchall()

    def execute_many(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        with self._watched():
            self._cursor.executemany(sql.replace("?", "$"), rows)

    def stream(self, sql: str) -> Generator[Row, None, None]:
        self.execute(f"DECLARE stream NO SCROLL CURSOR FOR {sql}")
        while rows := self.execute(f"FETCH {FETCH} FROM stream"):
            yield from rows
        self.execute("CLOSE stream")

    def writing(self, keys: Collection[Key] | None = None) -> AbstractContextManager[None]:
        if keys is None:
            return self._transaction(f"BEGIN; SELECT pg_advisory_xact_lock({_WHOLE_STORE})")
        # Everyone locks in the same order, so no two batches deadlock.
        numbers = ",".join(map(str, sorted(lock_number(*key) for key in keys)))
        return self._transaction(
            f"""BEGIN; SELECT pg_advisory_xact_lock_shared({_WHOLE_STORE});
            SELECT pg_advisory_xact_lock(n) FROM unnest('{{{numbers}}}'::bigint[]) n"""
        )

    def snapshot(self) -> AbstractContextManager[None]:
        return self._transaction("BEGIN ISOLATION LEVEL REPEATABLE READ, READ ONLY")

    def tables(self) -> set[str]:
        found = self.execute("SELECT tablename FROM pg_tables WHERE schemaname = current_schema()")
        # Extensions and monitors put tables in a database; only a clash of names matters.
        return {name for (name,) in found} & set(schema.TABLES)

    def scrub(self) -> None:
        # VACUUM FULL would shut readers out, and the write-ahead log would keep the rows all the same.
        self.execute("VACUUM records, intents, aliases")

    def take(self, numbers: Sequence[int]) -> list[bool]:
        return self._each("pg_try_advisory_lock", numbers)

    def drop(self, numbers: Sequence[int]) -> None:
        self._each("pg_advisory_unlock", numbers)

    def cut(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._driver.close()
        self._socket.close()

    def _each(self, function: str, numbers: Sequence[int]) -> list[bool]:
        array = f"{{{','.join(map(str, numbers))}}}"
        try:
            found = self.execute(f"SELECT {function}(n) FROM unnest(?1::bigint[]) n", (array,))
        except StoreError:
            # There is no telling which of them it got to.
            self.close()
            raise
        return [done for (done,) in found]

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        try:
            self.execute(begin)
            yield
            self.execute("COMMIT")
        except BaseException:
            try:
                self.execute("ROLLBACK")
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
            if isinstance(error, psycopg.errors.ReadOnlySqlTransaction):
                # After a failover, the next connection may find the new primary.
                self.close()
            raise explain(error) from None
        finally:
            self.deadline = math.inf
