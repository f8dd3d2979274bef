"""Finding the store in PostgreSQL: which server, through what, and in which schema."""

import logging
from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from typing import Any

from eppproxy.store.database import Connection, Unusable
from eppproxy.store.interface import StoreError
from eppproxy.store.sql import schema

log = logging.getLogger("eppproxy.store")

_PROBES = 3
"""Too few for psycopg to prepare the statement, which the pooler would then lose."""
_STORES = """SELECT quote_ident(name)
    FROM unnest(current_schemas(false)) WITH ORDINALITY AS path (name, place)
    WHERE EXISTS (SELECT FROM pg_tables WHERE schemaname = name AND tablename = 'eppproxy') ORDER BY place"""


def servers(parameters: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Yield the parameters of each of a URL's hosts, by itself."""
    lists = {name: parameters[name].split(",") for name in ("host", "hostaddr", "port") if name in parameters}
    for place in range(max(map(len, lists.values()), default=1)):
        yield parameters | {name: values[place % len(values)] for name, values in lists.items()}


def refuse_shared_sessions(connection: Connection, connect: Callable[[], Connection]) -> None:
    """Behind a pooler: make sure that a client keeps one session of the server to itself."""
    ours, theirs = {_session(connection)}, set()
    # In session mode a full pool makes the other client wait. In the others it gets our idle session.
    with suppress(StoreError), closing(connect()) as other:
        for _ in range(_PROBES):
            theirs.add(_session(other))
            ours.add(_session(connection))
    if len(ours) > 1 or len(theirs) > 1 or ours & theirs:
        raise Unusable(
            "PostgreSQL is behind PgBouncer, or another pooler, in transaction mode, where the store's "
            "locks do not hold. Set pool_mode = session for this database, or connect directly"
        )


def _session(connection: Connection) -> int:
    process: int = connection.execute("SELECT pg_backend_pid()")[0][0]
    return process


def enter_schema(connection: Connection) -> None:
    """Use the schema that has the store, though another has since been put before it on the search_path."""
    names = [name for (name,) in connection.execute(_STORES)]
    if len(names) > 1:
        # The first release made an empty store in such a schema, which then hid the real one.
        chosen = max(names, key=lambda name: _merit(connection, name))
        if not connection.identity.reached:
            log.warning("the schemas %s each have a store; the one in %s is used", ", ".join(names), chosen)
        _enter(connection, chosen)
    elif names:
        _enter(connection, names[0])


def _merit(connection: Connection, name: str) -> tuple[bool, bool]:
    _enter(connection, name)
    filled = " OR ".join(f"EXISTS (SELECT FROM {table})" for table in ("records", "intents", "aliases"))
    expected = schema.describe(connection)[1] == connection.identity.id
    return expected, connection.execute(f"SELECT {filled}")[0][0]


def _enter(connection: Connection, name: str) -> None:
    connection.execute("SELECT set_config('search_path', ?1, false)", (name,))
