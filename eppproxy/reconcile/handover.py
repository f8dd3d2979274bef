"""Writes each record into a registry that can now hold it, reads it back, and only then retires it."""

from collections import Counter
from collections.abc import Callable
from contextlib import AsyncExitStack
from dataclasses import dataclass
from enum import StrEnum

from eppproxy.mail import inspection, standins
from eppproxy.mail.dialects import Addresses, Dialect, View
from eppproxy.mail.policy import MailPolicy
from eppproxy.mail.standins import fold
from eppproxy.reconcile.audit import Verdict, judge
from eppproxy.reconcile.client import Info, RegistryClient, refusal
from eppproxy.reconcile.comparison import differences
from eppproxy.reconcile.interface import OperatorStore, Shown, Stopped, objects
from eppproxy.store.records import Ending, Key, Record

_PROHIBITING = {"clientUpdateProhibited", "serverUpdateProhibited"}
_CURE = "Update both addresses through the proxy"
_MAY_BE_MASKED = f"the base address that the registry shows may be a mask. {_CURE}"


class Outcome(StrEnum):
    MOVED = "moved"
    HELD = "held"
    """The registry had it already, so it was retired without a write."""
    FAILED = "failed"
    """It is this login's, clients are shown it, and it is still only in the store."""
    LEFT = "left"
    """It is not this login's to move, or not shown, or no address."""


@dataclass(frozen=True, slots=True)
class Result:
    outcome: Outcome
    kind: str
    id: str
    why: str = ""
    keeps_alias: bool = False
    """The registry's base address is an alias, which must go on forwarding."""


class NotMoved(Exception):
    def __init__(self, outcome: Outcome, why: str) -> None:
        self.outcome, self.why = outcome, why


@dataclass(frozen=True, slots=True)
class Write:
    """What the registry is to show, and what it must be sent for that."""

    dialect: Dialect
    view: View
    elements: dict[str, str]
    """The base address and any others, by name."""

    def changes(self, info: Info) -> dict[str, str]:
        return {name: text for name, text in self.elements.items() if info.text(name) != text}

    def second(self, info: Info) -> View | None:
        return None if info.view[1:] == self.view[1:] else self.view

    def is_in(self, info: Info) -> bool:
        return not self.changes(info) and self.second(info) is None


class Handover:
    def __init__(
        self, store: OperatorStore, registry: str, client: RegistryClient, policy: MailPolicy, wait: float
    ) -> None:
        """`wait` is how many seconds a lagging registry has to show a write."""
        self._store, self._registry, self._client = store, registry, client
        self._policy, self._wait = policy, wait
        self.outcomes: Counter[Outcome] = Counter()
        self._bases: set[str] = set()
        self._unmasked = False
        """The registry has shown that the sponsor sees real base addresses."""

    async def run(self, tell: Callable[[Result], None], dry_run: bool = False) -> None:
        doubtful = []
        async for key, stored in objects(self._store, self._registry):
            ids = [each.id for each in (*stored.records, *stored.displaced)]
            for id in dict.fromkeys(ids + [intent.id for intent in stored.intents]):
                result = await self._attempt(key, id, dry_run)
                if result.why == _MAY_BE_MASKED:
                    doubtful.append((key, id))
                else:
                    self.outcomes[result.outcome] += 1
                    tell(result)
        # Other contacts may have shown by now that there is no mask.
        for key, id in doubtful:
            result = await self._attempt(key, id, dry_run)
            self.outcomes[result.outcome] += 1
            tell(result)

    async def _attempt(self, key: Key, id: str, dry_run: bool) -> Result:
        try:
            return await self._move(key, id, dry_run)
        except NotMoved as error:
            return Result(error.outcome, key.kind, id, error.why)

    async def _move(self, key: Key, id: str, dry_run: bool) -> Result:
        if key.kind == "domain":
            raise NotMoved(Outcome.LEFT, "a registry takes an IDN table only when the domain is created")
        if key.kind not in ("contact", "org"):
            raise NotMoved(Outcome.LEFT, "it is no contact's or organisation's")
        # The lock keeps a serving proxy from writing between the read and the update.
        async with AsyncExitStack() as locks:
            authors = {record.author for record in (await self._store.load(key)).records}
            for author in () if dry_run else sorted({self._client.cl_id, *authors}):
                await locks.enter_async_context(self._store.lock(key, author))
            before = await self._read(key.kind, id)
            record = await self._record(key, id, before)
            write = self._plan(key.kind, record, before)
            outcome = Outcome.HELD if write.is_in(before) else Outcome.MOVED
            if outcome is Outcome.MOVED:
                self._check(before, write)
            alias = standins.is_alias(write.view.base or "", self._policy)
            result = Result(outcome, key.kind, id, keeps_alias=alias)
            if dry_run:
                return result
            if outcome is Outcome.MOVED:
                await self._update(key.kind, before, write)
            if outcome is Outcome.HELD or await self._reads_back(key.kind, before, write):
                await self._store.retire(key, record, Ending.HANDED_OVER)
                return result
        # Clients do not wait for a lagging registry.
        await self._wait_for(key, record, before, write)
        await self._store.retire(key, record, Ending.HANDED_OVER)
        return result

    async def _read(self, kind: str, id: str) -> Info:
        found = await self._client.info(kind, id)
        if not isinstance(found, Info):
            outcome = Outcome.LEFT if found.code in (2201, 2303) else Outcome.FAILED
            raise NotMoved(outcome, f"the registry answers an info with {refusal(found)}")
        return found

    async def _record(self, key: Key, id: str, info: Info) -> Record:
        stored = await self._store.load(key)
        records = [each for each in stored.records if each.id == id]
        found = [each for each in stored.displaced if each.roid and each.roid == info.text("roid")]
        record = next(iter((*(r for r in records if r.roid == info.text("roid")), *found, *records)), None)
        if not self._client.sponsors(info, record.author if record else self._client.cl_id):
            raise NotMoved(Outcome.LEFT, f"its sponsor is {info.text('clID') or 'another registrar'}")
        if stored.intents:
            why = (
                "the outcome of a write to it is not known yet. Read it through the proxy, and run this again"
            )
            raise NotMoved(Outcome.FAILED, why)
        if record is None:
            raise NotMoved(Outcome.LEFT, "the registry's object with this id has no record")
        return record

    def _plan(self, kind: str, record: Record, info: Info) -> Write:
        held, side = info.view, self._client.side
        dialect = (side if kind == "contact" else side.without_elements()).dialect
        fields = {name: written for name, (_, written) in record.fields.items()}
        self._learn(record, held.base)

        # An earlier run may have written it, and been interrupted.
        if not record.bare and Addresses.of(held).looks_like(_value(record)):
            return Write(dialect, held, fields)
        if held.primary and (held.second, record.other) == (record.preferred, None):
            return Write(dialect, held, fields)

        roid, created = info.text("roid") or None, info.text("crDate") or None
        verdict, why = judge(record, Shown(info.id, roid, held.base, created, held.second), self._policy)
        if verdict not in (Verdict.MATCH, Verdict.CHANGED):
            raise NotMoved(Outcome.LEFT, why)
        value = inspection.addresses(record, info.response, self._policy)
        view = dialect.write(value, held.base)
        # addlEmail must have an ASCII base address, so there a stand-in stays, as its clients always saw.
        stands_in = view.primary and view.base and value.other is None
        if not (stands_in or Addresses.of(view).looks_like(value)) or (fields and not side.wide):
            raise NotMoved(Outcome.FAILED, f"{dialect.name} cannot hold its addresses as they were written")
        # The read may be stale, or a mask, and the write would make it the contact's other address.
        if verdict is Verdict.CHANGED and view.base != held.base:
            raise NotMoved(
                Outcome.FAILED, f"the registry has another base address than it was given. {_CURE}"
            )
        return Write(dialect, view, {"email": view.base, **fields} if view.base else fields)

    def _learn(self, record: Record, base: str | None) -> None:
        if base and not self._unmasked:
            self._bases.add(fold(base))
            as_written = not record.base_was_read and fold(base) == fold(record.base or "")
            self._unmasked = as_written or len(self._bases) > 1

    def _check(self, info: Info, write: Write) -> None:
        if barring := info.statuses & _PROHIBITING:
            raise NotMoved(Outcome.FAILED, f"its status is {min(barring)}")
        if "email" in write.changes(info) and not self._unmasked:
            raise NotMoved(Outcome.FAILED, _MAY_BE_MASKED)

    async def _update(self, kind: str, info: Info, write: Write) -> None:
        changes, second = write.changes(info), write.second(info)
        response = await self._client.update(kind, info.id, changes, write.dialect, second)
        if response.code == 1001:
            raise Stopped(_unverified(kind, info, "has left it pending"))
        if not response.code:
            raise Stopped(_unverified(kind, info, "answered with a frame that cannot be read"))
        if not response.succeeded:
            raise NotMoved(Outcome.FAILED, f"the registry refused the update with {refusal(response)}")

    async def _reads_back(self, kind: str, before: Info, write: Write) -> bool:
        after = await self._client.info(kind, before.id)
        if not isinstance(after, Info):
            return False
        if changed := differences(before, after, write.elements):
            raise Stopped(
                f"Stopped: the update of {kind} {before.id} changed more than its addresses. "
                f"{' '.join(changed)} Put that right at the registry. Its record is kept."
            )
        return write.is_in(after)

    async def _wait_for(self, key: Key, record: Record, before: Info, write: Write) -> None:
        waited, pause = 0.0, 0.25
        while waited < self._wait:
            await self._client.sleep(pause)
            waited, pause = waited + pause, min(pause * 2, 2)
            if await self._reads_back(key.kind, before, write):
                return
            stored = await self._store.load(key)
            if record.stamp not in [each.stamp for each in (*stored.records, *stored.displaced)]:
                raise NotMoved(Outcome.LEFT, "a client has written it meanwhile")
        if not self.outcomes[Outcome.MOVED]:
            raise Stopped(_unverified(key.kind, before, f"did not show it within {self._wait:g} seconds"))
        raise NotMoved(Outcome.FAILED, "the registry accepted the update, but does not show it")


def _value(record: Record) -> Addresses:
    return Addresses(record.preferred, record.other, record.other_is_base)


def _unverified(kind: str, info: Info, what: str) -> str:
    return (
        f"Stopped: the registry was sent the update of {kind} {info.id}, but {what}, so what it changes "
        "cannot be checked. Its record is kept. Run this again once the registry shows it."
    )
