"""Loads a configuration: the file, then what it says as a whole, then every file that it names."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from eppproxy.config.consistency import check_consistency
from eppproxy.config.policy import Loaded
from eppproxy.config.report import ConfigError, Problem, Report
from eppproxy.config.route import Registrar, Route, load_route
from eppproxy.config.schema import Admin, Aliases, Log
from eppproxy.config.settings import read_settings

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


def load(path: Path | str) -> Config:
    """Raise ConfigError with every problem, or return ready values. Opens no connection and no store."""
    report = Report(Path(path))
    settings = read_settings(report)
    check_consistency(settings, report)
    tables: Loaded = {}
    routes = {name: load_route(name, route, report, tables) for name, route in settings.routes.items()}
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
    )
