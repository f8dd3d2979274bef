"""`eppproxy aliases`: the forwarding aliases, for a mail server that cannot ask the proxy."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Annotated

import typer

from eppproxy.cli.check import ConfigOption

app = typer.Typer(no_args_is_help=True, help="Give the forwarding aliases to a mail server.")


@app.command()
def export(
    config: ConfigOption,
    file: Annotated[Path, typer.Argument(help="The map to replace; - is standard output.")] = Path("-"),
) -> None:
    """Write every alias in use, with its address, as a Postfix virtual(5) map."""
    from eppproxy.cli.store.access import Progress, connected, count, write_lines
    from eppproxy.store.sql import bulk

    with connected(config, file) as connection, connection.snapshot():
        lines = Progress(_map(bulk.aliases(connection)), "Exporting")
        write_lines(file, lines, overwrite=True)
    typer.echo(f"Exported {count(lines.count, 'alias', 'aliases')}.", err=True)


def _map(aliases: Iterable[tuple[str, str]]) -> Iterator[str]:
    from eppproxy.server.ports.socketmap import recipient

    for alias, address in aliases:
        spelling = recipient(address)
        # An imported alias can be any text, and # would start a comment.
        if spelling and recipient(alias) == alias and not alias.startswith(("#", '"')):
            yield f"{alias}\t{spelling}\n"
        else:
            typer.echo(f"warning: {alias!r} is left out: it, or what it stands for, is no address", err=True)
