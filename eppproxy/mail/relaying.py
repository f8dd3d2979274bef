"""A session in which neither side speaks an email extension. Its frames go as they came.

Other sessions may have made records of the same objects. Those are kept right if the store is up.
"""

from dataclasses import replace

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response
from eppproxy.epp.results import Refusal
from eppproxy.ledger import writing
from eppproxy.ledger.channel import RegistryChannel, or_relay
from eppproxy.mail import elements, restoring, standins, updates
from eppproxy.mail.dialects import LEGACY, Addresses, View
from eppproxy.mail.elements import Named
from eppproxy.mail.rules import ObjectRules, record_of, value_of
from eppproxy.store.records import Record


def named_in(rules: ObjectRules, command: Command) -> Named | None:
    """None for a command that repeats an element. What it means is for the registry to say."""
    try:
        rules.kind.id_in(command)
        return elements.named_in(command)
    except Refusal:
        return None


async def create(rules: ObjectRules, named: Named, channel: RegistryChannel, command: Command) -> Response:
    async def noted() -> Response:
        base, stand_ins = named.view.base, rules.stand_ins(channel.store.impatient())
        await stand_ins.adopt(map(xml.token, named.elements))
        literal = bool(stand_ins.among(base))
        record = record_of(
            rules.kind.id_in(command), channel.cl_id, Addresses(base), View(base), always=literal
        )
        return await writing.create(
            channel, rules.kind, command, record, (base, None), stand_ins.aliases, reads=False
        )

    return await or_relay(channel, command, noted())


async def update(rules: ObjectRules, named: Named, channel: RegistryChannel, command: Command) -> Response:
    async def noted() -> Response:
        async with writing.locked(channel, rules.kind, command, impatient=True) as write:
            if write.has_open_intents:
                await write.look()
            if write.is_ambiguous and write.seen is None:
                return await channel.forward(command)
            stand_ins = rules.stand_ins(write.store)
            await stand_ins.adopt(map(xml.token, named.elements))
            record = write.record and _updated(
                rules, named, write.record, channel.cl_id, bool(stand_ins.among(named.view.base))
            )
            return await write.update(record, (named.view.base, None), stand_ins.aliases)

    copies_alias = any(standins.may_hold_alias(xml.token(each), rules.policy) for each in named.elements)
    if not (copies_alias or await writing.glance(channel, rules.kind, command)):
        return await channel.forward(command)
    return await or_relay(channel, command, noted())


def _updated(rules: ObjectRules, named: Named, old: Record, author: str, literal: bool) -> Record | None:
    """A new address replaces the one that the registry showed for it."""
    texts = {name: xml.token(element) for name, element in named.others.items()}
    fields = {
        name: kept for name, kept in old.fields.items() if restoring.same(texts.get(name, kept[0]), kept[0])
    }
    base = named.view.base
    record: Record | None = replace(old, author=author, updated=None, updated_by=None)
    if base is not None and not restoring.same(base, old.base):
        held = View(old.base)
        value = value_of(old, held)
        if old.second is not None or not restoring.has_addresses(old):
            # The registry keeps its own second address.
            value = Addresses(base)
        elif value.other_is_base and value.other == old.base:
            value = replace(value, other=base, other_is_base=base.isascii())
        else:
            value = updates.updated(value, held, named, LEGACY, rules.policy)
        record = record_of(old.id, author, value, View(base), always=literal)
    elif base is not None and record:
        record = replace(record, base_was_read=False)
    record = replace(record or Record(old.id, author, base=base), fields=fields)
    return None if record.bare else record
