"""Judges every record and alias of one registry, and then, if asked, retires what is gone."""

import sqlite3
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum

from eppproxy.mail import inspection
from eppproxy.mail.policy import MailPolicy
from eppproxy.mail.standins import fold
from eppproxy.reconcile.interface import Absent, Answer, OperatorStore, Source, Unknown, objects
from eppproxy.store.records import Alias, Ending, Key, Record
from eppproxy.store.whole import WholeObject

_NEVER_SHOWN = {
    Ending.UNPROVEN: "the registry never showed that its write was applied",
    Ending.DUPLICATE: "the registry answered its create with an object that had a record",
}
_HIDDEN = {
    "hidden-other-object": "the registry's object with this id seems to be another",
    "hidden-base-changed": "the registry no longer shows its stand-in",
    "hidden-superseded": "the registry holds a value of its own",
}


class Verdict(StrEnum):
    MATCH = "match"
    CHANGED = "changed"
    """It is shown, but the base address was changed behind the proxy."""
    HIDDEN = "hidden"
    GONE = "gone"
    SET_ASIDE = "set-aside"
    """A version that is never shown."""
    UNHELD = "unheld"
    """An alias that nothing holds."""
    UNCHECKED = "unchecked"


@dataclass(frozen=True, slots=True)
class Finding:
    verdict: Verdict
    kind: str
    id: str
    why: str = ""


def judge(record: Record, answer: Answer, policy: MailPolicy) -> tuple[Verdict, str]:
    if isinstance(answer, Absent | Unknown):
        return Verdict.GONE if isinstance(answer, Absent) else Verdict.UNCHECKED, answer.why
    if record.roid and answer.roid and record.roid != answer.roid:
        return Verdict.GONE, f"its id now belongs to {answer.roid}, not {record.roid}"
    hidden = inspection.verdict(
        record,
        id=answer.id,
        roid=answer.roid,
        base=answer.base,
        created=answer.created,
        second=answer.second,
        policy=policy,
    ).hidden
    changed = record.base is not None and fold(record.base) != fold(answer.base or "")
    if answer.doubt and (hidden or changed):
        return Verdict.UNCHECKED, answer.doubt
    if hidden:
        return Verdict.HIDDEN, f"{_HIDDEN.get(hidden, 'it is not shown')} ({hidden})"
    if changed:
        return Verdict.CHANGED, "it is shown, but the registry has another base address than it was given"
    return Verdict.MATCH, ""


class Audit:
    """What is to be pruned waits in a temporary database, so memory does not grow with the store."""

    def __init__(self, store: OperatorStore, registry: str, source: Source, policy: MailPolicy) -> None:
        self._store, self._registry, self._source, self._policy = store, registry, source, policy
        self.verdicts: Counter[Verdict] = Counter()
        self.aliases = 0
        self._notes = sqlite3.connect("")
        self._notes.executescript(
            """
            CREATE TABLE gone (kind TEXT, name TEXT, id TEXT, stamp TEXT);
            CREATE TABLE versions (kind TEXT, name TEXT, number INTEGER);
            CREATE TABLE uses (alias TEXT, kind TEXT, name TEXT, id TEXT, held INTEGER);
            CREATE INDEX by_alias ON uses (alias);
            CREATE VIEW unheld AS SELECT alias, min(id) AS id FROM uses GROUP BY alias HAVING NOT max(held);
            """
        )

    def close(self) -> None:
        self._notes.close()

    @property
    def records(self) -> int:
        """How many were judged."""
        judged = Verdict.MATCH, Verdict.CHANGED, Verdict.HIDDEN, Verdict.GONE
        return sum(self.verdicts[verdict] for verdict in judged)

    async def run(self, tell: Callable[[Finding], None]) -> None:
        """It changes nothing."""

        def found(finding: Finding) -> None:
            self.verdicts[finding.verdict] += 1
            tell(finding)

        async for key, stored in objects(self._store, self._registry):
            for finding in await self._examine(key, stored):
                found(finding)
        (self.aliases,) = self._notes.execute("SELECT count(DISTINCT alias) FROM uses").fetchone()
        for alias, id in self._notes.execute("SELECT alias, id FROM unheld"):
            found(Finding(Verdict.UNHELD, "alias", alias, f"nothing holds it; {id} did"))

    async def _examine(self, key: Key, stored: WholeObject) -> list[Finding]:
        findings, kept = [], []
        for record in (*stored.records, *stored.displaced):
            verdict, why = await self._judge(key.kind, record, stored)
            findings.append(Finding(verdict, key.kind, record.id, why))
            if verdict is Verdict.GONE:
                self._notes.execute(
                    "INSERT INTO gone VALUES (?, ?, ?, ?)", (*key[1:], record.id, record.stamp)
                )
            else:
                kept.append(record)
        if stored.intents and not findings:
            findings.append(Finding(Verdict.UNCHECKED, key.kind, stored.intents[0].id, _OPEN_WRITE))
        for version in stored.history:
            if version.ending in _NEVER_SHOWN and version.ended <= self._source.as_of:
                why = f"version {version.number}: {_NEVER_SHOWN[version.ending]}"
                findings.append(Finding(Verdict.SET_ASIDE, key.kind, version.record.id, why))
                self._notes.execute("INSERT INTO versions VALUES (?, ?, ?)", (*key[1:], version.number))
        uses = [(use, await self._is_held(key.kind, use, stored, kept)) for use in stored.aliases]
        uses += [(Alias(intent.id, alias, ""), True) for intent in stored.intents for alias in intent.aliases]
        rows = [(use.alias, *key[1:], use.id, held) for use, held in uses]
        self._notes.executemany("INSERT INTO uses VALUES (?, ?, ?, ?, ?)", rows)
        return findings

    async def _judge(self, kind: str, record: Record, stored: WholeObject) -> tuple[Verdict, str]:
        if stored.intents:
            return Verdict.UNCHECKED, _OPEN_WRITE
        if (record.written or 0) > self._source.as_of:
            return Verdict.UNCHECKED, "it was written after the list was made, or the audit began"
        return judge(record, await self._source.look(kind, record), self._policy)

    async def _is_held(self, kind: str, use: Alias, stored: WholeObject, kept: Iterable[Record]) -> bool:
        if stored.intents or use.used > self._source.as_of or any(_needs(each, use) for each in kept):
            return True
        return await self._source.may_hold(kind, use, stored)

    async def prune(self) -> Counter[Verdict]:
        """Retire what `run` found gone, set aside or unheld, but for what has been written since."""
        store, pruned = self._store, Counter[Verdict]()
        for kind, name, id, stamp in self._notes.execute("SELECT * FROM gone"):
            key = Key(self._registry, kind, name)
            stored = await store.load(key)
            for record in () if stored.intents else (*stored.records, *stored.displaced):
                if (record.id, record.stamp) == (id, stamp):
                    pruned[Verdict.GONE] += await store.retire(key, record, Ending.PRUNED)
        for kind, name, number in self._notes.execute("SELECT * FROM versions"):
            await store.prune(Key(self._registry, kind, name), [number])
            pruned[Verdict.SET_ASIDE] += 1
        for (alias,) in self._notes.execute("SELECT alias FROM unheld"):
            for kind, name, id in self._notes.execute(
                "SELECT kind, name, id FROM uses WHERE alias = ?", [alias]
            ):
                await store.release(Key(self._registry, kind, name), id, [alias], self._source.as_of)
            pruned[Verdict.UNHELD] += 1
        return pruned


_OPEN_WRITE = "the outcome of a write to it is not known yet"


def _needs(record: Record, use: Alias) -> bool:
    """Whether the registry was given the alias for this record, or a legacy client may be shown it."""
    texts = (record.base, record.second, record.preferred, record.other, *sum(record.fields.values(), ()))
    addresses = {fold(each) for text in texts if text for each in (text, *text.split(","))}
    return use.alias in addresses or fold(use.address) in addresses
