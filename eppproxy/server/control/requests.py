"""A worker's answers to `sessions list`, `sessions end` and `trace`."""

import json
import os
from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

from twisted.internet.protocol import Factory
from twisted.protocols.basic import LineOnlyReceiver

from eppproxy.net.state import Admitted, WorkerState
from eppproxy.server.control.tracing import Message, Tracer, Tracers
from eppproxy.telemetry.log import mask

_FAREWELL = "The operator has ended this session."


class ControlRequest(LineOnlyReceiver):
    delimiter = b"\n"
    MAX_LENGTH = 1 << 20
    transport: Any

    def __init__(self, worker: WorkerState, tracers: Tracers) -> None:
        self._worker, self._tracers = worker, tracers
        self._tracer: Tracer | None = None
        self._asked = False

    def lineReceived(self, line: bytes) -> None:
        if self._asked:
            return
        self._asked = True
        try:
            request = json.loads(line)
            act = {"list": self._list, "end": self._end, "trace": self._trace}[request["do"]]
        except (ValueError, TypeError, KeyError):
            self._finish(error="the proxy does not know this request. Is it another version?")
        else:
            act(request)

    def connectionLost(self, reason: Any = None) -> None:
        if self._tracer:
            self._tracers.remove(self._tracer)

    def _list(self, _: Mapping[str, Any]) -> None:
        for relay in self._worker.relays:
            self._send(_described(relay))
        self._finish()

    def _end(self, request: Mapping[str, Any]) -> None:
        chosen = {relay for relay in self._worker.relays if _is_meant(relay, request)}
        self._send({"ending": len(chosen)})
        for relay in chosen:
            self._worker.log.event("notice", "ending-session", relay.caller.context)
            relay.end("ended-by-operator", _FAREWELL)
        self._watch(chosen)

    def _watch(self, ending: set[Admitted]) -> None:
        if ended := len(ending - self._worker.relays):
            self._send({"ended": ended})
        if ending := ending & self._worker.relays:
            self._worker.reactor.callLater(0.02, self._watch, ending)
        else:
            self._finish()

    def _trace(self, request: Mapping[str, Any]) -> None:
        self._tracer = Tracer(self._worker.reactor, request, self._send)
        self.transport.registerProducer(self, True)
        self._tracers.add(self._tracer)
        shown = "shown" if request.get("addresses") is True else "masked"
        self._worker.log.event("notice", "tracing", addresses=shown)
        self._send({"tracing": list(self._worker.routes)})

    def _send(self, message: Message) -> None:
        self.transport.write(json.dumps(message).encode() + b"\n")

    def _finish(self, **fields: str) -> None:
        self._send({"done": True, **fields})
        self.transport.loseConnection()

    # The transport calls these when a tracer stops reading, and starts again.

    def pauseProducing(self) -> None:
        assert self._tracer
        self._tracer.pause(True)

    def resumeProducing(self) -> None:
        assert self._tracer
        self._tracer.pause(False)

    stopProducing = pauseProducing


class ControlFactory(Factory):
    noisy = False

    def __init__(self, worker: WorkerState) -> None:
        self._worker, self._tracers = worker, Tracers(worker)

    def buildProtocol(self, addr: object) -> ControlRequest:
        return ControlRequest(self._worker, self._tracers)


def _described(relay: Admitted) -> Message:
    session, caller = relay.session, relay.caller
    client, registry = session.dialects if session.logged_in else (None, None)
    return {
        "session": caller.id,
        "route": relay.route.name,
        # Until the registry has accepted a login, its clID is only a claim.
        "clID": mask(session.cl_id, 64) if session.logged_in else None,
        "peer": caller.peer,
        "fingerprint": caller.fingerprint or None,
        "dialect": client,
        "registryDialect": registry,
        "mode": session.mode,
        "since": datetime.fromtimestamp(relay.connected_at, UTC).strftime("%Y-%m-%dT%H:%M:%SZ"),
        "idleSeconds": round(relay.idle),
        "exchanges": relay.exchanges,
        "inFlight": session.backlog,
        "worker": os.getpid(),
    }


def _is_meant(relay: Admitted, request: Mapping[str, Any]) -> bool:
    cl_id, session = request.get("registrar"), request.get("session")
    if request.get("route") not in (None, relay.route.name) or session not in (None, relay.caller.id):
        return False
    if cl_id is None:
        return session is not None
    if relay.session.logged_in:
        return bool(relay.session.cl_id == cl_id)
    # Before a login, only a certificate that no other registrar lists tells whose connection it is.
    registrar = relay.caller.registrar(relay.route)
    return registrar is not None and registrar.cl_id == cl_id
