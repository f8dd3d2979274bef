"""A private, throwaway PostgreSQL server on a Unix socket, which tests may stop, start and freeze."""

import glob
import itertools
import os
import pwd
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from tests.outside import program

_SERVER = pytest.StashKey()


def binaries():
    """Return the folder of the newest server installed, or None."""
    found = sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb"), key=lambda path: float(path.split("/")[4]))
    initdb = found[-1] if found else shutil.which("initdb")
    return initdb and Path(initdb).resolve().parent


def _await(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline, "the server never got there"
        time.sleep(0.01)


class Postgres:
    def __init__(self, durable=False, primary=None):
        """With `primary`, it is a standby that streams from that server."""
        self.bin = binaries()
        # Not pytest's folder: the server's user cannot enter it, and a socket's path must be short.
        self.folder = Path(tempfile.mkdtemp(prefix="eppproxy-pg-", dir="/tmp"))
        self._as = {"cwd": self.folder}
        if os.geteuid() == 0:
            user = pwd.getpwnam("postgres")
            os.chown(self.folder, user.pw_uid, user.pw_gid)
            self._as |= {"user": user.pw_uid, "group": user.pw_gid, "extra_groups": []}
        self._settings = [] if durable else ["--fsync=off", "--full_page_writes=off", "--shared_buffers=16MB"]
        self._names = (f"store{number}" for number in itertools.count())
        self._process = None
        if primary:
            make = ["pg_basebackup", "-h", primary.folder, "-p", "5432", "-R", "-c", "fast", "--no-manifest"]
        else:
            make = ["initdb", "-E", "UTF8", "--no-locale"]
        command = [self.bin / make[0], *make[1:], "-D", "data", "-U", "postgres", "-N"]
        subprocess.run(command, check=True, capture_output=True, **self._as)
        (self.folder / "data/pg_hba.conf").write_text(
            "local all,replication postgres trust\nlocal all all scram-sha-256\n"
        )
        self.start()

    def url(self, database="postgres", user="postgres"):
        return f"postgresql://{user}@/{database}?host={self.folder}&port=5432"

    def connect(self, database="postgres"):
        import psycopg

        return psycopg.connect(self.url(database), autocommit=True)

    def sql(self, statement, database="postgres"):
        with self.connect(database) as connection:
            cursor = connection.execute(statement)
            return cursor.fetchall() if cursor.description else []

    def new_owner(self):
        """Make a user and its database, as the manual does. Return the name of both, and the password."""
        name = next(self._names)
        self.sql(f"CREATE ROLE {name} LOGIN PASSWORD '{name}'")
        self.sql(f"CREATE DATABASE {name} OWNER {name} ENCODING 'UTF8' TEMPLATE template0")
        return name

    @contextmanager
    def read_only(self):
        """Every session becomes so, as when a primary is fenced in a switchover."""

        def change(statement, wanted):
            self.sql(f"ALTER SYSTEM {statement}")
            self.sql("SELECT pg_reload_conf()")
            _await(lambda: self.sql("SHOW default_transaction_read_only") == [(wanted,)])

        change("SET default_transaction_read_only = on", "on")
        try:
            yield
        finally:
            change("RESET default_transaction_read_only", "off")

    def catch_up(self, primary):
        ((position,),) = primary.sql("SELECT pg_current_wal_flush_lsn()")
        _await(lambda: self.sql(f"SELECT pg_last_wal_replay_lsn() >= '{position}'") == [(True,)])

    @contextmanager
    def pgbouncer(self, name, modes):
        """Yield a URL for each pool mode, which leads through PgBouncer to a `new_owner`'s database."""
        databases = "".join(
            f"{mode} = host={self.folder} port=5432 dbname={name} pool_mode={mode}\n" for mode in modes
        )
        (self.folder / "users.txt").write_text(f'"{name}" "{name}"\n')
        (self.folder / "pgbouncer.ini").write_text(
            f"[databases]\n{databases}[pgbouncer]\nunix_socket_dir = {self.folder}\nlisten_port = 6432\n"
            "auth_type = scram-sha-256\nauth_file = users.txt\n"
        )
        with subprocess.Popen([program("pgbouncer"), "-q", "pgbouncer.ini"], **self._as) as process:
            try:
                _await((self.folder / ".s.PGSQL.6432").exists)
                yield [f"postgresql://{name}:{name}@/{mode}?host={self.folder}&port=6432" for mode in modes]
            finally:
                process.kill()
                (self.folder / ".s.PGSQL.6432").unlink(missing_ok=True)

    def new_store(self):
        """Return the URL of an empty schema, which is much quicker to make than a database."""
        name = next(self._names)
        with self.connect() as connection:
            connection.execute(f"CREATE SCHEMA {name}")
        return f"{self.url()}&options=-csearch_path%3D{name}"

    def start(self):
        import psycopg

        command = [self.bin / "postgres", "-D", "data", "-k", self.folder, "-h", "", "-p", "5432"]
        with (self.folder / "log").open("ab") as log:
            self._process = subprocess.Popen(command + self._settings, stdout=log, stderr=log, **self._as)
        deadline = time.monotonic() + 60
        while self._process.poll() is None and time.monotonic() < deadline:
            with suppress(psycopg.OperationalError):
                self.connect().close()
                return
            time.sleep(0.02)
        raise RuntimeError(f"PostgreSQL did not start:\n{(self.folder / 'log').read_text()}")

    def stop(self, crash=False):
        self._process.send_signal(signal.SIGQUIT if crash else signal.SIGINT)
        self._process.wait(60)

    @contextmanager
    def stopped(self, crash=False):
        self.stop(crash)
        try:
            yield
        finally:
            self.start()

    @contextmanager
    def frozen(self):
        """Connections stay open and new ones queue, but nothing answers."""
        with self.connect() as connection:
            query = "SELECT pid FROM pg_stat_activity WHERE pid <> pg_backend_pid()"
            pids = [self._process.pid, *(pid for (pid,) in connection.execute(query))]
        try:
            self._signal(pids, signal.SIGSTOP)
            yield
        finally:
            self._signal(pids, signal.SIGCONT)

    def _signal(self, pids, number):
        for pid in pids:
            with suppress(ProcessLookupError):
                os.kill(pid, number)

    def close(self):
        self.stop(crash=True)
        shutil.rmtree(self.folder)


@pytest.fixture
def postgres(pytestconfig):
    """The one server of this test process, however many modules import the fixture."""
    pytest.importorskip("psycopg")
    if not binaries():
        pytest.skip("PostgreSQL's server is not installed")
    if _SERVER not in pytestconfig.stash:
        pytestconfig.stash[_SERVER] = server = Postgres()
        pytestconfig.add_cleanup(server.close)
    return pytestconfig.stash[_SERVER]
