"""Recording what the registry answered to a write."""

from collections.abc import Collection
from contextlib import suppress
from dataclasses import replace

from eppproxy.epp import xml
from eppproxy.epp.dates import moment
from eppproxy.epp.frames import Response
from eppproxy.ledger import clocks, evidence, intents
from eppproxy.ledger.channel import Disconnected, RegistryChannel, if_possible
from eppproxy.ledger.objects import Kind, may_respell
from eppproxy.store.interface import Store
from eppproxy.store.records import Ending, Intent, Record, StoredObject

_BEYOND_ANY_ZONE = 86400


async def record(
    channel: RegistryChannel,
    store: Store,
    kind: Kind,
    intent: Intent,
    response: Response,
    stored: StoredObject,
    superseded: Collection[str],
) -> None:
    """`stored` is what was filed under the intent's id before it."""
    key = kind.key(channel, intent.id)
    if not response.succeeded:
        # A 25xx with no clTRID may be a notice that crossed the command, so it proves nothing.
        if 2000 <= response.code < 2500 or (response.code >= 2500 and response.trid("clTRID")):
            await store.abandon(key, [intent.token])
        return
    done = replace(_as_created(kind, intent, response), sv_trid=response.trid("svTRID"))
    if not may_respell(intent.id, done.id):
        # Creates that ask the registry for an id share a key, but are about different objects.
        superseded, stored = (), StoredObject()
        with if_possible(channel):
            stored = await store.load(kind.key(channel, done.id))
        if done.record and _existed(kind, done.record, stored, channel.registry_time()):
            await store.postpone(key, done)
            await store.set_aside(kind.key(channel, done.id), [done.token], Ending.DUPLICATE)
            channel.note(
                "duplicate-contact", f"The registry answered with {done.id}, which keeps its addresses."
            )
            return
    if response.code == 1001:
        await _postpone(channel, store, kind, intent.id, done)
        return
    await store.commit(key, done, superseded)
    if done.record and not done.record.bare:
        channel.note("stored")
    elif done.replaces is not None and done.action != "create":
        channel.note("record-removed")
    if superseded or (done.action == "create" and any(each.id == done.id for each in stored.records)):
        channel.note("set-aside")


def _as_created(kind: Kind, intent: Intent, response: Response) -> Intent:
    """Some registries assign their own id, or spell it otherwise."""
    if intent.action != "create":
        return intent
    id = xml.token(xml.child(response.data, "{*}" + kind.id_name)) or intent.id
    created = xml.token(xml.child(response.data, "{*}crDate")) or None
    asked = intents.respelt(intent.id, id)
    return replace(
        intent, id=id, record=intent.record and replace(intent.record, id=id, created=created, asked=asked)
    )


def _existed(kind: Kind, new: Record, stored: StoredObject, now: float) -> bool:
    """Whether a create was answered with a contact that exists, as .dk answers one for the id `auto`."""
    created = moment(new.created)
    if created and now - created.seconds > _BEYOND_ANY_ZONE + created.precision:
        return True
    pending = (each.record for each in stored.intents if each.pending and each.record)
    return any(_is_the_same(kind, old, new) for old in (*stored.records, *pending))


def _is_the_same(kind: Kind, old: Record, new: Record) -> bool:
    if (clocks.shared_precision(old.created, new.created) or 1) < 1:
        return True
    return kind.same_address(old.base, new.base) and clocks.near(old.created, new.created) is not False


async def _postpone(channel: RegistryChannel, store: Store, kind: Kind, asked: str, intent: Intent) -> None:
    proof = dict(intent.evidence)
    if intent.sv_trid:
        proof["svTRID"] = evidence.digest(intent.token, [intent.sv_trid])
    if intent.action == "create":
        # The registry took it, so it was no duplicate.
        proof = evidence.for_create(channel.registry_time()) | proof
    intent = replace(intent, pending=True, evidence=proof)
    channel.note("pending")
    await store.postpone(kind.key(channel, asked), intent)
    if intent.action == "update" and "updated" in proof:
        with suppress(Disconnected):
            _, seen = await kind.read(channel, intent.id)
            if seen and "pendingUpdate" in seen.statuses:
                key = kind.key(channel, intent.id)
                await store.postpone(key, replace(intent, evidence=evidence.while_pending(intent, seen)))
