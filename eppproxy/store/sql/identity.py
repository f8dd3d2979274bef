"""Whether a database holds the store that this process may use."""

from collections.abc import Sequence
from typing import Any

from eppproxy.store.database import Connection, Identity, Unusable
from eppproxy.store.interface import StoreError
from eppproxy.store.sql import schema


def recognise(connection: Connection, where: str) -> None:
    """Refuse another store, and an empty database unless a store may be made in it."""
    identity = connection.identity
    with connection.snapshot():
        connection.version, found = schema.describe(connection)
    if found is None:
        # An import may bring the very store that is expected.
        if not identity.create or (identity.id and identity.migrate):
            raise no_store(identity, where)
    elif identity.id is None or identity.id.lower() == found:
        identity.id, identity.reached = found, True
    else:
        raise _another(identity, found, where)


def no_store(identity: Identity, where: str) -> Unusable:
    if identity.reached:
        return Unusable(f"the store has gone: there is none {where}. Restore a backup")
    if identity.id:
        return Unusable(
            f"there is no store {where}, and store_id asks for {identity.id}. Correct `store`, or import a "
            "backup. To start afresh, remove store_id"
        )
    return Unusable(f"there is no store {where}. Correct `store`, or make one with `eppproxy store init`")


def checked(connection: Connection, query: str, values: Sequence[object] = ()) -> Any:
    """Return a query's one value, and make sure in the same round trip that it is from the right store."""
    id = "id" if connection.version > 1 else "NULL"
    rows = connection.execute(
        f"SELECT version, {id}, {connection.unchanged}, ({query}) FROM eppproxy", values
    )
    version = schema.known_version(rows)
    _, found, unchanged, value = rows[0]
    if version != connection.version or not unchanged:
        connection.close()
        raise StoreError("the database has changed under the connection")
    if found and found != connection.identity.id:
        raise _another(connection.identity, found, "in the database")
    return value


def _another(identity: Identity, found: str, where: str) -> Unusable:
    if identity.reached:
        return Unusable(f"the store {where} is now {found}, where it was {identity.id}. Restore a backup")
    return Unusable(
        f"the store {where} is {found}, and store_id asks for {identity.id}. Correct `store` or store_id"
    )
