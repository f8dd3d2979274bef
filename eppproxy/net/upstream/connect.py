"""A verified TLS connection to one configured address of a registry, at any of its IP addresses."""

import errno
import os
import socket
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from OpenSSL import SSL
from twisted.internet import defer
from twisted.internet.defer import Deferred
from twisted.internet.threads import deferToThreadPool

from eppproxy.config.address import Address
from eppproxy.config.schema import Limits, Registry
from eppproxy.net.streams import proxyheader
from eppproxy.net.streams.handshake import Handshake
from eppproxy.net.streams.proxyheader import Ends
from eppproxy.net.streams.stream import Stream
from eppproxy.net.streams.x509 import host_names, is_for

T = TypeVar("T")
SocketAddress = tuple[int, Any]
"""A family, and an address of that family."""


class Unreachable(Exception):
    def __init__(self, reason: str, words: str) -> None:
        super().__init__(words)
        self.reason = reason
        """`dns`, `connect`, `tls`, `name` or `greeting`: the step that failed."""


@dataclass(frozen=True, slots=True)
class Target:
    """Where to connect, and as whom."""

    reactor: Any
    registry: Registry
    limits: Limits
    address: Address
    context: SSL.Context
    source_address: str | None
    ends: Ends | None
    """The client's, for a PROXY header."""


class Attempt:
    """One connection, up to the moment when its stream is given new handlers."""

    _handshake: Handshake

    def __init__(self, target: Target, where: SocketAddress) -> None:
        self.where, self._target, self._reactor = where, target, target.reactor
        self.deadline: float = self._reactor.seconds() + target.limits.connect_timeout
        self._step: Deferred[Any] = Deferred()
        self.stream = Stream(self._reactor, socket.socket(where[0]))
        self.stream.on_data = self.stream.on_end = self._wake

    async def connect(self) -> None:
        stream, target = self.stream, self._target
        if target.source_address:
            try:
                stream.socket.bind((target.source_address, 0))
            except OSError as error:
                raise Unreachable("connect", f"cannot use source_address: {error.strerror}") from None
        if (code := stream.socket.connect_ex(self.where[1])) == errno.EINPROGRESS:
            stream.on_drained = lambda: self._wake(True)
            self._reactor.addWriter(stream)
            outcome = await self.next_event("connect", "there was no answer")
            if isinstance(outcome, OSError):
                raise outcome
            if outcome is not True:
                raise Unreachable("tls", "the registry closed the connection, or spoke, before TLS began")
            code = stream.socket.getsockopt(socket.SOL_SOCKET, socket.SO_ERROR)
        if code:
            raise OSError(code, os.strerror(code))
        if version := target.registry.proxy_protocol:
            stream.write(proxyheader.build(int(version[1]), target.ends))

    async def secure(self) -> None:
        registry = self._target.registry
        name = Address(registry.name or self._target.address.host)
        handshake = Handshake(self._target.context, self.stream.socket, "registry", registry.fingerprints)
        self._handshake = handshake
        # RFC 6066, section 3: an IP address is not a server name.
        if not name.ip:
            handshake.tls.set_tlsext_host_name(name.host.encode())
        self.stream.start_tls(handshake.tls, lambda: self._wake(True))
        if (outcome := await self.next_event("tls", "the TLS handshake did not finish")) is not True:
            raise Unreachable("tls", handshake.explain(outcome))
        certificate = handshake.certificate()
        assert certificate  # No anonymous cipher is ever offered.
        if not registry.fingerprints and not is_for(certificate, name.host):
            names = ", ".join(host_names(certificate))[:120] or "no host"
            words = f"the registry's certificate has no subjectAltName for {name.host}. It names {names}"
            raise Unreachable("name", f"{words} (see registry.name and registry.fingerprints)")

    async def next_event(self, reason: str, words: str) -> Any:
        """Wait for the stream's next event: True for a step done, its data, or how it ended."""
        self._step = Deferred()
        try:
            patience = max(0, self.deadline - self._reactor.seconds())
            return await self._step.addTimeout(patience, self._reactor)
        except defer.TimeoutError:
            raise Unreachable(reason, f"{words} within connect_timeout") from None

    def hung_up(self, error: Exception | None) -> Unreachable:
        """Explain a connection that ended between its handshake and the greeting."""
        # In TLS 1.3 a server's verdict on our certificate comes after the handshake, in place of data.
        if isinstance(error, SSL.Error):
            return Unreachable("tls", self._handshake.explain(error))
        words = "the registry closed the connection without a greeting"
        return Unreachable("greeting", f"{words}. It may not accept the proxy's certificate or address")

    def _wake(self, outcome: object) -> None:
        if not self._step.called:
            self._step.callback(outcome)


async def connect(
    target: Target, use: Callable[[Attempt], Awaitable[T]], only: SocketAddress | None = None
) -> T:
    """Try each IP address, or `only` one, until `use` succeeds on a secured connection to it."""
    failures = []
    for where in [only] if only else await _resolve(target):
        try:
            return await _try(target, where, use)
        except Unreachable as error:
            failures.append((where[1][0], error))
    # Of a name's addresses, the one that got furthest has the most to tell.
    failures.sort(key=lambda failure: failure[1].reason == "connect")
    words = "; ".join(str(error) if target.address.ip else f"{ip}: {error}" for ip, error in failures)
    raise Unreachable(failures[0][1].reason, words)


async def _try(target: Target, where: SocketAddress, use: Callable[[Attempt], Awaitable[T]]) -> T:
    attempt = None
    try:
        attempt = Attempt(target, where)
        await attempt.connect()
        await attempt.secure()
        return await use(attempt)
    except BaseException as error:
        if attempt:
            attempt.stream.abort()
        if isinstance(error, OSError):
            raise Unreachable("connect", f"cannot connect: {error.strerror}") from None
        raise


async def _resolve(target: Target) -> list[SocketAddress]:
    reactor, address, source = target.reactor, target.address, target.source_address
    family = socket.AF_UNSPEC if not source else socket.AF_INET6 if ":" in source else socket.AF_INET

    def look_up() -> list[SocketAddress]:
        found = socket.getaddrinfo(address.host, address.port, family, socket.SOCK_STREAM)
        return [(each[0], each[-1]) for each in found]

    try:
        if address.ip:
            return look_up()
        found = deferToThreadPool(reactor, reactor.getThreadPool(), look_up)
        return await found.addTimeout(target.limits.connect_timeout, reactor)
    except OSError as error:
        raise Unreachable("dns", f"the name does not resolve: {error.strerror}") from None
    except defer.TimeoutError:
        raise Unreachable("dns", "the name did not resolve within connect_timeout") from None
