"""A backup of either database is a SQLite store, which can be served, exported or imported."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

from eppproxy.store.database import Identity, Unusable
from eppproxy.store.databases.lockfile import LockFile
from eppproxy.store.databases.sqlite import Sqlite, SqliteConnection
from eppproxy.store.sql import bulk, schema, statements
from eppproxy.store.tools.contents import Contents

MAGIC = b"SQLite format 3\0"


def write_backup(
    path: Path, secret: bytes, entries: Iterable[bulk.Entry], store_id: str | None = None
) -> None:
    """Fill an empty file. The caller syncs it, and throws it away after an error."""
    entries = iter(entries)
    with (
        closing(Sqlite(path, 0, identity=Identity(store_id, migrate=False))) as file,
        closing(file.connect("bulk")) as copy,
    ):
        # With no log, each page is written once, and the result is a single file.
        copy.execute("PRAGMA journal_mode = MEMORY")
        with copy.writing():
            schema.upgrade(copy, store_id)
            bulk.set_alias_secret(copy, secret)
            while chunk := list(islice(entries, bulk.CHUNK)):
                bulk.put(copy, chunk)


@contextmanager
def read_backup(path: Path) -> Iterator[Contents[bulk.Entry]]:
    """The file is not changed, and may be read-only or from any earlier release."""
    with closing(SqliteConnection(f"{path.resolve().as_uri()}?mode=ro", 5, LockFile(None))) as copy:
        copy.version, store_id = schema.describe(copy)
        if store_id is None:
            raise Unusable("it is a SQLite database with no store in it")
        with copy.snapshot(), closing(bulk.scan(copy)) as entries:
            yield Contents(statements.alias_secret(copy), entries, store_id)
