"""From a store's URL to its database."""

import logging
from pathlib import Path
from time import monotonic

from eppproxy.store.database import Database, Identity, Unusable
from eppproxy.store.databases.sqlite import Sqlite
from eppproxy.store.interface import StoreError, Waiter
from eppproxy.store.serving.engine import Engine
from eppproxy.store.serving.threaded import ThreadedStore
from eppproxy.store.sql import statements

log = logging.getLogger("eppproxy.store")


def open_database(
    url: str, timeout: float = 5.0, create: bool = True, store_id: str | None = None, migrate: bool = True
) -> Database:
    """`sqlite:///relative.db`, `sqlite:////absolute.db`, `sqlite:///:memory:` or libpq's URL.

    `Identity` explains the last three arguments.
    """
    identity = Identity(store_id, create, migrate)
    if url.startswith("sqlite:///") and (path := url.removeprefix("sqlite:///")):
        return Sqlite(None if path == ":memory:" else Path(path), timeout, create, identity)
    if url.startswith(("postgresql://", "postgres://")):
        try:
            from eppproxy.store.databases.postgresql import Postgresql
        except ImportError:
            raise Unusable("PostgreSQL needs psycopg. Install eppproxy with its `postgresql` extra") from None
        return Postgresql(url, timeout, identity)
    raise Unusable("a store's URL is sqlite:///FILE or postgresql://USER@HOST/DATABASE")


def open_store(
    url: str, waiter: Waiter, timeout: float = 5.0, store_id: str | None = None, known: bool = False
) -> ThreadedStore:
    """Open the store and bring its schema up to date. This blocks, so call it before serving.

    It raises StoreError for a store that the operator has to mend. One that is only down is returned,
    and works once its database does. `known` says that another worker has been using the store with this
    id: whatever has become of it since, it is only down.
    """
    if url == "sqlite:///:memory:" and known:
        # It went with that worker.
        store_id, known = None, False
    database = open_database(url, timeout, not known, store_id)
    database.identity.reached = known
    connection, registries, asked = None, None, monotonic()
    try:
        connection = database.connect("write")
        registries = statements.registries(connection)
    except StoreError as error:
        if isinstance(error, Unusable) and not known:
            if connection:
                connection.close()
            database.close()
            raise
        log.warning("the store is down; commands that need it get 2400 until it is back: %s", error)
    engine = Engine(database, connection, waiter)
    if registries is not None:
        engine.registries.learn(registries, asked)
    return ThreadedStore(engine, timeout)
