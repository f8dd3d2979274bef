"""`eppproxy check`, and how every other command loads the configuration."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NoReturn

import typer

from eppproxy.config.report import ConfigError

if TYPE_CHECKING:
    from eppproxy.config.load import Config
    from eppproxy.config.route import Route
    from eppproxy.config.schema import Settings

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
    return f"route {route.name}: {'; '.join(facts)}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"
