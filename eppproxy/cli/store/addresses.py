"""`eppproxy store addresses`: what the registry lacks, for the operator's other systems."""

import csv
import io
import re
import time
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from typing import Annotated, Literal

import typer

from eppproxy.cli.check import ConfigOption, settings_or_exit
from eppproxy.cli.store.options import Force, Kind, Registry

# Where a spreadsheet may see a formula begin: at a cell's start, or after what another locale splits at.
# A leading apostrophe gets one too, so that a reader can always take the first away.
_FORMULA = re.compile(r"""^(?=['\s])|(?:^|(?<=[;\t\r\n]))(?=["\s]*[-=+@\uff0d\uff1d\uff0b\uff20])""")


def addresses(
    config: ConfigOption,
    file: Annotated[Path, typer.Argument(help="Where to write; - is standard output.")] = Path("-"),
    format: Annotated[
        Literal["csv", "jsonl"], typer.Option(help="CSV is safe in a spreadsheet. JSON Lines is exact.")
    ] = "csv",
    since: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Only what changed or was removed from then on: ISO 8601, in UTC unless it has an offset.",
        ),
    ] = None,
    registry: Registry = None,
    kind: Kind = None,
    force: Force = False,
) -> None:
    """List the addresses and IDN tables that the registry lacks. The list holds no secret."""
    from eppproxy.cli.store.access import STANDARD, Progress, connected, write_lines
    from eppproxy.store.sql.addresses import Addresses, scan
    from eppproxy.store.tools.jsonlines import line

    start = None if since is None else _start(since, config)
    with connected(config, file) as connection, connection.snapshot():
        found = Progress(scan(connection, start), "Listing")
        rows = (row for row in found if registry in (None, row.registry) and kind in (None, row.kind))
        if format == "jsonl":
            write_lines(file, (line(row._asdict()) for row in rows), force)
        else:
            # Without the mark, Excel reads a file in the system's code page. A pipe's reader wants none.
            mark = "" if file == STANDARD else "\ufeff"
            write_lines(file, chain([mark], _csv(chain([Addresses._fields], rows))), force)


def _start(text: str, config: Path) -> float:
    from eppproxy.store.sql.retention import DAY, REMOVAL_DAYS

    try:
        moment = datetime.fromisoformat(text.strip().upper())
    except ValueError:
        raise typer.BadParameter(
            "write it as 2030-01-31 or 2030-01-31T23:59:00Z", param_hint="--since"
        ) from None
    start = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    days = max(settings_or_exit(config).history_days, REMOVAL_DAYS)
    if start < time.time() - days * DAY:
        warning = f"removals are kept for {days:g} days, so older ones are missing. Take the whole list"
        typer.echo(f"warning: {warning}.", err=True)
    return start


def _csv(rows: Iterable[Sequence[str | None]]) -> Iterator[str]:
    text = io.StringIO()
    writer = csv.writer(text)
    for row in rows:
        writer.writerow([cell and _FORMULA.sub("'", cell) for cell in row])
        yield text.getvalue()
        text.seek(0)
        text.truncate()
