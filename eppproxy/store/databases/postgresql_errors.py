"""PostgreSQL's errors in our own words, because its messages quote rows, users, hosts and URLs."""

import psycopg

from eppproxy.store.database import ReadOnly, Rejected, TooManyConnections, Unusable
from eppproxy.store.interface import StoreError

READ_ONLY = "PostgreSQL is read-only, or a standby"

# By SQLSTATE (PostgreSQL's manual, appendix A).
_STATES = {
    "25006": (ReadOnly, READ_ONLY),
    "3F000": (Unusable, "the PostgreSQL user has no schema for the store's tables. Check its search_path"),
    "42501": (Unusable, "the PostgreSQL user lacks a privilege. Make it the owner of the database"),
    "42P01": (Unusable, "the store's tables have gone from the database. Restore a backup"),
    "53100": (StoreError, "PostgreSQL's disk is full"),
    "55P03": (StoreError, "the database is locked by another session"),
    "57014": (StoreError, "PostgreSQL took too long; the database may be locked"),
}
# Bad data, a broken constraint, and a value too long for an index.
_NEVER = ("22", "23", "54")

# libpq gives no SQLSTATE for a failed connection. The first match counts.
_CONNECTING = (
    ("authentication failed", Unusable, "PostgreSQL refused the user or the password"),
    ("no password supplied", Unusable, "PostgreSQL wants a password. Put it in the URL or in PGPASSWORD"),
    ("pg_hba.conf", Unusable, "PostgreSQL's pg_hba.conf does not admit this user from this host"),
    ('database "', Unusable, "PostgreSQL has no such database, or does not let this user into it"),
    ('role "', Unusable, "PostgreSQL has no such user, or does not let it log in"),
    ("certificate", Unusable, "TLS to PostgreSQL failed on a certificate. Check sslrootcert and sslcert"),
    ("does not support ssl", Unusable, "PostgreSQL does not offer the TLS that sslmode requires"),
    ("no such database", Unusable, "PgBouncer has no such database"),
    ("startup parameter", Unusable, "PgBouncer refuses `options` in the URL. Set them with ALTER ROLE"),
    ("invalid ", Unusable, "an option in the PostgreSQL URL has a value that libpq does not know"),
    ("read-only", ReadOnly, READ_ONLY),
    ("the database system is", StoreError, "PostgreSQL is starting, stopping or recovering"),
    ("timeout", StoreError, "PostgreSQL did not answer the connection in time"),
    ("resolve host", StoreError, "PostgreSQL's host name does not resolve"),
    ("translate host", StoreError, "PostgreSQL's host name does not resolve"),
    ("refused", StoreError, "PostgreSQL refused the connection; it may not be running"),
    ("no such file", StoreError, "PostgreSQL's socket is not there; it may not be running"),
)


def explain(error: Exception) -> StoreError:
    state = getattr(error, "sqlstate", None) or ""
    if state in _STATES:
        kind, cause = _STATES[state]
        return kind(cause)
    name = type(error).__name__
    if state.startswith(_NEVER) or isinstance(error, psycopg.DataError | UnicodeError):
        return Rejected(f"PostgreSQL refused a value with {name}")
    if not state or state.startswith(("08", "57P")):
        return StoreError("the connection to PostgreSQL was lost")
    return StoreError(f"PostgreSQL failed with {name} (SQLSTATE {state})")


def explain_connect(error: Exception) -> StoreError:
    text = str(error).lower()
    if any(words in text for words in ("too many", "connection slots", "no more connections")):
        return TooManyConnections("PostgreSQL has no connection to spare")
    for words, kind, cause in _CONNECTING:
        if words in text:
            return kind(cause)
    return StoreError("PostgreSQL cannot be reached")
