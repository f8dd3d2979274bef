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
from eppproxy.server.running import Running
from eppproxy.server.worker import SIGNALS
from eppproxy.store.interface import StoreError
from eppproxy.telemetry.log import Log
from eppproxy.telemetry.metrics import Metrics

_RESPAWN = 1.0
"""The least time between two starts of one worker."""


@dataclass(eq=False)
class _Post:
    row: SharedCounters
    pid: int = 0
    control: socket.socket | None = None
    due: float = 0
    ready: bool = False
    reloads_owed: int = 0
    last_words: str = ""


class Supervisor:
    def __init__(self, running: Running, log: Log, metrics: Metrics) -> None:
        self._running, self._log, self._metrics = running, log, metrics
        self._posts = [_Post(SharedCounters()) for _ in range(running.config.workers)]
        self._board = [*(post.row for post in self._posts), SharedCounters()]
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
                self._turn()
        finally:
            for post in self._alive():
                os.kill(post.pid, signal.SIGKILL)
                os.waitpid(post.pid, 0)

    def _turn(self) -> None:
        for post in self._posts:
            if not post.pid and self._deadline is None and monotonic() >= post.due:
                self._fork(post)
        self._publish()
        for key, _ in self._selector.select(0.25):
            if key.data:
                self._hear(key.data)
            elif set(self._signals.recv(4096)) != {signal.SIGHUP}:
                self._drain()
            elif self._deadline is None:
                self._reload()
        if not self._started and all(post.ready for post in self._posts) and self._deadline is None:
            self._started = True
            self._running.started()
        if self._reloading and not any(post.reloads_owed for post in self._posts):
            self._running.reloaded(everywhere=not self._stale)
            self._reloading = self._stale = False

    def _fork(self, post: _Post) -> None:
        post.due = monotonic() + _RESPAWN
        signal.pthread_sigmask(signal.SIG_BLOCK, SIGNALS)
        try:
            ours, theirs = socket.socketpair()
            if (pid := os.fork()) == 0:
                self._become_worker(post, ours, theirs)
        except OSError as error:
            self._log.event("error", "cannot-fork", detail=str(error.strerror))
            return
        finally:
            signal.pthread_sigmask(signal.SIG_UNBLOCK, SIGNALS)
        theirs.close()
        ours.settimeout(5)
        post.pid, post.control = pid, ours
        self._selector.register(ours, selectors.EVENT_READ, post)

    def _become_worker(self, post: _Post, ours: socket.socket, theirs: socket.socket) -> None:
        status = 1
        try:
            signal.set_wakeup_fd(-1)
            # A worker learns of the supervisor's death when the last copy of the other end closes.
            for sock in (ours, self._signals, self._waker, *(each.control for each in self._posts)):
                if sock:
                    sock.close()
            config, sockets = self._running.config, self._running.sockets.by_name
            status = child.serve_as_child(config, sockets, theirs, post.row, self._board)
        finally:
            os._exit(status)

    def _hear(self, post: _Post) -> None:
        assert post.control
        data = b""
        with suppress(OSError):
            data = post.control.recv(4096)
        said, _, error = data.partition(child.UNUSABLE)
        post.last_words += error.decode(errors="replace")
        post.reloads_owed -= said.count(child.RELOADED) + said.count(child.STALE)
        self._stale |= child.STALE in said
        if child.READY in said:
            post.ready = True
            self._log.event("notice", "worker-started", pid=post.pid)
        if not data:
            self._bury(post, post.control)

    def _bury(self, post: _Post, control: socket.socket) -> None:
        self._selector.unregister(control)
        control.close()
        pid, words = post.pid, post.last_words
        status = os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
        post.pid, post.control, post.ready, post.reloads_owed, post.last_words = 0, None, False, 0, ""
        post.row.vacate()
        post.row.publish(Metrics(post.row.published()).snapshot())
        if self._deadline is not None:
            return
        detail = words or (f"it was killed by signal {-status}" if status < 0 else f"its status was {status}")
        if not self._started:
            raise StoreError(words) if words else ChildProcessError(f"a worker did not start: {detail}")
        self._metrics.count("worker_restarts_total")
        self._log.event("error", "worker-died", pid=pid, detail=detail)

    def _reload(self) -> None:
        if not self._running.reload():
            return
        self._reloading = True
        for post in self._alive():
            assert post.control
            post.reloads_owed += 1
            try:
                child.order_reload(post.control, self._running.config, self._running.sockets.by_name)
            except OSError:
                os.kill(post.pid, signal.SIGKILL)

    def _drain(self) -> None:
        if self._deadline is None:
            config = self._running.config
            self._deadline = monotonic() + config.drain_timeout + config.store_timeout + 5
            self._running.sockets.rebind({})
            for post in self._alive():
                os.kill(post.pid, signal.SIGTERM)
            self._log.event("notice", "draining")

    def _publish(self) -> None:
        samples = self._metrics.snapshot()
        samples["log_lines_dropped_total",] = self._log.dropped
        self._board[-1].publish(samples)

    def _alive(self) -> list[_Post]:
        return [post for post in self._posts if post.pid]
