"""The tables, and the migrations that make them."""

import hashlib
import secrets
import time
import uuid

from eppproxy.store.database import Connection, Row, Unusable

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
    # Times are in milliseconds since the epoch, and 0 where they are not known.
    (
        "ALTER TABLE eppproxy ADD COLUMN id TEXT",
        # A record's other fields, as JSON, and when the row last changed.
        "ALTER TABLE records ADD COLUMN more TEXT",
        "ALTER TABLE records ADD COLUMN changed BIGINT NOT NULL DEFAULT {now}",
        "CREATE INDEX records_by_roid ON records (roid) WHERE roid IS NOT NULL",
        "ALTER TABLE aliases ADD COLUMN used BIGINT NOT NULL DEFAULT 0",
        # Displaced versions have a table of their own, so that an info never reads the history.
        *(
            f"""CREATE TABLE {table} (
                registry {{key}}, kind {{key}}, name {{key}}, number INTEGER NOT NULL,
                roid TEXT, ending TEXT NOT NULL, ended BIGINT NOT NULL, body TEXT NOT NULL,
                PRIMARY KEY (registry, kind, name, number)
            ) {{clustered}}"""
            for table in ("history", "displaced")
        ),
        "CREATE INDEX history_by_age ON history (ended) WHERE ending NOT IN ('unproven', 'duplicate')",
        "CREATE INDEX displaced_by_roid ON displaced (roid) WHERE roid IS NOT NULL",
        # What is known of logins, and the links between domains and contacts.
        """CREATE TABLE notes (
            registry {key}, kind {key}, name {key}, id {key},
            gaining TEXT, at BIGINT NOT NULL, body TEXT NOT NULL,
            PRIMARY KEY (registry, kind, name, id)
        ) {clustered}""",
        "CREATE INDEX notes_by_gaining ON notes (gaining, at) WHERE gaining IS NOT NULL",
        # When an id last lost its record, for `store addresses --since`.
        """CREATE TABLE removals (
            registry {key}, kind {key}, name {key}, id {key}, roid TEXT, at BIGINT NOT NULL,
            PRIMARY KEY (registry, kind, name, id)
        ) {clustered}""",
        "CREATE INDEX removals_by_age ON removals (at)",
    ),
]
TABLES = ("eppproxy", "records", "intents", "aliases", "history", "displaced", "notes", "removals")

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
    return known_version(connection.execute("SELECT version FROM eppproxy"))


def known_version(rows: list[Row]) -> int:
    if len(rows) != 1:
        raise Unusable("the store is damaged: it does not say which version it is. Restore a backup")
    found: int = rows[0][0]
    if found > len(MIGRATIONS):
        raise Unusable(
            f"the store is from a newer eppproxy: its schema is version {found}, and this release "
            f"knows up to {len(MIGRATIONS)}. Upgrade eppproxy, or restore an older backup"
        )
    return found


def describe(connection: Connection) -> tuple[int, str | None]:
    """Return the schema's version and the store's id, which is None where there is no store."""
    if not (found := version(connection)):
        return 0, None
    ((text,),) = connection.execute(f"SELECT {'alias_secret' if found == 1 else 'id'} FROM eppproxy")
    return found, id_from(bytes.fromhex(text)) if found == 1 else text


def id_from(secret: bytes) -> str:
    """Return the id that a store starts with, so that one of schema 1 and its backups agree on theirs."""
    return str(uuid.UUID(bytes=hashlib.sha256(b"eppproxy store id" + secret).digest()[:16]))


def migrate(connection: Connection) -> None:
    """Make the store, or bring it up to date."""
    with connection.writing():
        was = upgrade(connection)
    identity = connection.identity
    identity.id, identity.reached = describe(connection)[1], True
    identity.created |= not was
    if 0 < was < len(MIGRATIONS):
        identity.migrated_from = was


def upgrade(connection: Connection, id: str | None = None) -> int:
    """The same inside `writing`, with the id for a new store. Return the version that was found."""
    # Read under the lock: another instance may have been first.
    was, found = describe(connection)
    secret, words = secrets.token_bytes(32), _WORDS[connection.product]
    for migration in MIGRATIONS[was:]:
        for statement in migration:
            connection.execute(statement.format(secret=secret.hex(), now=int(time.time() * 1000), **words))
    if was < len(MIGRATIONS):
        values = len(MIGRATIONS), found or id or id_from(secret)
        connection.execute("UPDATE eppproxy SET version = ?1, id = ?2", values)
    if was < 2 and connection.product == "sqlite":
        # A mark in the file's header, by which a copy made over the file is noticed.
        connection.execute(f"PRAGMA user_version = {secrets.randbits(31)}")
    connection.version = len(MIGRATIONS)
    return was
