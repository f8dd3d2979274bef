"""A route with everything that it names read, checked and ready to serve."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from ipaddress import IPv4Network, IPv6Network

from OpenSSL import SSL

from eppproxy.config.identity import Identity, Trust, load_identity, load_trust
from eppproxy.config.policy import Loaded, load_policy
from eppproxy.config.report import Key, Report
from eppproxy.config.schema import Credentials, Limits, Listen, Registry, RouteSettings
from eppproxy.config.tls import check_tls, client_context, server_context
from eppproxy.session.policy import Policy


@dataclass(frozen=True, slots=True)
class Registrar:
    cl_id: str
    fingerprints: frozenset[str]
    """SHA-256, in lower-case hexadecimal without colons."""
    allow: tuple[IPv4Network | IPv6Network, ...]
    """Empty means any address."""
    client_context: SSL.Context
    """Presents the registrar's own certificate to the registry, or else the route's."""


@dataclass(frozen=True)
class Route:
    name: str
    listen: Listen
    registry: Registry
    limits: Limits
    policy: Policy
    server_context: SSL.Context | None
    """None with `security: none`."""
    client_context: SSL.Context
    registrars: Mapping[str, Registrar]
    """By clID. Empty means that any verified certificate may log in as any clID."""
    expiries: Mapping[str, datetime]
    """When each certificate or CRL stops working, by its key, such as `listen.certificate`."""

    def registrars_for(self, fingerprint: str) -> tuple[Registrar, ...]:
        """Return those that list this certificate. All present the same one to the registry."""
        return self._by_fingerprint.get(fingerprint, ())

    @cached_property
    def _by_fingerprint(self) -> dict[str, tuple[Registrar, ...]]:
        index: dict[str, tuple[Registrar, ...]] = {}
        for registrar in self.registrars.values():
            for fingerprint in registrar.fingerprints:
                index[fingerprint] = (*index.get(fingerprint, ()), registrar)
        return index


def load_route(name: str, settings: RouteSettings, report: Report, tables: Loaded) -> Route | None:
    """Return the route, which is fit for use only if the report has no errors."""
    listen, registry = settings.listen, settings.registry
    files = _Files(("routes", name), report)
    policy = load_policy(settings, files.route, report, tables)

    server = None
    if listen.security != "none":
        usable = check_tls(listen.tls, (*files.route, "listen", "tls"), report)
        own = files.identity(listen, "listen")
        clients = files.trust(listen, "listen", "client_ca") if listen.security == "mutual" else None
        if usable and own:
            server = files.context(lambda: server_context(listen.tls, own, clients), "listen")

    usable = check_tls(registry.tls, (*files.route, "registry", "tls"), report)
    trust = files.trust(registry, "registry", "ca")

    def towards_registry(credentials: Credentials, *section: str) -> SSL.Context | None:
        identity = files.identity(credentials, *section)
        return (
            files.context(lambda: client_context(registry.tls, identity, trust), *section) if usable else None
        )

    client = towards_registry(registry, "registry")
    registrars = {}
    for cl_id, entry in settings.registrars.items():
        has_own = entry.certificate or entry.key or entry.key_password
        if context := towards_registry(entry, "registrars", cl_id) if has_own else client:
            registrars[cl_id] = Registrar(cl_id, frozenset(entry.fingerprints), entry.allow, context)
    if client is None:
        return None
    return Route(name, listen, registry, settings.limits, policy, server, client, registrars, files.expiries)


class _Files:
    """Reads one route's certificates, and notes when each expires."""

    def __init__(self, route: Key, report: Report) -> None:
        self.route, self.report = route, report
        self.expiries: dict[str, datetime] = {}

    def identity(self, credentials: Credentials, *section: str) -> Identity | None:
        identity = load_identity(credentials, (*self.route, *section), self.report)
        if identity:
            self.expiries[".".join((*section, "certificate"))] = identity.chain[0].not_valid_after_utc
        return identity

    def trust(self, side: Listen | Registry, section: str, ca: str) -> Trust:
        trust = load_trust(getattr(side, ca), (*self.route, section, ca), side.crl, self.report)
        if trust.authorities:
            self.expiries[f"{section}.{ca}"] = max(each.not_valid_after_utc for each in trust.authorities)
        if updates := [crl.next_update_utc for crl in trust.crls if crl.next_update_utc]:
            self.expiries[f"{section}.crl"] = min(updates)
        return trust

    def context(self, build: Callable[[], SSL.Context], *section: str) -> SSL.Context | None:
        try:
            return build()
        except (SSL.Error, TypeError) as error:
            reason = (
                error.args[0][0][-1] if isinstance(error, SSL.Error) and error.args[0] else "unsupported key"
            )
            self.report.error(
                (*self.route, *section, "certificate"),
                f"OpenSSL refuses this certificate ({reason}). Get one with RSA of 2048 bits or more, or "
                'ECDSA, and SHA-256; or add "@SECLEVEL=0" to tls.ciphers',
            )
            return None
