"""Which IDN flow a command takes, and those of a create and a check. `showing` has info and poll."""

from contextlib import suppress
from functools import partial

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response, marks_of
from eppproxy.idn import names, rules, showing, stored, vendors
from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.dialects import IDN, Dialect, Pair
from eppproxy.idn.showing import message
from eppproxy.ledger.channel import Flow, RegistryChannel

__all__ = ["message", "plan"]

_MARKS = marks_of([IDN.uri])


def plan(command: Command, pair: Pair, catalogue: Catalogue) -> Flow | None:
    """Return the command's flow, or None if IDN tables have nothing to do with it. Raises a Refusal."""
    data = rules.data_in(command, pair.aware) if not pair.native and command.may_use(_MARKS) else None
    # A plain frame is ASCII, so with no double hyphen it has no IDN in either form.
    if data is None and (command.kind != "domain" or (command.plain and command.raw.find(b"--") < 0)):
        return None
    if data is not None:
        return _plan_named_create(command, data, pair, catalogue)
    if command.verb == "check":
        return _plan_check(command, pair.registry, catalogue)
    if command.verb not in ("create", "info", "delete", "transfer"):
        return None
    if not names.looks_international(xml.token(command.field(command.object, "name"))):
        return None
    if command.verb == "create":
        return _plan_create(command, pair, catalogue)
    if command.verb == "info":
        return partial(showing.info, pair, catalogue) if pair.aware else None
    if command.verb == "transfer":
        return stored.settle_first
    return stored.delete if pair.aware and not pair.native else stored.delete_if_possible


def _plan_named_create(command: Command, data: xml.Element, pair: Pair, catalogue: Catalogue) -> Flow:
    """The client named a table in `<idn:data>`, which the registry does not know."""
    name = rules.parse(command.field(command.object, "name"))
    table = rules.named_table(name, data, catalogue)
    command.remove(data)
    if not names.is_idn(name.a_name):
        return _forward
    if own := vendors.find(command):
        table = catalogue.table_meant(name, own, table) or table
    elif pair.registry:
        pair.registry.put(command, catalogue.tag(pair.registry.name, table), name.u_name)
    return partial(stored.create, table)


def _plan_create(command: Command, pair: Pair, catalogue: Catalogue) -> Flow | None:
    """The client named no table, or did so in the registry's own way."""
    element, own = command.field(command.object, "name"), vendors.find(command)
    if pair.aware and pair.native and (own or not pair.infers or rules.has_data(command)):
        return None
    if own:
        name = names.parse_if_valid(xml.token(element))
        table = name and catalogue.table_meant(name, own)
        return partial(stored.create_if_possible, table) if table else None
    if pair.aware and not pair.infers:
        # A U-label gets 2005, since adding a table would not cure it.
        rules.parse(element)
        raise rules.table_missing(element)
    if pair.registry is None or not names.is_idn(xml.token(element)):
        return None
    name = rules.parse(element)
    table = rules.chosen_table(name, element, catalogue, pair.registry.name)
    if table is None:
        return None
    pair.registry.put(command, catalogue.tag(pair.registry.name, table), name.u_name)
    return _forward if pair.registry is IDN else partial(stored.create_if_possible, table)


def _plan_check(command: Command, registry: Dialect | None, catalogue: Catalogue) -> Flow | None:
    if not (registry and registry.check) or command.object is None or vendors.find(command):
        return None
    asked = []
    for element in command.object.iterchildren(f"{{{command.namespace}}}name"):
        with suppress(names.InvalidName):
            if names.is_idn(text := xml.token(element)):
                asked.append(names.parse(text))
    # A tag that does not fit one of the names would make a free name look unavailable.
    tag = catalogue.common_tag(registry.name, asked)
    if tag is None:
        return None
    registry.put_in_check(command, tag)
    return _forward


async def _forward(channel: RegistryChannel, command: Command) -> Response:
    channel.note("idn-table")
    return await channel.forward(command)
