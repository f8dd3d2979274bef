"""Accepts connections on a socket that other workers may be accepting on too."""

import errno
import socket
from collections.abc import Callable
from typing import Any

from eppproxy.net.state import WorkerState

_EXHAUSTED = (errno.EMFILE, errno.ENFILE, errno.ENOBUFS, errno.ENOMEM)
_HEAD_START = 0.005


class Listener:
    def __init__(
        self, worker: WorkerState, sock: socket.socket, take: Callable[[socket.socket, Any], object]
    ) -> None:
        sock.setblocking(False)
        self.fileno = sock.fileno
        self._worker, self._socket, self._take = worker, sock, take
        worker.reactor.addReader(self)

    def close(self) -> None:
        self._worker.reactor.removeReader(self)
        self._socket.close()

    def doRead(self) -> None:
        worker = self._worker
        # Sessions last for hours, so a worker that has fewer is given the first chance.
        if any(0 < other.load < worker.counters.load for other in worker.all_counters):
            self._rest(_HEAD_START)
        else:
            self._accept()

    def connectionLost(self, reason: Any) -> None:
        """The reactor drops a reader whose handler has raised, but one bad connection must not stop it."""
        self._rest(0.1)

    def logPrefix(self) -> str:
        return "listener"

    def _accept(self) -> bool:
        try:
            connection, peer = self._socket.accept()
        except OSError as error:
            if error.errno in _EXHAUSTED:
                self._worker.log.event(
                    "error", "cannot-accept", detail=f"{error.strerror}. Trying again in 1 s"
                )
                self._rest(1)
            return False
        self._worker.counters.load += 1
        self._take(connection, peer)
        return True

    def _rest(self, seconds: float) -> None:
        self._worker.reactor.removeReader(self)
        self._worker.reactor.callLater(seconds, self._resume)

    def _resume(self) -> None:
        if self.fileno() >= 0:
            self._worker.reactor.addReader(self)
            for _ in range(16):
                if not self._accept():
                    break
