"""Memory that the processes of one proxy share, for connection counts and metrics.

Each process writes only its own counters and reads those of all. So there is no lock for a dying worker to take
with it, and no question that a busy one must answer.
"""

import json
import mmap
import struct
import zlib
from hashlib import blake2b

from eppproxy.telemetry.metrics import Samples

# Pages cost nothing until they are touched, so the sizes are generous.
_TAG = 8
_SLOT = 2 * _TAG
_SLOTS = 1 << 20
_PAGE = 1 << 23
_PAGE_HEAD = struct.Struct("II")


class SharedCounters:
    """The counters that one process writes. Make them before the fork."""

    def __init__(self) -> None:
        # The number of slots ever used and the load. Then a slot a connection: its route and certificate.
        self._slots = mmap.mmap(-1, _SLOT * (_SLOTS + 1))
        self._used = memoryview(self._slots)[:8].cast("I")
        self._free: list[int] = []
        # Two pages, so that one is whole even if the writer is killed, then a byte that says which.
        self._pages = mmap.mmap(-1, 2 * _PAGE + 1)

    @property
    def load(self) -> int:
        """Roughly one more than the number of connections, or 0 for a process that accepts none."""
        return self._used[1]

    @load.setter
    def load(self, load: int) -> None:
        self._used[1] = load

    def add_connection(self, route: bytes, client: bytes) -> int:
        slot = self._free.pop() if self._free else self._used[0] + 1
        self._slots[slot * _SLOT : (slot + 1) * _SLOT] = route + client
        self._used[0] = max(slot, self._used[0])
        return slot

    def remove_connection(self, slot: int) -> None:
        self._slots[slot * _SLOT : (slot + 1) * _SLOT] = bytes(_SLOT)
        self._free.append(slot)

    def clear_connections(self) -> None:
        """Forget a dead worker's connections."""
        self._used[0] = self.load = 0

    vacate = clear_connections

    def count(self, tag: bytes) -> int:
        return self._slots[_SLOT : (self._used[0] + 1) * _SLOT].count(tag)

    def publish(self, samples: Samples) -> None:
        data = json.dumps(list(samples.items())).encode()
        page = 1 - self._pages[-1]
        body = _PAGE_HEAD.pack(len(data), zlib.crc32(data)) + data
        memoryview(self._pages)[page * _PAGE : (page + 1) * _PAGE][: len(body)] = body
        self._pages[-1] = page

    def published(self) -> Samples:
        while True:
            start = self._pages[-1] * _PAGE
            size, checksum = _PAGE_HEAD.unpack_from(self._pages, start)
            data = self._pages[start + _PAGE_HEAD.size : start + _PAGE_HEAD.size + size]
            if zlib.crc32(data) == checksum:
                return {tuple(key): value for key, value in json.loads(data or b"[]")}


def tag(*names: str) -> bytes:
    return blake2b(repr(names).encode(), digest_size=_TAG).digest()
