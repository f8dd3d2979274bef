"""RFC 5734, section 4: each frame follows a four-byte length that counts itself."""

HEADER = 4


class FramingError(Exception):
    """The length header is impossible or too large, so the stream cannot be followed further."""


def pack(frame: bytes) -> bytes:
    """Return header and body as one string: some peers fail when they arrive apart."""
    return (len(frame) + HEADER).to_bytes(HEADER, "big") + frame


class Deframer:
    """Reassembles frames from a stream that may be split anywhere."""

    __slots__ = ("_buffer", "limit")

    def __init__(self, limit: int) -> None:
        self.limit = limit
        """The largest frame allowed, header included. It may change between frames."""
        self._buffer: bytes | bytearray = b""

    def __len__(self) -> int:
        """The number of bytes received and not yet taken."""
        return len(self._buffer)

    def feed(self, data: bytes) -> None:
        # Most reads are one whole frame, which need not be copied in and out.
        if not self._buffer:
            self._buffer = data
        else:
            self._growable().extend(data)

    def take(self) -> bytes | None:
        """Return the next whole frame, or None. The size is judged from the header alone."""
        buffer = self._buffer
        size = int.from_bytes(buffer[:HEADER], "big")
        if HEADER <= size == len(buffer) <= self.limit:
            self._buffer = b""
            return bytes(buffer[HEADER:])
        if len(buffer) < HEADER:
            return None
        if size < HEADER:
            raise FramingError(f"the length header says {size}, which is less than the header itself")
        if size > self.limit:
            raise FramingError(f"the length header says {size} bytes, and the limit is {self.limit}")
        if len(buffer) < size:
            return None
        frame = bytes(buffer[HEADER:size])
        del self._growable()[:size]
        return frame

    def _growable(self) -> bytearray:
        if not isinstance(self._buffer, bytearray):
            self._buffer = bytearray(self._buffer)
        return self._buffer
