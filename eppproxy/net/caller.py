"""Who is at the other end of a client connection, and what a route lets them be."""

from dataclasses import dataclass

from eppproxy.config.load import Registrar, Route
from eppproxy.net.streams.proxyheader import Ends


@dataclass(frozen=True, slots=True)
class Caller:
    ends: Ends | None
    """None on a Unix socket."""
    fingerprint: str
    """Empty where the listener asks for no certificate."""
    context: str
    """The fields that this connection's log lines share."""

    def registrars(self, route: Route) -> list[Registrar]:
        """Return those that list this certificate, and allow this address."""
        return [
            registrar
            for registrar in route.registrars_for(self.fingerprint)
            if not registrar.allow
            or (self.ends and any(self.ends.source.host in network for network in registrar.allow))
        ]
