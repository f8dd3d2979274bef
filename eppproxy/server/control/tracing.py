"""Sends a worker's exchanges to those who trace them, masked, and never at the sessions' expense."""

import time
from collections import deque
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from eppproxy.net.state import Admitted, WorkerState
from eppproxy.session.transport import Trace
from eppproxy.telemetry.redaction import LARGEST_FRAME, Redactor

MAX_WAITING = 2000
MAX_WAITING_BYTES = 32 << 20
"""What is held for one slow tracer. Later exchanges are dropped, and it is told how many."""
_SLICE = 0.002
_REST = 4
"""After masking for a slice, a tracer rests this many times as long."""

Message = dict[str, Any]


class Tracer:
    """One `eppproxy trace`. Its filters are lists, and an empty one lets all pass."""

    def __init__(self, reactor: Any, request: Mapping[str, Any], send: Callable[[Message], None]) -> None:
        self._reactor, self._send = reactor, send
        self._routes, self._registrars, self._commands, self._objects = (
            {str(each).casefold() for each in request.get(name, ())}
            for name in ("routes", "registrars", "commands", "objects")
        )
        self._addresses = request.get("addresses") is True
        self._waiting: deque[tuple[Message, Trace, int]] = deque()
        self._bytes = self._dropped = 0
        self._paused = self._scheduled = False

    def offer(self, relay: Admitted, trace: Trace) -> None:
        """This runs inside the session, so it only queues."""
        report = trace.report
        if not (
            _passes(self._routes, relay.route.name)
            and _passes(self._registrars, report.cl_id)
            and _passes(self._commands, report.command, *report.command.split(":"))
            and (_passes(self._objects, report.object) or self._checks_object(trace))
        ):
            return
        size = sum(map(len, _frames(trace)))
        if len(self._waiting) >= MAX_WAITING or self._bytes > MAX_WAITING_BYTES:
            self._dropped += 1
            return
        where = {"route": relay.route.name, "session": relay.caller.id, "peer": relay.caller.peer}
        when = {"time": time.time(), "ms": round((time.monotonic() - report.started) * 1000, 2)}
        self._waiting.append((when | where, trace, size))
        self._bytes += size
        self._schedule(0)

    def pause(self, paused: bool) -> None:
        self._paused = paused
        self._schedule(0)

    def _checks_object(self, trace: Trace) -> bool:
        """A check may name many objects, and the report has only the first."""
        frame = trace.from_client or b""
        if not trace.report.command.endswith(":check") or len(frame) > LARGEST_FRAME:
            return False
        return any(f">{name}<".encode(errors="replace") in frame.lower() for name in self._objects)

    def _schedule(self, seconds: float) -> None:
        if self._waiting and not (self._scheduled or self._paused):
            self._scheduled = True
            self._reactor.callLater(seconds, self._work)

    def _work(self) -> None:
        started = time.monotonic()
        try:
            while self._waiting and not self._paused and time.monotonic() - started < _SLICE:
                fields, trace, size = self._waiting.popleft()
                self._bytes -= size
                self._send(fields | _masked(trace, self._addresses))
            if self._dropped:
                self._send({"dropped": self._dropped})
                self._dropped = 0
        finally:
            self._reactor.callLater((time.monotonic() - started) * _REST, self._rested)

    def _rested(self) -> None:
        self._scheduled = False
        self._schedule(0)


class Tracers:
    """Sessions have a hook only while somebody traces."""

    def __init__(self, worker: WorkerState) -> None:
        self._worker = worker
        self._tracers: list[Tracer] = []

    def add(self, tracer: Tracer) -> None:
        self._tracers.append(tracer)
        self._worker.on_relay = self._hook
        for relay in self._worker.relays:
            self._hook(relay)

    def remove(self, tracer: Tracer) -> None:
        tracer.pause(True)
        self._tracers.remove(tracer)
        if not self._tracers:
            self._worker.on_relay = None
            for relay in self._worker.relays:
                relay.session.tracer = None

    def _hook(self, relay: Admitted) -> None:
        relay.session.tracer = partial(self._offer, relay)

    def _offer(self, relay: Admitted, trace: Trace) -> None:
        for tracer in self._tracers:
            tracer.offer(relay, trace)


def _passes(wanted: set[str], *names: str) -> bool:
    return not wanted or any(name.casefold() in wanted for name in names)


def _frames(trace: Trace) -> list[bytes]:
    reads = (frame for read in trace.reads for frame in read)
    frames = (trace.from_client, *reads, trace.to_registry, trace.from_registry, trace.to_client)
    return [frame for frame in frames if frame is not None]


def _masked(trace: Trace, addresses: bool) -> Message:
    """Return the exchange under the log's names, with its frames."""
    report, redactor = trace.report, Redactor(_frames(trace), addresses=addresses)

    def shown(frame: bytes | None) -> dict[str, str] | None:
        return None if frame is None else redactor.frame(frame)

    return {
        "fromClient": shown(trace.from_client),
        "reads": [[shown(query), shown(answer)] for query, answer in trace.reads],
        "toRegistry": shown(trace.to_registry),
        "fromRegistry": shown(trace.from_registry),
        "toClient": shown(trace.to_client),
        "commandChanged": trace.from_client != trace.to_registry,
        "responseChanged": trace.from_registry != trace.to_client,
        "clID": redactor.text(report.cl_id),
        "command": report.command,
        "object": redactor.text(report.object),
        "code": report.code,
        "action": report.action,
        "would": report.would,
        "why": report.why,
    }
