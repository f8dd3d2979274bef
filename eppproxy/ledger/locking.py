"""An object that is locked for a write: what is stored for it, and what the registry shows of it."""

from contextlib import AsyncExitStack
from dataclasses import replace

from eppproxy.epp.frames import Command, Response
from eppproxy.ledger import copies, evidence, intents, reading, restoring
from eppproxy.ledger.channel import RegistryChannel
from eppproxy.ledger.evidence import Outcome
from eppproxy.ledger.objects import Kind, ObjectInfo, may_respell
from eppproxy.store.records import Intent, Key, Record, StoredObject, home_of


class LockedObject:
    def __init__(
        self, channel: RegistryChannel, kind: Kind, command: Command, key: Key, stored: StoredObject
    ) -> None:
        self._channel, self._kind, self._command, self._key = channel, kind, command, key
        self._asked = kind.id_in(command)
        self._found: Record | None = None
        self.id = self._asked
        """As the registry spells it, once that is known."""
        self.locks = AsyncExitStack()
        self.store = channel.store
        self.stored = stored
        self.answer_to_read: Response | None = None
        self.seen: ObjectInfo | None = None
        self.elsewhere: set[str] = set()
        """The tokens of pending creates that are seen to have made other objects."""

    @property
    def record(self) -> Record | None:
        """The object's record: by what the registry showed, or else by the id in the command."""
        if self.seen:
            return self._found
        return next((each for each in self.stored.records if restoring.answers_to(each, self._asked)), None)

    @property
    def is_ambiguous(self) -> bool:
        """Whether only the registry can say which record, if any, is the object's."""
        return bool(self.stored.displaced) or len(self.stored.records) > (self.record is not None)

    @property
    def has_open_intents(self) -> bool:
        """Whether an earlier write of the caller's has no known outcome. The next would blur its evidence."""
        return bool(self._asked) and any(each.author == self._channel.cl_id for each in self.stored.intents)

    async def hold(self, id: str) -> None:
        """Lock the id that the registry files the object under too, if that is another."""
        self.id = id
        if (key := self._kind.key(self._channel, id)) != self._key:
            await self.locks.enter_async_context(self.store.lock(key, self._channel.cl_id))
            self._key, self.stored = key, await self.store.load(key)

    async def look(self) -> Response:
        """Read the object on the client's own connection, and settle what earlier writes left open."""
        channel = self._channel
        answer, seen = self.answer_to_read, self.seen = await self._kind.read(channel, self._asked)
        if seen:
            await self.hold(seen.id)
            if len(seen.spellings) > 1 or not restoring.record_for(self.stored, seen, channel.cl_id):
                self.stored = await reading.load(channel, self.store, seen)
            self._found = await reading.find(channel, self.stored, seen) or await copies.inherited(
                channel, seen
            )
            await reading.is_sponsor(channel, seen, self._found)
        elif answer.code != 2303:
            channel.note("read-refused")
        if self.stored.intents:
            await self._wait_for_former_sponsors()
            # A create sets the old record aside whatever became of its delete, so it infers nothing.
            denied = answer.code == 2303 and self._command.verb != "create"
            denied = denied and await intents.is_really_gone(channel, self._key, self.stored)
            await self._settle(self._asked if denied else "")
            await self._reload()
        return answer

    async def look_at_other_spellings(self) -> None:
        """An open create that spells the id otherwise may have made an object that `look` cannot see."""
        channel = self._channel
        for intent in reversed(self.stored.intents):
            if (intent.action, intent.author) != ("create", channel.cl_id) or intent.id == self._asked:
                continue
            _, other = await self._kind.read(channel, intent.id)
            judged = intents.judged(self.stored, other, channel.cl_id)
            if (intent, Outcome.APPLIED) in judged:
                await intents.promote(self.store, self._key, self.stored, intent, other)
                channel.note("reconciled")
                await self._reload()
            elif (intent, Outcome.PENDING) in judged:
                await intents.keep_waiting(self.store, self._key, intent, Outcome.PENDING, other)
                self.elsewhere.add(intent.token)

    async def _reload(self) -> None:
        if self.seen:
            self.stored = await reading.load(self._channel, self.store, self.seen)
            self._found = await reading.find(self._channel, self.stored, self.seen)
        else:
            self.stored = await self.store.load(self._key)

    async def _wait_for_former_sponsors(self) -> None:
        """A write from just before a transfer may still be waiting for its answer."""
        for intent in filter(self._is_former_sponsors, self.stored.intents):
            async with self.store.lock(home_of(self._key, intent), intent.author):
                await self._reload()

    async def _settle(self, denied: str) -> None:
        channel, store, seen = self._channel, self.store, self.seen
        for intent, outcome in intents.judged(self.stored, seen, channel.cl_id, denied):
            key, own = home_of(self._key, intent), intent.author == channel.cl_id
            theirs = self._is_former_sponsors(intent)
            if (own or theirs) and (outcome is Outcome.APPLIED or self._updates_pending(intent, outcome)):
                await intents.promote(store, key, self.stored, intent, seen)
                channel.note("reconciled")
                return
            if own and outcome is Outcome.PENDING:
                await intents.keep_waiting(store, key, intent, outcome, seen)
            elif theirs or intents.is_expired(intent) or (own and not evidence.can_be_proven(intent)):
                await store.set_aside(key, [intent.token])
                channel.note("set-aside")
            elif own and (spoilt := evidence.without_traces(intent)) != intent.evidence:
                # It may yet be shown, but the write that follows must not be taken for its trace.
                await store.postpone(key, replace(intent, evidence=spoilt))

    def _updates_pending(self, intent: Intent, outcome: Outcome) -> bool:
        """An update that the registry takes during pendingCreate must outlast the create's approval."""
        if (intent.action, self._command.verb) != ("create", "update"):
            return False
        if self.seen:
            return outcome is Outcome.PENDING
        return intent.pending and may_respell(intent.id, self._asked)

    def _is_former_sponsors(self, intent: Intent) -> bool:
        seen, caller = self.seen, self._channel.cl_id
        if seen is None or intent.author == caller or not seen.sponsored_by(caller):
            return False
        entitled = "entitled" in intent.evidence and evidence.is_about(intent, seen)
        return entitled or "answered" in intent.evidence
