"""`eppproxy idn`: what the configured tables say about a name."""

import unicodedata
from typing import TYPE_CHECKING, Annotated

import typer

from eppproxy.cli.check import ConfigOption, load_or_exit

if TYPE_CHECKING:
    from eppproxy.idn.catalogue import Catalogue
    from eppproxy.idn.names import Name

# 1 and 2 are taken by faults in the configuration and on the command line.
INVALID_NAME = 3
NOT_ADMITTED = 4


def idn(
    name: Annotated[str, typer.Argument(metavar="NAME", help="A domain name, in A-labels or U-labels.")],
    config: ConfigOption,
    route: Annotated[str | None, typer.Option(help="Ask only this route's tables.")] = None,
) -> None:
    """Show a name's A-label and U-label, and each IDN table's verdict on it.

    Exits with 3 if the name breaks IDNA2008, and with 4 if tables apply and none admits it.
    """
    from eppproxy.idn.names import InvalidName, is_idn, parse_either

    routes = load_or_exit(config).routes
    if route is not None and route not in routes:
        raise typer.BadParameter(
            f'no route "{route}". Give one of: {", ".join(routes)}', param_hint="--route"
        )
    # In an ASCII locale, Python hands over the bytes of a UTF-8 argument as surrogates.
    name = name.encode(errors="surrogateescape").decode(errors="replace")
    try:
        # A name pasted from a zone file ends with the root's dot.
        parsed = parse_either(name.strip().removesuffix("."))
    except InvalidName as error:
        typer.echo(f"Not a valid name: {error}.{_suggestion(name)}", err=True)
        raise typer.Exit(INVALID_NAME) from None

    typer.echo(f"A-label  {parsed.a_label}\nU-label  {parsed.u_label}\nzone     {parsed.zone or '(none)'}")
    if not is_idn(parsed.a_name):
        typer.echo("\nThe label is plain ASCII, so it needs no table.")
        return
    admitted: list[bool] = []
    for each in routes if route is None else [route]:
        typer.echo(f"\nroute {each}")
        admitted += _show_verdicts(routes[each].policy.idn, parsed)
    if admitted and not any(admitted):
        raise typer.Exit(NOT_ADMITTED)


def _show_verdicts(catalogue: "Catalogue", name: "Name") -> list[bool]:
    verdicts = {table_id: table.judge(name.u_label) for table_id, table in catalogue.tables_for(name).items()}
    if not verdicts:
        typer.echo("  No table is configured for this zone.")
        return []
    width = max(map(len, verdicts))
    for table_id, verdict in verdicts.items():
        word = typer.style("admits ", fg="green") if verdict.admitted else typer.style("refuses", fg="red")
        typer.echo(f"  {table_id:{width}}  {word}  {verdict.reason}")
    chosen = catalogue.first_admitting(name)
    typer.echo(f"  The first table that admits it is {chosen}." if chosen else "  No table admits it.")
    return [verdict.admitted for verdict in verdicts.values()]


def _suggestion(name: str) -> str:
    """Offer the valid name that a person probably meant. The proxy itself maps nothing, so nor does this."""
    from eppproxy.idn.names import InvalidName, parse_either

    meant = unicodedata.normalize("NFKC", name.strip().lower()).replace("。", ".").removesuffix(".")
    try:
        return f" Did you mean {parse_either(meant).u_name}?"
    except InvalidName:
        return ""
