"""`eppproxy sessions`: who is connected to a running proxy, and ending their sessions."""

import json
from collections import Counter
from contextlib import closing
from typing import Annotated, Any

import typer

from eppproxy.cli.control import ConfigOption, SocketOption, call
from eppproxy.cli.failure import fail
from eppproxy.terminal import printable

app = typer.Typer(no_args_is_help=True, help="List or end the sessions of a running proxy.")

Registrar = Annotated[str | None, typer.Option(metavar="CLID", help="Only this registrar's sessions.")]
Route = Annotated[str | None, typer.Option(metavar="NAME", help="Only this route's sessions.")]

_LIST_WITHIN = 10
_COLUMNS = {
    "SESSION": "session",
    "ROUTE": "route",
    "REGISTRAR": "clID",
    "PEER": "peer",
    "DIALECT": "dialect",
    "REGISTRY": "registryDialect",
    "MODE": "mode",
    "SINCE": "since",
    "IDLE": "idleSeconds",
    "EXCHANGES": "exchanges",
    "IN-FLIGHT": "inFlight",
}


@app.command("list")
def list_(
    config: ConfigOption = None,
    socket: SocketOption = None,
    registrar: Registrar = None,
    route: Route = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print an array of objects.")] = False,
) -> None:
    """List the connections of every worker, oldest first."""
    with closing(call(config, socket, {"do": "list"})) as client:
        found = [answer for answer in client.answers(_LIST_WITHIN) if "session" in answer]
        silent = client.pending + client.lost
    found = [each for each in found if registrar in (None, each["clID"]) and route in (None, each["route"])]
    found.sort(key=lambda each: (each["since"], each["session"]))
    typer.echo(json.dumps(found, indent=2) if as_json else _table(found))
    if silent:
        fail(f"The list is not whole: {silent} of the workers did not answer.")


@app.command()
def end(
    config: ConfigOption = None,
    socket: SocketOption = None,
    registrar: Registrar = None,
    session: Annotated[str | None, typer.Option(metavar="ID", help="Only this session.")] = None,
    route: Route = None,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=1, max=86400, help="How long to wait for them to close.")
    ] = 60,
) -> None:
    """End sessions cleanly. Each gets the answers that it is owed, then a 2500, and may connect again."""
    if registrar is None and session is None:
        raise typer.BadParameter("say whose sessions to end, with --registrar CLID or --session ID")
    request = {"do": "end", "registrar": registrar, "session": session, "route": route}
    counts: Counter[str] = Counter()
    with closing(call(config, socket, request)) as client:
        workers = client.pending
        for answer in client.answers(wait):
            counts.update({name: answer[name] for name in ("ending", "ended") if name in answer})
            workers -= "ending" in answer
    ended, left = counts["ended"], counts["ending"] - counts["ended"]
    if ended or left or workers:
        typer.echo(f"Ended {ended} session{'' if ended == 1 else 's'}.")
    else:
        typer.echo("No session matches, so none was ended.")
    if workers:
        fail(f"{workers} of the workers did not answer, so sessions may be left. List them, and try again.")
    if left:
        fail(f"{left} more will end once the registry has answered the commands in flight.")


def _table(sessions: list[dict[str, Any]]) -> str:
    if not sessions:
        return "No sessions."
    rows = [list(_COLUMNS)]
    for session in sessions:
        values = (session[name] for name in _COLUMNS.values())
        rows.append(["-" if value is None else printable(str(value)) for value in values])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
