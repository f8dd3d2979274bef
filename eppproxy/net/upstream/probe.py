"""What `eppproxy probe` finds at a registry. It reads the greeting and sends nothing."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import Any

from cryptography import x509
from OpenSSL import SSL
from twisted.internet.defer import Deferred

from eppproxy.config.address import Address
from eppproxy.config.load import Route
from eppproxy.net.streams.handshake import fingerprint, subject
from eppproxy.net.upstream.dial import Unreachable, dial
from eppproxy.session.preview import Preview, preview


@dataclass(frozen=True, slots=True)
class Finding:
    route: str
    address: Address
    registrar: str
    """The clID whose own certificate was shown; empty for the route's."""
    connection: tuple[tuple[str, str], ...] = ()
    greeting: Preview | None = None
    failure: str = ""


async def survey(reactor: Any, routes: Iterable[Route], tell: Callable[[Finding], None]) -> None:
    """Try each address with each certificate, one at a time: registries limit connections."""
    for route in routes:
        for address in route.registry.address:
            for registrar, context in _certificates(route):
                tell(await _visit(reactor, route, address, registrar, context))


def _certificates(route: Route) -> Iterator[tuple[str, SSL.Context]]:
    own = {name: each.client_context for name, each in route.registrars.items()}
    if not own or route.client_context in own.values():
        yield "", route.client_context
    yield from ((name, context) for name, context in own.items() if context is not route.client_context)


async def _visit(
    reactor: Any, route: Route, address: Address, registrar: str, context: SSL.Context
) -> Finding:
    try:
        answered = await dial(reactor, route, address, context, None)
    except Unreachable as error:
        return Finding(route.name, address, registrar, failure=str(error))
    assert answered.stream.tls
    connection = tuple(_describe(answered.stream.tls))
    closed: Deferred[None] = Deferred()
    answered.stream.close(lambda: closed.callback(None))
    reactor.callLater(0.5, answered.stream.abort)
    await closed
    try:
        return Finding(route.name, address, registrar, connection, preview(answered.first, route.policy))
    except ValueError as error:
        return Finding(route.name, address, registrar, connection, failure=str(error))


def _describe(tls: SSL.Connection) -> Iterator[tuple[str, str]]:
    yield "TLS", f"{tls.get_protocol_version_name()}, {tls.get_cipher_name()}"
    leaf, *issuers = tls.get_verified_chain() or []
    certificate = leaf.to_cryptography()
    names = certificate.extensions.get_extension_for_class(x509.SubjectAlternativeName).value
    yield "subject", subject(leaf)
    yield "names", ", ".join(str(n.value) for n in names if isinstance(n, x509.DNSName | x509.IPAddress))
    if issuers:
        yield "issuer", subject(issuers[0])
    yield "expires", f"{certificate.not_valid_after_utc:%Y-%m-%d %H:%M} UTC"
    yield "SHA-256", fingerprint(leaf)
