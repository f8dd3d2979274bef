"""A SQLite store's files: who may read them, and whether they are still the ones that were opened.

SQLite goes on writing to a file that was removed or replaced, and reports success.
"""

import os
from collections import Counter
from contextlib import suppress
from pathlib import Path
from threading import Lock

from eppproxy.store.database import Unusable

_MARK_OFFSET = 60
"""Of `PRAGMA user_version` in the file's header (SQLite's file format, section 1.3)."""

Inode = tuple[int, int]

# Closing any descriptor of a file drops all the locks that SQLite holds on it in this process. So
# those who watch one file share a descriptor, which the last of them closes.
_descriptors: dict[Inode, int] = {}
_watchers: Counter[Inode] = Counter()
_guard = Lock()


def provide(path: Path) -> None:
    try:
        # Never open a file that exists, for the same reason.
        with suppress(FileExistsError):
            os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o600))
    except OSError as error:
        raise Unusable(f"cannot make {path}: {error.strerror}. Check its folder") from None


def make_private(path: Path) -> None:
    # SQLite gives side files that it makes later the mode of the main one.
    for file in (Path(f"{path}{suffix}") for suffix in ("", "-wal", "-shm", "-locks")):
        try:
            if file.stat().st_mode & 0o077:
                file.chmod(0o600)
        except FileNotFoundError:
            continue
        except OSError as error:
            raise Unusable(f"cannot make {file} private to its owner: {error.strerror}") from None


class FileWatch:
    """Knows a file by its inode, and by a random mark in its header, which shows a copy made over it."""

    def __init__(self, path: Path, mark: int) -> None:
        self._path, self._log = str(path), f"{path}-wal"
        self._inode = _inode(self._status(self._path))
        self._modified = 0
        with _guard:
            if not _watchers[self._inode]:
                try:
                    _descriptors[self._inode] = os.open(path, os.O_RDONLY)
                except OSError as error:
                    raise Unusable(f"cannot read {path}: {error.strerror}") from None
            _watchers[self._inode] += 1
        self._descriptor = _descriptors[self._inode]
        # A new mark is in the write-ahead log before it is in the header.
        self._marks = {mark, self._mark()}

    def verify(self) -> None:
        status = self._status(self._path)
        if _inode(status) != self._inode:
            raise _lost(self._path, "replaced")
        if not status.st_size:
            raise _lost(self._path, "emptied")
        if status.st_ctime_ns != self._modified:
            if self._mark() not in self._marks:
                raise _lost(self._path, "overwritten")
            self._modified = status.st_ctime_ns

    def verify_log(self, known: Inode | None) -> Inode:
        """Return the inode of the write-ahead log, which stays the same while a connection is open."""
        found = _inode(self._status(self._log))
        if known not in (None, found):
            raise _lost(self._log, "replaced")
        return found

    def close(self) -> None:
        with _guard:
            _watchers[self._inode] -= 1
            if not _watchers[self._inode]:
                del _watchers[self._inode]
                os.close(_descriptors.pop(self._inode))

    def _mark(self) -> int:
        try:
            return int.from_bytes(os.pread(self._descriptor, 4, _MARK_OFFSET))
        except OSError as error:
            raise Unusable(f"cannot read {self._path}: {error.strerror}") from None

    @staticmethod
    def _status(path: str) -> os.stat_result:
        try:
            return os.stat(path)
        except FileNotFoundError:
            raise _lost(path, "removed") from None
        except OSError as error:
            raise Unusable(f"cannot reach {path}: {error.strerror}") from None


def _inode(status: os.stat_result) -> Inode:
    return status.st_dev, status.st_ino


def _lost(path: str, how: str) -> Unusable:
    return Unusable(f"{path} was {how} while in use. Put it back, or stop the proxy and restore a backup")
