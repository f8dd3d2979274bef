"""Advisory locks for SQLite: bytes of an empty file, which the kernel unlocks when their holder dies."""

import fcntl
import os
import struct
from collections.abc import Sequence
from pathlib import Path

from eppproxy.store.interface import StoreError


class LockFile:
    def __init__(self, database: Path | None) -> None:
        """A database with no file has no other process to exclude."""
        self._database = database
        self._descriptor: int | None = None

    def take(self, numbers: Sequence[int]) -> list[bool]:
        return [self._set(number, held=True) for number in numbers]

    def drop(self, numbers: Sequence[int]) -> None:
        for number in numbers:
            self._set(number, held=False)

    def exchange(self, spent: Sequence[int], wanted: Sequence[tuple[int, bool]]) -> list[int | None]:
        self.drop(spent)
        return [self._pass_gate(number, at_gate) for number, at_gate in wanted]

    def _pass_gate(self, number: int, at_gate: bool) -> int | None:
        if not (at_gate or self._set(number + 1, held=True)):
            return None
        if not self._set(number, held=True):
            return number + 1
        self._set(number + 1, held=False)
        return number

    def _set(self, number: int, held: bool) -> bool:
        if self._database is None:
            return True
        try:
            if self._descriptor is None:
                self._descriptor = os.open(f"{self._database}-locks", os.O_RDWR | os.O_CREAT, 0o600)
                if os.geteuid() == 0:
                    # As SQLite does for its own side files, lest root shut the service's user out.
                    owner = self._database.stat()
                    os.fchown(self._descriptor, owner.st_uid, owner.st_gid)
            if hasattr(fcntl, "F_OFD_SETLK"):
                # Linux ties these to the open file, so two stores in one process exclude each other too.
                kind = fcntl.F_WRLCK if held else fcntl.F_UNLCK
                flock = struct.pack("hhqqi0q", kind, os.SEEK_SET, number, 1, 0)
                fcntl.fcntl(self._descriptor, fcntl.F_OFD_SETLK, flock)
            else:
                operation = fcntl.LOCK_EX | fcntl.LOCK_NB if held else fcntl.LOCK_UN
                fcntl.lockf(self._descriptor, operation, 1, number)
        except BlockingIOError:
            return False
        except OSError as error:
            raise StoreError(f"cannot lock {self._database}-locks: {error.strerror}") from None
        return True

    def close(self) -> None:
        if self._descriptor is not None:
            os.close(self._descriptor)
            self._descriptor = None
