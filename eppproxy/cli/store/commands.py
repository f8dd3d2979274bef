"""`eppproxy store`: look into the store, move it, copy it, and erase from it. All work while serving."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from eppproxy.cli.check import ConfigOption, settings_or_exit
from eppproxy.cli.failure import fail
from eppproxy.cli.store.addresses import addresses
from eppproxy.cli.store.history import history, restore
from eppproxy.cli.store.options import ID_HELP, Force, Id, Kind, Registry

_PIN = "Set store_id to its id, so that a lost or swapped store is refused."

app = typer.Typer(no_args_is_help=True, help="Look into the store, move it, copy it, or erase from it.")


@app.command()
def init(config: ConfigOption) -> None:
    """Make the store if there is none, and print its id, for store_id."""
    from eppproxy.cli.store.access import connected

    with connected(config, create=True, writes=True) as connection:
        identity = connection.identity
    typer.echo(identity.id)
    if identity.created:
        typer.echo(f"warning: store-created: a new, empty store was made. {_PIN}", err=True)
    else:
        typer.echo("The store was there already.", err=True)


@app.command()
def show(id: Id, config: ConfigOption, registry: Registry = None, kind: Kind = None) -> None:
    """Print one object's records, intents and aliases, as JSON."""
    import json

    from eppproxy.cli.store.access import STANDARD, connected, write_lines
    from eppproxy.cli.store.search import find_or_exit
    from eppproxy.store.records import StoredObject
    from eppproxy.store.tools.jsonlines import entry_fields

    with connected(config) as connection:
        found = find_or_exit(connection, id, registry, kind)
    present = [(key, StoredObject(each.records, each.intents, each.aliases)) for key, each in found]
    texts = [
        json.dumps(entry_fields(*each), ensure_ascii=False, indent=2) + "\n" for each in present if each[1]
    ]
    if not texts:
        fail(f"The store holds nothing for {id!r} but earlier versions. `eppproxy store history` lists them.")
    write_lines(STANDARD, texts, overwrite=False)


for _command in (history, restore, addresses):
    app.command()(_command)


@app.command()
def export(
    config: ConfigOption,
    file: Annotated[Path, typer.Argument(help="Where to write; - is standard output.")] = Path("-"),
    force: Force = False,
) -> None:
    """Write the whole store, as it is at one instant, as JSON Lines."""
    from eppproxy.cli.store.access import Progress, connected, count, write_lines
    from eppproxy.store.sql import bulk, statements
    from eppproxy.store.tools import jsonlines

    with connected(config, file) as connection, connection.snapshot():
        entries = Progress(bulk.scan(connection), "Exporting")
        lines = jsonlines.write(statements.alias_secret(connection), entries, connection.identity.id)
        write_lines(file, lines, force)
    typer.echo(f"Exported {count(entries.count, 'entry', 'entries')}.", err=True)


@app.command("import")
def import_(
    file: Annotated[Path, typer.Argument(readable=False, help="An export or a backup; - is standard input.")],
    config: ConfigOption,
    on_conflict: Annotated[
        Literal["fail", "keep", "replace"],
        typer.Option(help="When the store has something else for an object: stop, keep it, or replace it."),
    ] = "fail",
    check_addresses: Annotated[bool, typer.Option(help="Refuse an export with an invalid address.")] = True,
) -> None:
    """Add an export or a backup to the store: all of it, or nothing."""
    from eppproxy.cli.store.access import Progress, connected
    from eppproxy.cli.store.source import source
    from eppproxy.store.tools.contents import BadLine
    from eppproxy.store.tools.importing import import_entries

    try:
        with source(file, check_addresses) as contents, connected(config, create=True) as connection:
            entries = Progress(contents.entries, "Importing")
            result = import_entries(connection, contents.secret, entries, on_conflict, contents.store_id)
    except BadLine as error:
        faults = "\n".join(f"{file}:{each.line}: {each}." for each in (error, *error.later))
        fail(f"{faults} Nothing was imported.")
    fates = ", ".join(f"{number:,} {fate}" for fate, number in sorted(result.entries.items()))
    typer.echo(f"Imported. Entries: {fates or 'none'}.")
    routed = {route.registry.id for route in settings_or_exit(config).routes.values()}
    for registry in sorted(result.registries - routed):
        typer.echo(
            f"warning: no route has the registry.id {registry!r}, so none shows its entries.", err=True
        )
    if result.created:
        typer.echo(f"warning: store-created: there was no store, so it is now {contents.store_id}.", err=True)
    elif result.secret == "replaced":
        typer.echo("The alias secret is now the file's. Restart any proxy that is serving this store.")
    elif result.secret == "kept":
        typer.echo("The store keeps its own alias secret. The imported aliases resolve all the same.")


@app.command()
def erase(
    config: ConfigOption,
    id: Annotated[str | None, typer.Argument(metavar="[ID]", help=ID_HELP)] = None,
    address: Annotated[
        str | None, typer.Option(help="Erase every object that has this email address or alias.")
    ] = None,
    registry: Registry = None,
    kind: Kind = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
    vacuum: Annotated[bool, typer.Option(help="Then rid the database's files of deleted rows.")] = True,
) -> None:
    """Erase one object, or one person's address, with its history. The registry keeps its own data."""
    from eppproxy.cli.store.access import connected, count
    from eppproxy.cli.store.search import describe, holders_of, object_or_exit
    from eppproxy.store.interface import StoreError
    from eppproxy.store.tools import erasing

    if (id is None) == (address is None):
        raise typer.BadParameter("give either an object's ID or --address")
    with connected(config, writes=not dry_run) as connection:
        if id is not None:
            found, sieve = object_or_exit(connection, id, registry, kind)
        else:
            found, sieve = holders_of(connection, address or "", registry, kind)
        if not dry_run:
            found = erasing.erase(connection, [key for key, _ in found], sieve)
        lines = [line for entry in found for line in describe(*entry)]
        for line in lines:
            typer.echo(line)
        if not lines:
            fail("The store holds nothing with this address.")
        typer.echo(f"{'Would erase' if dry_run else 'Erased'} the above, of {count(len(lines), 'object')}.")
        if vacuum and not dry_run:
            try:
                connection.scrub()
            except StoreError as error:
                fail(f"Traces may remain in the database's files: {error}. Run `eppproxy store vacuum`.")


@app.command()
def vacuum(config: ConfigOption) -> None:
    """Rid the database's files of deleted rows, as `erase` does unless given --no-vacuum."""
    from eppproxy.cli.store.access import connected

    with connected(config) as connection:
        connection.scrub()
    typer.echo("Vacuumed.")


@app.command()
def backup(
    file: Annotated[Path, typer.Argument(help="The SQLite file to make.")],
    config: ConfigOption,
    force: Force = False,
) -> None:
    """Copy the store, as it is at one instant, to a SQLite file."""
    from eppproxy.cli.store.access import STANDARD, Progress, connected, count, replacing
    from eppproxy.store.interface import StoreError
    from eppproxy.store.sql import bulk, statements
    from eppproxy.store.tools.backup import write_backup

    if file == STANDARD:
        fail("A backup cannot go to standard output. Name a file, or use `eppproxy store export`.")
    if Path(f"{file}-wal").exists():
        # SQLite would apply that log to the new file.
        fail(f"{file}-wal exists, so {file} is a store in use. Name another file.")
    with connected(config, file) as connection, connection.snapshot(), replacing(file, force) as draft:
        entries = Progress(bulk.scan(connection), "Copying")
        try:
            write_backup(draft, statements.alias_secret(connection), entries, connection.identity.id)
        except StoreError as error:
            fail(f"Cannot copy the store to {file}: {error}.")
    typer.echo(f"Copied {count(entries.count, 'entry', 'entries')} to {file}.")
