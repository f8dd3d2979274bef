"""`eppproxy report`: what the logs say about each registrar."""

import json
import sys
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from eppproxy.cli.failure import fail

if TYPE_CHECKING:
    from eppproxy.report.summary import Summary

STANDARD_INPUT = Path("-")


def report(
    logs: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="LOG...",
            readable=False,
            show_default=False,
            help="Logs, plain or compressed, with any prefix on their lines. - or none is standard input.",
        ),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON in place of text.")] = False,
) -> None:
    """Sum up logs by registrar: what is used, rewritten and refused, and what translating would change."""
    from eppproxy.report import text
    from eppproxy.report.document import document
    from eppproxy.report.summary import Summary

    if not logs and sys.stdin.isatty():
        raise typer.BadParameter("name a log, or pipe one in", param_hint="LOG")
    summary = Summary()
    # Overlapping patterns, such as proxy.log and proxy.log*, must not count a file twice.
    paths = {path.resolve(): path for path in logs or [STANDARD_INPUT]}.values()
    damaged = sum(_read(path, summary) for path in paths)
    if not summary.events:
        fail("There is no line of eppproxy's log here. `eppproxy serve` writes it to standard error.")
    result = document(summary, damaged)
    printed = json.dumps(result, indent=2) if as_json else "\n".join(text.lines(result))
    encoding = sys.stdout.encoding or "ascii"
    typer.echo(printed.encode(encoding, "backslashreplace").decode(encoding))


def _read(path: Path, summary: "Summary") -> int:
    """Add one log to the summary, and return the number of its damaged lines."""
    from eppproxy.report.entry import Entry
    from eppproxy.report.reading import LogReader, UnreadableLog

    name, before = "standard input" if path == STANDARD_INPUT else path, summary.events
    try:
        with nullcontext(sys.stdin.buffer) if path == STANDARD_INPUT else path.open("rb") as stream:
            reader = LogReader(stream)
            for event in reader:
                summary.add(Entry.of(event))
    except UnreadableLog as error:
        fail(f"{name}: {error}")
    except OSError as error:
        fail(f"{name}: cannot be read: {error.strerror or error}")
    if reader.cut_short:
        typer.echo(f"warning: {name}: the compressed data ends early. What came before is counted.", err=True)
    elif summary.events == before:
        typer.echo(f"warning: {name}: it holds no events.", err=True)
    return reader.damaged
