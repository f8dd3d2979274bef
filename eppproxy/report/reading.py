"""Finds the log's events in a stream, however it was compressed, encoded, prefixed or wrapped.

The stream is searched for JSON objects, not split into lines. That passes over the prefixes of journald,
syslog and container runtimes without knowing them, and reads what `jq` has indented or put in an array.
"""

import bz2
import codecs
import gzip
import io
import json
import lzma
import re
import zlib
from collections.abc import Callable, Iterable, Iterator
from typing import IO, Any

Event = dict[str, Any]

LONGEST = 1 << 16
"""Characters in one object, with its wrapping. The proxy's lines are a hundredth of it."""
_DEEPEST = 6
_START = re.compile(r'\{\s{0,200}"')
_DECODE = json.JSONDecoder().raw_decode
_COMPRESSED: dict[bytes, Callable[[IO[bytes]], io.BufferedIOBase]] = {
    b"\x1f\x8b": lambda stream: gzip.GzipFile(fileobj=stream),
    b"BZh": bz2.BZ2File,
    b"\xfd7zXZ\0": lzma.LZMAFile,
}
_NOT_TEXT = {
    b"\x28\xb5\x2f\xfd": "this is compressed with zstd. Give it as: zstdcat FILE | eppproxy report -",
    b"PK\x03\x04": "this is a ZIP archive. Give it as: unzip -p FILE | eppproxy report -",
    b"LPKSHHRH": "this is journald's own file. Give it as: journalctl --file FILE | eppproxy report -",
}


class UnreadableLog(Exception):
    """The message names the cause, and quotes nothing of the file."""


class LogReader:
    """Iterates over one stream's events, in constant memory."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.damaged = 0
        """Objects that were cut short or garbled, and so passed over."""
        self.cut_short = False
        """A compressed stream ended early, as one does that is still being written."""

    def __iter__(self) -> Iterator[Event]:
        return self._events(_decoded(self._blocks()), _DEEPEST)

    def _blocks(self) -> Iterator[bytes]:
        stream, head = _peek(self._stream)
        try:
            # logrotate may be told to compress a file that is compressed already.
            for _ in range(_DEEPEST):
                if unpack := next((f for magic, f in _COMPRESSED.items() if head.startswith(magic)), None):
                    stream, head = _peek(unpack(stream))
            for magic, message in _NOT_TEXT.items():
                if head.startswith(magic):
                    raise UnreadableLog(message)
            yield stream.read(len(head))
            while block := stream.read1(LONGEST):
                yield block
        except EOFError:
            self.cut_short = True
        except (gzip.BadGzipFile, zlib.error, lzma.LZMAError) as error:
            raise UnreadableLog("the compressed data is damaged") from error

    def _events(self, texts: Iterable[str], depth: int) -> Iterator[Event]:
        for value in self._objects(iter(texts)):
            yield from self._unwrapped(value, depth)

    def _objects(self, texts: Iterator[str]) -> Iterator[object]:
        text, at, more = "", 0, True
        while True:
            while more and len(text) - at < 2 * LONGEST:
                following = next(texts, None)
                text, at, more = text[at:] + (following or ""), 0, following is not None
            start = _START.search(text, at)
            if start is None and not more:
                return
            if more and (start is None or len(text) - start.start() < LONGEST):
                at = len(text) - LONGEST
                continue
            assert start
            try:
                value, at = _DECODE(text, start.start())
            except (ValueError, RecursionError):
                self.damaged += 1
                at = start.end()
            else:
                yield value

    def _unwrapped(self, value: object, depth: int) -> Iterator[Event]:
        """Docker, `journalctl -o json` and log shippers put the line in a field of their own object."""
        if isinstance(value, dict) and all(isinstance(value.get(key), str) for key in ("event", "level")):
            # An event is never searched: its fields hold peers' text, which could imitate another.
            yield value
        elif depth and isinstance(value, str):
            yield from self._events([value], depth - 1)
        elif depth and isinstance(value, dict | list):
            for inner in value.values() if isinstance(value, dict) else value:
                yield from self._unwrapped(inner, depth - 1)


class _Rewound(io.RawIOBase):
    """A stream with its first bytes put back, since a pipe cannot seek."""

    def __init__(self, head: bytes, rest: IO[bytes] | io.BufferedIOBase) -> None:
        self._head = io.BytesIO(head)
        # `read` would lose what it had gathered if a compressed stream then ended early.
        self._read: Callable[[int], bytes] = getattr(rest, "read1", rest.read)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        data = self._head.read(len(buffer)) or self._read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def _peek(stream: IO[bytes] | io.BufferedIOBase) -> tuple[io.BufferedReader, bytes]:
    head = stream.read(8)
    return io.BufferedReader(_Rewound(head, stream)), head


def _decoded(blocks: Iterator[bytes]) -> Iterator[str]:
    head = next(blocks, b"")
    wide = {(codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32"}
    wide[codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE] = "utf-16"
    encoding = next((name for marks, name in wide.items() if head.startswith(marks)), "utf-8")
    # The log is ASCII, so a byte that does not decode belongs to somebody's prefix. Without its NULs,
    # wide text with no mark is ASCII too, and so is a file that logrotate's copytruncate left a hole in.
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    yield decoder.decode(head).replace("\0", "")
    for block in blocks:
        yield decoder.decode(block).replace("\0", "")
