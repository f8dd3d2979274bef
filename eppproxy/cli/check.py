"""`eppproxy check`, and how every other command loads the configuration."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from eppproxy.config.report import ConfigError

if TYPE_CHECKING:
    from eppproxy.config.load import Config
    from eppproxy.config.route import Route
    from eppproxy.config.schema import Settings
    from eppproxy.session.policy import Policy

ConfigOption = Annotated[
    Path,
    # The loader explains a file that is missing or unreadable, in the same form as any other mistake.
    typer.Option("-c", "--config", metavar="FILE", readable=False, help="The configuration file."),
]


def check(config: ConfigOption) -> None:
    """Check a configuration and every file that it names, without connecting to anything."""
    loaded = load_or_exit(config)
    for warning in loaded.warnings:
        typer.echo(f"warning: {warning}", err=True)
    for route in loaded.routes.values():
        typer.echo(_summary(route))
    if ports := _ports(loaded):
        typer.echo(f"also listens: {'; '.join(ports)}")
    warnings = f", with {_count(len(loaded.warnings), 'warning')}" if loaded.warnings else ""
    typer.echo(f"{config} is valid{warnings}.")


def load_or_exit(path: Path) -> "Config":
    """Return the whole configuration, or print every problem and exit with status 1."""
    from eppproxy.config.load import load

    try:
        return load(path)
    except ConfigError as error:
        _fail(error)


def settings_or_exit(path: Path) -> "Settings":
    """The same for the file alone, so that an expired certificate does not stand in the way of a backup."""
    from eppproxy.config.settings import load_settings

    try:
        return load_settings(path)
    except ConfigError as error:
        _fail(error)


def _fail(error: ConfigError) -> NoReturn:
    typer.echo(str(error), err=True)
    for warning in error.warnings:
        typer.echo(f"warning: {warning}", err=True)
    typer.echo(f"The configuration has {_count(len(error.problems), 'error')}.", err=True)
    raise typer.Exit(1)


def _summary(route: "Route") -> str:
    security = {"mutual": "mutual TLS", "server": "TLS, no client certificate", "none": "no TLS"}
    facts = [security[route.listen.security], f"offers {', '.join(route.policy.offer) or 'nothing more'}"]
    if route.registrars:
        facts.append(_count(len(route.registrars), "registrar"))
    if route.policy.mail.directory:
        facts.append(_count(len(route.policy.mail.directory), "directory row"))
    if tables := set(route.policy.idn.tables).union(*route.policy.idn.zones.values()):
        facts.append(_count(len(tables), "IDN table"))
    return "\n  ".join([f"route {route.name}: {'; '.join(facts)}", *_mode(route.policy), *_registry(route)])


def _mode(policy: "Policy") -> Iterator[str]:
    others = _some([cl_id for cl_id, mode in policy.registrar_modes.items() if mode != policy.mode])
    if policy.mode == "observe":
        yield "observes, so nothing is offered, translated or stored" + (others and f", except for {others}")
    elif others:
        yield f"translates, but only observes {others}"


def _registry(route: "Route") -> Iterator[str]:
    registry = route.registry
    if any(address.url for address in registry.address):
        yield "speaks EPP over HTTPS to the registry"
    if registry.fingerprints:
        yield f"knows the registry's certificate by {_count(len(registry.fingerprints), 'fingerprint')}"
    for kind, uri in route.policy.namespaces.items():
        yield f"takes {uri} for the registry's {kind} namespace"
    if registry.ignore_extensions:
        yield f"treats the registry as not having {_some(registry.ignore_extensions)}"
    if registry.accepts_utf8:
        yield "sends the registry non-ASCII addresses with no extension"


def _ports(config: "Config") -> list[str]:
    sections = {name: getattr(config, name) for name in ("admin", "aliases", "control", "lookup")}
    return [f"{name} on {section.address}" for name, section in sections.items() if section.address]


def _some(items: Sequence[str], most: int = 5) -> str:
    return ", ".join(items[:most]) + (f" and {len(items) - most} more" if items[most:] else "")


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
