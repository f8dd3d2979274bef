"""The `eppproxy` command. A subcommand imports what it needs when it runs, so the rest start fast."""

from importlib.metadata import version
from typing import Annotated

import typer

from eppproxy.cli import aliases, sessions
from eppproxy.cli.check import check
from eppproxy.cli.demo import demo
from eppproxy.cli.explain import explain
from eppproxy.cli.help import use_plain_help
from eppproxy.cli.idn import idn
from eppproxy.cli.init import init
from eppproxy.cli.probe import probe
from eppproxy.cli.report import report
from eppproxy.cli.sandbox import sandbox
from eppproxy.cli.serve import serve
from eppproxy.cli.store import commands as store
from eppproxy.cli.store.audit import audit
from eppproxy.cli.store.handover import handover
from eppproxy.cli.trace import trace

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
    """An EPP proxy for internationalised email addresses and IDN tables."""


for _command in (init, serve, check, probe, report, trace, demo, sandbox, explain, idn):
    app.command()(_command)
store.app.command()(audit)
store.app.command()(handover)
app.add_typer(sessions.app, name="sessions")
app.add_typer(store.app, name="store")
app.add_typer(aliases.app, name="aliases")
use_plain_help(app)


def main() -> None:
    app(prog_name="eppproxy")
