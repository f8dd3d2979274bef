"""The flows that show a contact or an organisation, in answer to an info or in a poll message."""

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response
from eppproxy.ledger import reading
from eppproxy.ledger.channel import RegistryChannel
from eppproxy.ledger.objects import ObjectInfo
from eppproxy.ledger.writing import key_of
from eppproxy.mail import elements, validation
from eppproxy.mail.dialects import Addresses, Pair, View
from eppproxy.mail.rules import ObjectRules, aliases_of, value_of
from eppproxy.mail.standins import StandIns
from eppproxy.store.interface import Store
from eppproxy.store.records import Key, Record, StoredObject


def concerns_info(pair: Pair) -> bool:
    """A legacy client reads what the registry holds, unless that may be more than ASCII."""
    return not pair.native and (pair.client.dialect.uri is not None or pair.narrowing)


def _needs_record(pair: Pair, held: View | None) -> bool:
    """`held` is None before the registry has answered."""
    if pair.client.dialect.element or not pair.registry.wide:
        return pair.client.dialect.uri is not None
    # The registry holds the preferred address; only a legacy client may need the other as a stand-in.
    lacks_other = pair.narrowing and pair.registry.dialect.element is None
    return lacks_other and held is not None and not (held.base or "").isascii()


async def info(subject: ObjectRules, channel: RegistryChannel, command: Command) -> Response:
    key, dossier = key_of(channel, subject.kind, command), None
    if _needs_record(subject.pair, None):
        dossier = await channel.store.load(key)
    elif subject.policy.alias_domain:
        dossier = await reading.glance(channel, key)
    response = await channel.forward(command)
    if response.broken:
        return response
    seen = subject.kind.sighting(response)
    held = elements.shown_in(response, seen.data) if seen else None
    record = None
    if _needs_record(subject.pair, held):
        record = await reading.restore(channel, key, dossier or StoredObject(), response.code, seen)
    if seen and held:
        stand_ins = StandIns(subject.policy, channel.store, aliases_of(dossier, seen.id))
        value = await _show(subject, channel, channel.store, response, seen, held, record, stand_ins)
        settled = dossier and dossier.aliases and not dossier.intents
        if dossier and settled and seen.sponsored_by(channel.cl_id) and "@" in (held.base or ""):
            # An address that was changed behind the proxy's back leaves its alias behind.
            unused = set(stand_ins.aliases) - set(stand_ins.used_by(value, held.base, held.second))
            if unused and not (record is None and reading.record_for(dossier, seen, channel.cl_id)):
                with reading.if_possible(channel):
                    await channel.store.impatient().release(key, seen.id, unused)
    return response


async def message(subject: ObjectRules, channel: RegistryChannel, response: Response) -> None:
    """Translate the object in a poll message, as far as the store allows without delay."""
    seen = subject.kind.sighting(response)
    if seen is None or not concerns_info(subject.pair):
        return
    held, record = elements.shown_in(response, seen.data), None
    certain = True
    if _needs_record(subject.pair, held):
        dossier = await reading.glance(channel, Key.of(channel.registry_id, subject.kind.name, seen.id))
        record = reading.record_for(dossier, seen, channel.cl_id) if dossier else None
        certain = dossier is not None
    store = channel.store.impatient()
    await _show(subject, channel, store, response, seen, held, record, StandIns(subject.policy, store))
    if not certain and elements.second_in(response) is None:
        # An empty element would say that there is no second address, which is not known.
        elements.put_second(response, subject.pair.client.dialect, None)


async def _show(
    subject: ObjectRules,
    channel: RegistryChannel,
    store: Store,
    response: Response,
    seen: ObjectInfo,
    held: View,
    record: Record | None,
    stand_ins: StandIns,
) -> Addresses:
    lent = set(stand_ins.aliases)
    value = value_of(record, held)
    shown = await subject.client_view(value, held, stand_ins)
    if shown.base is None and value.preferred:
        raise validation.cannot_show(xml.child(seen.data, "{*}email"))
    if new := {alias: real for alias, real in stand_ins.aliases.items() if alias not in lent}:
        await store.lend(Key.of(channel.registry_id, subject.kind.name, seen.id), seen.id, new)
    if record:
        channel.note("restored")
    if value.is_stood_in(shown):
        channel.note("stand-in")
    if shown.base not in (None, held.base):
        elements.put_base(response, seen.data, shown.base)
    elements.put_second(response, subject.pair.client.dialect, shown)
    return value
