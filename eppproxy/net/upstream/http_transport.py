"""Lets Twisted's HTTP client speak over a Stream, so that HTTPS has the same TLS as RFC 5734."""

import socket
from collections.abc import Iterable
from typing import Any

from twisted.internet.error import ConnectionDone, ConnectionLost
from twisted.python.failure import Failure

from eppproxy.net.streams.stream import Stream, ignore


class HttpTransport:
    """As much of ITransport, IConsumer and IPushProducer as that client uses."""

    disconnecting = False

    def __init__(self, reactor: Any, stream: Stream, protocol: Any) -> None:
        self._reactor, self._stream, self._protocol = reactor, stream, protocol
        self.allowance = 0
        """Bytes that may still arrive. Twisted itself puts no bound on the number of headers."""
        self.error: Exception | None = None
        """What broke the connection, if anything did."""
        stream.on_data, stream.on_end, stream.on_drained = self._read, self._ended, ignore
        protocol.makeConnection(self)

    @property
    def is_quiet(self) -> bool:
        """Whether it is open with nothing to read. Between requests, anything to read is a goodbye."""
        try:
            self._stream.socket.recv(1, socket.MSG_PEEK)
        except OSError as error:
            return isinstance(error, BlockingIOError) and not self.disconnecting
        return False

    def write(self, data: bytes) -> None:
        self._stream.write(data)

    def writeSequence(self, data: Iterable[bytes]) -> None:
        self._stream.write(b"".join(data))

    def loseConnection(self) -> None:
        if not self.disconnecting:
            self._stream.close()
            self._disconnected(ConnectionDone())

    def abortConnection(self) -> None:
        self._stream.abort()
        self._disconnected(ConnectionLost())

    # A request is in memory already, and a response is read as it comes, so nothing need be held back.
    registerProducer = unregisterProducer = pauseProducing = resumeProducing = staticmethod(ignore)
    stopProducing = abortConnection

    def _read(self, data: bytes) -> None:
        self.allowance -= len(data)
        if self.allowance < 0:
            self.abortConnection()
        else:
            self._protocol.dataReceived(data)

    def _ended(self, error: Exception | None) -> None:
        self.error = error
        self._stream.abort()
        self._disconnected(ConnectionLost() if error else ConnectionDone())

    def _disconnected(self, reason: Exception) -> None:
        if not self.disconnecting:
            self.disconnecting = True
            # Twisted's protocols do not expect this from inside their own call.
            self._reactor.callLater(0, self._protocol.connectionLost, Failure(reason))  # type: ignore[no-untyped-call]
