"""The flows that create and update a contact or an organisation."""

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response
from eppproxy.epp.results import Refusal
from eppproxy.epp.xml import Element
from eppproxy.ledger import writing
from eppproxy.ledger.channel import RegistryChannel
from eppproxy.ledger.objects import ObjectInfo
from eppproxy.mail import elements, standins, updates, validation
from eppproxy.mail.dialects import Addresses, Dialect, View
from eppproxy.mail.elements import Named
from eppproxy.mail.rules import ObjectRules, aliases_of, record_of, value_of
from eppproxy.mail.standins import StandIns


async def create(subject: ObjectRules, named: Named, channel: RegistryChannel, command: Command) -> Response:
    assert command.object is not None
    value, held = Addresses.of(named.view), named.view
    stand_ins = StandIns(subject.policy, channel.store)
    if not subject.pair.native and not named.view.base:
        # The registry has the last word on a missing address, and a second one must not take its place.
        value = Addresses(held.base)
        if named.view.second:
            raise Refusal(2003, "no-base-address", "A contact needs a base address too.", named.base)
        elements.put_second(command, subject.pair.registry.dialect, None)
    elif not subject.pair.native:
        held = await subject.registry_view(value, stand_ins)
        _check_held(subject, named, held, channel, value)
        elements.put_base(command, command.object, held.base)
        elements.put_second(command, subject.pair.registry.dialect, held if held.second else None)
    await stand_ins.adopt((value.preferred, value.other))
    record = record_of(subject.kind.id_in(command), channel.cl_id, value, held)
    aliases = stand_ins.used_by(value, held.base)
    return await writing.create(channel, subject.kind, command, record, (held.base, held.second), aliases)


async def update(subject: ObjectRules, named: Named, channel: RegistryChannel, command: Command) -> Response:
    async with writing.locked(channel, subject.kind, command) as write:
        copies_alias = any(standins.is_alias(text or "", subject.policy) for text in named.view[:2] if text)
        if subject.pair.native and not write.dossier and not copies_alias:
            return await channel.forward(command)
        answer, seen = await write.look_or_refuse()
        old_held = elements.shown_in(answer, seen.data)
        old = value_of(write.record, old_held)
        stand_ins = StandIns(subject.policy, channel.store, aliases_of(write.dossier, write.id))
        lent = set(stand_ins.aliases)

        shown = await subject.client_view(old, old_held, stand_ins)
        new = updates.updated(old, shown, named, _dialect_of(subject, named, shown), subject.policy)
        held = old_held
        if new != old:
            held = await _held_after(subject, old, new, old_held, stand_ins)
            _check_held(subject, named, held, channel, new)
            if held.base is None:
                # RFC 8543 has no way to take an address away, so the registry keeps the one it has.
                held = View(old_held.base)
        # The registry may show the address that it was given in another spelling, which is no change.
        stays = write.record is not None and held.base == write.record.base and named.base is None
        sent = held._replace(base=old_held.base) if stays else held
        _rewrite(subject, named, command, seen, old_held, sent, channel.cl_id)
        if new == old:
            channel.note("unchanged")
            return await channel.forward(command)

        await stand_ins.adopt((new.preferred, new.other))
        aliases = stand_ins.used_by(new, held.base, held.second)
        # An alias worked out only to see what the client reads is not in use until it has been read.
        written = {(text or "").lower() for text in (new.preferred, new.other, held.base)}
        aliases = {alias: real for alias, real in aliases.items() if alias in lent or alias in written}
        record = record_of(write.id, channel.cl_id, new, held)
        return await write.update(record, (held.base, held.second), aliases)


def _dialect_of(subject: ObjectRules, named: Named, shown: View) -> Dialect:
    """A client that negotiated both extensions shows by the command which one it means."""
    client = subject.pair.client
    if named.second and named.second.dialect.has_primary:
        return named.second.dialect
    if named.second or not ((named.view.base or "").isascii() and (shown.base or "").isascii()):
        return next((d for d in client.dialects if not d.ascii_base), client.dialect)
    return client.dialect


async def _held_after(
    subject: ObjectRules, old: Addresses, new: Addresses, old_held: View, stand_ins: StandIns
) -> View:
    keeps_preferred = new.preferred == old.preferred
    for_other = standins.stands_for_other(old_held.base, old, subject.policy)
    present = old_held.base if keeps_preferred and not for_other and not subject.optional else None
    return await subject.registry_view(new, stand_ins, present)


def _check_held(
    subject: ObjectRules, named: Named, held: View, channel: RegistryChannel, value: Addresses
) -> None:
    if held.base is None and not subject.optional:
        culprit = named.second.email if named.second and named.base is None else named.base
        raise validation.no_stand_in(culprit, second=subject.pair.client.dialect.element is not None)
    base = named.view.base
    if named.base is not None and base in (value.preferred, value.other, "") and base != held.base:
        # An ASCII base address is the registry's to judge only if it gets there as the base.
        validation.check_address(named.base, subject.policy)
    if held.base is None:
        channel.note("address-omitted")
    elif value.is_stood_in(held):
        channel.note("stand-in")


def _rewrite(
    subject: ObjectRules, named: Named, command: Command, seen: ObjectInfo, old: View, held: View, cl_id: str
) -> None:
    dialect = subject.pair.registry.dialect
    keeps_element = named.second is not None and named.second.dialect == dialect
    sends_second = dialect.element is not None and (keeps_element or held[1:] != old[1:])
    elements.put_second(command, dialect, held if sends_second else None)
    base = held.base
    if sends_second and base == old.base and named.base is None:
        return
    # With no address in it the update might be empty, or only lift a prohibition. The present
    # address gets the registry's verdict on sponsorship and status, and changes nothing.
    changes = _changes(command)
    elements.put_base(command, changes, base)
    if base is None and not xml.children(changes):
        voice = xml.child(seen.data, "{*}voice")
        same = xml.insert(changes, "voice")
        same.text = xml.token(voice)
        same.attrib.update({} if voice is None else dict(voice.attrib))
    elif base is not None and base == old.base and base != named.view.base and "@" not in base:
        code = 2306 if seen.sponsored_by(cl_id) else 2201
        reason = "The registry does not show this session the base address; give one in the same update."
        raise Refusal(code, "base-withheld", reason, command.field(command.object, "id"))


def _changes(command: Command) -> Element:
    assert command.object is not None
    found = elements.base_holder(command)
    if found is not None:
        return found
    command.changed = True
    return xml.insert(command.object, "chg")
