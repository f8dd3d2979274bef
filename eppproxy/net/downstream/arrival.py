"""A new client connection, up to its admission: PROXY header, handshake, identity and counts.

Nothing here touches the registry.
"""

import secrets
import socket
from time import monotonic

from eppproxy.config.load import Route
from eppproxy.epp.framing import pack
from eppproxy.epp.results import Refusal
from eppproxy.net.acceptor import Acceptor
from eppproxy.net.caller import Caller
from eppproxy.net.downstream.admission import check_identity, check_trust, count_connection
from eppproxy.net.downstream.relay import Relay
from eppproxy.net.state import WorkerState
from eppproxy.net.streams import proxyheader
from eppproxy.net.streams.handshake import Handshake
from eppproxy.net.streams.proxyheader import End, Ends, HeaderError
from eppproxy.net.streams.stream import Stream
from eppproxy.telemetry import log

MAX_ARRIVALS = 2000
"""Beyond this the oldest is dropped, so that silent connections cannot shut registrars out."""


class Arrival:
    def __init__(self, worker: WorkerState, route: Route, sock: socket.socket, peer: tuple[str, int]) -> None:
        self._worker, self._route = worker, route
        self._ends = None
        if sock.family != socket.AF_UNIX:
            self._ends = Ends(End.of(*peer[:2]), End.of(*sock.getsockname()[:2]))
        self._deadline = monotonic() + route.limits.handshake_timeout
        self._id = secrets.token_hex(6)
        self._header = b""
        self._handshake: Handshake | None = None
        self._acceptor: Acceptor | None = None
        self._refused = False
        self._stream = stream = Stream(worker.reactor, sock)
        # What follows a PROXY header is for OpenSSL to read.
        stream.peeking = True
        stream.on_end = self._ended
        worker.arrivals[self] = None
        if len(worker.arrivals) > MAX_ARRIVALS:
            next(iter(worker.arrivals)).drop("too-many-handshakes", "newer connections needed its place")
        if self._ends and any(self._ends.source.host in net for net in route.listen.proxy_protocol_from):
            stream.on_data = self._read_header
        else:
            self._begin()

    def check(self, now: float) -> None:
        if now > self._deadline:
            self.drop("handshake-timeout", "the handshake did not finish within handshake_timeout")

    def drop(self, reason: str, detail: str) -> None:
        if not self._refused:
            self._note(reason, detail)
        self._stream.abort()
        self._forget()

    def _read_header(self, peeked: bytes) -> None:
        seen = self._header + peeked
        try:
            size = proxyheader.measure(seen)
            self._header += self._stream.socket.recv(len(seen[:size]) - len(self._header))
            if len(self._header) == size:
                self._ends = proxyheader.parse(self._header) or self._ends
                self._begin()
        except HeaderError as error:
            self._refuse("proxy-header", f"{error}, and its address is in proxy_protocol_from")

    def _begin(self) -> None:
        if self._route.server_context is None:
            self._admit()
        else:
            self._stream.on_data = self._secure

    def _secure(self, _: bytes) -> None:
        if (route := self._current_route()).server_context:
            self._route = route
        self._acceptor = self._worker.acceptor(self._route)
        self._handshake = self._acceptor.handshake(self._stream.socket)
        self._stream.start_tls(self._handshake.tls, self._admit)

    def _ended(self, error: Exception | None) -> None:
        if self._handshake:
            self._refuse("handshake", self._handshake.explain(error))
        else:
            # A load balancer's check looks like this, every few seconds.
            self._worker.log.event("debug", "closed-unused", self._context())
            self._stream.abort()
            self._forget()

    def _admit(self) -> None:
        worker, route = self._worker, self._current_route()
        facts, certificate = {}, None
        if self._handshake and self._acceptor:
            facts["tls"] = self._handshake.tls.get_protocol_version_name()
            if self._route.listen.security == "mutual":
                if (certificate := self._acceptor.identify(self._handshake)) is None:
                    self._refuse("handshake", "the client resumed a TLS session that is no longer valid")
                    return
                facts |= {"subject": certificate.subject, "fingerprint": certificate.fingerprint}
        caller = Caller(self._ends, facts.get("fingerprint", ""), self._context(), self._id, certificate)
        try:
            check_identity(route, caller)
            if route is not self._route:  # There was a reload during the handshake.
                check_trust(worker, route, caller)
            slot = count_connection(worker, route, caller)
        except Refusal as refusal:
            self._stream.write(pack(refusal.render()))
            self._refuse(refusal.cause, refusal.reason, code=refusal.code, **facts)
            return
        self._forget()
        self._stream.peeking = False
        worker.metrics.count("connections_total", route.name)
        worker.log.event("info", "connected", caller.context, **facts)
        Relay(worker, route, caller, self._stream, slot)

    def _current_route(self) -> Route:
        return self._worker.routes.get(self._route.name, self._route)

    def _refuse(self, reason: str, detail: str, **facts: str | int) -> None:
        self._note(reason, detail, **facts)
        self._stream.close(self._forget)

    def _note(self, reason: str, detail: str, **facts: str | int) -> None:
        self._refused = True
        self._worker.metrics.count("connections_refused_total", self._route.name, reason)
        self._worker.log.event("warning", "refused", self._context(), reason=reason, detail=detail, **facts)

    def _forget(self) -> None:
        self._worker.arrivals.pop(self, None)

    def _context(self) -> str:
        return log.context(self._route.name, self._id, str(self._ends.source) if self._ends else "unix")
