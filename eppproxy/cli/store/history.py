"""`eppproxy store history` and `store restore`."""

from collections.abc import Iterator
from functools import partial
from typing import Annotated

import typer

from eppproxy.cli.check import ConfigOption
from eppproxy.cli.failure import fail
from eppproxy.cli.store.options import Id, Kind, Registry
from eppproxy.store.records import Ending, Key, Record, Version
from eppproxy.store.whole import WholeObject, timestamp
from eppproxy.terminal import printable

_WHY = {
    Ending.REPLACED: "replaced",
    Ending.DELETED: "deleted with its object",
    Ending.DISPLACED: "displaced: set aside when another object took its id",
    Ending.UNPROVEN: "unproven: set aside, since the registry never showed its write",
    Ending.DUPLICATE: "duplicate: set aside, since its create was answered with an existing object",
    Ending.PRUNED: "pruned by an audit",
    Ending.HANDED_OVER: "handed-over: the registry holds it",
}


def history(
    id: Id,
    config: ConfigOption,
    registry: Registry = None,
    kind: Kind = None,
    as_json: Annotated[bool, typer.Option("--json", help="Write JSON, a line for each object.")] = False,
) -> None:
    """List every version of an object's record: who wrote it, when, and why it ended."""
    from eppproxy.cli.store.access import STANDARD, connected, write_lines
    from eppproxy.cli.store.search import find_or_exit
    from eppproxy.store.tools.jsonlines import entry_fields, line

    with connected(config) as connection:
        found = find_or_exit(connection, id, registry, kind)
    if as_json:
        lines = [line(entry_fields(*entry)) for entry in found]
    else:
        lines = [f"{printable(text)}\n" for entry in found for text in _listing(*entry)]
    write_lines(STANDARD, lines, overwrite=False)


def restore(
    id: Id,
    version: Annotated[int, typer.Option(metavar="N", help="Its number in `store history`.")],
    config: ConfigOption,
    registry: Registry = None,
    kind: Kind = None,
) -> None:
    """Make an earlier version the object's record again. Nothing is sent to the registry."""
    from eppproxy.cli.store.access import connected
    from eppproxy.cli.store.search import find_or_exit, name_of
    from eppproxy.store.sql import statements
    from eppproxy.store.tools import restoring

    with connected(config, writes=True) as connection:
        (key, stored), *others = found = find_or_exit(connection, id, registry, kind)
        if others:
            names = "".join(f"\n  {name_of(each, each.name)}" for each, _ in found)
            fail(f"Several objects match. Choose one with --registry or --kind:{names}")
        aliases = partial(_aliases, statements.alias_secret(connection))
        restored = restoring.restore(connection, key, version, aliases)
    if not restored:
        numbers = ", ".join(str(each.number) for each in stored.history) or "none"
        fail(f"The {name_of(key, key.name)} has no version {version}. Its earlier versions: {numbers}.")
    record, former = restored
    typer.echo(f"Version {version} is now the record of {name_of(key, record.id)}.")
    if former:
        typer.echo(f"The record that gave way is version {former.number}.")
    if former and former.ending is Ending.DISPLACED:
        warning = f"it is for the ROID {record.roid!r}, and the other for {former.record.roid!r}"
        typer.echo(f"warning: {warning}. Each is shown only for its own object.", err=True)
    elif former and former.record.base != record.base:
        typer.echo(
            "warning: it was written with another base address, and the registry's has not been changed. "
            "An address with a stand-in is shown only while the registry holds that stand-in.",
            err=True,
        )


def _aliases(secret: bytes, record: Record) -> dict[str, str]:
    """Work out the aliases that the registry was given, which an audit or their age may have ended."""
    from eppproxy.mail.address import canonical
    from eppproxy.mail.standins import alias_for
    from eppproxy.store.draft import held_by, listed_in

    written = listed_in([record.preferred, record.other, *(value for _, value in record.fields.values())])
    return {
        held: canonical(address)
        for held in held_by([record])
        for address in written
        if held == alias_for(address, secret, held.rpartition("@")[2])
    }


def _listing(key: Key, stored: WholeObject) -> Iterator[str]:
    from eppproxy.cli.store.search import name_of

    yield name_of(key, key.name)
    for version in stored.history:
        yield from _block(f"version {version.number}, {_WHY[version.ending]}", version.record, version)
    for record in stored.records:
        yield from _block("current", record)
    for intent in stored.intents:
        yield ""
        yield f"{intent.action}, with no outcome yet"
        yield f"  sent       {_event(intent.at, intent.author, intent.cl_trid, intent.sv_trid)}"
    if not (stored.history or stored.records or stored.intents):
        yield "It has aliases, and no version of a record."


def _block(title: str, record: Record, version: Version | None = None) -> Iterator[str]:
    facts = {
        "written": _event(record.written, record.author, record.cl_trid, record.sv_trid),
        "ended": version and _event(version.ended, version.ended_by, version.cl_trid, version.sv_trid),
        "id": f"{record.id}, asked for as {record.asked}" if record.asked else record.id,
        **{name: getattr(record, name) for name in ("roid", "base", "second", "preferred", "other", "table")},
        **{name: f"{written}, given as {given}" for name, (given, written) in record.fields.items()},
    }
    yield ""
    yield title
    yield from (f"  {name:<10} {value}" for name, value in facts.items() if value)


def _event(at: float | None, cl_id: str, cl_trid: str, sv_trid: str) -> str:
    parts = [timestamp(at) if at else "at an unknown time", cl_id and f"by {cl_id}"]
    parts += [cl_trid and f"clTRID {cl_trid}", sv_trid and f"svTRID {sv_trid}"]
    return ", ".join(filter(None, parts))
