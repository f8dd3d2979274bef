"""One process that serves: its reactor, its store, its listeners, and how it stops."""

import gc
import signal
import socket
import time
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

from eppproxy.config.load import Config
from eppproxy.net.counters import SharedCounters
from eppproxy.net.downstream.arrival import Arrival
from eppproxy.net.downstream.listener import Listener
from eppproxy.net.state import WorkerState
from eppproxy.net.streams.futures import reactor_waiter
from eppproxy.session.coroutines import Promise, run
from eppproxy.store.interface import StoreError
from eppproxy.store.open import open_store
from eppproxy.telemetry import faults
from eppproxy.telemetry.log import Log
from eppproxy.telemetry.metrics import Metrics, Samples, merge

SIGNALS = (signal.SIGHUP, signal.SIGINT, signal.SIGTERM)
_STORE_CHECK = 5.0
_LAST_LOOK = 0.5
"""How long a drain waits for peers to close, once all that they are owed has been sent."""


class Worker:
    def __init__(
        self, config: Config, log: Log, metrics: Metrics, row: SharedCounters, board: Sequence[SharedCounters]
    ) -> None:
        """Raises StoreError for a store that the operator has to mend."""
        # Importing installs the reactor, whose descriptors must not be shared across a fork.
        from twisted.internet import reactor

        faults.capture(log, metrics)
        self.reactor: Any = reactor
        self.draining = False
        self._config = config
        self._store = open_store(config.store, reactor_waiter(), config.store_timeout)
        self._store.observe(self._observe)
        self._store_up = True
        self._site = WorkerState(reactor, log, metrics, self._store, row, board)
        self._listeners: dict[str, Listener] = {}
        self._interval = 1.0
        self._published = 0.0

    def apply(self, config: Config, sockets: Mapping[str, socket.socket]) -> None:
        """Serve this configuration on these sockets, which now belong to the worker."""
        site = self._site
        self._config, site.routes = config, config.routes
        site.log.set_level(config.log.level)
        for relay in site.relays:
            relay.reroute(config.routes.get(relay.route.name, relay.route))
        self._stop_listening("")
        self._listeners = {
            name: Listener(site, sock, partial(self._take, name)) for name, sock in sockets.items()
        }
        if self.draining:
            self._stop_listening("routes.")
        timeouts = (
            seconds
            for route in config.routes.values()
            for key, seconds in route.limits
            if key.endswith("_timeout")
        )
        self._interval = max(0.02, min(1.0, min(timeouts) / 4))
        if site.counters is site.all_counters[0]:
            self.reactor.callLater(0, run, self._look_for_strays(), self._crashed)

    def run(
        self, started: Callable[[], None], handlers: Mapping[signal.Signals, Callable[[], object]]
    ) -> None:
        """Serve until drained. The caller has blocked SIGNALS, so that none came too early."""
        for number, handler in handlers.items():
            signal.signal(number, lambda *_, handler=handler: self.reactor.callFromThread(handler))
        self.reactor.callWhenRunning(self._sweep)
        self.reactor.callWhenRunning(run, self._watch_store(), self._crashed)
        self.reactor.callWhenRunning(started)
        self.reactor.callWhenRunning(signal.pthread_sigmask, signal.SIG_UNBLOCK, SIGNALS)
        # The modules and tables are here to stay, so the collector need not walk them again.
        gc.freeze()
        # Exchanges in flight are thousands of objects, which go by themselves. At 700 it walks them all day.
        gc.set_threshold(10_000)
        self.reactor.run(installSignalHandlers=False)
        self._store.close()
        self._publish()

    def drain(self) -> None:
        if not self.draining:
            self.draining = True
            run(self._drain(), self._crashed)

    async def _drain(self) -> None:
        try:
            await self._end_sessions()
        finally:
            # Not stop(), which would wait for a thread that is looking up a name.
            self.reactor.callLater(0, self.reactor.crash)

    async def _end_sessions(self) -> None:
        site = self._site
        self._stop_listening("routes.")
        for arrival in list(site.arrivals):
            arrival.drop("shutdown", "the proxy is shutting down")
        self._each(site.relays, lambda relay: relay.drain())
        await self._until(
            lambda: not site.relays and not any(stream.unsent for stream in site.closing),
            self._config.drain_timeout,
        )
        self._each(site.relays, lambda relay: relay.abandon("drain-timeout", "drain_timeout ran out"))
        await self._until(lambda: not site.relays and not site.closing, _LAST_LOOK)

    def _sleep(self, seconds: float) -> Promise[None]:
        promise: Promise[None] = Promise()
        self.reactor.callLater(seconds, promise.keep, None)
        return promise

    def _crashed(self, error: Exception) -> None:
        faults.record(self._site.log, self._site.metrics, error)

    async def _until(self, done: Callable[[], bool], seconds: float) -> None:
        deadline = time.monotonic() + seconds
        while not done() and time.monotonic() < deadline:
            await self._sleep(0.02)

    def _stop_listening(self, prefix: str) -> None:
        for name in [name for name in self._listeners if name.startswith(prefix)]:
            self._listeners.pop(name).close()

    def _take(self, listener: str, connection: socket.socket, peer: Any) -> None:
        if listener.startswith("routes."):
            Arrival(self._site, self._site.routes[listener.removeprefix("routes.")], connection, peer)
            return
        factory = self._admin if listener == "admin" else self._aliases
        with connection:
            connection.setblocking(False)
            self.reactor.adoptStreamConnection(connection.fileno(), connection.family, factory)

    @cached_property
    def _admin(self) -> object:
        from eppproxy.server.ports.admin import Health, admin_factory

        return admin_factory(self._gather, lambda: Health(self.draining, self._store_up))

    @cached_property
    def _aliases(self) -> object:
        from eppproxy.server.ports.socketmap import SocketmapFactory

        return SocketmapFactory(self._store)

    def _sweep(self) -> None:
        self.reactor.callLater(self._interval, self._sweep)
        site, now = self._site, time.monotonic()
        self._each((*site.arrivals, *site.relays), lambda connection: connection.check(now))
        site.counters.load = 0 if self.draining else 1 + len(site.arrivals) + len(site.relays)
        if len(site.all_counters) > 1 and now - self._published > 0.5:
            self._publish()

    def _each(self, connections: Any, action: Callable[[Any], None]) -> None:
        for connection in list(connections):
            try:
                action(connection)
            except Exception as error:
                self._crashed(error)

    async def _watch_store(self) -> None:
        while True:
            try:
                await self._store.ping()
                if not self._store_up:
                    self._site.log.event("notice", "store-up")
                self._store_up = True
            except StoreError as error:
                if self._store_up:
                    self._site.log.event("error", "store-down", detail=str(error))
                self._store_up = False
            await self._sleep(_STORE_CHECK if self._store_up else 1)

    async def _look_for_strays(self) -> None:
        try:
            filed = await self._store.registries()
        except StoreError:
            return
        for stray in sorted(filed - {route.policy.registry_id for route in self._config.routes.values()}):
            detail = "no route has this registry id, so its records are not shown. Was a route renamed?"
            self._site.log.event("warning", "stray-records", registry=stray, detail=detail)

    def _observe(self, operation: str, seconds: float, succeeded: bool) -> None:
        self._site.metrics.count("store_operations_total", operation, "ok" if succeeded else "error")
        self._site.metrics.time("store_seconds", operation, seconds)

    def _gather(self) -> Samples:
        # This worker's numbers go by the board too, so that no later scrape of another sees smaller ones.
        self._publish()
        return merge(row.published() for row in self._site.all_counters)

    def _publish(self) -> None:
        site = self._site
        samples = site.metrics.snapshot()
        samples["log_lines_dropped_total",] += site.log.dropped
        samples["cpu_seconds_total",] += time.process_time()
        samples["store_up",] = self._store_up
        samples["workers",] = 1
        for name, route in self._config.routes.items():
            samples["connections", name] = 0
            for key, moment in route.expiries.items():
                samples["certificate_expiry_timestamp_seconds", name, key] = moment.timestamp()
        kinds = Counter(
            (relay.route.name, relay.session.logged_in and relay.session.dialects) for relay in site.relays
        )
        for (name, dialects), count in kinds.items():
            samples["connections", name] += count
            if dialects:
                samples["sessions", name, *dialects] = count
        site.counters.publish(samples)
        self._published = time.monotonic()
