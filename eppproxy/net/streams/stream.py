"""A connection on Twisted's reactor, with OpenSSL reading and writing the socket itself.

Twisted's own TLS copies each byte through memory buffers and polls a second time before it
writes, which costs more than everything else that the proxy does to a relayed command.
"""

import errno
import os
import socket
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from OpenSSL import SSL

from eppproxy.net.streams.batching import batcher_of
from eppproxy.net.streams.openssl import RECORD, Io, direct, forget_errors

CONGESTED = 64 * 1024
"""Unsent bytes above which the owner should stop producing."""
LINGER = 10.0
"""How long a closing connection waits for a peer that takes nothing."""

# Load balancers forget a flow that is idle for a few minutes, and the system's first probe takes two hours.
_KEEP_ALIVE = {"TCP_KEEPIDLE": 45, "TCP_KEEPALIVE": 45, "TCP_KEEPINTVL": 30}  # The second is macOS's name.
_TCP_OPTIONS = [
    (socket.IPPROTO_TCP, socket.TCP_NODELAY, 1),
    (socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1),
    *((socket.IPPROTO_TCP, vars(socket)[name], n) for name, n in _KEEP_ALIVE.items() if name in vars(socket)),
]
_AGAIN = (SSL.WantReadError, SSL.WantWriteError, BlockingIOError)


def ignore(*_: object) -> None:
    """The handler of a stream that nobody listens to."""


class Stream:
    """The owner sets the `on_` handlers. None of them is called from inside a call by the owner."""

    def __init__(self, reactor: Any, sock: socket.socket) -> None:
        sock.setblocking(False)
        if sock.family != socket.AF_UNIX:
            with suppress(OSError):  # BSD refuses options on a socket that is already reset.
                for option in _TCP_OPTIONS:
                    sock.setsockopt(*option)
        self.socket = sock
        self.fileno = sock.fileno
        self.tls: SSL.Connection | None = None
        self.on_data: Callable[[bytes], None] = ignore
        self.on_end: Callable[[Exception | None], None] = ignore
        """Nothing more will arrive; None means an orderly end. The owner must still close the stream."""
        self.on_drained: Callable[[], None] = ignore
        self.peeking = False
        """While it is set, data is only shown, and the owner takes what it wants from the socket itself."""
        self.unsent = 0
        self.sent_late = 0
        """Bytes that had to wait and have gone since: while it grows, a slow peer is not a stalled one."""
        self._reactor, self._batcher = reactor, batcher_of(reactor)
        self._held = b""
        self._io: Io = sock
        self._queue: deque[memoryview] | None = None
        self._on_secured: Callable[[], None] | None = None
        self._on_closed: Callable[[], None] = ignore
        self._linger: Any = None
        self.paused = False
        self._ended = self._broken = self._shut = False
        reactor.addReader(self)

    def start_tls(self, tls: SSL.Connection, on_secured: Callable[[], None]) -> None:
        self.tls, self._io = tls, direct(tls)
        self.peeking = False
        self._on_secured = on_secured
        self._reactor.addWriter(self)

    def write(self, data: bytes) -> None:
        """Send now or, if the reactor is handling what it has read, as soon as it has done so."""
        if self._held:
            self.flush()
        if (writers := self._batcher.writers) is None or self._queue or len(data) > RECORD:
            self._write(data)
        else:
            self._held = data
            writers.append(self)

    def flush(self) -> None:
        data, self._held = self._held, b""
        if data:
            self._write(data)

    def _write(self, data: bytes) -> None:
        if self._broken or self._linger:
            return
        if self._queue is None:
            sent = self._send(data)
            if sent == len(data) or self._broken:
                return
            self._queue = deque([memoryview(data)[sent:]])
            self.unsent = len(data) - sent
            self._reactor.addWriter(self)
        else:
            self._queue.append(memoryview(data))
            self.unsent += len(data)

    def pause(self, paused: bool) -> None:
        if paused != self.paused and not (self._ended or self._broken or self._linger):
            self.paused = paused
            (self._reactor.removeReader if paused else self._reactor.addReader)(self)

    def close(self, on_closed: Callable[[], None] = ignore) -> None:
        """Send what is unsent, then wait for the peer's own close.

        Closing a socket with unread bytes resets it, and a reset can destroy the last frame before
        the peer has read it (RFC 9112, section 9.6). So input is read, and dropped, to its end.
        """
        if self.fileno() < 0:
            on_closed()
            return
        self.flush()
        self.on_data = self.on_end = self.on_drained = ignore
        self._on_closed = on_closed
        self._linger = self._reactor.callLater(LINGER, self.abort)
        self._reactor.addReader(self)
        self._reactor.addWriter(self)

    def abort(self) -> None:
        if self.fileno() < 0:
            return
        if self._linger and self._linger.active():
            self._linger.cancel()
        self._reactor.removeReader(self)
        self._reactor.removeWriter(self)
        self.socket.close()
        self._ended = self._broken = True
        # OpenSSL's memory goes now, and not when the collector finds the owner.
        self.tls, self._io = None, self.socket
        self._queue, self.unsent, self._on_secured = None, 0, None
        self.on_data = self.on_end = self.on_drained = ignore
        on_closed, self._on_closed = self._on_closed, ignore
        on_closed()

    # The reactor's side: IReadDescriptor and IWriteDescriptor.

    def doRead(self) -> None:
        if self._linger:
            return self._discard()
        if self._on_secured:
            return self._handshake()
        if self.paused and not self._broken:
            return None  # Paused by another connection's handler in this same iteration of the reactor.
        try:
            # Reading a whole record leaves nothing inside OpenSSL, where the reactor would not see it.
            data = self.socket.recv(RECORD, socket.MSG_PEEK) if self.peeking else self._io.recv(RECORD)
        except _AGAIN:
            return None
        except (SSL.Error, OSError) as error:
            return self._end(error)
        return self._batcher.arrived(self, data) if data else self._end(None)

    def doWrite(self) -> None:
        if self.fileno() < 0:
            return None  # Aborted by the read in this same iteration of the reactor.
        if self._on_secured and not self._linger:
            return self._handshake()
        while queue := self._queue:
            if not (sent := self._send(queue[0])):
                return None
            self.unsent -= sent
            self.sent_late += sent
            if self._linger:
                self._linger.reset(LINGER)
            queue[0] = queue[0][sent:]
            if not queue[0]:
                queue.popleft()
        self._queue = None
        self._reactor.removeWriter(self)
        return self._shut_down() if self._linger else self.on_drained()

    def connectionLost(self, reason: Any) -> None:
        """The socket has failed with nothing left to read, or a handler has raised."""
        self._reactor.removeWriter(self)
        if self._linger:
            return self.abort()
        self._queue, self.unsent, self._broken = None, 0, True
        if self._ended:
            return self.on_drained()
        return self._end(None)

    def logPrefix(self) -> str:
        return "stream"

    def _handshake(self) -> None:
        assert self.tls and self._on_secured
        self._reactor.removeWriter(self)
        try:
            self.tls.do_handshake()
        except SSL.WantReadError:
            pass
        except SSL.WantWriteError:
            self._reactor.addWriter(self)
        except SSL.Error as error:
            self._end(error)
        else:
            on_secured, self._on_secured = self._on_secured, None
            on_secured()

    def _send(self, data: bytes | memoryview) -> int:
        try:
            return self._io.send(data)
        except _AGAIN:
            return 0
        except (SSL.Error, OSError):
            forget_errors()
            # Reading goes on, paused or not: it gives whatever can still be had, then reports the end.
            self._queue, self.unsent, self._broken = None, 0, True
            self._reactor.addWriter(self)
            if not self._ended:
                self._reactor.addReader(self)
            return 0

    def _end(self, error: Exception | None) -> None:
        forget_errors()
        self._ended = True
        self._reactor.removeReader(self)
        # EPP frames carry their own length, so a missing close_notify can truncate nothing unseen.
        if self._broken:
            error = ConnectionResetError(errno.ECONNRESET, "the connection was lost")
        elif isinstance(error, SSL.ZeroReturnError):
            error = None
        elif isinstance(error, SSL.SysCallError):
            error = OSError(error.args[0], os.strerror(error.args[0])) if error.args[0] > 0 else None
        self.on_end(error)

    def _shut_down(self) -> None:
        if self.tls and not (self._broken or self._on_secured):
            try:
                self.tls.shutdown()
            except SSL.WantWriteError:
                self._reactor.addWriter(self)
                return
            except SSL.Error:
                forget_errors()
        self._shut = True
        self._reactor.addReader(self)
        try:
            self.socket.shutdown(socket.SHUT_WR)
        except OSError:
            self.abort()

    def _discard(self) -> None:
        try:
            if self.socket.recv(4 * RECORD):
                return
        except BlockingIOError:
            return
        except OSError:
            self._shut = True
        if self._shut:
            self.abort()
        else:
            self._reactor.removeReader(self)  # The peer has closed its own half, and may still be reading.
