"""The store in PostgreSQL, which several hosts share."""

import math
import secrets
import time
from contextlib import ExitStack, suppress
from threading import Event, Thread
from typing import Any

import psycopg
from psycopg.conninfo import conninfo_to_dict

from eppproxy.store.database import (
    Identity,
    ReadOnly,
    Rejected,
    Role,
    TooManyConnections,
    Unusable,
    lock_number,
)
from eppproxy.store.databases import postgresql_search as search
from eppproxy.store.databases.postgresql_connection import PostgresqlConnection
from eppproxy.store.databases.postgresql_errors import explain_connect
from eppproxy.store.sql import schema
from eppproxy.store.sql.identity import recognise

SILENCE = 4
"""Seconds after which the server drops a writer that it has not heard from, and so frees its locks."""
BULK_PATIENCE = 600
"""Seconds that one statement of a long job may take."""
SCARCE = 32
"""Under a lower CONNECTION LIMIT, one worker's readers could take the place of another's writer."""
CROWDED_FOR = 60
"""Seconds for which a worker does without readers, once the server has had no connection for it."""
LOOK_AGAIN = 1
"""Seconds after which a connection to one of several read-only hosts gives way to a search for a primary."""


class Postgresql:
    readers = 2
    local_locks = None

    def __init__(self, url: str, timeout: float, identity: Identity | None = None) -> None:
        try:
            given = conninfo_to_dict(url)
        except (psycopg.Error, UnicodeError):
            raise Unusable(
                "the PostgreSQL URL does not parse. Percent-encode any of @ : / ? % in its password"
            ) from None
        self._parameters: dict[str, Any] = {
            "application_name": "eppproxy",
            "connect_timeout": math.ceil(timeout),
            **given,
            "client_encoding": "UTF8",
        }
        self.identity = identity or Identity()
        self._timeout = timeout
        self._instance = lock_number("instance", secrets.token_hex())
        self._connections: set[PostgresqlConnection] = set()
        self._writer: PostgresqlConnection | None = None
        self._pooled = False
        self._crowded_until = 0.0
        self._closed = Event()
        Thread(target=self._watch, name="store watchdog", daemon=True).start()

    @property
    def short_of_connections(self) -> bool:
        limit = self._writer.limit if self._writer else None
        # A pooler's limit cannot be seen, and a client over it is left waiting, not refused.
        return self._pooled or (limit or SCARCE) < SCARCE or time.monotonic() < self._crowded_until

    def connect(self, role: Role) -> PostgresqlConnection:
        with ExitStack() as failure:
            connection = self._await_room(role)
            failure.callback(connection.close)
            self._configure(connection, role)
            search.enter_schema(connection)
            recognise(connection, "in this PostgreSQL database, on the user's search_path")
            # A read-only store is read as it is.
            readable = connection.read_only and connection.version
            if self.identity.migrate and connection.version < len(schema.MIGRATIONS) and not readable:
                if role != "bulk":
                    connection.close()
                    self.connect("bulk").close()
                    return self.connect(role)
                schema.migrate(connection)
            if role == "write":
                self._lead(connection)
            failure.pop_all()
        return connection

    def _lead(self, writer: PostgresqlConnection) -> None:
        # Wait out this writer's last connection, whose last transaction could still commit.
        writer.execute("SELECT pg_advisory_lock(?1::bigint)", (self._instance,))
        if self._writer and not writer.read_only:
            # It may have found another primary, and readers must see what it writes.
            for reader in self._connections.copy() - {writer}:
                reader.expiry = -math.inf
        self._writer = writer

    def _await_room(self, role: Role) -> PostgresqlConnection:
        deadline = time.monotonic() + self._timeout
        while True:
            try:
                return self._reach(role)
            except TooManyConnections:
                self._crowded_until = time.monotonic() + CROWDED_FOR
                # The writer does a reader's work. For the others, an idle worker soon makes room.
                if role == "read" or time.monotonic() > deadline or self._closed.wait(0.1):
                    raise

    def _reach(self, role: Role) -> PostgresqlConnection:
        """Connect to the host that takes writes or, if all are read-only, to one of those."""
        try:
            return self._open(self._parameters | {"target_session_attrs": "read-write"}, role)
        except ReadOnly:
            pass
        found, chosen = [], None
        try:
            # Every host must answer: one that does not may be the primary, and the others behind it.
            for server in search.servers(self._parameters | {"target_session_attrs": "any"}):
                found.append(self._open(server, role))
            chosen = min(found, key=lambda connection: connection.read_only)
        finally:
            for connection in set(found) - {chosen}:
                connection.close()
        if chosen.read_only and len(found) > 1 and role != "bulk":
            chosen.expiry = time.monotonic() + LOOK_AGAIN
        return chosen

    def _open(self, parameters: dict[str, Any], role: Role) -> PostgresqlConnection:
        # A little over the server's own limit, which costs no connection when it strikes.
        connection, info = self._dial(parameters, BULK_PATIENCE if role == "bulk" else self._timeout + 1)
        try:
            if info.server_version < 140000:
                raise Unusable("the store needs PostgreSQL 14 or later")
            if info.parameter_status("server_encoding") not in ("UTF8", "SQL_ASCII"):
                raise Unusable("the database cannot hold every address. Create it with ENCODING 'UTF8'")
            # A pooler makes up the process id that it gives a client.
            if role != "read" and connection.execute("SELECT pg_backend_pid()") != [(info.backend_pid,)]:
                same = parameters | {"host": info.host, "hostaddr": info.hostaddr, "port": info.port}
                search.refuse_shared_sessions(connection, lambda: self._dial(same, 1)[0])
                self._pooled = True
            connection.survey()
        except BaseException:
            connection.close()
            raise
        return connection

    def _dial(
        self, parameters: dict[str, Any], patience: float
    ) -> tuple[PostgresqlConnection, psycopg.ConnectionInfo]:
        try:
            driver = psycopg.connect(autocommit=True, cursor_factory=psycopg.RawCursor, **parameters)
            connection = PostgresqlConnection(driver, patience, self.identity)
        except (psycopg.Error, UnicodeError, OSError) as error:
            raise explain_connect(error) from None
        self._connections.add(connection)
        return connection, driver.info

    def _configure(self, connection: PostgresqlConnection, role: Role) -> None:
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
        # Every query goes by an index, whatever its values, even if it is planned while a table is empty.
        connection.execute(
            "SET enable_seqscan = off; SET jit = off; SET plan_cache_mode = force_generic_plan"
        )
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
