"""The domain flows: create, info and delete of an IDN."""

from functools import partial

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response, marks_of
from eppproxy.idn import names, rules
from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.dialects import IDN, VENDOR_URIS, Pair
from eppproxy.ledger import reading, writing
from eppproxy.ledger.channel import Flow, RegistryChannel
from eppproxy.ledger.objects import DOMAIN, ObjectInfo
from eppproxy.store.records import Key, Record

_MARKS = marks_of([IDN.uri])
_VERBS = frozenset({"create", "info", "delete", "transfer"})


def plan(command: Command, pair: Pair, catalogue: Catalogue) -> Flow | None:
    """Return the command's flow, or None if IDN tables have nothing to do with it."""
    if pair.aware and pair.native:
        data = None
    else:
        data = rules.data_in(command, pair.aware) if command.may_use(_MARKS) else None
    if command.verb not in _VERBS or command.namespace != DOMAIN.namespace:
        return None
    element = command.field(command.object, "name")
    label = xml.token(element).partition(".")[0]
    is_idn = names.is_idn(label)
    if command.verb == "create":
        # An aware client's U-label must be refused here: a legacy registry might register it unchecked.
        if pair.native or not (is_idn or data is not None or (pair.aware and not label.isascii())):
            return None
        return _plan_create(command, data, pair, catalogue)
    if not is_idn:
        return None
    if command.verb == "info":
        return partial(_info, pair, catalogue) if pair.aware and not pair.native else None
    if pair.registry is IDN:
        return None
    return partial(writing.delete if command.verb == "delete" else writing.settle_first, DOMAIN)


def _plan_create(command: Command, data: xml.Element | None, pair: Pair, catalogue: Catalogue) -> Flow | None:
    element = command.field(command.object, "name")
    speaks_vendor = any(True for _ in command.within(VENDOR_URIS))
    if speaks_vendor and data is None:
        return None
    name = rules.parse(element)
    if data is not None:
        table: str | None = rules.named_table(name, data, catalogue)
        command.remove(data)
    elif pair.aware:
        raise rules.table_missing(element)
    else:
        table = rules.chosen_table(name, element, catalogue)
    if table is None or not names.is_idn(name.a_name):
        return _forward
    if pair.registry is IDN:
        IDN.put(command, table, name.u_name)
        return _forward
    if pair.registry and not speaks_vendor:
        pair.registry.put(command, catalogue.tag(pair.registry.name, table), name.u_name)
    return partial(_create, table)


async def _forward(channel: RegistryChannel, command: Command) -> Response:
    if command.changed:
        channel.note("idn-table")
    return await channel.forward(command)


async def _create(table: str, channel: RegistryChannel, command: Command) -> Response:
    channel.note("idn-table")
    record = Record(DOMAIN.id_in(command), channel.cl_id, table=table)
    return await writing.create(channel, DOMAIN, command, record)


async def _info(pair: Pair, catalogue: Catalogue, channel: RegistryChannel, command: Command) -> Response:
    key = writing.key_of(channel, DOMAIN, command)
    dossier = await channel.store.load(key)
    response = await channel.forward(command)
    if not response.broken:
        seen = DOMAIN.sighting(response)
        record = await reading.restore(channel, key, dossier, response.code, seen)
        if seen:
            _show(pair, catalogue, channel, response, seen, record)
    return response


async def message(pair: Pair, catalogue: Catalogue, channel: RegistryChannel, response: Response) -> None:
    """Add the table to a domain in a poll message, unless the store cannot say which it is."""
    seen = DOMAIN.sighting(response)
    if seen is None or not pair.aware or pair.native or not names.is_idn(seen.id):
        return
    dossier = await reading.glance(channel, Key.of(channel.registry_id, DOMAIN.name, seen.id))
    if dossier is not None:
        _show(pair, catalogue, channel, response, seen, reading.record_for(dossier, seen, channel.cl_id))


def _show(
    pair: Pair,
    catalogue: Catalogue,
    channel: RegistryChannel,
    response: Response,
    seen: ObjectInfo,
    record: Record | None,
) -> None:
    try:
        name = names.parse(seen.id)
    except names.InvalidName:
        # Registered under IDNA2003, so it has neither a U-label nor a table.
        return
    table = record.table if record else None
    vendor = pair.registry
    tag = vendor.tag_in(response) if vendor else None
    # A vendor's client can change the tag, and the registry's word outranks the record.
    if vendor and tag and not (table and catalogue.tag(vendor.name, table).lower() == tag.lower()):
        table = catalogue.table_for_tag(vendor.name, name, tag)
    table = table or catalogue.first_admitting(name)
    if table and response.extension(f"{{{IDN.uri}}}data") is None:
        IDN.put(response, table, name.u_name)
        channel.note("restored" if record else "idn-table")
