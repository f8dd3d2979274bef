"""One process that serves: its reactor, its store, its listeners, and how it stops."""

import gc
import signal
import socket
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from eppproxy.config.load import Config
from eppproxy.net.counters import SharedCounters
from eppproxy.net.state import WorkerState
from eppproxy.net.streams.futures import reactor_waiter
from eppproxy.server.ports.listeners import Listeners
from eppproxy.server.status.publisher import Publisher, known_store_id
from eppproxy.server.storewatch import StoreWatch
from eppproxy.session.coroutines import Promise, run
from eppproxy.store.open import open_store
from eppproxy.telemetry import faults
from eppproxy.telemetry.log import Log
from eppproxy.telemetry.metrics import Metrics

T = TypeVar("T")

SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)
_LAST_LOOK = 0.5
"""How long a drain waits for peers to close, once all that they are owed has been sent."""


class Worker:
    def __init__(
        self,
        config: Config,
        log: Log,
        metrics: Metrics,
        counters: SharedCounters,
        all_counters: Sequence[SharedCounters],
    ) -> None:
        """Raises StoreError for a store that the operator has to mend."""
        # Importing installs the reactor, whose descriptors must not be shared across a fork.
        from twisted.internet import reactor

        faults.capture(log, metrics)
        self.reactor: Any = reactor
        self._config = config
        # A replacement must not make a new store because the others' has vanished.
        known = known_store_id(all_counters)
        self._store = open_store(
            config.store, reactor_waiter(), config.store_timeout, known or config.store_id, known=bool(known)
        )
        self._state = WorkerState(reactor, log, metrics, self._store, counters, all_counters)
        self._watch = StoreWatch(self._state, self._store, config)
        self._publisher = Publisher(self._state, self._watch)
        self.listeners = Listeners(self._state, config, self._store, self._publisher)
        self._interval = 1.0

    @property
    def draining(self) -> bool:
        return self.listeners.draining

    def apply(self, config: Config, sockets: Mapping[str, socket.socket]) -> None:
        """Serve this configuration on these sockets, which now belong to the worker."""
        state = self._state
        self._config, state.routes = config, config.routes
        state.log.set_level(config.log.level)
        staying = (relay for relay in state.relays if relay.route.name in config.routes)
        self._each(staying, lambda relay: relay.reroute(config.routes[relay.route.name]))
        self.listeners.listen(config, sockets)
        self._watch.configure(config)
        timeouts = (
            seconds
            for route in config.routes.values()
            for limits in (route.limits, *map(route.limits_for, route.registrars))
            for key, seconds in limits
            if key.endswith("_timeout")
        )
        self._interval = max(0.02, min(1.0, min(timeouts) / 4))

    def run(
        self, started: Callable[[], None], handlers: Mapping[signal.Signals, Callable[[], object]]
    ) -> None:
        """Serve until drained. The caller has blocked SIGNALS, so that none came too early."""
        for number, handler in handlers.items():
            signal.signal(number, lambda *_, handler=handler: self.reactor.callFromThread(handler))
        self.reactor.callWhenRunning(self._sweep)
        self.reactor.callWhenRunning(self._watch.start)
        self.reactor.callWhenRunning(started)
        self.reactor.callWhenRunning(signal.pthread_sigmask, signal.SIG_UNBLOCK, SIGNALS)
        # The modules and tables are here to stay, so the collector need not walk them again.
        gc.freeze()
        # Exchanges in flight are thousands of objects, which go by themselves. At 700 it walks them all day.
        gc.set_threshold(10_000)
        self.reactor.run(installSignalHandlers=False)
        self._store.close()
        self._publisher.publish()

    def drain(self) -> None:
        if not self.draining:
            self.listeners.drain()
            run(self._drain(), self._crashed)

    async def _drain(self) -> None:
        try:
            await self._end_sessions()
        finally:
            # Not stop(), which would wait for a thread that is looking up a name.
            self.reactor.callLater(0, self.reactor.crash)

    async def _end_sessions(self) -> None:
        state = self._state
        for arrival in list(state.arrivals):
            arrival.drop("shutdown", "the proxy is shutting down")
        self._each(state.relays, lambda relay: relay.drain())
        await self._until(
            lambda: not state.relays and not any(stream.unsent for stream in state.closing),
            self._config.drain_timeout,
        )
        self._each(state.relays, lambda relay: relay.abandon("drain-timeout", "drain_timeout ran out"))
        await self._until(lambda: not state.relays and not state.closing, _LAST_LOOK)

    def _sleep(self, seconds: float) -> Promise[None]:
        promise: Promise[None] = Promise()
        self.reactor.callLater(seconds, promise.keep, None)
        return promise

    def _crashed(self, error: Exception) -> None:
        faults.record(self._state.log, self._state.metrics, error)

    async def _until(self, done: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not done() and time.monotonic() < deadline:
            await self._sleep(0.02)

    def _sweep(self) -> None:
        self.reactor.callLater(self._interval, self._sweep)
        state, now = self._state, time.monotonic()
        self._each(state.arrivals, lambda arrival: arrival.check(now))
        self._each(state.relays, lambda relay: relay.check(now))
        state.counters.load = 0 if self.draining else 1 + len(state.arrivals) + len(state.relays)
        self._publisher.tick(now)

    def _each(self, connections: Iterable[T], action: Callable[[T], None]) -> None:
        for connection in list(connections):
            try:
                action(connection)
            except Exception as error:
                self._crashed(error)
