"""The `eppproxy` command. A subcommand imports what it needs when it runs, so that the rest start fast."""

from importlib.metadata import version
from typing import Annotated

import typer

# A traceback's local variables could show a password.
app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


def _show_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"eppproxy {version('eppproxy')}")
        raise typer.Exit


@app.callback()
def _eppproxy(
    _: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """Let EPP software that knows internationalised addresses and IDN tables talk to software that does not."""


def main() -> None:
    app(prog_name="eppproxy")
