"""A backup of either database is a SQLite store, which can be served, exported or imported."""

from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path

from eppproxy.store.database import Unusable
from eppproxy.store.databases.lockfile import LockFile
from eppproxy.store.databases.sqlite import Sqlite, SqliteConnection
from eppproxy.store.sql import bulk, schema, statements

MAGIC = b"SQLite format 3\0"


def write_backup(path: Path, secret: bytes, entries: Iterable[bulk.Entry]) -> None:
    """Fill an empty file. The caller syncs it, and throws it away after an error."""
    entries = iter(entries)
    with closing(Sqlite(path, timeout=0).connect("bulk")) as copy:
        # With no log, each page is written once, and the result is a single file.
        copy.execute("PRAGMA journal_mode = MEMORY")
        with copy.writing():
            bulk.set_alias_secret(copy, secret)
            while chunk := list(islice(entries, bulk.CHUNK)):
                bulk.put(copy, chunk)


@contextmanager
def read_backup(path: Path) -> Iterator[tuple[bytes, Iterator[bulk.Entry]]]:
    """Yield the alias secret and the entries. The file is not changed, and may be read-only."""
    with closing(SqliteConnection(f"{path.resolve().as_uri()}?mode=ro", 5, LockFile(None))) as copy:
        if schema.version(copy) < len(schema.MIGRATIONS):
            raise Unusable("it is from an older release. Name a copy of it as the store, and export that")
        with copy.snapshot(), closing(bulk.scan(copy)) as entries:
            yield statements.alias_secret(copy), entries
