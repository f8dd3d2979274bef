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
        self, site: WorkerState, sock: socket.socket, take: Callable[[socket.socket, Any], object]
    ) -> None:
        sock.setblocking(False)
        self.fileno = sock.fileno
        self._site, self._socket, self._take = site, sock, take
        site.reactor.addReader(self)

    def close(self) -> None:
        self._site.reactor.removeReader(self)
        self._socket.close()

    def doRead(self) -> None:
        site = self._site
        # Sessions last for hours, so a worker that has fewer is given the first chance.
        if any(0 < row.load < site.row.load for row in site.board):
            self._rest(_HEAD_START)
        else:
            self._accept()

    def connectionLost(self, reason: Any) -> None:
        """The reactor drops a reader whose handler has raised. One bad connection must not close the door."""
        self._rest(0.1)

    def logPrefix(self) -> str:
        return "listener"

    def _accept(self) -> bool:
        try:
            connection, peer = self._socket.accept()
        except OSError as error:
            if error.errno in _EXHAUSTED:
                self._site.log.event(
                    "error", "cannot-accept", detail=f"{error.strerror}. Trying again in 1 s"
                )
                self._rest(1)
            return False
        self._site.row.load += 1
        self._take(connection, peer)
        return True

    def _rest(self, seconds: float) -> None:
        self._site.reactor.removeReader(self)
        self._site.reactor.callLater(seconds, self._resume)

    def _resume(self) -> None:
        if self.fileno() >= 0:
            self._site.reactor.addReader(self)
            for _ in range(16):
                if not self._accept():
                    break
