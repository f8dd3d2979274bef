"""`workers: 1`: the process that holds the configuration also serves."""

import signal
import threading
from enum import Enum, auto

from eppproxy.net.counters import SharedCounters
from eppproxy.server.active import ActiveConfig
from eppproxy.server.worker import Worker
from eppproxy.telemetry.log import Log
from eppproxy.telemetry.metrics import Metrics


class Reload(Enum):
    NONE = auto()
    LOADING = auto()  # a thread reads the files, and may bind sockets
    LOAD_AGAIN = auto()  # the same, and another SIGHUP has come since it began


class SingleProcess:
    def __init__(self, active: ActiveConfig, log: Log, metrics: Metrics) -> None:
        counters = SharedCounters()
        self._active, self._log = active, log
        self._worker = Worker(active.config, log, metrics, counters, [counters])
        self._reload = Reload.NONE

    def run(self) -> None:
        self._apply()
        handlers = {signal.SIGHUP: self._hangup, signal.SIGINT: self._drain, signal.SIGTERM: self._drain}
        self._worker.run(self._active.started, handlers)

    def _apply(self) -> None:
        sockets = {name: sock.dup() for name, sock in self._active.sockets.by_name.items()}
        self._worker.apply(self._active.config, sockets)

    def _hangup(self) -> None:
        if self._reload is not Reload.NONE:
            self._reload = Reload.LOAD_AGAIN
        elif not self._worker.draining:
            self._reload = Reload.LOADING
            threading.Thread(target=self._load, name="reload", daemon=True).start()

    def _load(self) -> None:
        self._worker.reactor.callFromThread(self._loaded, self._active.reload())

    def _loaded(self, good: bool) -> None:
        was, self._reload = self._reload, Reload.NONE
        if self._worker.draining:
            self._active.draining()
        elif good:
            self._apply()
            self._active.reloaded()
        if was is Reload.LOAD_AGAIN:
            self._hangup()

    def _drain(self) -> None:
        if not self._worker.draining:
            if self._reload is Reload.NONE:
                self._active.draining()
            self._log.event("notice", "draining")
            self._worker.drain()
