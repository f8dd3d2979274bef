"""Log lines as the proxy writes them, and `eppproxy report` run on them."""

import json

import typer
from typer.testing import CliRunner

from eppproxy.cli.report import report

app = typer.Typer()
app.command()(report)


def event(name, **fields):
    common = {"time": "2026-03-01T10:00:00.000Z", "level": "info", "event": name, "route": "main"}
    return json.dumps(common | fields, separators=(",", ":")) + "\n"


def exchange(command, code=1000, action="relayed", cl_id="ClientX", **fields):
    return event(
        "exchange", session="625fe4ab4794", clID=cl_id, command=command, code=code, action=action, **fields
    )


def run(*arguments, log=None):
    return CliRunner().invoke(app, list(map(str, arguments)), input=log, catch_exceptions=False)


def summed(*arguments, log=None):
    result = run("--json", *arguments, log=log)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)
