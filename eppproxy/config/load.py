"""Loads a configuration: the file, then what it says as a whole, then every file that it names."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from OpenSSL import SSL

from eppproxy.config.consistency import check_consistency
from eppproxy.config.identity import load_identity
from eppproxy.config.parsed import Loaded, carried_over
from eppproxy.config.report import ConfigError, Problem, Report
from eppproxy.config.route import Registrar, Route, load_route
from eppproxy.config.schema import Admin, Aliases, Control, Log, Lookup, Tls
from eppproxy.config.settings import read_settings
from eppproxy.config.tls import server_context

__all__ = ["Config", "ConfigError", "Registrar", "Route", "load"]


@dataclass(frozen=True, slots=True)
class Config:
    path: Path
    store: str = field(repr=False)
    """The URL, with an absolute path for SQLite. It may hold a password."""
    store_timeout: float
    drain_timeout: float
    workers: int
    admin: Admin
    aliases: Aliases
    log: Log
    routes: Mapping[str, Route]
    warnings: tuple[Problem, ...]
    store_id: str | None = None
    history_days: float = 400
    control: Control = field(default_factory=Control)
    lookup: Lookup = field(default_factory=Lookup)
    lookup_context: SSL.Context | None = None
    """None where the look-up service has no TLS."""
    parsed: Loaded = field(default_factory=dict, repr=False, compare=False)


def load(path: Path | str, earlier: Config | None = None) -> Config:
    """Raise ConfigError with every problem, or return ready values. Opens no connection and no store.

    Tables and directories that have not changed since `earlier` was loaded are taken from it.
    """
    report = Report(Path(path))
    settings = read_settings(report)
    check_consistency(settings, report)
    parsed = dict(earlier.parsed) if earlier else {}
    routes = {name: load_route(name, route, report, parsed) for name, route in settings.routes.items()}
    lookup_context = _lookup_context(settings.lookup, report)
    if report.errors:
        raise report.failure()
    return Config(
        path=report.path.absolute(),
        store=settings.store,
        store_timeout=settings.store_timeout,
        drain_timeout=settings.drain_timeout,
        workers=settings.workers,
        admin=settings.admin,
        aliases=settings.aliases,
        log=settings.log,
        routes={name: route for name, route in routes.items() if route},
        warnings=tuple(report.warnings),
        store_id=settings.store_id,
        history_days=settings.history_days,
        control=settings.control,
        lookup=settings.lookup,
        lookup_context=lookup_context,
        parsed=carried_over(parsed),
    )


def _lookup_context(lookup: Lookup, report: Report) -> SSL.Context | None:
    identity = load_identity(lookup, ("lookup",), report)
    try:
        return server_context(Tls(), identity, None) if identity else None
    except (SSL.Error, TypeError):
        cure = "Get one with RSA of 2048 bits or more, or ECDSA, and SHA-256"
        report.error(("lookup", "certificate"), f"OpenSSL refuses this certificate. {cure}")
        return None
