"""`workers: 1`: the process that holds the configuration also serves."""

import signal
import threading

from eppproxy.net.counters import SharedCounters
from eppproxy.server.active import ActiveConfig
from eppproxy.server.worker import Worker
from eppproxy.telemetry.log import Log
from eppproxy.telemetry.metrics import Metrics


class SingleProcess:
    def __init__(self, active: ActiveConfig, log: Log, metrics: Metrics) -> None:
        counters = SharedCounters()
        self._active, self._log = active, log
        self._worker = Worker(active.config, log, metrics, counters, [counters])
        self._reloading = self._again = False

    def run(self) -> None:
        self._apply()
        handlers = {signal.SIGHUP: self._reload, signal.SIGINT: self._drain, signal.SIGTERM: self._drain}
        self._worker.run(self._active.started, handlers)

    def _apply(self) -> None:
        sockets = {name: sock.dup() for name, sock in self._active.sockets.by_name.items()}
        self._worker.apply(self._active.config, sockets)

    def _reload(self) -> None:
        self._again = self._reloading
        if not (self._reloading or self._worker.draining):
            self._reloading = True
            threading.Thread(target=self._load, name="reload", daemon=True).start()

    def _load(self) -> None:
        self._worker.reactor.callFromThread(self._loaded, self._active.reload())

    def _loaded(self, good: bool) -> None:
        self._reloading = False
        if self._worker.draining:
            self._active.draining()
        elif good:
            self._apply()
            self._active.reloaded()
        if self._again:
            self._reload()

    def _drain(self) -> None:
        if not self._worker.draining:
            if not self._reloading:
                self._active.draining()
            self._log.event("notice", "draining")
            self._worker.drain()
