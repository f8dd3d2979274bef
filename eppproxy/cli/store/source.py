"""What `eppproxy store import` reads: an export, or a backup."""

import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from eppproxy.cli.failure import fail
from eppproxy.cli.store.access import STANDARD
from eppproxy.mail import address
from eppproxy.store.interface import StoreError
from eppproxy.store.sql import bulk
from eppproxy.store.tools import backup, jsonlines
from eppproxy.store.tools.contents import Contents


@contextmanager
def source(path: Path, check_addresses: bool = True) -> Iterator[Contents[tuple[int, bulk.Entry]]]:
    """Each entry comes with its line's number."""
    try:
        with ExitStack() as stack:
            raw: Any = sys.stdin.buffer if path == STANDARD else stack.enter_context(path.open("rb", 0))
            file = io.BufferedReader(raw)
            if not file.peek().startswith(backup.MAGIC):
                yield jsonlines.read(file, address.validate if check_addresses else None)
                return
            if path == STANDARD:
                fail("A backup cannot be piped in. Name its file.")
            # Before SQLite opens it: closing a file drops every lock that the process holds on it.
            file.close()
            copy = stack.enter_context(backup.read_backup(path))
            yield Contents(copy.secret, _numbered(path, copy.entries), copy.store_id)
    except OSError as error:
        fail(f"Cannot read {path}: {error.strerror}.")
    except StoreError as error:
        fail(f"Cannot read {path}: {error}.")


def _numbered(path: Path, entries: Iterator[bulk.Entry]) -> Iterator[tuple[int, bulk.Entry]]:
    """Number a backup's entries as its export would, and do not let its faults pass for the store's."""
    try:
        yield from enumerate(entries, 2)
    except StoreError as error:
        fail(f"Cannot read {path}: {error}. Nothing was imported.")
