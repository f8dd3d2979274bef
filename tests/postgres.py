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

_SERVER = pytest.StashKey()


def binaries():
    """Return the folder of the newest server installed, or None."""
    found = sorted(glob.glob("/usr/lib/postgresql/*/bin/initdb"), key=lambda path: float(path.split("/")[4]))
    initdb = found[-1] if found else shutil.which("initdb")
    return initdb and Path(initdb).resolve().parent


class Postgres:
    def __init__(self, durable=False):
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
        initdb = [self.bin / "initdb", "-D", "data", "-U", "postgres", "-E", "UTF8", "--no-locale", "-N"]
        subprocess.run(initdb, check=True, capture_output=True, **self._as)
        (self.folder / "data/pg_hba.conf").write_text(
            "local all postgres trust\nlocal all all scram-sha-256\n"
        )
        self.start()

    def url(self, database="postgres", user="postgres"):
        return f"postgresql://{user}@/{database}?host={self.folder}&port=5432"

    def connect(self):
        import psycopg

        return psycopg.connect(self.url(), autocommit=True)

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
