"""Waiting for the store's threads without blocking the reactor."""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from functools import cache
from typing import Any, TypeVar

from eppproxy.net.streams.batching import batcher_of
from eppproxy.session.coroutines import Promise

T = TypeVar("T")

GATHER = 0.005
"""Seconds for which a saturated reactor may put a query off, so that more loads share it."""
TICK = 0.05
"""Seconds by which a timeout may be late."""


class ReactorWaiter:
    """A Waiter that is cheap enough for every info: one timer serves all waits, one wake-up many results.

    Its callers are started by `session.coroutines.run`.
    """

    def __init__(self, reactor: Any) -> None:
        self._reactor = reactor
        self._waiting: dict[Future[Any], tuple[list[Promise[None]], float]] = {}
        self._finished: deque[Future[Any]] = deque()
        self._woken = False
        self._ticking = False

    async def __call__(self, future: Future[T], timeout: float, /) -> T:
        if future in self._waiting or not future.done():
            promise: Promise[None] = Promise()
            self._watch(future, timeout).append(promise)
            await promise
        return future.result(0)

    def soon(self, function: Callable[[], None], /) -> None:
        self._reactor.callLater(0, self._when_quiet, function, self._reactor.seconds() + GATHER, None)

    def _when_quiet(self, function: Callable[[], None], latest: float, reads: int | None) -> None:
        batcher = batcher_of(self._reactor)
        if reads == batcher.reads or self._reactor.seconds() >= latest:
            function()
        else:
            self._reactor.callLater(0, self._when_quiet, function, latest, batcher.reads)

    def _watch(self, future: Future[Any], timeout: float) -> list[Promise[None]]:
        """Return those who wait for a future. They share the first one's deadline."""
        if future not in self._waiting:
            self._waiting[future] = [], self._reactor.seconds() + timeout
            if not self._ticking:
                self._ticking = True
                self._reactor.callLater(TICK, self._tick)
            future.add_done_callback(self._finish)
        return self._waiting[future][0]

    def _finish(self, future: Future[Any]) -> None:
        """Runs on whichever thread finished the future."""
        self._finished.append(future)
        if not self._woken:
            self._woken = True
            self._reactor.callFromThread(self._deliver)

    def _deliver(self) -> None:
        # Cleared first, so that a result that comes from now on is either seen here or wakes us again.
        self._woken = False
        with batcher_of(self._reactor):
            for _ in range(len(self._finished)):
                self._resume(self._finished.popleft())

    def _tick(self) -> None:
        now = self._reactor.seconds()
        for future in [future for future, (_, deadline) in self._waiting.items() if deadline <= now]:
            self._resume(future)
        self._ticking = bool(self._waiting)
        if self._ticking:
            self._reactor.callLater(TICK, self._tick)

    def _resume(self, future: Future[Any]) -> None:
        if waiting := self._waiting.pop(future, None):
            for promise in waiting[0]:
                promise.keep(None)


@cache
def reactor_waiter() -> ReactorWaiter:
    """Return the Waiter of the installed reactor."""
    from twisted.internet import reactor

    return ReactorWaiter(reactor)
