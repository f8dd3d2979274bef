"""The flows that show a contact or an organisation, in answer to an info or in a poll message."""

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response
from eppproxy.epp.results import unreadable
from eppproxy.ledger import copies, messages, reading
from eppproxy.ledger.channel import RegistryChannel, has_records, if_possible
from eppproxy.ledger.objects import ObjectInfo
from eppproxy.mail import elements, restoring
from eppproxy.mail.dialects import Pair, View
from eppproxy.mail.rules import ObjectRules
from eppproxy.mail.showing import Showing
from eppproxy.store.records import StoredObject


def concerns_info(pair: Pair) -> bool:
    return not pair.relayed


def _always_needs_record(pair: Pair) -> bool:
    return pair.client.dialect.uri is not None and not pair.covered


def _may_need_record(pair: Pair, held: View) -> bool:
    """For the other sessions, once the registry has shown what it holds."""
    if pair.client.dialect.uri is None:
        # Only the contact's other address can be missing, as the stand-in.
        return pair.registry.dialect.element is None and not (held.base or "").isascii()
    # The registry may have gained its dialect since the record was made.
    return pair.client.dialect.element is not None or (held.base or "").isascii()


async def info(rules: ObjectRules, channel: RegistryChannel, command: Command) -> Response:
    kind, pair, store = rules.kind, rules.pair, channel.store
    id = kind.id_in(command)
    key = kind.key(channel, id)
    stored = await store.load(key) if _always_needs_record(pair) else None
    response = await channel.forward(command)
    seen = kind.info_in(response, id)
    if seen is None:
        if stored is not None:
            await reading.restore(channel, key, stored, response.code, None)
        elif response.broken and pair.client.dialect.uri and await reading.glance(channel, key):
            raise unreadable()
        return response

    held, record = _held(response, seen), None
    if stored is None and _may_need_record(pair, held) and await store.has_records(channel.registry_id):
        # What the registry holds of its own needs no record, and so no store.
        stored = (await reading.glance(channel, key) or None) if held.second else StoredObject()
    if stored is not None:
        record = await reading.restore(channel, key, stored, response.code, seen)
        record = record or await reading.if_visible(channel, await copies.inherited(channel, seen), seen)
    if (
        record is None
        and held.second
        and pair.client.dialect.has_primary
        and not pair.registry.dialect.has_primary
    ):
        held = await _without_hidden_second(channel, command, seen, held)
    await Showing(rules, channel, response, seen, stored).show(held, record)
    return response


async def _without_hidden_second(
    channel: RegistryChannel, command: Command, seen: ObjectInfo, held: View
) -> View:
    """RFC 9873, section 3: what hides the base address hides the second. eai has no such rule."""
    authorised = command.field(command.object, "authInfo") is not None or seen.part("authInfo") is not None
    if not (held.base or "").isascii() or seen.sponsored_by(channel.cl_id):
        return held
    if (authorised or not seen.text("clID")) and not restoring.looks_masked(held.base):
        return held
    with if_possible(channel):
        if await reading.is_sponsor(channel, seen, None):
            return held
    channel.note("second-withheld")
    return View(held.base)


async def message(rules: ObjectRules, channel: RegistryChannel, response: Response) -> None:
    """Translate the object in a poll message, as far as the store allows without delay."""
    pair = rules.pair
    if pair.relayed:
        return
    # The extension is the last state's, so an earlier state is shown before that is rewritten.
    states = _states(rules, channel, response)
    for seen in states:
        last = seen is states[-1]
        held, record, certain = _held(response, seen) if last else View(seen.base), None, True
        if _always_needs_record(pair) or (_may_need_record(pair, held) and await has_records(channel)):
            certain = False
            with if_possible(channel):
                record, certain = await messages.record_then(channel, response, seen), True
        await Showing(rules, channel, response, seen, polled=True).show(held, record, second=last)
        if last and not certain and elements.second_in(response) is None:
            # An empty element would say that there is no second address, which is not known.
            elements.put_second(response, pair.client.dialect, None)


def _states(rules: ObjectRules, channel: RegistryChannel, response: Response) -> list[ObjectInfo]:
    """Return the object as a message shows it: once, or as FRED does, before and after a change."""
    kind, data = rules.kind, response.data
    if data is None or data.tag != f"{{{kind.namespace}}}updateData":
        return [seen] if (seen := kind.info_in(response)) else []
    parts = [part for part in xml.children(data) if xml.local_name(part) in channel.mapping.poll_snapshots]
    return [ObjectInfo(kind, part, kind.second(response) if kind.second else None) for part in parts]


def _held(response: Response, seen: ObjectInfo) -> View:
    if seen.second is None:
        return View(seen.base or (None if seen.part("email") is None else ""))
    return elements.shown_in(response, seen.data)
