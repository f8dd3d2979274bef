"""From what an operator types to what the store holds."""

import unicodedata
from collections.abc import Iterator

import typer

from eppproxy.cli.failure import fail
from eppproxy.cli.store.access import Progress, count
from eppproxy.idna2008 import IdnaError, spellings
from eppproxy.mail.address import canonical
from eppproxy.store.database import Connection
from eppproxy.store.records import Key, StoredObject
from eppproxy.store.sql import bulk
from eppproxy.store.tools import erasing
from eppproxy.store.whole import WholeObject


def find_or_exit(connection: Connection, id: str, registry: str | None, kind: str | None) -> list[bulk.Entry]:
    with connection.snapshot():
        keys = bulk.keys_named(connection, id.strip().lower())
        if (name := _a_labels(id.strip())) != id.strip().lower():
            keys += [key for key in bulk.keys_named(connection, name) if key.kind == "domain"]
        if not keys:
            keys = bulk.keys_with_roid(connection, id.strip())
        found = [(key, bulk.whole(connection, [key])[0]) for key in keys if _within(key, registry, kind)]
    if not found:
        elsewhere = "".join(f"\nThere is {name_of(key, key.name)}." for key in keys)
        fail(f"The store holds nothing for {id!r}{' there' if keys else ''}.{elsewhere}")
    return found


def object_or_exit(
    connection: Connection, id: str, registry: str | None, kind: str | None
) -> tuple[list[bulk.Entry], erasing.Sieve]:
    """Find exactly one object, since the same id at two registries may be two people."""
    found = dict(find_or_exit(connection, id, registry, kind))
    objects = []
    for key, stored in found.items():
        ids = erasing.ids(stored)
        objects += [(key, each) for each in sorted(ids & {id.strip()} or ids)]
    if len(objects) > 1:
        names = "".join(f"\n  {name_of(*each)}" for each in objects)
        fail(f"Several objects match. Choose one with --registry, --kind or the id's exact case:{names}")
    key, exact = objects[0]
    records = [*found[key].records, *(version.record for version in found[key].history)]
    renamed = [record for record in records if record.id == exact and record.asked]
    keys = sorted({key, *(Key.of(key.registry, key.kind, record.asked or "") for record in renamed)})
    sieve = erasing.by_id(exact, renamed)
    parts = zip(keys, (sieve(stored)[0] for stored in bulk.whole(connection, keys)), strict=True)
    return [(place, gone) for place, gone in parts if gone], sieve


def holders_of(
    connection: Connection, address: str, registry: str | None, kind: str | None
) -> tuple[list[bulk.Entry], erasing.Sieve]:
    """Read the whole store, since the address's domain may be stored in any of its spellings."""
    local_part, _, domain = address.strip().rpartition("@")
    if not local_part or not domain:
        raise typer.BadParameter("write it as local-part@domain", param_hint="--address")
    domain, folded = _a_labels(domain), _fold(local_part)
    alike = set()

    def matches(text: str) -> bool:
        head, _, tail = text.rpartition("@")
        if _fold(head) != folded or _a_labels(tail) != domain:
            return False
        # RFC 5321, section 2.3.11: another case or normal form may be another person's mailbox.
        if head != local_part:
            alike.add(canonical(text))
        return head == local_part

    sieve, found = erasing.by_address(matches), []
    with connection.snapshot():
        for key, stored in Progress(bulk.scan(connection), "Searching"):
            if _within(key, registry, kind) and (gone := sieve(stored)[0]):
                found.append((key, gone))
    for other in sorted(alike):
        typer.echo(f"The store also holds {other!r}. If that is the same mailbox, erase it too.", err=True)
    return found, sieve


def describe(key: Key, stored: StoredObject) -> Iterator[str]:
    """Yield a line for each object. It names no address, so it can be kept as proof of the erasure."""
    history = WholeObject.of(stored).history
    for id in sorted(erasing.ids(stored)):
        numbers = [
            count(sum(record.id == id for record in stored.records), "record"),
            count(sum(intent.id == id for intent in stored.intents), "intent"),
            count(sum(alias.id == id for alias in stored.aliases), "alias", "aliases"),
        ]
        if versions := sum(version.record.id == id for version in history):
            numbers.append(count(versions, "earlier version"))
        yield f"{name_of(key, id)}: {', '.join(numbers)}"


def name_of(key: Key, id: str) -> str:
    return f"{key.kind} {id!r} of registry {key.registry!r}"


def _within(key: Key, registry: str | None, kind: str | None) -> bool:
    return registry in (None, key.registry) and kind in (None, key.kind)


def _fold(text: str) -> str:
    return unicodedata.normalize("NFC", text.casefold())


def _a_labels(domain: str) -> str:
    domain = unicodedata.normalize("NFC", domain.lower()).removesuffix(".")
    try:
        return domain if domain.isascii() else spellings(domain).a_name
    except IdnaError:
        return domain
