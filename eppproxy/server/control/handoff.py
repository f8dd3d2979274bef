"""How a caller of the control socket reaches every worker.

The process that holds the socket reads nothing from it. It sends the caller one end of a socket pair for
each worker, and the worker gets the other. So a slow caller or a stuck worker holds up nobody else.

On each pair the caller writes one line of JSON, and the worker answers in lines of JSON.
"""

import selectors
import socket
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

WORKER, NO_MORE = b"w", b"."
"""A WORKER comes with a socket. After NO_MORE come only those that replace dead ones."""

Attach = Callable[[socket.socket], None]
"""Gives a worker its end of a pair, which is closed once this returns."""


def introduce(caller: socket.socket, workers: Iterable[Attach]) -> None:
    caller.setblocking(False)
    # A caller that has gone, or that reads nothing, is its own trouble.
    with suppress(OSError):
        for attach in workers:
            callers_end, workers_end = socket.socketpair()
            with callers_end, workers_end:
                attach(workers_end)
                socket.send_fds(caller, [WORKER], [callers_end.fileno()])
        caller.send(NO_MORE)


def pass_on(callers: socket.socket, end: socket.socket) -> None:
    """An Attach for a worker in another process. If that is stuck, its caller finds the pair closed."""
    with suppress(OSError):
        socket.send_fds(callers, [WORKER], [end.fileno()])


class Callers:
    """The worker's side of `pass_on`, as a reader for the reactor."""

    def __init__(self, callers: socket.socket, attach: Attach) -> None:
        callers.setblocking(False)
        self.fileno = callers.fileno
        self._callers, self._attach = callers, attach

    def doRead(self) -> None:
        with suppress(OSError):
            for descriptor in socket.recv_fds(self._callers, 1, 1)[1]:
                with socket.socket(fileno=descriptor) as end:
                    self._attach(end)

    def connectionLost(self, reason: object) -> None:
        """The supervisor has gone, and the worker is about to."""

    def logPrefix(self) -> str:
        return "control"


class ControlListener:
    """The supervisor's side. It keeps its callers, so that a trace goes on with a replaced worker."""

    def __init__(self, selector: selectors.BaseSelector, workers: Callable[[], Iterable[Attach]]) -> None:
        self._selector, self._workers = selector, workers
        self._socket: socket.socket | None = None
        self._callers: set[socket.socket] = set()

    def listen_on(self, sock: socket.socket | None) -> None:
        """It listens on a copy, so the socket may be closed before the next call."""
        if self._socket:
            self._selector.unregister(self._socket)
            self._socket.close()
        self._socket = sock and sock.dup()
        if self._socket:
            self._socket.setblocking(False)
            self._selector.register(self._socket, selectors.EVENT_READ, self._accept)

    def close_in_child(self) -> None:
        """A caller must see the supervisor go, whatever its workers do."""
        for sock in filter(None, (self._socket, *self._callers)):
            sock.close()

    def add_worker(self, attach: Attach) -> None:
        for caller in self._callers:
            introduce(caller, [attach])

    def _accept(self) -> None:
        if self._socket is None:
            return
        try:
            caller, _ = self._socket.accept()
        except BlockingIOError:
            return
        except OSError:
            # With no file left, the socket stays readable.
            time.sleep(0.05)
            return
        self._callers.add(caller)
        self._selector.register(caller, selectors.EVENT_READ, partial(self._forget, caller))
        introduce(caller, self._workers())

    def _forget(self, caller: socket.socket) -> None:
        self._selector.unregister(caller)
        self._callers.remove(caller)
        caller.close()
