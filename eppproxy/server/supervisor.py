"""`workers: N`: a parent that holds the configuration and the sockets, and forks the workers.

It has no reactor and no store, so a fork starts clean and with the configuration that is in force,
whatever the files now say. Its only other thread writes the log, and a child makes its own log.
"""

import os
import selectors
import signal
import socket
from contextlib import suppress
from dataclasses import dataclass
from time import monotonic

from eppproxy.net.counters import SharedCounters
from eppproxy.server import child
from eppproxy.server.active import ActiveConfig
from eppproxy.server.worker import SIGNALS
from eppproxy.store.interface import StoreError
from eppproxy.telemetry.log import Log
from eppproxy.telemetry.metrics import Metrics

_RESPAWN = 1.0
"""The least time between two starts of one worker."""


@dataclass(eq=False)
class _WorkerProcess:
    counters: SharedCounters
    pid: int = 0
    channel: socket.socket | None = None
    due: float = 0
    ready: bool = False
    reloads_pending: int = 0
    store_error: str = ""


class Supervisor:
    def __init__(self, active: ActiveConfig, log: Log, metrics: Metrics) -> None:
        self._active, self._log, self._metrics = active, log, metrics
        self._workers = [_WorkerProcess(SharedCounters()) for _ in range(active.config.workers)]
        self._all_counters = [*(worker.counters for worker in self._workers), SharedCounters()]
        self._selector = selectors.PollSelector()
        self._signals, self._waker = socket.socketpair()
        self._started = self._reloading = self._stale = False
        self._deadline: float | None = None
        """Set by a drain: when workers that have not gone are killed."""

    def run(self) -> None:
        """Raises StoreError if that is why the first workers did not start."""
        self._waker.setblocking(False)
        self._selector.register(self._signals, selectors.EVENT_READ)
        signal.set_wakeup_fd(self._waker.fileno(), warn_on_full_buffer=False)
        for number in SIGNALS:
            signal.signal(number, lambda *_: None)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
        try:
            while self._deadline is None or (self._alive() and monotonic() < self._deadline):
                self._step()
        finally:
            for worker in self._alive():
                os.kill(worker.pid, signal.SIGKILL)
                os.waitpid(worker.pid, 0)

    def _step(self) -> None:
        for worker in self._workers:
            if not worker.pid and self._deadline is None and monotonic() >= worker.due:
                self._fork(worker)
        self._publish()
        for key, _ in self._selector.select(0.25):
            if key.data:
                self._receive(key.data)
            elif set(self._signals.recv(4096)) != {signal.SIGHUP}:
                self._drain()
            elif self._deadline is None:
                self._reload()
        if not self._started and all(worker.ready for worker in self._workers) and self._deadline is None:
            self._started = True
            self._active.started()
        if self._reloading and not any(worker.reloads_pending for worker in self._workers):
            self._active.reloaded(everywhere=not self._stale)
            self._reloading = self._stale = False

    def _fork(self, worker: _WorkerProcess) -> None:
        worker.due = monotonic() + _RESPAWN
        signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
        try:
            ours, theirs = socket.socketpair()
            if (pid := os.fork()) == 0:
                self._become_worker(worker, ours, theirs)
        except OSError as error:
            self._log.event("error", "cannot-fork", detail=str(error.strerror))
            return
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
        theirs.close()
        ours.settimeout(5)
        worker.pid, worker.channel = pid, ours
        self._selector.register(ours, selectors.EVENT_READ, worker)

    def _become_worker(self, worker: _WorkerProcess, ours: socket.socket, theirs: socket.socket) -> None:
        status = 1
        try:
            signal.set_wakeup_fd(-1)
            # A worker learns of the supervisor's death when the last copy of the other end closes.
            for sock in (ours, self._signals, self._waker, *(each.channel for each in self._workers)):
                if sock:
                    sock.close()
            config, sockets = self._active.config, self._active.sockets.by_name
            status = child.serve_as_child(config, sockets, theirs, worker.counters, self._all_counters)
        finally:
            os._exit(status)

    def _receive(self, worker: _WorkerProcess) -> None:
        assert worker.channel
        data = b""
        with suppress(OSError):
            data = worker.channel.recv(4096)
        said, _, error = data.partition(child.UNUSABLE)
        worker.store_error += error.decode(errors="replace")
        worker.reloads_pending -= said.count(child.RELOADED) + said.count(child.STALE)
        self._stale |= child.STALE in said
        if child.READY in said:
            worker.ready = True
            self._log.event("notice", "worker-started", pid=worker.pid)
        if not data:
            self._reap(worker, worker.channel)

    def _reap(self, worker: _WorkerProcess, channel: socket.socket) -> None:
        self._selector.unregister(channel)
        channel.close()
        pid, error = worker.pid, worker.store_error
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        worker.pid, worker.channel, worker.ready, worker.reloads_pending, worker.store_error = (
            0,
            None,
            False,
            0,
            "",
        )
        worker.counters.vacate()
        worker.counters.publish(Metrics(worker.counters.published()).snapshot())
        if self._deadline is not None:
            return
        detail = error or (f"it was killed by signal {-status}" if status < 0 else f"its status was {status}")
        if not self._started:
            raise StoreError(error) if error else ChildProcessError(f"a worker did not start: {detail}")
        self._metrics.count("worker_restarts_total")
        self._log.event("error", "worker-died", pid=pid, detail=detail)

    def _reload(self) -> None:
        if not self._active.reload():
            return
        self._reloading = True
        for worker in self._alive():
            assert worker.channel
            worker.reloads_pending += 1
            try:
                child.order_reload(worker.channel, self._active.config, self._active.sockets.by_name)
            except OSError:
                os.kill(worker.pid, signal.SIGKILL)

    def _drain(self) -> None:
        if self._deadline is None:
            config = self._active.config
            self._deadline = monotonic() + config.drain_timeout + config.store_timeout + 5
            self._active.sockets.rebind({})
            for worker in self._alive():
                os.kill(worker.pid, signal.SIGTERM)
            self._log.event("notice", "draining")

    def _publish(self) -> None:
        samples = self._metrics.snapshot()
        samples["log_lines_dropped_total",] = self._log.dropped
        self._all_counters[-1].publish(samples)

    def _alive(self) -> list[_WorkerProcess]:
        return [worker for worker in self._workers if worker.pid]
