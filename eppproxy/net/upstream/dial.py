"""Reaching a route's registry: each address in turn, until one sends a first frame."""

import errno
import os
import socket
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from OpenSSL import SSL
from service_identity import CertificateError, VerificationError
from service_identity.pyopenssl import verify_hostname, verify_ip_address
from twisted.internet import defer
from twisted.internet.defer import Deferred
from twisted.internet.threads import deferToThreadPool

from eppproxy.config.address import Address
from eppproxy.config.load import Route
from eppproxy.epp.framing import Deframer, FramingError
from eppproxy.net.caller import Caller
from eppproxy.net.state import WorkerState
from eppproxy.net.streams import proxyheader
from eppproxy.net.streams.handshake import Handshake
from eppproxy.net.streams.proxyheader import Ends
from eppproxy.net.streams.stream import Stream


class Unreachable(Exception):
    def __init__(self, reason: str, words: str) -> None:
        super().__init__(words)
        self.reason = reason
        """`dns`, `connect`, `tls`, `name` or `greeting`: the step that failed."""


@dataclass(frozen=True, slots=True)
class Answered:
    stream: Stream
    first: bytes
    deframer: Deframer
    """Holds whatever came after the first frame."""


async def dial_in_order(worker: WorkerState, route: Route, caller: Caller) -> Answered | None:
    context = next((each.client_context for each in caller.registrars(route)), route.client_context)
    for address in route.registry.address:
        try:
            return await dial(worker.reactor, route, address, context, caller.ends)
        except Unreachable as error:
            worker.metrics.count("registry_connect_failures_total", route.name, error.reason)
            facts = {"address": str(address), "reason": error.reason, "detail": str(error)}
            worker.log.event("error", "registry-unreachable", caller.context, **facts)
    return None


async def dial(
    reactor: Any, route: Route, address: Address, context: SSL.Context, ends: Ends | None
) -> Answered:
    """Try each IP address of one configured address. The result's stream needs new handlers at once."""
    failures = []
    for family, *_, target in await _resolve(reactor, route, address):
        attempt = _Attempt(reactor, route, address)
        try:
            return await attempt.run(family, target, context, ends)
        except Unreachable as error:
            failures.append((target[0], error))
    # Of a name's addresses, the one that got furthest has the most to tell.
    failures.sort(key=lambda failure: failure[1].reason == "connect")
    words = "; ".join(str(error) if address.ip else f"{ip}: {error}" for ip, error in failures)
    raise Unreachable(failures[0][1].reason, words)


async def _resolve(reactor: Any, route: Route, address: Address) -> list[Any]:
    source = route.registry.source_address
    family = socket.AF_UNSPEC if not source else socket.AF_INET6 if ":" in source else socket.AF_INET

    def look_up() -> list[Any]:
        return socket.getaddrinfo(address.host, address.port, family, socket.SOCK_STREAM)

    try:
        if address.ip:
            return look_up()
        found = deferToThreadPool(reactor, reactor.getThreadPool(), look_up)
        return await found.addTimeout(route.limits.connect_timeout, reactor)
    except OSError as error:
        raise Unreachable("dns", f"the name does not resolve: {error.strerror}") from None
    except defer.TimeoutError:
        raise Unreachable("dns", "the name did not resolve within connect_timeout") from None


class _Attempt:
    def __init__(self, reactor: Any, route: Route, address: Address) -> None:
        self._reactor, self._route, self._address = reactor, route, address
        self._deadline = reactor.seconds() + route.limits.connect_timeout
        self._step: Deferred[Any] = Deferred()

    async def run(self, family: int, target: Any, context: SSL.Context, ends: Ends | None) -> Answered:
        stream = None
        try:
            stream = Stream(self._reactor, socket.socket(family))
            stream.on_data = stream.on_end = self._wake
            await self._connect(stream, target, ends)
            handshake = await self._secure(stream, context)
            return await self._greet(stream, handshake)
        except BaseException as error:
            if stream:
                stream.abort()
            if isinstance(error, OSError):
                raise Unreachable("connect", f"cannot connect: {error.strerror}") from None
            raise

    async def _connect(self, stream: Stream, target: Any, ends: Ends | None) -> None:
        registry = self._route.registry
        if registry.source_address:
            try:
                stream.socket.bind((registry.source_address, 0))
            except OSError as error:
                raise Unreachable("connect", f"cannot use source_address: {error.strerror}") from None
        if (code := stream.socket.connect_ex(target)) == errno.EINPROGRESS:
            stream.on_drained = lambda: self._wake(True)
            self._reactor.addWriter(stream)
            outcome = await self._next("connect", "there was no answer")
            if isinstance(outcome, OSError):
                raise outcome
            if outcome is not True:
                raise Unreachable("tls", "the registry closed the connection, or spoke, before TLS began")
            code = stream.socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        if code:
            raise OSError(code, os.strerror(code))
        if registry.proxy_protocol:
            stream.write(proxyheader.build(int(registry.proxy_protocol[1]), ends))

    async def _secure(self, stream: Stream, context: SSL.Context) -> Handshake:
        name = Address(self._route.registry.name or self._address.host)
        handshake = Handshake(context, stream.socket, "registry")
        # RFC 6066, section 3: an IP address is not a server name.
        if not name.ip:
            handshake.tls.set_tlsext_host_name(name.host.encode())
        stream.start_tls(handshake.tls, lambda: self._wake(True))
        if (outcome := await self._next("tls", "the TLS handshake did not finish")) is not True:
            raise Unreachable("tls", handshake.explain(outcome))
        verify: Callable[[SSL.Connection, str], None] = verify_ip_address if name.ip else verify_hostname
        try:
            verify(handshake.tls, name.host)
        except (VerificationError, CertificateError, ValueError):
            words = f"the registry's certificate has no subjectAltName for {name.host} (see registry.name)"
            raise Unreachable("name", words) from None
        return handshake

    async def _greet(self, stream: Stream, handshake: Handshake) -> Answered:
        # In TLS 1.3 a server's verdict on our certificate comes after the handshake, in place of data.
        deframer = Deframer(self._route.limits.response_bytes)
        try:
            while (first := deframer.take()) is None:
                outcome = await self._next("greeting", "no greeting came")
                if isinstance(outcome, SSL.Error):
                    raise Unreachable("tls", handshake.explain(outcome))
                if not isinstance(outcome, bytes):
                    raise Unreachable(
                        "greeting",
                        "the registry closed the connection without a greeting. "
                        "It may not accept the proxy's certificate or address",
                    )
                deframer.feed(outcome)
        except FramingError as error:
            raise Unreachable("greeting", f"the registry does not speak EPP: {error}") from None
        return Answered(stream, first, deframer)

    async def _next(self, reason: str, words: str) -> Any:
        """Wait for the stream's next event."""
        self._step = Deferred()
        try:
            patience = max(0, self._deadline - self._reactor.seconds())
            return await self._step.addTimeout(patience, self._reactor)
        except defer.TimeoutError:
            raise Unreachable(reason, f"{words} within connect_timeout") from None

    def _wake(self, outcome: object) -> None:
        if not self._step.called:
            self._step.callback(outcome)
