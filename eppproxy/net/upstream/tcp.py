"""EPP over TLS (RFC 5734): the session is one connection, and the registry speaks first."""

from collections.abc import Callable

from OpenSSL import SSL

from eppproxy.epp.framing import Deframer, FramingError, pack
from eppproxy.net.streams.stream import Stream, ignore
from eppproxy.net.upstream.connect import Attempt, Unreachable


class TcpUpstream:
    """An Upstream. `deframer` holds whatever came after the first frame."""

    def __init__(self, stream: Stream, first: bytes, deframer: Deframer) -> None:
        self.stream, self.first, self.deframer = stream, first, deframer
        self._on_frame: Callable[[bytes], None] = ignore
        self._on_end: Callable[[str, str], None] = ignore

    @property
    def tls(self) -> SSL.Connection | None:
        return self.stream.tls

    @property
    def unsent(self) -> int:
        return self.stream.unsent

    def start(self, on_frame: Callable[[bytes], None], on_end: Callable[[str, str], None]) -> None:
        self._on_frame, self._on_end = on_frame, on_end
        self.stream.on_data, self.stream.on_end = self._read, self._ended
        self._read(b"")

    def send(self, frame: bytes) -> None:
        self.stream.write(pack(frame))

    def pause(self, paused: bool) -> None:
        self.stream.pause(paused)

    def abort(self) -> None:
        self._on_frame = self._on_end = ignore
        self.stream.abort()

    def close(self, on_closed: Callable[[], None]) -> None:
        self._on_frame = self._on_end = ignore
        self.stream.close(on_closed)

    def _read(self, data: bytes) -> None:
        frames = self.deframer
        frames.feed(data)
        try:
            while frames and (frame := frames.take()) is not None:
                self._on_frame(frame)
        except FramingError as error:
            self._on_end("response-size", f"the registry's frame cannot be accepted: {error}")

    def _ended(self, error: Exception | None) -> None:
        broken = error or len(self.deframer)
        self._on_end("registry-closed", "the connection to the registry broke" if broken else "")


async def greet(attempt: Attempt, limit: int) -> TcpUpstream:
    """Wait for the first frame, of at most `limit` bytes, on a connection that has just been secured."""
    deframer = Deframer(limit)
    try:
        while (first := deframer.take()) is None:
            outcome = await attempt.next_event("greeting", "no greeting came")
            if not isinstance(outcome, bytes):
                raise attempt.hung_up(outcome)
            deframer.feed(outcome)
    except FramingError as error:
        raise Unreachable("greeting", f"the registry does not speak EPP: {error}") from None
    return TcpUpstream(attempt.stream, first, deframer)
