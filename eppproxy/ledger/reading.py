"""Finding the record of an object that the registry shows."""

from dataclasses import replace

from eppproxy.ledger import clocks, intents, restoring, sponsors
from eppproxy.ledger.channel import RegistryChannel, if_possible
from eppproxy.ledger.objects import ObjectInfo, may_respell, unprefixed
from eppproxy.store.interface import Store
from eppproxy.store.records import Key, Record, StoredObject


async def glance(channel: RegistryChannel, key: Key) -> StoredObject | None:
    """Load what is stored, for a frame that must flow even with the store down."""
    with if_possible(channel):
        return await channel.store.impatient().load(key)
    return None


async def load(channel: RegistryChannel, store: Store, seen: ObjectInfo) -> StoredObject:
    """Load what is filed under the object's ROID, and under any id that it may have been written by."""
    home = seen.kind.key(channel, seen.id)
    stored = await store.load(home, seen.roid)
    for key in sorted({seen.kind.key(channel, id) for id in (*seen.spellings, unprefixed(seen.id))} - {home}):
        more = await store.load(key)
        stored = StoredObject(
            (*stored.records, *more.records),
            tuple(sorted((*stored.intents, *more.intents), key=lambda intent: intent.at)),
            (*stored.aliases, *more.aliases),
            (*stored.displaced, *more.displaced),
        )
    return stored


async def restore(
    channel: RegistryChannel, key: Key, stored: StoredObject, code: int, seen: ObjectInfo | None
) -> Record | None:
    """Return the record to show with an info response. `stored` was loaded before it was asked for."""
    if seen is None:
        if code == 2303 and stored.intents and await intents.is_really_gone(channel, key, stored):
            await intents.settle(channel, key, stored, None, None)
        return None
    record = restoring.record_for(stored, seen, channel.cl_id)
    if not (record and seen.has_base(record.base)):
        # A write may have come and gone while the registry was answering, or the id may be another.
        stored = await load(channel, channel.store, seen)
        record = restoring.record_for(stored, seen, channel.cl_id)
    if stored.intents or stored.displaced or not (record and record.roid):
        record = await find(channel, stored, seen)
        if stored.intents:
            record = await intents.settle(channel, key, stored, seen, record)
    if record is None and any(each.id in seen.spellings and not each.bare for each in stored.records):
        channel.note("hidden-other-object")
    return await if_visible(channel, record, seen)


async def find(channel: RegistryChannel, stored: StoredObject, seen: ObjectInfo) -> Record | None:
    """Return the object's record, tied to the object's ROID if that is certain now."""
    if not (stored.records or stored.intents or stored.displaced):
        return None
    caller = channel.cl_id
    await learn_spellings(channel, stored, seen)
    record = restoring.record_for(stored, seen, caller)
    authors = {intent.author for intent in stored.intents} | {each.author for each in stored.records}
    if not all(seen.sponsored_by(author) for author in authors):
        pending = (each.record for each in stored.intents if each.action == "create" and each.pending)
        made = record or next(pending, None) or next(iter(stored.records), None)
        await sponsors.recognise(channel, seen, made)
        if any(intent.author == caller for intent in stored.intents):
            await sponsors.inquire(channel, seen)
        record = restoring.record_for(stored, seen, caller)
    return record and await _tie(channel, record, seen, displaced=record not in stored.records)


async def if_visible(channel: RegistryChannel, record: Record | None, seen: ObjectInfo) -> Record | None:
    if (
        record is None
        or restoring.may_see(record, seen, channel.cl_id)
        or await is_sponsor(channel, seen, record)
    ):
        return record
    if not record.bare:
        channel.note("hidden-not-sponsor")
    return None


async def is_sponsor(channel: RegistryChannel, seen: ObjectInfo, record: Record | None) -> bool:
    """Whether the caller is, under its login or any id that it can be found to go by."""
    author = record.author if record else None
    if not seen.sponsored_by(channel.cl_id, author):
        await sponsors.recognise(channel, seen, record)
        await sponsors.inquire(channel, seen)
    return seen.sponsored_by(channel.cl_id, author)


async def _tie(channel: RegistryChannel, record: Record, seen: ObjectInfo, *, displaced: bool) -> Record:
    settled = (record.roid or not seen.roid) and record.id.lower() == seen.id.lower() and not displaced
    if settled or not restoring.is_certain(record, seen):
        return record
    if displaced:
        channel.note("found-again")
    with if_possible(channel):
        key = seen.kind.key(channel, record.id)
        await channel.store.impatient().identify(key, record, seen.roid or "", seen.id, seen.created)
    asked = record.asked or intents.respelt(record.id, seen.id)
    return replace(record, id=seen.id, roid=seen.roid, created=seen.created or record.created, asked=asked)


async def learn_spellings(channel: RegistryChannel, stored: StoredObject, seen: ObjectInfo) -> None:
    """One registry takes `abc` for `ABC`, and another does not. Until a record has its ROID, ask."""
    pending = (each.record for each in stored.intents if each.action == "create" and each.pending)
    for record in (*stored.records, *filter(None, pending)):
        untied = not (record.roid and seen.roid) and not restoring.same_object(record, seen)
        if not (untied and may_respell(record.id, seen.id) and restoring.could_be(record, seen)):
            continue
        if (clocks.shared_precision(record.created, seen.created) or 1) < 1:
            seen.spellings.add(record.id)
            continue
        _, other = await seen.kind.read(channel, record.id)
        if other and (other.roid or other.id) == (seen.roid or seen.id):
            seen.spellings.add(record.id)
        elif other and record in stored.records and restoring.same_object(record, other):
            await _tie(channel, record, other, displaced=False)
