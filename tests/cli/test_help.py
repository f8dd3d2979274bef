import re

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from eppproxy.cli.main import app


def every_command(command, words=()):
    yield words
    for name, inner in getattr(command, "commands", {}).items():
        yield from every_command(inner, (*words, name))


def shown(*words):
    result = CliRunner().invoke(app, [*words, "--help"], prog_name="eppproxy")
    assert result.exit_code == 0
    return result.output


@pytest.mark.parametrize("words", list(every_command(get_command(app))), ids=" ".join)
def test_help_shows_no_python_type_and_no_odd_bracket(words):
    text = shown(*words)

    assert re.match(
        rf"Usage: {' '.join(['eppproxy', *words])} \[OPTIONS\]( \[?[A-Z|]+\]?(\.\.\.)?\]?)*\n", text
    )
    assert not re.search(r"<(bool|str|int|float|path|file)|\[\[|\{\w+\}|<\w+\|", text)
    assert re.search(r"--help +Show this message", text)


def test_arguments_and_options_are_named_as_other_tools_name_them():
    assert "idn [OPTIONS] NAME\n" in shown("idn")
    assert "erase [OPTIONS] [ID]\n" in shown("store", "erase")
    assert "--route ROUTE " in shown("idn")
    assert "--on-conflict [fail|keep|replace]" in shown("store", "import")
