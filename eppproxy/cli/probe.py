"""`eppproxy probe`: look at each configured registry, without logging in."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from eppproxy.cli.check import ConfigOption, load_or_exit

if TYPE_CHECKING:
    from eppproxy.net.upstream.probe import Finding


def probe(
    config: ConfigOption,
    route: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this route. Repeatable.")
    ] = None,
) -> None:
    """Connect to each registry, show its certificate and extensions, and say what will be translated."""
    routes = load_or_exit(config).routes
    if unknown := set(route or ()) - routes.keys():
        raise typer.BadParameter(f"{min(unknown)} is not one of {', '.join(routes)}", param_hint="--route")

    from twisted.internet import reactor
    from twisted.internet.defer import Deferred

    from eppproxy.net.upstream.probe import survey

    findings: list[Finding] = []
    outcomes: list[Any] = []

    def tell(finding: "Finding") -> None:
        _show(finding, findings[-1] if findings else None)
        findings.append(finding)

    def begin() -> None:
        done = Deferred.fromCoroutine(survey(running, (routes[name] for name in route or routes), tell))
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


def _show(finding: "Finding", previous: "Finding | None") -> None:
    whose = f", with the certificate of {finding.registrar}" if finding.registrar else ""
    typer.echo(f"route {finding.route}: {finding.address}{whose}")
    rows = list(finding.connection)
    if previous and (previous.connection, previous.greeting) == (finding.connection, finding.greeting):
        rows = [("ok", "the same as above")] if finding.greeting else []
    elif greeting := finding.greeting:
        rows.append(("server", greeting.server))
        for label, values in (
            ("objects", greeting.objects),
            ("extensions", greeting.extensions),
            ("proxy adds", greeting.added),
            ("translation", greeting.notes),
        ):
            rows += [("" if at else label, value) for at, value in enumerate(values or ("none",))]
    if finding.failure:
        rows.append(("FAILED", finding.failure))
    for label, value in rows:
        # A registry's control characters must not reach the terminal.
        shown = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in value[:500])
        typer.echo(f"  {label:<12} {shown}")
    typer.echo()
