"""What `eppproxy probe` finds at a registry. It sends no command but a login and its logout, if asked to."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import UTC, datetime
from typing import Any

from OpenSSL import SSL

from eppproxy.config.address import Address
from eppproxy.config.load import Registrar, Route
from eppproxy.epp import building, xml
from eppproxy.epp.frames import Response
from eppproxy.epp.mappings import IETF
from eppproxy.net.streams import x509
from eppproxy.net.upstream.conversation import Conversation, NoAnswer
from eppproxy.net.upstream.dial import Unreachable, dial
from eppproxy.session import broken
from eppproxy.session.negotiation import REFUSES_URI
from eppproxy.session.preview import Preview, preview


@dataclass(frozen=True, slots=True)
class Login:
    cl_id: str
    password: str = field(repr=False)


@dataclass(frozen=True, slots=True)
class Finding:
    route: str
    address: Address
    registrar: str
    """The clID whose own certificate was shown; empty for the route's."""
    connection: tuple[tuple[str, str], ...] = ()
    greeting: Preview | None = None
    failure: str = ""
    source: str | None = None
    """The `source_address` that was used."""
    login: str = ""
    """What became of the login, unless it failed."""
    login_failed: bool = False


async def survey(
    reactor: Any, routes: Iterable[Route], tell: Callable[[Finding], None], login: Login | None = None
) -> None:
    """Try each address in each way that the proxy would, one at a time: registries limit connections."""
    for route in routes:
        registrars = [route.registrars.get(login.cl_id)] if login else list(_ways(route))
        for address in route.registry.address:
            for registrar in registrars:
                finding = await _visit(reactor, route, address, registrar, login)
                tell(finding)
                if finding.login_failed:
                    # A registry locks an account after a few failures.
                    return


def _ways(route: Route) -> Iterator[Registrar | None]:
    """Yield None if the route's certificate and address are used, then each registrar with its own."""
    registrars = route.registrars.values()
    own = [
        each for each in registrars if each.source_address or each.client_context is not route.client_context
    ]
    if not own or len(own) < len(registrars):
        yield None
    yield from own


async def _visit(
    reactor: Any, route: Route, address: Address, registrar: Registrar | None, login: Login | None
) -> Finding:
    context = (registrar or route).client_context
    owner = registrar.cl_id if registrar and context is not route.client_context else ""
    source = (registrar and registrar.source_address) or route.registry.source_address
    finding = Finding(route.name, address, owner, source=source)
    try:
        upstream = await dial(reactor, route, address, context, None, registrar)
    except Unreachable as error:
        return replace(finding, failure=str(error))
    assert upstream.tls
    finding = replace(finding, connection=tuple(_describe(upstream.tls)))
    talk = Conversation(reactor, upstream, route.limits_for(login.cl_id if login else "").answer_timeout)
    try:
        finding = replace(finding, greeting=preview(upstream.first, route.policy))
        return await _log_in(talk, broken.read(upstream.first, IETF), login, finding) if login else finding
    except ValueError as error:
        return replace(finding, failure=str(error))
    finally:
        await talk.close()


async def _log_in(talk: Conversation, greeting: Response, login: Login, finding: Finding) -> Finding:
    """Ask for the extensions that the proxy would add to a client's login: a registry may refuse them."""
    gained = finding.greeting.spoken if finding.greeting else ()
    try:
        frame = await talk.ask(building.login(greeting, login.cl_id, login.password, gained))
    except NoAnswer as error:
        return replace(
            finding, failure=f"the login as {login.cl_id} got no answer: {error}", login_failed=True
        )
    answer = broken.read(frame, IETF)
    if not answer.succeeded:
        said = xml.token(xml.child(answer.part("result"), "{*}msg")).replace(login.password, "********")
        failure = (
            f"the login as {login.cl_id} got {answer.code} {said.rstrip('.')}. {_cure(answer.code, gained)}"
        )
        return replace(finding, failure=failure.strip(), login_failed=True)
    with suppress(NoAnswer):
        await talk.ask(building.logout(greeting.envelope))
    return replace(
        finding, login=f"accepted as {login.cl_id}{', with ' if gained else ''}{', '.join(gained)}"
    )


def _cure(code: int, gained: tuple[str, ...]) -> str:
    if gained and code in REFUSES_URI:
        return f"It asked for {', '.join(gained)}. Name any that is refused in registry.ignore_extensions."
    if code in (2200, 2201, 2202, 2501):
        return "Check the password, and that the registry knows the proxy's address and certificate."
    return ""


def _describe(tls: SSL.Connection) -> Iterator[tuple[str, str]]:
    yield "TLS", f"{tls.get_protocol_version_name()}, {tls.get_cipher_name()}"
    certificate = tls.get_peer_certificate()
    assert certificate  # No anonymous cipher is ever offered.
    yield "subject", x509.subject(certificate)
    yield "names", ", ".join(x509.host_names(certificate)) or "none"
    yield "issuer", x509.issuer(certificate)
    yield "expires", f"{datetime.fromtimestamp(x509.expiry(certificate), UTC):%Y-%m-%d %H:%M} UTC"
    yield "SHA-256", x509.fingerprint(certificate)
