"""An empty database of each kind, and the ways in which it fails, brought about from outside."""

import resource
import sqlite3
import time
from contextlib import closing, contextmanager

import pytest

from eppproxy.store.interface import StoreError
from eppproxy.store.open import open_store
from eppproxy.store.serving.blocking import blocking, run
from tests.postgres import postgres

__all__ = ["database", "postgres", "postgresql", "sqlite"]


def eventually(condition, patience=20):
    deadline = time.monotonic() + patience
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)
    return result


def works(call):
    try:
        run(call())
    except StoreError:
        return False
    return True


class Database:
    def __init__(self, url):
        self.url = url
        self._stores = []

    def open(self, timeout=20, waiter=blocking, **identity):
        self._stores.append(store := open_store(self.url, waiter, timeout, **identity))
        return store

    def sql(self, statement):
        with closing(self.connect()) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else []

    @contextmanager
    def locked(self):
        """Another session holds what every write needs. Reads are not in its way."""
        with closing(self.connect()) as connection:
            connection.execute(self.LOCK)
            yield

    def close(self):
        for store in self._stores:
            store.close()


class Sqlite(Database):
    name = "sqlite"
    LOCK = "BEGIN EXCLUSIVE"

    def __init__(self, path):
        super().__init__(f"sqlite:///{path}")
        self.path = path

    def connect(self):
        return sqlite3.connect(self.path, timeout=20, isolation_level=None)

    def script(self, text):
        with closing(self.connect()) as connection:
            connection.executescript(text)

    @contextmanager
    def full(self, pid):
        """The kernel refuses the process's writes to files, as it does when the disk is full."""
        if not hasattr(resource, "prlimit"):
            pytest.skip("this system cannot limit another process's files")
        limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, limits[1]))
        try:
            yield
        finally:
            resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)


class Postgresql(Database):
    name = "postgresql"
    LOCK = "BEGIN; LOCK TABLE records, intents, aliases IN EXCLUSIVE MODE"

    def __init__(self, server, url=None):
        super().__init__(url or server.new_store())
        self.server = server

    def connect(self):
        import psycopg

        return psycopg.connect(self.url, autocommit=True)

    def script(self, text):
        self.sql(text)

    @contextmanager
    def full(self, pid):
        """A trigger raises the error of a full disk, since a small file system would take root."""
        self.sql(
            """CREATE FUNCTION no_room() RETURNS trigger LANGUAGE plpgsql
            AS $$BEGIN RAISE disk_full USING MESSAGE = concat('no room for ', NEW); END$$;
            CREATE TRIGGER no_room BEFORE INSERT OR DELETE ON intents
            FOR EACH ROW EXECUTE FUNCTION no_room()"""
        )
        try:
            yield
        finally:
            self.sql("DROP FUNCTION no_room CASCADE")


@pytest.fixture
def sqlite(tmp_path):
    with closing(Sqlite(tmp_path / "store.db")) as database:
        yield database


@pytest.fixture
def postgresql(postgres):
    with closing(Postgresql(postgres)) as database:
        yield database


@pytest.fixture(params=["sqlite", "postgresql"])
def database(request):
    return request.getfixturevalue(request.param)
