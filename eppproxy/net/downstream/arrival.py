"""A new client connection, up to its admission: PROXY header, handshake, identity and counts.

Nothing here touches the registry.
"""

import secrets
import socket
from time import monotonic

from eppproxy.config.load import Route
from eppproxy.epp.framing import pack
from eppproxy.epp.results import Refusal
from eppproxy.net.caller import Caller
from eppproxy.net.counters import tag
from eppproxy.net.downstream.relay import Relay
from eppproxy.net.state import WorkerState
from eppproxy.net.streams import proxyheader
from eppproxy.net.streams.handshake import Handshake, fingerprint, subject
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
        assert self._route.server_context
        self._handshake = Handshake(self._route.server_context, self._stream.socket, "client")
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
        # A reload during the handshake may have taken this certificate off the list.
        worker, route = self._worker, self._worker.routes.get(self._route.name, self._route)
        facts = {}
        if self._handshake:
            facts["tls"] = self._handshake.tls.get_protocol_version_name()
            if certificate := self._handshake.certificate():
                facts |= {"subject": subject(certificate), "fingerprint": fingerprint(certificate)}
        caller = Caller(self._ends, facts.get("fingerprint", ""), self._context())
        slot = None
        try:
            _check_identity(route, caller)
            # Add first and count after, so that two workers cannot both take the last place.
            tags = tag(route.name), tag(route.name, caller.fingerprint)
            slot = worker.counters.add_connection(*tags)
            _check_counts(
                route, caller, *(sum(other.count(each) for other in worker.all_counters) for each in tags)
            )
        except Refusal as refusal:
            if slot:
                worker.counters.remove_connection(slot)
            self._stream.write(pack(refusal.render()))
            self._refuse(refusal.cause, refusal.reason, code=refusal.code, **facts)
            return
        self._forget()
        self._stream.peeking = False
        worker.metrics.count("connections_total", route.name)
        worker.log.event("info", "connected", caller.context, **facts)
        Relay(worker, route, caller, self._stream, slot)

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


def _check_identity(route: Route, caller: Caller) -> None:
    if route.registrars and not route.registrars_for(caller.fingerprint):
        words = "This certificate is not listed for any registrar. Ask the operator to list it."
        raise Refusal(2501, "unlisted-certificate", words)
    if route.registrars and not caller.registrars(route):
        words = "This certificate may not be used from this address. Ask the operator to allow it."
        raise Refusal(2501, "address-not-allowed", words)


def _check_counts(route: Route, caller: Caller, on_route: int, with_certificate: int) -> None:
    limits = route.limits
    if caller.fingerprint and with_certificate > limits.connections_per_certificate:
        words = f"This certificate has its {limits.connections_per_certificate} connections. Close one first."
        raise Refusal(2502, "certificate-limit", words)
    if on_route > limits.connections:
        raise Refusal(2502, "connection-limit", "The server has all the connections it allows. Try later.")
