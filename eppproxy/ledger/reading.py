"""Finding the record to show with an object, and settling the intents that the object proves."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from eppproxy.epp import xml
from eppproxy.epp.frames import Response
from eppproxy.ledger import evidence
from eppproxy.ledger.channel import RegistryChannel
from eppproxy.ledger.evidence import Outcome
from eppproxy.ledger.objects import KINDS, ObjectInfo
from eppproxy.store.interface import Store, StoreError
from eppproxy.store.records import Intent, Key, Record, StoredObject

# By then a command that was in flight has been applied or never will be. Pending ones take longer:
# a deleted domain is kept for 35 days, and a launch application can wait for months.
_DOUBT = 3600
_PENDING_DOUBT = 400 * 86400


@contextmanager
def if_possible(channel: RegistryChannel) -> Iterator[None]:
    """For store work on which the client's answer does not depend."""
    try:
        yield
    except StoreError as error:
        channel.note("store-skipped", str(error))


async def glance(channel: RegistryChannel, key: Key) -> StoredObject | None:
    """Load a dossier for a frame that must flow even with the store down."""
    with if_possible(channel):
        return await channel.store.impatient().load(key)
    return None


def record_for(dossier: StoredObject, seen: ObjectInfo, caller: str) -> Record | None:
    return next((r for r in dossier.records if r.id == seen.id and seen.shows(r, caller)), None)


def is_expired(intent: Intent) -> bool:
    return time.time() - intent.at > (_PENDING_DOUBT if intent.pending else _DOUBT)


def judged(dossier: StoredObject, seen: ObjectInfo | None, caller: str) -> list[tuple[Intent, Outcome]]:
    """Return the intents that may be about this object, newest first, with their outcomes."""
    return [
        (intent, evidence.judge(intent, seen, caller))
        for intent in reversed(dossier.intents)
        if seen is None or (_may_name(intent, seen) and evidence.can_judge(intent, seen.kind))
    ]


def _may_name(intent: Intent, seen: ObjectInfo) -> bool:
    # A create knows only the id that the client asked for, whose case the registry may change.
    return intent.id == seen.id or intent.action == "create"


def identified(intent: Intent, seen: ObjectInfo | None) -> Intent:
    """Return the intent with the id, ROID and creation date that the registry shows."""
    if seen is None:
        return intent
    record = intent.record and replace(
        intent.record, id=seen.id, roid=seen.text("roid") or None, created=seen.text("crDate") or None
    )
    return replace(intent, id=seen.id, record=record)


async def promote(
    store: Store, key: Key, dossier: StoredObject, intent: Intent, seen: ObjectInfo | None
) -> None:
    older = [o.token for o in dossier.intents if o.id == intent.id and _precedes(o, intent)]
    await store.commit(key, identified(intent, seen), older)


def _precedes(one: Intent, other: Intent) -> bool:
    return one.author == other.author and one.at < other.at


async def restore(
    channel: RegistryChannel, key: Key, dossier: StoredObject, code: int, seen: ObjectInfo | None
) -> Record | None:
    """Return the record to show with an info response. `dossier` was loaded before it was asked for."""
    if seen is None and not (code == 2303 and dossier.intents):
        return None
    record = record_for(dossier, seen, channel.cl_id) if seen else None
    if seen and record is None:
        # A write may have come and gone while the registry was answering, or the id may be another.
        key = Key.of(key.registry, key.kind, seen.id)
        dossier = await channel.store.load(key)
        record = record_for(dossier, seen, channel.cl_id)
    if dossier.intents:
        record = await _reconcile(channel, key, dossier, seen, record)
    if seen and record and record.stamp and not record.roid and (roid := seen.text("roid")):
        with if_possible(channel):
            await channel.store.impatient().identify(key, record, roid)
    return record


async def _reconcile(
    channel: RegistryChannel, key: Key, dossier: StoredObject, seen: ObjectInfo | None, record: Record | None
) -> Record | None:
    store, caller = channel.store, channel.cl_id
    for intent, outcome in judged(dossier, seen, caller):
        proven = identified(intent, seen).record
        if seen is None or (proven and not seen.shows(proven, caller)):
            proven = None
        if outcome is Outcome.PENDING and intent.action == "create":
            # The registry shows a pending object's data, so the record's is shown too.
            return proven
        with if_possible(channel):
            if outcome is Outcome.APPLIED:
                # The lock waits for an author who is still alive, and who knows the real outcome.
                async with store.lock(key, intent.author):
                    dossier = await store.load(key)
                    if any(other.token == intent.token for other in dossier.intents):
                        await promote(store, key, dossier, intent, seen)
                        channel.note("reconciled")
                    elif seen:
                        proven = record_for(dossier, seen, caller) or proven
            elif caller == intent.author:
                await keep_waiting(store.impatient(), key, intent, outcome, seen)
        if outcome is Outcome.APPLIED:
            return proven
    return record


async def keep_waiting(
    store: Store, key: Key, intent: Intent, outcome: Outcome, seen: ObjectInfo | None
) -> None:
    """Bring up to date an intent that its author has looked at and not found applied."""
    if outcome is Outcome.PENDING and seen:
        waiting = replace(intent, pending=True, evidence=evidence.while_pending(intent, seen))
        if waiting != intent:
            await store.postpone(key, waiting)
    elif is_expired(intent):
        await store.abandon(key, [intent.token])


async def heed_notice(channel: RegistryChannel, message: Response) -> None:
    """Settle a pending write by the poll message that reports its end (RFC 5733, section 3.3)."""
    data = message.data
    if data is None or xml.local_name(data) != "panData" or not (kind := KINDS.get(xml.name_of(data)[0])):
        return
    subject, ids = xml.child(data, "{*}" + kind.id_name), xml.child(data, "{*}paTRID")
    if subject is None:
        return
    key = Key.of(channel.registry_id, kind.name, xml.token(subject))
    dossier = await glance(channel, key) or StoredObject()
    for intent in dossier.intents:
        # The svTRID is unknown when the 1001 itself was lost.
        name = "svTRID" if "svTRID" in intent.evidence else "clTRID"
        quoted = evidence.digest(intent.token, [xml.token(xml.child(ids, "{*}" + name))])
        if intent.author != channel.cl_id or intent.evidence.get(name) != quoted:
            continue
        with if_possible(channel):
            if xml.collapse(subject.get("paResult", "")) not in ("1", "true"):
                await channel.store.impatient().abandon(key, [intent.token])
            elif intent.pending:
                # Clients repeat clTRIDs, so one alone does not make a write come true.
                await promote(channel.store.impatient(), key, dossier, _approved(intent), None)
            channel.note("reconciled")


def _approved(intent: Intent) -> Intent:
    """A registry may date an object from its approval, so the date of the request is no guide."""
    if intent.action != "create" or intent.record is None:
        return intent
    return replace(intent, record=replace(intent.record, created=None))
