"""`eppproxy trace`: the exchanges of a running proxy, live, with both sides of each as a diff."""

import json
from collections.abc import Iterator
from contextlib import closing, suppress
from datetime import UTC, datetime
from difflib import SequenceMatcher
from typing import Annotated, Any

import typer

from eppproxy.cli.control import ConfigOption, SocketOption, call
from eppproxy.cli.failure import fail
from eppproxy.terminal import printable

Shown = dict[str, str] | None
"""A frame as `xml`, or why it is `withheld`. None where there was no frame."""

_COLOURS = {"+": "green", "-": "red", ">": "cyan", "<": "cyan", "=": "yellow"}


def trace(
    config: ConfigOption = None,
    socket: SocketOption = None,
    route: Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this route.")] = None,
    registrar: Annotated[list[str] | None, typer.Option(metavar="CLID", help="Only this registrar.")] = None,
    command: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Only these, as in contact:info, contact or poll."),
    ] = None,
    objects: Annotated[
        list[str] | None, typer.Option("--object", metavar="ID", help="Only this contact, domain or host.")
    ] = None,
    addresses: Annotated[
        bool, typer.Option("--show-addresses", help="Show email addresses. Secrets stay masked.")
    ] = False,
    count: Annotated[int | None, typer.Option(metavar="N", min=1, help="Stop after N exchanges.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print an object a line.")] = False,
) -> None:
    """Show a running proxy's exchanges, live, with secrets masked. Each filter may be given again."""
    request = {
        "do": "trace",
        "routes": route or [],
        "registrars": registrar or [],
        "commands": command or [],
        "objects": [spelling for name in objects or () for spelling in _spellings(name)],
        "addresses": addresses,
    }
    with closing(call(config, socket, request, follow=True)) as client, suppress(KeyboardInterrupt):
        starting = client.pending
        for answer in client.answers():
            if "command" in answer:
                _print(answer, as_json)
                if count is not None and not (count := count - 1):
                    return
            elif "tracing" in answer:
                _check_routes(route or [], answer["tracing"])
                if (starting := starting - 1) <= 0:
                    typer.echo("Tracing a new worker." if starting else "Tracing. Ctrl-C stops.", err=True)
            elif "dropped" in answer:
                typer.echo(f"{answer['dropped']} exchanges were dropped. Use a filter to keep up.", err=True)
            elif "error" in answer:
                fail(f"Cannot trace: {answer['error']}")
        typer.echo("The proxy has stopped.", err=True)


def _spellings(name: str) -> set[str]:
    from eppproxy.config.address import domain_name

    with suppress(ValueError):
        return {name, domain_name(name)}
    return {name}


def _check_routes(wanted: list[str], known: list[str]) -> None:
    for name in wanted:
        if name.casefold() not in map(str.casefold, known):
            fail(f'The proxy has no route "{name}". Its routes are {", ".join(known)}.')


def _print(exchange: dict[str, Any], as_json: bool) -> None:
    moment = datetime.fromtimestamp(exchange["time"], UTC).isoformat(timespec="milliseconds")
    exchange["time"] = moment.replace("+00:00", "Z")
    if as_json:
        typer.echo(json.dumps(exchange))
    else:
        lines = (typer.style(printable(line), fg=_COLOURS.get(line[0])) for line in described(exchange))
        typer.echo("\n".join(lines) + "\n")


def described(exchange: dict[str, Any]) -> Iterator[str]:
    """Yield a heading, and the frames in the order in which they were sent."""
    names = ("time", "route", "session", "clID", "command", "object", "code", "action")
    words = [str(exchange[name]) for name in names if exchange[name]]
    if exchange["would"]:
        words.append(f"(would be {exchange['would']})")
    if exchange["why"]:
        words.append(f"[{', '.join(exchange['why'])}]")
    yield f"=== {' '.join(words)} {exchange['ms']:g} ms"
    for query, answer in exchange["reads"]:
        yield from _frame(">>> the proxy's own read, to the registry", query)
        yield from _frame("<<< its answer, from the registry", answer)
    sent = exchange["fromClient"], exchange["toRegistry"], exchange["commandChanged"]
    yield from _sides(">>>", "client", "registry", *sent)
    answered = exchange["fromRegistry"], exchange["toClient"], exchange["responseChanged"]
    yield from _sides("<<<", "registry", "client", *answered)


def _sides(arrow: str, sender: str, receiver: str, came: Shown, went: Shown, changed: bool) -> Iterator[str]:
    if came and went and not changed:
        yield from _frame(f"{arrow} {sender} to {receiver}, byte for byte", came)
    elif came and went and "xml" in came and "xml" in went:
        yield f"{arrow} from the {sender} (-), to the {receiver} (+)"
        before, after = came["xml"].split("\n"), went["xml"].split("\n")
        for change, start, stop, first, last in SequenceMatcher(None, before, after).get_opcodes():
            yield from (f"{' ' if change == 'equal' else '-'} {line}" for line in before[start:stop])
            yield from (f"+ {line}" for line in after[first:last] if change != "equal")
    else:
        yield from _frame(f"{arrow} from the {sender}{'' if went else ', and not passed on'}", came)
        yield from _frame(f"{arrow} to the {receiver}{'' if came else ', from the proxy itself'}", went)


def _frame(heading: str, frame: Shown) -> Iterator[str]:
    if frame:
        yield heading
        text = frame["xml"] if "xml" in frame else f"The frame is not shown, because {frame['withheld']}."
        yield from (f"  {line}" for line in text.split("\n"))
