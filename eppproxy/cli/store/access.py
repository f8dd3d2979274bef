"""What the `store` and `aliases` commands share: the connection, output files and progress."""

import os
import signal
import sys
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Generic, TypeVar

from eppproxy.cli.check import settings_or_exit
from eppproxy.cli.failure import fail
from eppproxy.cli.store.progress import Meter
from eppproxy.store.database import Connection, Database
from eppproxy.store.interface import StoreError
from eppproxy.store.open import open_database
from eppproxy.store.serving.blocking import blocking
from eppproxy.store.serving.engine import Engine
from eppproxy.store.serving.threaded import ThreadedStore

T = TypeVar("T")

STANDARD = Path("-")


def count(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


@contextmanager
def connected(
    config: Path, output: Path = STANDARD, create: bool = False, writes: bool = False
) -> Iterator[Connection]:
    """Connect to the configured store, having made sure that `output` would not overwrite it.

    Only `writes` migrates the store, so a command that reads locks no older release out. With `create`
    alone the database may be empty, and the caller makes the store.
    """
    with (
        _database(config, output, create, writes) as (database, _),
        closing(database),
        closing(database.connect("bulk")) as connection,
    ):
        yield connection


@contextmanager
def opened(config: Path, writes: bool = False) -> Iterator[ThreadedStore]:
    """Open the configured store as flows use it, to be driven by `blocking.run`."""
    with _database(config, STANDARD, False, writes) as (database, timeout):
        with ExitStack() as failure:
            failure.callback(database.close)
            engine = Engine(database, database.connect("write"), blocking)
            failure.pop_all()
        with closing(ThreadedStore(engine, timeout)) as store:
            yield store


@contextmanager
def _database(config: Path, output: Path, create: bool, writes: bool) -> Iterator[tuple[Database, float]]:
    """Yield the database and the store's timeout. A StoreError ends the command."""
    settings = settings_or_exit(config)
    store = settings.store.removeprefix("sqlite:///")
    if store == ":memory:":
        fail("The store is in memory, so only the process that serves it can see it.")
    if output != STANDARD:
        own = [str(config), *(f"{store}{suffix}" for suffix in ("", "-wal", "-shm", "-locks"))]
        if os.path.realpath(output) in [os.path.realpath(path) for path in own]:
            fail(f"{output} is the store or its configuration. Name another file.")
    try:
        timeout = settings.store_timeout
        yield open_database(settings.store, timeout, create, settings.store_id, migrate=writes), timeout
    except StoreError as error:
        fail(f"The store cannot be used: {error}.")


@contextmanager
def replacing(path: Path, overwrite: bool) -> Iterator[Path]:
    """Yield an empty file that only its owner can read, and that becomes `path` once it is whole."""
    target = Path(os.path.realpath(path))
    # So that a stopped job, like an interrupted one, takes its draft with it.
    handler = signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    try:
        if path.exists() and not path.is_file():
            fail(f"{path} is not a regular file. Name one.")
        if path.exists() and not overwrite:
            fail(f"{path} exists. Name another file, or add --force.")
        with tempfile.TemporaryDirectory(".partial", ".eppproxy-", target.parent) as folder:
            draft = Path(folder, "draft")
            draft.touch(0o600)
            yield draft
            _sync(draft)
            draft.replace(target)
        _sync(target.parent)
    except OSError as error:
        fail(f"Cannot write {path}: {error.strerror}.")
    finally:
        signal.signal(signal.SIGTERM, handler)


def write_lines(path: Path, lines: Iterable[str], overwrite: bool) -> None:
    """Write UTF-8, whatever the locale, to a file or to standard output."""
    data = (line.encode() for line in lines)
    if path != STANDARD:
        with replacing(path, overwrite) as draft, draft.open("wb") as file:
            file.writelines(data)
        return
    try:
        sys.stdout.buffer.writelines(data)
        sys.stdout.buffer.flush()
    except BrokenPipeError:
        raise
    except OSError as error:
        fail(f"Cannot write to standard output: {error.strerror}.")


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


class Progress(Meter, Generic[T]):
    """Counts items as they pass."""

    def __init__(self, items: Iterable[T], doing: str) -> None:
        super().__init__(doing)
        self._items = items

    def __iter__(self) -> Iterator[T]:
        try:
            for item in self._items:
                yield item
                self.tick()
        finally:
            self.clear()
