"""`eppproxy probe`: look at each configured registry, and at what the proxy would do with it."""

import os
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eppproxy.cli.check import ConfigOption, load_or_exit
from eppproxy.terminal import printable

if TYPE_CHECKING:
    from eppproxy.config.load import Route
    from eppproxy.net.upstream.probe import Finding, Login
    from eppproxy.session.preview import Preview


def probe(
    config: ConfigOption,
    route: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this route. Repeatable.")
    ] = None,
    login: Annotated[
        str | None,
        typer.Option(metavar="CLID", help="Also log in and out as this registrar, with EPP_PASSWORD."),
    ] = None,
) -> None:
    """Connect to each registry, and say what will be offered, translated and refused."""
    routes = load_or_exit(config).routes
    if unknown := set(route or ()) - routes.keys():
        raise typer.BadParameter(f"{min(unknown)} is not one of {', '.join(routes)}", param_hint="--route")
    chosen = {name: routes[name] for name in route or routes}
    credentials = None if login is None else _credentials(login, chosen)

    from twisted.internet import reactor
    from twisted.internet.defer import Deferred

    from eppproxy.net.upstream.probe import survey

    findings: list[Finding] = []
    outcomes: list[Any] = []

    def tell(finding: "Finding") -> None:
        _show(finding, findings[-1] if findings else None)
        findings.append(finding)

    def begin() -> None:
        done = Deferred.fromCoroutine(survey(running, chosen.values(), tell, credentials))
        done.addBoth(outcomes.append).addBoth(lambda _: running.stop())

    running: Any = reactor
    running.callWhenRunning(begin)
    running.run()
    if not outcomes:
        raise typer.Abort
    if outcomes[0]:
        outcomes[0].raiseException()
    if failed := sum(bool(finding.failure) for finding in findings):
        typer.echo(f"{failed} of {len(findings)} connections failed.", err=True)
        raise typer.Exit(1)


def _credentials(cl_id: str, routes: Mapping[str, "Route"]) -> "Login":
    from eppproxy.net.upstream.probe import Login

    route, *others = routes.values()
    password = os.environ.get("EPP_PASSWORD", "").strip("\r\n")
    if others:
        fault = f"a password is for one registry. Give one --route: {', '.join(routes)}"
    elif route.registrars and cl_id not in route.registrars:
        fault = f"{cl_id} is not among the registrars of {route.name}: {', '.join(route.registrars)}"
    elif not password:
        fault = "put the password in the environment variable EPP_PASSWORD"
    elif not (cl_id + password).isprintable():
        fault = "the clID or EPP_PASSWORD has a control character, or is not valid text"
    else:
        return Login(cl_id, password)
    raise typer.BadParameter(fault, param_hint="--login")


def _show(finding: "Finding", previous: "Finding | None") -> None:
    whose = f", with the certificate of {finding.registrar}" if finding.registrar else ""
    whose += f", from {finding.source}" if finding.source else ""
    typer.echo(f"route {finding.route}: {finding.address}{whose}")
    rows = list(finding.connection)
    if previous and (previous.connection, previous.greeting) == (finding.connection, finding.greeting):
        rows = [("ok", "the same as above")] if finding.greeting else []
    elif finding.greeting:
        rows += _rows(finding.greeting)
    rows += [row for row in (("login", finding.login), ("FAILED", finding.failure)) if row[1]]
    for label, value in rows:
        typer.echo(f"  {label:<12} {printable(value[:500])}")
    typer.echo()


def _rows(greeting: "Preview") -> Iterator[tuple[str, str]]:
    none = ("none",)
    for label, values in (
        ("server", (greeting.server,)),
        ("mapping", (greeting.mapping,)),
        ("objects", greeting.objects or none),
        ("extensions", greeting.extensions or none),
        ("ignored", greeting.ignored),
        ("proxy adds", greeting.added or none),
        ("not offered", greeting.not_offered),
        ("translation", greeting.notes or none),
        ("refuses", greeting.refusals),
        ("WARNING", greeting.warnings),
    ):
        yield from (("" if at else label, value) for at, value in enumerate(values))
