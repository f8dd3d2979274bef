"""Mistakes that no one value shows: keys that need, exclude or contradict each other."""

import os

from eppproxy.config.address import Address
from eppproxy.config.report import Key, Report
from eppproxy.config.schema import Listen, Lookup, RouteSettings, Settings
from eppproxy.config.store_url import IN_MEMORY, store_fault

# The keys of `listen` that each kind of security needs, and those that it would silently ignore.
_NEEDED = {"mutual": ("certificate", "client_ca"), "server": ("certificate",), "none": ()}
_UNUSED = {
    "mutual": (),
    "server": ("client_ca", "crl"),
    "none": ("certificate", "key", "key_password", "client_ca", "crl", "tls"),
}


def check_consistency(settings: Settings, report: Report) -> None:
    _store(settings, report)
    _addresses(settings, report)
    _lookup(settings.lookup, report)
    for name, route in settings.routes.items():
        key = ("routes", name)
        if report.sound((*key, "listen", "security")):
            _security(route, key, report)
        _peers(route, key, report)
        _registrars(route, key, report)
        if route.email.alias_domain and not settings.aliases.address and report.sound(("aliases",)):
            report.warn(
                (*key, "email", "alias_domain"),
                "mail to an alias arrives only if your mail server knows it. "
                'Set aliases.address, or run "eppproxy aliases export" often',
            )


def _store(settings: Settings, report: Report) -> None:
    if fault := store_fault(settings.store):
        report.error(("store",), fault)
    elif settings.store == IN_MEMORY and settings.workers > 1:
        report.error(("store",), "workers cannot share a store in memory. Name a file")
    elif settings.store == IN_MEMORY:
        report.warn(("store",), "a store in memory loses every record at exit. Name a file")


def _addresses(settings: Settings, report: Report) -> None:
    wanted: list[tuple[Key, Address | None]] = [
        ((name, "address"), getattr(settings, name).address)
        for name in ("admin", "aliases", "control", "lookup")
    ]
    for name, route in settings.routes.items():
        wanted += [(("routes", name, "listen", "address"), address) for address in route.listen.addresses]
    taken: list[tuple[Key, Address]] = []
    for key, address in wanted:
        if address is None or not report.sound(key):
            continue
        if other := next((other for other, held in taken if address.clashes_with(held)), None):
            owner = ".".join(map(str, other[:-1]))
            report.error(key, f"{owner} listens there too, on line {report.line(other)}. Change one of them")
        if address.path and not os.path.isdir(address.path.parent):
            report.error(key, "the folder for the socket does not exist. Create it")
        taken.append((key, address))


def _lookup(lookup: Lookup, report: Report) -> None:
    if not report.sound(("lookup",)):
        return
    if lookup.address is None:
        if lookup.model_fields_set:
            report.error(("lookup", "address"), "the look-up service has no address. Add one")
        return
    token = lookup.token.get_secret_value() if lookup.token else ""
    cure = "Make one with: openssl rand -hex 32"
    if not token:
        report.error(("lookup", "token"), f"look-ups reveal addresses, so they need a token. {cure}")
    elif not (token.isascii() and token.isprintable()) or token != token.strip():
        report.error(("lookup", "token"), f"a token is printable ASCII, with no space at its ends. {cure}")
    elif len(token) < 16:
        report.warn(("lookup", "token"), f"a token this short can be guessed. {cure}")
    if not lookup.address.is_local and lookup.certificate is None:
        cure = "Listen on loopback or unix:PATH, or give lookup.certificate"
        report.error(("lookup", "address"), f"the token and the addresses would cross in the clear. {cure}")


def _security(route: RouteSettings, key: Key, report: Report) -> None:
    listen, at = route.listen, (*key, "listen")
    for name in _NEEDED[listen.security]:
        if getattr(listen, name) is None:
            report.error((*at, name), f"this key is required with security: {listen.security}. Add it")
            report.discarded.add((*at, name))
    for name in _UNUSED[listen.security]:
        if name in listen.model_fields_set:
            report.error((*at, name), f"this has no effect with security: {listen.security}. Remove it")
    if listen.security == "mutual":
        if route.registry.certificate and not route.registrars:
            report.warn(
                (*key, "registrars"),
                "any certificate from client_ca can log in as any clID, and the registry sees only the "
                "route's certificate. List each clID with its fingerprints under registrars",
            )
        return
    if route.registrars:
        message = "registrars are told apart by their certificates, so they need security: mutual"
        report.error((*at, "security"), message)
    exposed = not all(address.is_local for address in listen.addresses)
    if exposed and report.sound((*at, "address"), (*at, "force_insecure")):
        _exposed(listen, (*at, "security"), report)


def _exposed(listen: Listen, key: Key, report: Report) -> None:
    risk = "whoever reaches this address can use the proxy's certificate at the registry"
    if listen.security == "none":
        risk += ", and passwords cross the network in the clear"
    if listen.force_insecure:
        report.warn(key, risk)
    else:
        report.error(key, f"{risk}. Listen on loopback or unix:PATH, or set force_insecure: true")


def _peers(route: RouteSettings, key: Key, report: Report) -> None:
    listen, registry = route.listen, route.registry
    if all(address.path for address in listen.addresses) and listen.proxy_protocol_from:
        message = "a Unix socket's peers have no address to match. Listen on TCP, or remove this key"
        report.error((*key, "listen", "proxy_protocol_from"), message)
    if not report.sound((*key, "registry", "address")):
        return
    if set(listen.addresses) & set(registry.address) and report.sound((*key, "listen", "address")):
        report.error((*key, "registry", "address"), "this is the route's own address. Give the registry's")
    sources: dict[Key, str | None] = {("registry",): registry.source_address}
    sources |= {("registrars", cl_id): each.source_address for cl_id, each in route.registrars.items()}
    for section, text in sources.items():
        source = Address(text or "").ip
        if source and any(each.ip and each.ip.version != source.version for each in registry.address):
            message = f"this is IPv{source.version}, and a registry address is not. Use one family for both"
            report.error((*key, *section, "source_address"), message)
    _placeholders(registry.fingerprints, (*key, "registry"), report)


def _placeholders(fingerprints: tuple[str, ...], section: Key, report: Report) -> None:
    key = (*section, "fingerprints")
    if any(len(set(fingerprint)) == 1 for fingerprint in fingerprints) and report.sound(key):
        cure = "Get the real one with: openssl x509 -noout -fingerprint -sha256 -in CERTIFICATE"
        report.warn(key, f"this is a placeholder, which no certificate has. {cure}")


def _registrars(route: RouteSettings, key: Key, report: Report) -> None:
    owners: dict[str, str] = {}
    for cl_id, registrar in route.registrars.items():
        at = (*key, "registrars", cl_id)
        for fingerprint in registrar.fingerprints if report.sound(at) else ():
            owner = owners.setdefault(fingerprint, cl_id)
            # The registry connection is made, and the greeting sent, before the login names a clID.
            first = route.registrars[owner]
            for name, default in (("mode", route.mode), ("source_address", route.registry.source_address)):
                if (getattr(first, name) or default) != (getattr(registrar, name) or default):
                    cure = f"Give both the same {name}, or each its own fingerprint"
                    report.error((*at, name), f"{owner} has the same fingerprint and another {name}. {cure}")
            if first.certificate != registrar.certificate:
                report.error(
                    (*at, "fingerprints"),
                    f"{owner} has the same fingerprint and another certificate for the registry. "
                    "Give both the same certificate, or each its own fingerprint",
                )
        _placeholders(registrar.fingerprints, at, report)
        if "handshake_timeout" in registrar.limits.model_fields_set:
            message = "a registrar is known only after the handshake. Set this in the route's limits"
            report.error((*at, "limits", "handshake_timeout"), message)
        if registrar.allow and all(address.path for address in route.listen.addresses):
            report.error((*at, "allow"), "a Unix socket's peers have no address to match. Remove this key")
