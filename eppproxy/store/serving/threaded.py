"""The Store that flows use. `interface.Store` says what each call does."""

import math
from collections.abc import AsyncIterator, Collection, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from time import monotonic

from eppproxy.store.database import Connection, Rejected
from eppproxy.store.interface import StoreError
from eppproxy.store.records import (
    Creation,
    DomainLink,
    Ending,
    Intent,
    Key,
    Login,
    Record,
    StoredObject,
    Version,
    home_of,
)
from eppproxy.store.serving.locks import Claim
from eppproxy.store.serving.maintenance import Maintenance
from eppproxy.store.serving.writer import Job
from eppproxy.store.sql import bulk, notes, rows, statements

IMPATIENT = 0.5
CREATION_EVERY = 60


class ThreadedStore(Maintenance):
    def impatient(self) -> "ThreadedStore":
        return ThreadedStore(self._engine, min(self._timeout, IMPATIENT))

    async def load(self, key: Key, roid: str | None = None) -> StoredObject:
        self._check_open()
        future, place = self._engine.readers.find(key, self._timeout, roid)
        found = await self._wait("load", future, monotonic(), cancel=True)
        try:
            return rows.stored_object(found[place])
        except (ValueError, TypeError, KeyError):
            raise Rejected("what is stored for this object is damaged. Restore a backup") from None

    async def history(self, key: Key) -> Sequence[Version]:
        return await self._read("history", lambda connection: bulk.whole(connection, [key])[0].history)

    async def has_records(self, registry: str) -> bool:
        return await self._engine.registries.has_records(registry, self._timeout)

    @asynccontextmanager
    async def lock(self, key: Key, author: str) -> AsyncIterator[None]:
        self._check_open()
        claim = Claim(key, author)
        self._writer.locks.join(claim)
        try:
            self._writer.advance_locks()
            await self._wait("lock", claim.granted, monotonic(), cancel=False)
            yield
        finally:
            self._writer.locks.leave(claim)
            if self._engine.stop.alive:
                self._writer.advance_locks()

    async def begin(self, key: Key, intent: Intent) -> None:
        claim = self._writer.locks.holder(key, intent.author)

        def work(connection: Connection) -> None:
            # The lock lives on this very connection: if it is held now, it is held when this commits.
            if claim and claim.lost:
                raise Rejected("the object's lock was lost with the connection to the database")
            statements.begin(connection, key, intent)

        job = Job(work, (key,))
        try:
            await self._write("begin", job)
            await self._engine.registries.announce(key.registry)
        except BaseException:
            if not job.future.cancel() and (job.tried or not job.future.done()):
                self._writer.submit(Job(lambda c: statements.abandon(c, key, [intent.token]), (key,), True))
            raise

    async def commit(self, key: Key, intent: Intent, supersedes: Collection[str] = ()) -> None:
        keys, tokens = (key, home_of(key, intent)), tuple(supersedes)
        await self._write("commit", Job(lambda c: statements.commit(c, key, intent, tokens), keys, True))

    async def postpone(self, key: Key, intent: Intent) -> None:
        keys = (key, home_of(key, intent))
        await self._write("postpone", Job(lambda c: statements.postpone(c, key, intent), keys, True))

    async def abandon(self, key: Key, tokens: Collection[str]) -> None:
        tokens = tuple(tokens)
        await self._write("abandon", Job(lambda c: statements.abandon(c, key, tokens), (key,), True))

    async def set_aside(self, key: Key, tokens: Collection[str], ending: Ending = Ending.UNPROVEN) -> None:
        tokens = tuple(tokens)
        await self._write(
            "set_aside", Job(lambda c: statements.set_aside(c, key, tokens, ending), (key,), True)
        )

    async def identify(
        self, key: Key, record: Record, roid: str, id: str | None = None, created: str | None = None
    ) -> None:
        keys = statements.places_of(key, record, id)
        await self._write(
            "identify", Job(lambda c: statements.identify(c, key, record, roid, id, created), keys)
        )

    async def retire(self, key: Key, record: Record, ending: Ending) -> bool:
        keys = statements.places_of(key, record)
        return await self._write("retire", Job(lambda c: statements.retire(c, key, record, ending), keys))

    async def lend(self, key: Key, id: str, aliases: Mapping[str, str]) -> None:
        aliases = dict(aliases)
        await self._write("lend", Job(lambda c: statements.lend(c, key, id, aliases), (key,)))
        await self._engine.registries.announce(key.registry)

    async def release(
        self, key: Key, id: str, aliases: Collection[str], unused_since: float = math.inf
    ) -> None:
        """An alias that the object has used since `unused_since` stays."""
        aliases = tuple(aliases)
        await self._write(
            "release", Job(lambda c: statements.release(c, key, id, aliases, unused_since), (key,))
        )

    async def resolve(self, alias: str) -> str | None:
        return await self._read("resolve", lambda connection: statements.resolve(connection, alias))

    async def alias_secret(self) -> bytes:
        if self._engine.secret is None:
            self._engine.secret = await self._read("alias_secret", statements.alias_secret)
        return self._engine.secret

    async def logins(self, registry: str) -> Mapping[str, Login]:
        known = await self._read("logins", lambda connection: notes.logins(connection, registry))
        for (its_registry, cl_id), (creation, _) in self._engine.creations.items():
            if its_registry == registry:
                known[cl_id] = known.get(cl_id, Login())._replace(creation=creation)
        return known

    def note_creation(self, registry: str, cl_id: str, creation: Creation) -> None:
        _, written = self._engine.creations.get((registry, cl_id), (None, -math.inf))
        if monotonic() - written >= CREATION_EVERY:
            key, written = notes.login_key(registry, cl_id), monotonic()
            with suppress(StoreError):
                self._writer.submit(Job(lambda c: notes.learn(c, registry, cl_id, (), creation), (key,)))
        self._engine.creations[registry, cl_id] = creation, written

    async def learn(self, registry: str, cl_id: str, id: str) -> None:
        key = notes.login_key(registry, cl_id)
        await self._write("learn", Job(lambda c: notes.learn(c, registry, cl_id, [id]), (key,)))

    async def link(self, registry: str, link: DomainLink) -> None:
        key = notes.link_key(registry, link.domain)
        await self._write("link", Job(lambda c: notes.link(c, registry, link), (key,)))

    async def links(self, registry: str, *, domain: str = "", gaining: str = "") -> Sequence[DomainLink]:
        return await self._read("links", lambda c: notes.links(c, registry, domain, gaining))
