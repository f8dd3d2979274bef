"""The flows that create, update and delete a contact or an organisation."""

from dataclasses import replace

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response
from eppproxy.epp.results import Refusal
from eppproxy.ledger import answering, clocks, sponsors, writing
from eppproxy.ledger.channel import RegistryChannel
from eppproxy.ledger.writing import Write
from eppproxy.mail import changes, elements, lookahead, restoring, standins, validation
from eppproxy.mail.changes import Change
from eppproxy.mail.dialects import Addresses, View
from eppproxy.mail.elements import Named
from eppproxy.mail.rules import ObjectRules, aliases_of, record_of
from eppproxy.mail.standins import StandIns
from eppproxy.store.records import Record

Fields = dict[str, tuple[str, str]]


async def create(rules: ObjectRules, named: Named, channel: RegistryChannel, command: Command) -> Response:
    assert command.object is not None
    value = Addresses.of(held := named.view)
    stand_ins = rules.stand_ins(channel.store)
    if not rules.pair.native and not named.view.base:
        # The registry has the last word on a missing address, and a second one must not take its place.
        value = Addresses(held.base)
        if named.view.second:
            raise Refusal(2003, "no-base-address", "A contact needs a base address too.", named.base)
        elements.put_second(command, rules.pair.registry.dialect, None)
    elif not rules.pair.native:
        held = await rules.registry_view(value, stand_ins)
        _check_held(rules, named, held, channel, value)
        elements.put_base(command, command.object, held.base)
        elements.put_second(command, rules.pair.registry.dialect, held if held.second else None)
    fields = await _stand_in_others(rules, named, command, stand_ins, {})
    record, aliases = await _to_keep(rules.kind.id_in(command), channel.cl_id, value, held, fields, stand_ins)
    given = held.base, held.second
    return await writing.create(
        channel, rules.kind, command, record, given, aliases, reads=not rules.pair.covered
    )


async def update(rules: ObjectRules, named: Named, channel: RegistryChannel, command: Command) -> Response:
    if rules.pair.covered and not await channel.store.has_records(channel.registry_id):
        return await channel.forward(command)
    async with writing.locked(channel, rules.kind, command) as write:
        if rules.pair.covered and not (write.stored or lookahead.names_alias(rules, named)):
            return await channel.forward(command)
        if lookahead.needs_read(rules, named, write):
            answer = await write.look()
            if write.seen is None and write.is_ambiguous and lookahead.goes_as_it_is(rules, named):
                # Whichever record is the object's, a new base address leaves its second one in force.
                return await channel.forward(command)
            if not (write.seen or lookahead.can_do_without(rules, named, write, answer)):
                raise await write.refusal()

        stand_ins = rules.stand_ins(channel.store, aliases_of(write.stored, write.id))
        try:
            change = await changes.work_out(
                rules, named, write.record, _shown(write), stand_ins, edited=_was_edited(write)
            )
        except Refusal:
            # A stranger is shown a mask, and a better update would not help it.
            if write.seen:
                answering.check(command, write.seen, channel.cl_id, write.record)
            raise
        if change.value != change.before:
            _check_held(rules, named, change.held, channel, change.value)
        changes.rewrite(rules, named, command, change)
        old = write.record
        fields = await _stand_in_others(rules, named, command, stand_ins, dict(old.fields) if old else {})
        record, aliases = await _to_keep(
            write.id, channel.cl_id, change.value, change.kept, fields, stand_ins
        )
        _note(channel, change, old, fields)

        if not (command.changed and answering.has_nothing_left(command, channel.policy.context_extensions)):
            record = record and await _with_source(record, change, write, channel)
            return await write.update(record, (change.base, change.held.second), aliases)
        if write.answer_to_read is None:
            await write.look()
        record = record or Record(write.id, channel.cl_id, base=change.kept.base, second=change.kept.second)
        return await write.answer(await _with_source(record, change, write, channel), aliases)


async def delete(rules: ObjectRules, channel: RegistryChannel, command: Command) -> Response:
    if rules.pair.covered or rules.pair.client.dialect.uri is None:
        return await writing.delete_if_possible(rules.kind, channel, command)
    return await writing.delete(rules.kind, channel, command)


def _was_edited(write: Write) -> bool:
    """Whether another hand has changed the object since its record was written, as no stale read shows."""
    seen, record = write.seen, write.record
    if seen is None or record is None or restoring.looks_masked(seen.base):
        return False
    by_another = bool(seen.text("upID")) and not seen.names("upID", record.author)
    return by_another and clocks.is_before(record.follows or record.created, seen.text("upDate"))


def _shown(write: Write) -> View | None:
    if write.seen is None or write.answer_to_read is None:
        return None
    return elements.shown_in(write.answer_to_read, write.seen.data)


async def _stand_in_others(
    rules: ObjectRules, named: Named, command: Command, stand_ins: StandIns, fields: Fields
) -> Fields:
    """Give the registry stand-ins in the further properties. Return what to keep of them all."""
    for name, element in named.others.items():
        text = xml.token(element)
        given, written = fields.pop(name, ("", ""))
        if given and text == given and not rules.pair.client.wide:
            fields[name] = given, written
        elif not text.isascii() and not rules.pair.registry.wide:
            found = await stand_ins.find(Addresses(text)) or (given if text == written else None)
            if found is None:
                raise validation.no_stand_in(element, second=False)
            command.set_text(element, found)
            fields[name] = found, text
        elif rules.pair.client.wide and standins.may_hold_alias(text, rules.policy):
            fields[name] = text, text
    return fields


async def _to_keep(
    id: str, author: str, value: Addresses, held: View, fields: Fields, stand_ins: StandIns
) -> tuple[Record | None, dict[str, str]]:
    """Return the record that the object needs, if any, and the aliases that it holds."""
    given = (held.base, held.second, *(text for text, _ in fields.values()))
    await stand_ins.adopt((*given, value.other))
    # With no record, an alias that the client itself wrote would be read as its address.
    literal = held.base in (value.preferred, value.other) and bool(stand_ins.among(held.base))
    record = record_of(id, author, value, held, always=literal)
    if fields:
        record = replace(record or Record(id, author, base=held.base, second=held.second), fields=fields)
    return record, stand_ins.among(*given, value.other)


async def _with_source(record: Record, change: Change, write: Write, channel: RegistryChannel) -> Record:
    """Say whether a client wrote the record's base address. Others are shown the record only if one did."""
    record, old = changes.without_placeholder(record), write.record
    if change.base is not None or (old and not old.base_was_read and restoring.same(old.base, record.base)):
        return record
    return replace(record, base_was_read=not (write.seen and await sponsors.wrote_base(channel, write.seen)))


def _note(channel: RegistryChannel, change: Change, old: Record | None, fields: Fields) -> None:
    if change.value == change.before and fields == (old.fields if old else {}):
        channel.note("unchanged")
    if change.writes_through:
        channel.note("written-through")


def _check_held(
    rules: ObjectRules, named: Named, held: View, channel: RegistryChannel, value: Addresses
) -> None:
    if held.base is None and not rules.optional:
        culprit = named.second.email if named.second and named.base is None else named.base
        raise validation.no_stand_in(culprit, second=rules.pair.client.dialect.element is not None)
    base = named.view.base
    if named.base is not None and base in (value.preferred, value.other, "") and base != held.base:
        # An ASCII base address is the registry's to judge only if it gets there as the base.
        validation.check_address(named.base, rules.policy, rules.lists)
    if held.base is None:
        channel.note("address-omitted")
    elif value.is_stood_in(held):
        channel.note("stand-in")
