"""A route with everything that it names read, checked and ready to serve."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from functools import cached_property, partial
from ipaddress import IPv4Network, IPv6Network

from OpenSSL import SSL

from eppproxy.config.identity import Identity, Trust, load_identity, load_trust
from eppproxy.config.policy import Loaded, load_policy
from eppproxy.config.report import Key, Report
from eppproxy.config.schema import Credentials, Limits, Listen, Registry, RouteSettings
from eppproxy.config.tls import check_tls, client_context, named_authorities, server_context
from eppproxy.session.policy import Policy

_TOO_MANY_AUTHORITIES = (
    "there are too many authorities to name in a handshake, so a client with several certificates "
    "may choose the wrong one. Keep only those that registrars use"
)


@dataclass(frozen=True, slots=True)
class Registrar:
    cl_id: str
    fingerprints: frozenset[str]
    """SHA-256, in lower-case hexadecimal without colons."""
    allow: tuple[IPv4Network | IPv6Network, ...]
    """Empty means any address."""
    client_context: SSL.Context
    """Presents the registrar's own certificate to the registry, or else the route's."""
    source_address: str | None = None
    limits: Limits | None = None
    policy: Policy | None = None
    """This and the two above are None where the route's apply."""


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
    client_trust: Trust | None = None
    """This and the next are None unless clients must show a certificate."""
    new_server_context: Callable[[], SSL.Context] | None = None
    """Makes one like `server_context`, which resumes no session of any other."""

    @property
    def fingerprints(self) -> Collection[str]:
        """Those of all registrars."""
        return self._by_fingerprint.keys()

    def limits_for(self, cl_id: str) -> Limits:
        registrar = self.registrars.get(cl_id)
        return (registrar and registrar.limits) or self.limits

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

    server = clients = new_server = None
    if listen.security != "none":
        usable = check_tls(listen.tls, (*files.route, "listen", "tls"), report)
        own = files.identity(listen, "listen")
        clients = files.trust(listen, "listen", "client_ca") if listen.security == "mutual" else None
        if clients and clients.authorities and not named_authorities(clients):
            report.warn((*files.route, "listen", "client_ca"), _TOO_MANY_AUTHORITIES)
        if usable and own:
            build = partial(server_context, listen.tls, own, clients)
            server, new_server = files.context(build, "listen"), build if clients else None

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
            pins, limits = frozenset(entry.fingerprints), settings.limits_for(cl_id)
            own_limits = () if limits is settings.limits else (limits, _within(policy, limits))
            registrars[cl_id] = Registrar(
                cl_id, pins, entry.allow, context, entry.source_address, *own_limits
            )
    if client is None:
        return None
    limits, expiries = settings.limits, files.expiries
    return Route(
        name, listen, registry, limits, policy, server, client, registrars, expiries, clients, new_server
    )


def _within(policy: Policy, limits: Limits) -> Policy:
    return replace(
        policy, max_depth=limits.depth, max_pipelined=limits.pipelined, max_failed_logins=limits.failed_logins
    )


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
