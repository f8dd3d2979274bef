"""A write to one object: lock, read if need be, durable intent, command, recorded outcome."""

import time
import uuid
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from dataclasses import replace
from functools import cached_property
from typing import Literal

from eppproxy.epp.frames import Command, Response
from eppproxy.epp.results import Refusal
from eppproxy.ledger import answering, evidence, intents, outcomes, restoring, sponsors
from eppproxy.ledger.channel import RegistryChannel, has_records, if_possible, or_relay
from eppproxy.ledger.locking import LockedObject
from eppproxy.ledger.objects import Kind, may_respell, unprefixed
from eppproxy.store.interface import Store, StoreError
from eppproxy.store.records import Ending, Intent, Key, Record, StoredObject, home_of

Held = tuple[str | None, str | None]
"""The base and second address that the registry is given."""


class Write(LockedObject):
    """Made by `locked`. Call `look` if need be, then one of `create`, `update`, `answer` and `delete`."""

    @cached_property
    def _token(self) -> str:
        return uuid.uuid4().hex

    async def refusal(self) -> Refusal:
        """For an update that cannot do without the read that `look` did not get."""
        assert self.answer_to_read is not None
        about = self._kind, self._command, self.answer_to_read
        lagging = await answering.is_lagging(
            self._channel, *about, None if self.is_ambiguous else self.record
        )
        return answering.refusal(*about, lagging=lagging)

    async def create(self, record: Record | None, held: Held, aliases: Mapping[str, str]) -> Response:
        # An object that is there already makes the create fail, whatever a later read suggests.
        unread = self.answer_to_read is None and bool(self.stored.records)
        proof = {} if self.seen or unread else evidence.for_create(self._channel.registry_time())
        proof |= evidence.for_addresses(self._token, self._kind, *held)
        if record is None and (self.stored.records or self.stored.displaced):
            # It tells the new object from the one whose record is set aside.
            record = Record(self._asked, self._channel.cl_id, base=held[0], second=held[1])
        record = record and replace(record, id=self._asked, written=time.time())
        return await self._send(self._intent("create", record, aliases, proof))

    async def update(self, record: Record | None, held: Held, aliases: Mapping[str, str]) -> Response:
        """`held` has no base address if the command has none."""
        proof = self._about_the_object() | evidence.for_addresses(self._token, self._kind, *held)
        if held[0] is None:
            del proof["base"]
        if record is None and self.stored.displaced:
            record = Record(self.id, self._channel.cl_id, base=held[0], second=held[1])
        new = aliases.keys() - {use.alias for use in self.stored.aliases if use.id == self.id}
        if not (new or self.has_open_intents) and _content(record) == _content(self.record):
            return await self._channel.forward(self._command)
        if record and not (self.seen or self.record):
            made = await sponsors.as_created(self._channel, self._kind, self._asked)
            record = replace(record, created=made.created if made else None)
        return await self._send(self._intent("update", record and self._tied(record), aliases, proof))

    async def answer(self, record: Record, aliases: Mapping[str, str]) -> Response:
        """Judge, store and answer an update that has nothing left for the registry. Call `look` first."""
        channel = self._channel
        assert self.answer_to_read is not None
        if self.seen:
            answering.check(self._command, self.seen, channel.cl_id, self.record)
        else:
            made = await answering.unseen(
                channel, self._kind, self._command, self.answer_to_read, self.record
            )
            record = replace(record, created=made.created)
        sponsor = self.seen.text("clID") if self.seen else ""
        updated = answering.update_time(channel, self.seen, self.record)
        record = replace(self._tied(record), updated=updated, updated_by=sponsor or channel.cl_id)
        intent = self._intent("update", record, aliases, dict(evidence.ANSWERED))
        return await answering.acknowledge(channel, self._key, intent, self._superseded(intent))

    async def delete(self) -> Response:
        record = self.record
        if self.seen is None and self.is_ambiguous:
            response = await self._channel.forward(self._command)
            if record and response.code == 1000:
                # It may be another system's. If it is, it will be found again.
                with if_possible(self._channel):
                    await self.store.retire(self._key, record, Ending.DISPLACED)
            return response
        if record is None and not self.has_open_intents:
            return await self._channel.forward(self._command)
        return await self._send(
            self._intent("delete", None, {}, {**self._about_the_object(), "asked": self._asked})
        )

    def _about_the_object(self) -> dict[str, str]:
        caller, record = self._channel.cl_id, self.record
        if self.seen:
            return evidence.for_change(self._token, caller, self._command, self.seen, record)
        return evidence.for_unread_change(self._token, caller, self._kind, record) if record else {}

    def _tied(self, record: Record) -> Record:
        """Give an object's new record what says which object that is, and which of its states it follows."""
        old, seen, asked = self.record, self.seen, intents.respelt(self._asked, self.id)
        record = replace(
            record, id=self.id, written=time.time(), follows=seen.latest if seen else "", asked=asked
        )
        if old:
            record = replace(record, roid=old.roid, created=old.created, asked=old.asked or asked)
            if seen is None and old.author == record.author:
                record = replace(record, follows=old.follows)
        elif seen:
            record = replace(record, roid=seen.roid, created=seen.created)
        return record

    def _intent(
        self,
        action: Literal["create", "update", "delete"],
        record: Record | None,
        aliases: Mapping[str, str],
        proof: dict[str, str],
    ) -> Intent:
        cl_trid, old = self._command.cl_trid, self.record
        if cl_trid:
            proof["clTRID"] = evidence.digest(self._token, [cl_trid])
        return Intent(
            self._token,
            action,
            self._asked if action == "create" else self.id,
            self._channel.cl_id,
            time.time(),
            record,
            old.stamp if old else None,
            aliases,
            evidence=proof,
            cl_trid=cl_trid,
        )

    def _superseded(self, intent: Intent) -> list[str]:
        """Return the caller's open intents that must never come true once this one has."""
        own = (each for each in self.stored.intents if each.author == intent.author)
        if self.seen:
            # The read did not prove it, so a create that spells the id otherwise may be another object's.
            own = (each for each in own if each.action != "create" or each.id in self.seen.spellings)
        tokens = (each.token for each in own if may_respell(each.id, intent.id))
        return [token for token in tokens if token not in self.elsewhere]

    async def _send(self, intent: Intent) -> Response:
        channel, key = self._channel, home_of(self._key, intent)
        await self.store.begin(key, intent)
        response = await channel.forward(self._command)
        try:
            await outcomes.record(
                channel, self.store, self._kind, intent, response, self.stored, self._superseded(intent)
            )
        except StoreError as error:
            # The outcome is a fact, so the client is told it. The intent is durable meanwhile.
            channel.note("outcome-deferred", str(error))
        return response


def _content(record: Record | None) -> object:
    return record and (
        (record.base, record.second, record.base_was_read),
        (record.preferred, record.other, record.other_is_base, dict(record.fields)),
    )


def key_of(channel: RegistryChannel, kind: Kind, command: Command) -> Key:
    return kind.key(channel, kind.id_in(command))


async def _prefixed(channel: RegistryChannel, store: Store, kind: Kind, id: str) -> StoredObject:
    """Load what is filed under `REGISTRAR:ID`, which a registrar may leave the prefix out of."""
    if not id or kind.id_name != "id":
        return StoredObject()
    if ":" in id:
        # A create whose answer was lost is still filed without the prefix.
        return StoredObject(intents=(await store.load(kind.key(channel, unprefixed(id)))).intents)
    return await store.load(kind.key(channel, f"{channel.cl_id}:{id}"))


async def glance(channel: RegistryChannel, kind: Kind, command: Command) -> StoredObject:
    """Load what is stored under a command's id, if the store can say so at once."""
    if await has_records(channel):
        with if_possible(channel):
            store, id = channel.store.impatient(), kind.id_in(command)
            return await store.load(kind.key(channel, id)) or await _prefixed(channel, store, kind, id)
    return StoredObject()


@asynccontextmanager
async def locked(
    channel: RegistryChannel, kind: Kind, command: Command, *, impatient: bool = False
) -> AsyncIterator[Write]:
    store, key = channel.store.impatient() if impatient else channel.store, key_of(channel, kind, command)
    async with store.lock(key, channel.cl_id):
        write = Write(channel, kind, command, key, await store.load(key))
        write.store = store
        async with write.locks:
            if not write.stored and (impatient or command.verb != "create"):
                write.stored = await _prefixed(channel, store, kind, write.id)
            known = (*write.stored.records, *(each.record for each in write.stored.intents if each.record))
            await write.hold(
                next((each.id for each in known if restoring.answers_to(each, write.id)), write.id)
            )
            yield write


async def create(
    channel: RegistryChannel,
    kind: Kind,
    command: Command,
    record: Record | None,
    held: Held = (None, None),
    aliases: Mapping[str, str] | None = None,
    *,
    reads: bool = True,
) -> Response:
    """A create with nothing to keep needs no store, but sets aside what an earlier object of its id left."""

    async def with_intent(*, impatient: bool) -> Response:
        async with locked(channel, kind, command, impatient=impatient) as write:
            must_read = write.has_open_intents or (reads and write.stored.records)
            if must_read and (await write.look()).code == 2303:
                await write.look_at_other_spellings()
            return await write.create(record, held, aliases or {})

    if record or aliases:
        response = await with_intent(impatient=False)
    elif (stored := await glance(channel, kind, command)).records or stored.intents or stored.displaced:
        response = await or_relay(channel, command, with_intent(impatient=True))
    else:
        response = await channel.forward(command)
    if reads or await has_records(channel):
        sponsors.note_creation(channel, kind, kind.id_in(command), held[0], response)
    return response


async def delete(kind: Kind, channel: RegistryChannel, command: Command) -> Response:
    async with locked(channel, kind, command) as write:
        if write.stored.records or write.stored.displaced or write.has_open_intents:
            await write.look()
        response = await write.delete()
    if response.succeeded:
        await sponsors.note_deletion(channel, kind, write.id)
    return response


async def delete_if_possible(kind: Kind, channel: RegistryChannel, command: Command) -> Response:
    """For a session that asked the proxy for nothing: no read, and no failure for want of the store."""

    async def with_intent() -> Response:
        async with locked(channel, kind, command, impatient=True) as write:
            if write.has_open_intents:
                await write.look()
            return await write.delete()

    if not await glance(channel, kind, command):
        return await channel.forward(command)
    return await or_relay(channel, command, with_intent())


async def settle_first(kind: Kind, channel: RegistryChannel, command: Command) -> Response:
    """For a command that needs no record, but would blur the evidence of an open intent."""

    async def settled() -> Response:
        async with locked(channel, kind, command) as write:
            if write.has_open_intents:
                await write.look()
            return await channel.forward(command)

    stored = await glance(channel, kind, command)
    if not any(intent.author == channel.cl_id for intent in stored.intents):
        return await channel.forward(command)
    return await or_relay(channel, command, settled())
