"""What the server and the operator's commands ask of a store, beyond what flows do."""

import logging
import time
from collections.abc import Collection, Mapping
from functools import partial
from time import monotonic

from eppproxy.store import tables
from eppproxy.store.records import Key
from eppproxy.store.serving.engine import Dispatcher, Observer
from eppproxy.store.serving.writer import Job
from eppproxy.store.sql import addresses, bulk, retention, statements
from eppproxy.store.sql.retention import DAY, REMOVAL_DAYS, Expired

log = logging.getLogger("eppproxy.store")


class Maintenance(Dispatcher):
    @property
    def id(self) -> str | None:
        """None until the store has been reached."""
        return self._engine.identity.id if self._engine.identity.reached else None

    @property
    def created(self) -> bool:
        """Whether this process made the store."""
        return self._engine.identity.created

    @property
    def migrated_from(self) -> int | None:
        """The schema's version before this process migrated it."""
        return self._engine.identity.migrated_from

    @property
    def unrecorded(self) -> int:
        """How many outcomes are waiting to be written."""
        return self._writer.owed

    def observe(self, observer: Observer) -> None:
        self._engine.observer = observer

    def close(self) -> None:
        """Write what is queued, if the database allows it within the timeout, and disconnect."""
        self._engine.stop()
        deadline = monotonic() + self._timeout
        for thread in (*self._engine.readers.threads, self._writer.thread):
            thread.join(max(0, deadline - monotonic()))
        if self.unrecorded:
            log.warning("%d outcomes were not recorded; their intents stay in the store", self.unrecorded)

    async def ping(self) -> None:
        """Raise StoreError unless the store can be read, and ReadOnly if it can only be read."""
        asked = monotonic()
        self._engine.registries.learn(await self._read("ping", statements.registries), asked)
        await self._write("ping", Job(lambda _: None))

    async def registries(self) -> set[str]:
        """Return the registry ids under which a command could find anything."""
        return await self._read("registries", statements.registries)

    async def addresses(self, registry: str, kind: str, name: str) -> list[addresses.Addresses]:
        """Return the object with this id or ROID, or else those whose ids differ from it only in case."""
        return await self._read("addresses", lambda c: addresses.find(c, registry, kind, name))

    async def scan(self, registry: str, after: Key | None = None) -> list[bulk.Entry]:
        """Return a registry's next objects in the order of keys, and none at the end."""
        return await self._read("scan", lambda connection: bulk.page(connection, registry, after))

    async def prune(self, key: Key, numbers: Collection[int]) -> None:
        """Let these unproven or duplicate versions begin to age."""
        numbers = tuple(numbers)
        await self._write("prune", Job(lambda c: retention.prune(c, key, numbers), (key,)))

    async def expire(self, history_days: float, alias_days: Mapping[str, float]) -> Expired:
        """Remove old versions, and end the old aliases of the registry ids in `alias_days`."""
        now, aliases = time.time(), 0
        versions = await self._remove_old(tables.HISTORY, now - history_days * DAY)
        await self._remove_old(tables.REMOVALS, now - max(history_days, REMOVAL_DAYS) * DAY)
        for registry, days in alias_days.items():
            aliases += await self._end_aliases(registry, now - days * DAY)
        return Expired(versions, aliases)

    async def _remove_old(self, table: tables.Table, before: float) -> int:
        step, total = partial(retention.remove_old, table=table, before=before), 0
        while removed := await self._write("expire", Job(step)):
            total += removed
        return total

    async def _end_aliases(self, registry: str, before: float) -> int:
        after: Key | None = Key(registry, "", "")
        total = 0
        while after:
            keys, after = await self._read(
                "expire", partial(retention.stale_aliases, after=after, before=before)
            )
            if keys:
                step = partial(retention.end_aliases, keys=keys, before=before)
                total += await self._write("expire", Job(step, tuple(keys)))
        return total
