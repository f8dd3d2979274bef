"""Memory that the processes of one proxy share, for connection counts, rates and metrics.

Each process writes only its own counters and reads those of all. So there is no lock for a dying worker
to take with it, and no question that a busy one must answer.
"""

import json
import mmap
import struct
import zlib
from hashlib import blake2b
from typing import Any

from eppproxy.telemetry.metrics import Samples

# Pages cost nothing until they are touched, so the sizes are generous.
_TAG = 8
_SLOT = 2 * _TAG
_SLOTS = 1 << 20
_RATES = 1 << 16
_PAGE = 1 << 23
_PAGE_HEAD = struct.Struct("II")


class SharedCounters:
    """The counters that one process writes. Make them before the fork."""

    def __init__(self) -> None:
        # The slots ever used, the load and the rates in use. Then a slot a connection: its two tags.
        self._slots = mmap.mmap(-1, _SLOT * (_SLOTS + 1))
        self._used = memoryview(self._slots)[:12].cast("I")
        self._free: list[int] = []
        self._rate_tags = mmap.mmap(-1, _TAG * _RATES)
        self._rate_times = memoryview(mmap.mmap(-1, 8 * _RATES)).cast("d")
        self._samples, self._status = _SharedJson(), _SharedJson()

    @property
    def load(self) -> int:
        """Roughly one more than the number of connections, or 0 for a process that accepts none."""
        return self._used[1]

    @load.setter
    def load(self, load: int) -> None:
        self._used[1] = load

    def add_connection(self, route: bytes, client: bytes) -> int:
        """Count one more under each of two tags, and return the slot that holds them."""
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

    def count(self, tag: bytes) -> int:
        return self._slots[_SLOT : (self._used[0] + 1) * _SLOT].count(tag)

    def booked_until(self, tag: bytes) -> float:
        """Return up to when, by `time.monotonic`, this process has spent a rate's allowance."""
        index = self._rate_index(tag)
        return self._rate_times[index] if index >= 0 else 0.0

    def book_until(self, tag: bytes, moment: float) -> None:
        if (index := self._rate_index(tag)) >= 0:
            self._rate_times[index] = moment
        else:
            # A full table starts again, which forgives each registrar one burst.
            index = self._used[2] % _RATES
            self._rate_tags[index * _TAG : (index + 1) * _TAG] = tag
            self._rate_times[index] = moment
            self._used[2] = index + 1

    def publish(self, samples: Samples) -> None:
        self._samples.write(list(samples.items()))

    def published(self) -> Samples:
        return {tuple(key): value for key, value in self._samples.read() or ()}

    def publish_status(self, value: dict[str, Any]) -> None:
        self._status.write(value)

    def published_status(self) -> dict[str, Any]:
        return self._status.read() or {}

    def _rate_index(self, tag: bytes) -> int:
        return self._rate_tags.find(tag, 0, self._used[2] * _TAG) // _TAG


class _SharedJson:
    def __init__(self) -> None:
        # Two pages, so that one is whole even if the writer is killed, then a byte that says which.
        self._pages = mmap.mmap(-1, 2 * _PAGE + 1)

    def write(self, value: object) -> None:
        data = json.dumps(value).encode()
        page = 1 - self._pages[-1]
        body = _PAGE_HEAD.pack(len(data), zlib.crc32(data)) + data
        memoryview(self._pages)[page * _PAGE : (page + 1) * _PAGE][: len(body)] = body
        self._pages[-1] = page

    def read(self) -> Any:
        while True:
            start = self._pages[-1] * _PAGE
            size, checksum = _PAGE_HEAD.unpack_from(self._pages, start)
            data = self._pages[start + _PAGE_HEAD.size : start + _PAGE_HEAD.size + size]
            if zlib.crc32(data) == checksum:
                return json.loads(data or b"null")


def tag(*names: str) -> bytes:
    return blake2b(repr(names).encode(), digest_size=_TAG).digest()
