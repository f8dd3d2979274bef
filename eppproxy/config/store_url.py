"""The `store` URL. It may hold a password, so no message quotes it."""

import os
import re
from pathlib import Path

SQLITE = "sqlite:///"
IN_MEMORY = SQLITE + ":memory:"


def resolve_store_url(url: str, folder: Path) -> str:
    """Return the URL with an absolute path if it is SQLite's, and unchanged if it is PostgreSQL's."""
    if url == IN_MEMORY:
        return url
    if url.startswith(SQLITE) and url != SQLITE:
        return SQLITE + str(folder / os.path.expanduser(url.removeprefix(SQLITE)))
    if match := re.match(r"postgres(?:ql)?://([^/]*)([^?]*)", url):
        # libpq would take part of such a password for the host or the database, and show it in errors.
        if match[1].count("@") > 1 or "@" in match[2]:
            raise ValueError('in the user and password, write "@" as %40, "/" as %2F and "%" as %25')
        return url
    raise ValueError(
        "expected sqlite:///relative.db, sqlite:////absolute.db or postgresql://user:password@host/database"
    )


def store_fault(url: str) -> str | None:
    """Say why the store could not be opened, as far as that shows without opening it."""
    if url == IN_MEMORY:
        return None
    if url.startswith(SQLITE):
        return _sqlite_fault(Path(url.removeprefix(SQLITE)))
    try:
        import psycopg
    except ImportError:
        return 'PostgreSQL needs psycopg. In a clone of eppproxy, run: pip install ".[postgresql]"'
    try:
        psycopg.conninfo.conninfo_to_dict(url)
    except (psycopg.Error, UnicodeError):
        return 'this is not a valid PostgreSQL URL. Check its parameters, and write "%" as %25'
    return None


def _sqlite_fault(path: Path) -> str | None:
    if not os.path.isdir(path.parent):
        return "the folder for the SQLite file does not exist, or cannot be entered. Create it"
    if os.path.isdir(path):
        return "this is a folder. Name a file in it"
    # SQLite keeps its write-ahead log beside the file.
    if not os.access(path.parent, os.W_OK | os.X_OK):
        return "this user cannot write to the SQLite file's folder. Choose another, or change its owner"
    if os.path.exists(path) and not os.access(path, os.R_OK | os.W_OK):
        return "this user cannot read and write the SQLite file. Run as its owner"
    return None
