"""`--help` in the usual notation: `--route ROUTE`, `FRAME`, `[ID]`, and nothing after a flag.

Typer's own shows Python's types instead (`<str>`, `<bool>`), puts braces round a required argument, and
brackets round one that has them already.
"""

import inspect
from typing import Any

import typer
from typer.core import TyperArgument, TyperCommand, TyperGroup

# Typer's contexts, parameters and formatters have no public types, hence Any.
_PLACEHOLDERS = {"file": "FILE", "directory": "FOLDER", "path": "PATH", "int": "N", "float": "NUMBER"}


def use_plain_help(app: typer.Typer) -> None:
    """Apply to the commands and groups that the app has by now, at any depth."""
    app.info.cls = _Group
    app.rich_markup_mode = None
    for command in app.registered_commands:
        command.cls = _Command
    for group in app.registered_groups:
        if group.typer_instance:
            use_plain_help(group.typer_instance)


class _Command(TyperCommand):
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # Errors about an argument go by this too.
        for each in self.params:
            if isinstance(each, TyperArgument):
                each.metavar = (each.metavar or (each.name or "").upper()).strip("[].")

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [each for each in self.params if isinstance(each, TyperArgument)]
        return ["[OPTIONS]", *(_name(each) if each.required else f"[{_name(each)}]" for each in arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_parameters(self.get_params(ctx), ctx, formatter)


class _Group(TyperGroup):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        _write_parameters(self.get_params(ctx), ctx, formatter)
        # Typer would cut each summary off at the end of its line.
        summaries = [
            (name, inspect.cleandoc(command.help or "").partition("\n\n")[0])
            for name, command in self.commands.items()
            if not command.hidden
        ]
        with formatter.section("Commands"):
            formatter.write_dl(summaries)


def _write_parameters(parameters: list[Any], ctx: Any, formatter: Any) -> None:
    sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
    for each in parameters:
        if record := each.get_help_record(ctx):
            if isinstance(each, TyperArgument):
                sections["Arguments"].append((_name(each), record[1]))
            else:
                sections["Options"].append((_option(record[0]), record[1]))
    for title, records in sections.items():
        if records:
            with formatter.section(title):
                formatter.write_dl(records)


def _name(argument: TyperArgument) -> str:
    return f"{argument.metavar}{'' if argument.nargs == 1 else '...'}"


def _option(shown: str) -> str:
    """Turn `--route <str>` into `--route ROUTE`, and `--format <csv|jsonl>` into `--format [csv|jsonl]`."""
    names, _, value = shown.partition(" <")
    kind = value.strip("<>")
    if not kind:
        return shown
    if "|" in kind:
        return f"{names} [{kind}]"
    return f"{names} {_PLACEHOLDERS.get(kind.split()[0]) or names.rpartition('-')[2].upper()}"
