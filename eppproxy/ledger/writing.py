"""A write to one object: lock, read, durable intent, command, recorded outcome."""

import time
import uuid
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager, suppress
from dataclasses import replace
from typing import Literal

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response
from eppproxy.epp.results import Refusal
from eppproxy.ledger import evidence, reading
from eppproxy.ledger.channel import Disconnected, RegistryChannel
from eppproxy.ledger.evidence import Outcome
from eppproxy.ledger.objects import Kind, ObjectInfo
from eppproxy.store.interface import StoreError
from eppproxy.store.records import Intent, Key, Record, StoredObject

Held = tuple[str | None, str | None]
"""The base and second address that the registry holds once a write is applied."""


class Write:
    """Made by `locked`. Call `look`, then at most one of `create`, `update` and `delete`."""

    def __init__(
        self, channel: RegistryChannel, kind: Kind, command: Command, key: Key, dossier: StoredObject
    ) -> None:
        self._channel = channel
        self._kind = kind
        self._command = command
        self._key = key
        self._token = uuid.uuid4().hex
        self._superseded: list[str] = []
        self.id = kind.id_in(command)
        self.dossier = dossier
        self.seen: ObjectInfo | None = None

    async def look(self) -> Response:
        """Read the object on the client's own connection, and settle what earlier writes left open."""
        answer = await self._read()
        if self.seen and self.seen.sponsored_by(self._channel.cl_id):
            former = {i.author for i in self.dossier.intents if self._is_former_sponsors(i)}
            for author in former:
                # A write from just before a transfer may still be waiting for its answer.
                async with self._channel.store.lock(self._key, author):
                    self.dossier = await self._channel.store.load(self._key)
        if self.dossier.intents and (self.seen or answer.code == 2303):
            await self._settle()
        return answer

    async def look_or_refuse(self) -> tuple[Response, ObjectInfo]:
        answer = await self.look()
        if self.seen:
            return answer, self.seen
        # 2202 is about authInfo, which an update does not carry.
        code = {2201: 2201, 2202: 2201, 2002: 2002, 2303: 2303, 2304: 2304, 2307: 2307}.get(answer.code, 2400)
        said = xml.token(xml.child(answer.part("result"), "{*}msg"))
        quoted = f" ({said})" if said and said.isascii() else ""
        raise Refusal(
            code,
            "read-refused",
            f"The update was not sent: it needs the {self._kind.name}'s present addresses, and the "
            f"registry answered {answer.code}{quoted} when asked for them.",
            self._command.field(self._command.object, self._kind.id_name),
        )

    @property
    def record(self) -> Record | None:
        return reading.record_for(self.dossier, self.seen, self._channel.cl_id) if self.seen else None

    async def create(self, record: Record | None, held: Held, aliases: Mapping[str, str]) -> Response:
        # An object that is there already makes the create fail, whatever a later read suggests.
        proof = {} if self.seen else evidence.for_create(self._channel.registry_time())
        proof |= evidence.for_addresses(self._token, self._kind, *held)
        return await self._send("create", record, aliases, proof)

    async def update(self, record: Record | None, held: Held, aliases: Mapping[str, str]) -> Response:
        proof = self._about_the_object() | evidence.for_addresses(self._token, self._kind, *held)
        return await self._send("update", record, aliases, proof)

    async def delete(self) -> Response:
        return await self._send("delete", None, {}, self._about_the_object())

    def _about_the_object(self) -> dict[str, str]:
        if self.seen is None:
            return {}
        return evidence.for_change(self._token, self._channel.cl_id, self._command, self.seen)

    async def _read(self) -> Response:
        answer = await self._channel.ask(self._kind.query(self.id))
        self.seen = self._kind.sighting(answer)
        if self.seen and self.seen.id:
            self.id = self.seen.id
        return answer

    def _is_former_sponsors(self, intent: Intent) -> bool:
        theirs = intent.author != self._channel.cl_id and "entitled" in intent.evidence
        # A create by another registrar is the former sponsor's only if it made this very object.
        return theirs and (intent.action != "create" or bool(self.seen and evidence.made(intent, self.seen)))

    async def _settle(self) -> None:
        store, key, caller, seen = self._channel.store, self._key, self._channel.cl_id, self.seen
        sponsor = seen is not None and seen.sponsored_by(caller)
        for intent, outcome in reading.judged(self.dossier, seen, caller):
            if intent.author != caller:
                if reading.is_expired(intent) or (sponsor and self._is_former_sponsors(intent)):
                    await store.abandon(key, [intent.token])
            elif outcome is Outcome.APPLIED:
                await reading.promote(store, key, self.dossier, intent, seen)
                self._channel.note("reconciled")
                break
            elif outcome is Outcome.PENDING:
                await reading.keep_waiting(store, key, intent, outcome, seen)
            elif intent.pending:
                # It may yet be approved, but the write that follows must not be taken for its trace.
                await store.postpone(key, replace(intent, evidence=evidence.without_traces(intent)))
                self._superseded.append(intent.token)
            elif seen or intent.action != "create":
                await store.abandon(key, [intent.token])
            else:
                # The object may exist under an id that the registry assigned, or be about to.
                self._superseded.append(intent.token)
        self.dossier = await store.load(key)

    async def _send(
        self,
        action: Literal["create", "update", "delete"],
        record: Record | None,
        aliases: Mapping[str, str],
        proof: dict[str, str],
    ) -> Response:
        channel, command = self._channel, self._command
        if not (record or aliases or self.dossier):
            return await channel.forward(command)
        if command.cl_trid:
            proof["clTRID"] = evidence.digest(self._token, [command.cl_trid])
        found = next((r.stamp for r in self.dossier.records if r.id == self.id), None)
        intent = Intent(
            self._token, action, self.id, channel.cl_id, time.time(), record, found, aliases, evidence=proof
        )
        if action == "update":
            intent = reading.identified(intent, self.seen)
        await channel.store.begin(self._key, intent)
        response = await channel.forward(command)
        try:
            await self._record_outcome(intent, response)
        except StoreError as error:
            # The outcome is a fact, so the client is told it. The intent is durable meanwhile.
            channel.note("outcome-deferred", str(error))
        return response

    async def _record_outcome(self, intent: Intent, response: Response) -> None:
        store, key = self._channel.store, self._key
        if response.code == 1001:
            await self._postpone(self._as_created(intent, response), response)
        elif response.succeeded:
            intent = self._as_created(intent, response)
            # Creates that ask the registry for an id share a key, but are about different objects.
            await store.commit(key, intent, self._superseded if intent.id.lower() == key.name else ())
            self._channel.note("stored" if intent.record else "record-removed")
        elif 2000 <= response.code < 2500 or (response.code >= 2500 and response.trid("clTRID")):
            # A 25xx with no clTRID may be a notice that crossed the command, so it proves nothing.
            await store.abandon(key, [intent.token])

    async def _postpone(self, intent: Intent, response: Response) -> None:
        proof = dict(intent.evidence)
        if sv_trid := response.trid("svTRID"):
            proof["svTRID"] = evidence.digest(intent.token, [sv_trid])
        intent = replace(intent, pending=True, evidence=proof)
        self._channel.note("pending")
        await self._channel.store.postpone(self._key, intent)
        if intent.action == "update":
            with suppress(Disconnected):
                await self._read()
                outcome = evidence.judge(intent, self.seen, intent.author)
                await reading.keep_waiting(self._channel.store, self._key, intent, outcome, self.seen)

    def _as_created(self, intent: Intent, response: Response) -> Intent:
        """Some registries assign their own id, or change its case."""
        if intent.action != "create":
            return intent
        id = xml.token(xml.child(response.data, "{*}" + self._kind.id_name)) or intent.id
        created = xml.token(xml.child(response.data, "{*}crDate")) or None
        replaces = next((r.stamp for r in self.dossier.records if r.id == id), None)
        record = intent.record and replace(intent.record, id=id, created=created)
        return replace(intent, id=id, record=record, replaces=replaces)


def key_of(channel: RegistryChannel, kind: Kind, command: Command) -> Key:
    return Key.of(channel.registry_id, kind.name, kind.id_in(command))


@asynccontextmanager
async def locked(channel: RegistryChannel, kind: Kind, command: Command) -> AsyncIterator[Write]:
    key = key_of(channel, kind, command)
    async with channel.store.lock(key, channel.cl_id):
        yield Write(channel, kind, command, key, await channel.store.load(key))


async def create(
    channel: RegistryChannel,
    kind: Kind,
    command: Command,
    record: Record | None,
    held: Held = (None, None),
    aliases: Mapping[str, str] | None = None,
) -> Response:
    """A create with nothing to keep needs no store, but clears what an earlier object of its id left."""
    if not (record or aliases or await reading.glance(channel, key_of(channel, kind, command))):
        return await channel.forward(command)
    async with locked(channel, kind, command) as write:
        if write.dossier:
            await write.look()
        return await write.create(record, held, aliases or {})


async def delete(kind: Kind, channel: RegistryChannel, command: Command) -> Response:
    async with locked(channel, kind, command) as write:
        if write.dossier:
            await write.look()
        return await write.delete()


async def settle_first(kind: Kind, channel: RegistryChannel, command: Command) -> Response:
    """For a command that needs no record, but would blur the evidence of an open intent."""
    dossier = await reading.glance(channel, key_of(channel, kind, command))
    if not dossier or not any(intent.author == channel.cl_id for intent in dossier.intents):
        return await channel.forward(command)
    async with locked(channel, kind, command) as write:
        await write.look()
        return await channel.forward(command)
