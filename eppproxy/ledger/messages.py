"""Poll messages, which tell of an object as it was. Their delivery never depends on the store."""

from dataclasses import replace

from eppproxy.epp import xml
from eppproxy.epp.frames import Response
from eppproxy.epp.xml import Element
from eppproxy.ledger import clocks, evidence, intents, reading, restoring, sponsors
from eppproxy.ledger.channel import RegistryChannel, has_records, if_possible
from eppproxy.ledger.objects import KINDS, ObjectInfo, unprefixed
from eppproxy.store.records import Ending, Intent, Key, Record, StoredObject

_ID_NAMES = {kind.name: kind.id_name for kind in KINDS.values()}


async def heed_notice(channel: RegistryChannel, message: Response) -> None:
    """Settle a pending write by the poll message that reports its end (RFC 5733, section 3.3)."""
    data = message.data
    if data is None or xml.local_name(data) != "panData":
        return
    kind = channel.mapping.objects.get(xml.name_of(data)[0], "")
    subject = xml.child(data, "{*}" + _ID_NAMES[kind]) if kind in _ID_NAMES else None
    if subject is None or not await has_records(channel):
        return
    approved = xml.collapse(subject.get("paResult", "")) in ("1", "true")
    for id in dict.fromkeys((xml.token(subject), unprefixed(xml.token(subject)))):
        key = Key.of(channel.registry_id, kind, id)
        stored = await reading.glance(channel, key) or StoredObject()
        for intent in stored.intents:
            if _is_quoted(intent, data, channel.cl_id):
                with if_possible(channel):
                    await _decide(channel, key, stored, _as_decided(intent, data), approved=approved)


def _is_quoted(intent: Intent, notice: Element, caller: str) -> bool:
    # The svTRID is unknown when the 1001 itself was lost. A clTRID means something only to its author.
    name = "svTRID" if "svTRID" in intent.evidence else "clTRID"
    quoted = xml.token(xml.child(xml.child(notice, "{*}paTRID"), "{*}" + name))
    if name == "clTRID" and intent.author != caller:
        return False
    return intent.evidence.get(name) == evidence.digest(intent.token, [quoted])


async def _decide(
    channel: RegistryChannel, key: Key, stored: StoredObject, intent: Intent, *, approved: bool
) -> None:
    store = channel.store.impatient()
    overtaken = any(each.id == intent.id and (each.written or 0) > intent.at for each in stored.records)
    if "svTRID" in intent.evidence and not approved:
        if intent.aliases:
            # The registry held them meanwhile, and may have copied them.
            await store.lend(key, intent.id, intent.aliases)
        await store.abandon(key, [intent.token])
    elif overtaken or not approved:
        await store.set_aside(key, [intent.token])
    elif intent.pending:
        await intents.promote(store, key, stored, intent, None)
    else:
        # Clients repeat clTRIDs, so one alone does not make a write come true.
        return
    channel.note("reconciled")


def _as_decided(intent: Intent, notice: Element) -> Intent:
    """A registry may date an object from its approval, and the date of the request is then no guide."""
    record, decided = intent.record, xml.token(xml.child(notice, "{*}paDate"))
    if intent.action != "create" or record is None or clocks.near(record.created, decided):
        return intent
    return replace(intent, record=replace(record, created=None))


async def record_then(channel: RegistryChannel, message: Response, seen: ObjectInfo) -> Record | None:
    """Return the record to show with the object in a message. Raises StoreError rather than wait."""
    store, caller = channel.store.impatient(), channel.cl_id
    stored = await reading.load(channel, store, seen)
    if not (stored.records or stored.displaced):
        return None
    await reading.learn_spellings(channel, stored, seen)
    if not seen.sponsored_by(caller) or any(each.author != caller for each in stored.records):
        await sponsors.recognise(channel, seen, restoring.record_for(stored, seen, caller), store)
    record = restoring.record_for(stored, seen, caller)
    if record and record.author != caller and _may_be_a_successors(record, seen):
        record = None
    if record is None:
        if any(each.id in seen.spellings and not each.bare for each in stored.records):
            channel.note("hidden-other-object")
        return None
    queued = xml.token(xml.child(message.part("msgQ"), "{*}qDate"))
    if _may_be_later(record, seen, caller, queued):
        channel.note("hidden-written-later")
        history = await store.history(seen.kind.key(channel, record.id))
        earlier = (each.record for each in reversed(history) if each.ending is Ending.REPLACED)
        own = (each for each in earlier if restoring.same_object(each, seen))
        record = next((each for each in own if not _may_be_later(each, seen, caller, queued)), None)
    if record and not restoring.may_see(record, seen, caller):
        channel.note("hidden-not-sponsor")
        return None
    return record


def _may_be_a_successors(record: Record, seen: ObjectInfo) -> bool:
    """A message outlives its object, and another may have taken the id within the same minute."""
    if (record.roid and seen.roid) or restoring.has_its_very_date(record, seen):
        return False
    return clocks.is_before(seen.created, record.created) or not seen.has_base(record.base)


def _may_be_later(record: Record, seen: ObjectInfo, caller: str, queued: str) -> bool:
    """Whether another registrar may have written the record after the message was queued."""
    if record.author == caller or (seen.sponsored_by(caller) and seen.sponsored_by(record.author)):
        return False
    if record.follows is None and (record.written or seen.names("crID", record.author)):
        # It was written with the object, or by the first release for the object's creator.
        return False
    if queued and (record.written or 0) > clocks.seconds(queued) + 1:
        return True
    # The registry's dates may be hours from the proxy's, so they are compared with each other too.
    if record.follows:
        return not clocks.is_before(record.follows, seen.latest)
    return bool(record.written) or not seen.text("trDate")
