"""From a store's URL to its database."""

import logging
from pathlib import Path

from eppproxy.store.database import Database, Unusable
from eppproxy.store.databases.sqlite import Sqlite
from eppproxy.store.interface import StoreError, Waiter
from eppproxy.store.serving.threaded import Engine, ThreadedStore

log = logging.getLogger("eppproxy.store")


def open_database(url: str, timeout: float = 5.0, create: bool = True) -> Database:
    """`sqlite:///relative.db`, `sqlite:////absolute.db`, `sqlite:///:memory:` or libpq's URL."""
    if url.startswith("sqlite:///") and (path := url.removeprefix("sqlite:///")):
        return Sqlite(None if path == ":memory:" else Path(path), timeout, create)
    if url.startswith(("postgresql://", "postgres://")):
        try:
            from eppproxy.store.databases.postgresql import Postgresql
        except ImportError:
            raise Unusable("PostgreSQL needs psycopg. Install eppproxy with its `postgresql` extra") from None
        return Postgresql(url, timeout)
    raise Unusable("a store's URL is sqlite:///FILE or postgresql://USER@HOST/DATABASE")


def open_store(url: str, waiter: Waiter, timeout: float = 5.0) -> ThreadedStore:
    """Open the store and bring its schema up to date. This blocks, so call it before serving.

    It raises StoreError for a store that the operator has to mend. One that is only down is returned,
    and works once its database does.
    """
    database = open_database(url, timeout)
    connection = None
    try:
        connection = database.connect("write")
    except Unusable:
        database.close()
        raise
    except StoreError as error:
        log.warning("the store is down; commands that need it get 2400 until it is back: %s", error)
    return ThreadedStore(Engine(database, connection, waiter), timeout)
