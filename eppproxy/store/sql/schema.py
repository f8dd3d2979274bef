"""The tables, and the migrations that make them."""

import secrets

from eppproxy.store.database import Connection, Unusable

# The schema's version is the number of migrations applied. Add to the end; never edit a released one.
MIGRATIONS: list[tuple[str, ...]] = [
    (
        "CREATE TABLE eppproxy (version INTEGER NOT NULL, alias_secret TEXT NOT NULL)",
        "INSERT INTO eppproxy VALUES (0, '{secret}')",
        """CREATE TABLE records (
            registry {key}, kind {key}, name {key}, id {key},
            author TEXT NOT NULL, stamp TEXT NOT NULL, roid TEXT, created TEXT,
            base TEXT, second TEXT, preferred TEXT, other TEXT, other_is_base INTEGER NOT NULL,
            idn_table TEXT,
            PRIMARY KEY (registry, kind, name, id)
        ) {clustered}""",
        # `place` orders a key's intents, because the clocks of several hosts do not.
        """CREATE TABLE intents (
            registry {key}, kind {key}, name {key}, token {key},
            place INTEGER NOT NULL, body TEXT NOT NULL,
            PRIMARY KEY (registry, kind, name, token)
        ) {clustered}""",
        # `token` names the intent that uses the alias. It is empty when the object itself does.
        """CREATE TABLE aliases (
            registry {key}, kind {key}, name {key}, token {key}, id {key}, alias {key},
            address TEXT NOT NULL,
            PRIMARY KEY (registry, kind, name, token, id, alias)
        ) {clustered}""",
        "CREATE INDEX aliases_by_alias ON aliases (alias, token)",
    ),
]
TABLES = ("eppproxy", "records", "intents", "aliases")

_WORDS = {
    "sqlite": {"key": "TEXT NOT NULL", "clustered": "WITHOUT ROWID"},
    # Byte order is SQLite's, and no update of the system's locales can change it under an index.
    "postgresql": {"key": 'TEXT COLLATE "C" NOT NULL', "clustered": ""},
}


def version(connection: Connection) -> int:
    """Return the schema's version, which is 0 in an empty database."""
    tables = connection.tables()
    if "eppproxy" in tables:
        return check(connection)
    if tables:
        raise Unusable(
            f"the database is not an eppproxy store: it has another program's table {min(tables)!r}. "
            "Give the store a database of its own"
        )
    return 0


def check(connection: Connection) -> int:
    """Return the version of a store, unless it is too new to touch."""
    rows = connection.execute("SELECT version FROM eppproxy")
    if len(rows) != 1:
        raise Unusable("the store is damaged: it does not say which version it is. Restore a backup")
    found: int = rows[0][0]
    if found > len(MIGRATIONS):
        raise Unusable(
            f"the store is from a newer eppproxy: its schema is version {found}, and this release "
            f"knows up to {len(MIGRATIONS)}. Upgrade eppproxy, or restore an older backup"
        )
    return found


def migrate(connection: Connection) -> None:
    with connection.writing():
        words = _WORDS[connection.product]
        # Read under the lock: another instance may have been first.
        for migration in MIGRATIONS[version(connection) :]:
            for statement in migration:
                connection.execute(statement.format(secret=secrets.token_hex(32), **words))
            connection.execute("UPDATE eppproxy SET version = version + 1")
