"""Settling the intents that are still open, by what the registry shows."""

import time
from dataclasses import replace

from eppproxy.epp.frames import subject_of
from eppproxy.ledger import answering, evidence, restoring
from eppproxy.ledger.channel import RegistryChannel, if_possible
from eppproxy.ledger.evidence import Outcome
from eppproxy.ledger.objects import ObjectInfo, kind_named, may_respell
from eppproxy.store.interface import Store
from eppproxy.store.records import Intent, Key, Record, StoredObject, home_of

# By then a command that was in flight has been applied or never will be. Pending ones take longer:
# a deleted domain is kept for 35 days, and a launch application can wait for months.
_DOUBT = 3600
_PENDING_DOUBT = 400 * 86400


def is_expired(intent: Intent) -> bool:
    return time.time() - intent.at > (_PENDING_DOUBT if intent.pending else _DOUBT)


def judged(
    stored: StoredObject, seen: ObjectInfo | None, caller: str, denied: str | None = None
) -> list[tuple[Intent, Outcome]]:
    """Return the intents that this session can judge, newest first, with their outcomes.

    With no object `seen`, `denied` is the id that got 2303. It says nothing of another spelling.
    """
    record = restoring.record_for(stored, seen, caller) if seen else None
    # An object with a record of its own was there before, so a create of its id got 2302.
    taken = seen and record and (record.roid or restoring.has_its_very_date(record, seen))

    def outcome(intent: Intent) -> Outcome:
        if intent.action == "create" and taken:
            return Outcome.UNSEEN
        if (
            intent.action == "delete"
            and not seen
            and denied not in (None, intent.id, intent.evidence.get("asked"))
        ):
            return Outcome.UNSEEN
        return evidence.judge(intent, seen, caller)

    open_ones = [each for each in reversed(stored.intents) if not seen or evidence.can_judge(each, seen.kind)]
    open_ones.sort(key=lambda intent: seen is not None and intent.id not in seen.spellings)
    return [(intent, outcome(intent)) for intent in open_ones]


async def is_really_gone(channel: RegistryChannel, key: Key, stored: StoredObject) -> bool:
    """Whether a read's 2303 may prove a delete. A replica says the same of an object that is too new."""
    deleting = any(each.action == "delete" and each.author == channel.cl_id for each in stored.intents)
    if not (deleting and channel.command and any(map(restoring.is_recent, stored.records))):
        return True
    return not await answering.is_taken(channel, kind_named(key.kind, channel.mapping), channel.command)


def identified(intent: Intent, seen: ObjectInfo | None) -> Intent:
    """Return the intent with the id, ROID and creation date that the registry shows."""
    if seen is None:
        return intent
    record = intent.record and replace(
        intent.record,
        id=seen.id,
        roid=seen.roid,
        created=seen.created or intent.record.created,
        asked=intent.record.asked or respelt(intent.id, seen.id),
    )
    return replace(intent, id=seen.id, record=record)


def respelt(asked: str, id: str) -> str | None:
    """Return what a record keeps of the id that a client used."""
    return asked if asked != id and may_respell(asked, id) else None


async def promote(
    store: Store, key: Key, stored: StoredObject, intent: Intent, seen: ObjectInfo | None
) -> None:
    """Make an intent take effect, and set aside those that its author made for the object before."""
    same = (other for other in stored.intents if (other.id, other.author) == (intent.id, intent.author))
    older = [other.token for other in same if other.at < intent.at]
    await store.commit(home_of(key, intent), identified(intent, seen), older)


async def keep_waiting(
    store: Store, key: Key, intent: Intent, outcome: Outcome, seen: ObjectInfo | None
) -> None:
    """Bring up to date an intent that its author has looked at and not found applied."""
    if outcome is Outcome.PENDING and seen:
        waiting = replace(intent, pending=True, evidence=evidence.while_pending(intent, seen))
        if (waiting := identified(waiting, seen)) != intent:
            await store.postpone(home_of(key, intent), waiting)
    elif is_expired(intent):
        await store.set_aside(home_of(key, intent), [intent.token])


async def settle(
    channel: RegistryChannel, key: Key, stored: StoredObject, seen: ObjectInfo | None, record: Record | None
) -> Record | None:
    """Settle what an info proves. Return the object's record, which is `record` if nothing changes."""
    caller, command = channel.cl_id, channel.command
    for intent, outcome in judged(stored, seen, caller, subject_of(command.object if command else None)):
        # The registry shows a pending object's data, so the record's is shown too.
        in_force = outcome is Outcome.APPLIED or (outcome is Outcome.PENDING and intent.action == "create")
        if outcome is Outcome.APPLIED:
            with if_possible(channel):
                return await _confirm(channel, home_of(key, intent), intent, seen)
        elif caller == intent.author:
            with if_possible(channel):
                await keep_waiting(channel.store.impatient(), key, intent, outcome, seen)
                if outcome is Outcome.UNSEEN and is_expired(intent):
                    channel.note("set-aside")
        if in_force:
            return identified(intent, seen).record
    return record


async def _confirm(
    channel: RegistryChannel, key: Key, intent: Intent, seen: ObjectInfo | None
) -> Record | None:
    # The lock waits for an author who is still alive, and who knows the real outcome.
    async with channel.store.lock(key, intent.author):
        stored = await channel.store.load(key)
        if any(other.token == intent.token for other in stored.intents):
            await promote(channel.store, key, stored, intent, seen)
            channel.note("reconciled")
        elif (
            seen
            and (found := restoring.record_for(stored, seen, channel.cl_id))
            and seen.has_base(found.base)
        ):
            return found
    return identified(intent, seen).record
