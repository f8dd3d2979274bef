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
from enum import Enum, auto
from functools import partial
from math import inf
from time import monotonic

from eppproxy.net.counters import SharedCounters
from eppproxy.server import child
from eppproxy.server.active import ActiveConfig
from eppproxy.server.control.handoff import Attach, ControlListener, pass_on
from eppproxy.server.status.publisher import forget_worker
from eppproxy.server.worker import SIGNALS
from eppproxy.store.interface import StoreError
from eppproxy.telemetry.log import Log
from eppproxy.telemetry.metrics import Metrics

_RESPAWN = 1.0
"""The least time between two starts of one worker."""


class Phase(Enum):
    STARTING = auto()  # until every worker is ready; one that dies now stops the proxy
    SERVING = auto()  # a worker that dies is replaced
    DRAINING = auto()  # from either, on SIGTERM; until the last worker has gone, or the deadline


class Reload(Enum):
    NONE = auto()
    ORDERED = auto()  # until every worker has answered
    FAILED = auto()  # the same, once a worker has said that it could not follow


@dataclass(eq=False)
class _WorkerProcess:
    pid: int
    channel: socket.socket
    """For orders, and for what the worker says."""
    callers: socket.socket
    """For the sockets of control requests, which must not wait behind a reload."""
    ready: bool = False
    reloads_pending: int = 0
    store_error: str = ""


class Supervisor:
    def __init__(self, active: ActiveConfig, log: Log, metrics: Metrics) -> None:
        self._active, self._log, self._metrics = active, log, metrics
        self._workers: dict[int, _WorkerProcess] = {}
        """The living, by their number."""
        self._due = [0.0] * active.config.workers
        self._all_counters = [SharedCounters() for _ in range(active.config.workers + 1)]
        self._selector = selectors.PollSelector()
        self._control = ControlListener(self._selector, lambda: map(_attach_to, self._workers.values()))
        self._signals, self._waker = socket.socketpair()
        self._phase, self._reload = Phase.STARTING, Reload.NONE
        self._deadline = inf
        """Set by a drain: when workers that have not gone are killed."""

    def run(self) -> None:
        """Raises StoreError if that is why the first workers did not start."""
        self._waker.setblocking(False)
        self._selector.register(self._signals, selectors.EVENT_READ, self._signalled)
        self._control.listen_on(self._active.sockets.by_name.get("control"))
        signal.set_wakeup_fd(self._waker.fileno(), warn_on_full_buffer=False)
        for number in SIGNALS:
            signal.signal(number, lambda *_: None)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
        try:
            while self._phase is not Phase.DRAINING or (self._workers and monotonic() < self._deadline):
                self._step()
        finally:
            for worker in self._workers.values():
                os.kill(worker.pid, signal.SIGKILL)
                os.waitpid(worker.pid, 0)

    def _step(self) -> None:
        for number, due in enumerate(self._due):
            if number not in self._workers and self._phase is not Phase.DRAINING and monotonic() >= due:
                self._fork(number)
        self._publish()
        for key, _ in self._selector.select(0.25):
            key.data()
        workers = self._workers.values()
        if self._phase is Phase.STARTING and sum(worker.ready for worker in workers) == len(self._due):
            self._phase = Phase.SERVING
            self._active.started()
        if self._reload is not Reload.NONE and not any(worker.reloads_pending for worker in workers):
            self._active.reloaded(everywhere=self._reload is Reload.ORDERED)
            self._reload = Reload.NONE

    def _signalled(self) -> None:
        numbers = set(self._signals.recv(4096))
        if self._phase is Phase.DRAINING:
            return
        if numbers == {signal.SIGHUP}:
            self._order_reload()
        else:
            self._drain()

    def _fork(self, number: int) -> None:
        self._due[number] = monotonic() + _RESPAWN
        signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
        try:
            (channel, their_channel), (callers, their_callers) = socket.socketpair(), socket.socketpair()
            with their_channel, their_callers:
                worker = _WorkerProcess(os.fork(), channel, callers)
                self._workers[number] = worker
                if worker.pid == 0:
                    self._become_worker(number, their_channel, their_callers)
        except OSError as error:
            self._log.event("error", "cannot-fork", detail=str(error.strerror))
            return
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
        channel.settimeout(5)
        callers.setblocking(False)
        self._selector.register(channel, selectors.EVENT_READ, partial(self._receive, number))
        self._control.add_worker(_attach_to(worker))

    def _become_worker(self, number: int, channel: socket.socket, callers: socket.socket) -> None:
        status = 1
        try:
            signal.set_wakeup_fd(-1)
            sockets = dict(self._active.sockets.by_name)
            # A worker learns of the supervisor's death when the last copy of the other end closes.
            ends = (end for worker in self._workers.values() for end in (worker.channel, worker.callers))
            for sock in filter(None, (self._signals, self._waker, sockets.pop("control", None), *ends)):
                sock.close()
            self._control.close_in_child()
            counters = self._all_counters
            status = child.serve_as_child(
                self._active.config, sockets, channel, counters[number], counters, callers
            )
        finally:
            os._exit(status)

    def _receive(self, number: int) -> None:
        worker, data = self._workers[number], b""
        with suppress(OSError):
            data = worker.channel.recv(4096)
        said, _, error = data.partition(child.UNUSABLE)
        worker.store_error += error.decode(errors="replace")
        worker.reloads_pending -= said.count(child.RELOADED) + said.count(child.STALE)
        if child.STALE in said:
            self._reload = Reload.FAILED
        if child.READY in said:
            worker.ready = True
            self._log.event("notice", "worker-started", pid=worker.pid)
        if not data:
            self._reap(number)

    def _reap(self, number: int) -> None:
        worker = self._workers.pop(number)
        self._selector.unregister(worker.channel)
        worker.channel.close()
        worker.callers.close()
        status, error = os.waitstatus_to_exitcode(os.waitpid(worker.pid, 0)[1]), worker.store_error
        forget_worker(self._all_counters[number])
        if self._phase is Phase.DRAINING:
            return
        detail = error or (f"it was killed by signal {-status}" if status < 0 else f"its status was {status}")
        if self._phase is Phase.STARTING:
            raise StoreError(error) if error else ChildProcessError(f"a worker did not start: {detail}")
        self._metrics.count("worker_restarts_total")
        self._log.event("error", "worker-died", pid=worker.pid, detail=detail)

    def _order_reload(self) -> None:
        if not self._active.reload():
            return
        if self._reload is Reload.NONE:
            self._reload = Reload.ORDERED
        self._control.listen_on(self._active.sockets.by_name.get("control"))
        for worker in self._workers.values():
            worker.reloads_pending += 1
            try:
                child.order_reload(worker.channel, self._active.config, self._active.sockets.by_name)
            except OSError:
                os.kill(worker.pid, signal.SIGKILL)

    def _drain(self) -> None:
        config, self._phase = self._active.config, Phase.DRAINING
        self._deadline = monotonic() + config.drain_timeout + config.store_timeout + 5
        self._active.draining()
        for worker in self._workers.values():
            os.kill(worker.pid, signal.SIGTERM)
        self._log.event("notice", "draining")

    def _publish(self) -> None:
        samples = self._metrics.snapshot()
        samples["log_lines_dropped_total",] = self._log.dropped
        self._all_counters[-1].publish(samples)


def _attach_to(worker: _WorkerProcess) -> Attach:
    return partial(pass_on, worker.callers)
