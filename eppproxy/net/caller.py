"""Who is at the other end of a client connection, and what a route lets them be."""

from dataclasses import dataclass

from eppproxy.config.load import Registrar, Route
from eppproxy.net.streams.proxyheader import Ends


@dataclass(frozen=True, slots=True)
class ClientCertificate:
    """One that a full handshake has verified."""

    fingerprint: str
    subject: str
    chain: tuple[bytes, ...]
    """In DER, from the client's own to the authority in `client_ca`."""
    needs_pin: bool
    """It was not issued for TLS clients, so it counts only while a registrar lists it."""


@dataclass(frozen=True, slots=True)
class Caller:
    ends: Ends | None
    """None on a Unix socket."""
    fingerprint: str
    """Empty where the listener asks for no certificate."""
    context: str
    """The fields that this connection's log lines share."""
    id: str = ""
    """The log's `session`."""
    certificate: ClientCertificate | None = None

    @property
    def peer(self) -> str:
        return str(self.ends.source) if self.ends else "unix"

    @property
    def subject(self) -> str:
        return self.certificate.subject if self.certificate else ""

    def registrars(self, route: Route) -> list[Registrar]:
        """Return those that list this certificate, and allow this address."""
        return [
            registrar
            for registrar in route.registrars_for(self.fingerprint)
            if not registrar.allow
            or (self.ends and any(self.ends.source.host in network for network in registrar.allow))
        ]

    def registrar(self, route: Route) -> Registrar | None:
        """Return the one registrar that the caller can be, if that is known before a login."""
        registrars = self.registrars(route)
        return registrars[0] if len(registrars) == 1 else None
