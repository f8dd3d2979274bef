"""A worker's care of its store: the health check, retention, and warnings about what it finds there."""

from collections.abc import Callable, Coroutine
from math import inf
from time import monotonic
from typing import Any, Literal

from eppproxy.config.load import Config
from eppproxy.net.state import WorkerState
from eppproxy.session.coroutines import run
from eppproxy.store.database import ReadOnly
from eppproxy.store.interface import StoreError
from eppproxy.store.serving.threaded import ThreadedStore
from eppproxy.telemetry import faults

CHECK_EVERY = 5.0
EXPIRE_EVERY = 3600.0

StoreState = Literal["up", "read-only", "down"]


class StoreWatch:
    def __init__(self, worker: WorkerState, store: ThreadedStore, config: Config) -> None:
        self.state: StoreState = "up"
        self._worker, self._store, self._config = worker, store, config
        self._first = worker.counters is worker.all_counters[0]
        """Only the first worker does what need be done once."""
        self._announced = False
        self._expiry_due = 0.0
        store.observe(self._observe)
        self._announce()

    @property
    def id(self) -> str | None:
        return self._store.id

    def configure(self, config: Config) -> None:
        before, self._config = self._config, config
        if (config.history_days, alias_days(config)) != (before.history_days, alias_days(before)):
            self._expiry_due = 0.0
        if self._first:
            self._later(0, self._look_for_strays)

    def start(self) -> None:
        self._later(0, self._check)

    async def _check(self) -> None:
        try:
            await self._store.ping()
            self._become("up")
        except StoreError as error:
            self._become("read-only" if isinstance(error, ReadOnly) else "down", str(error))
        finally:
            self._later(CHECK_EVERY if self.state == "up" else min(CHECK_EVERY, 1), self._check)
        self._announce()
        if self._first and self.state == "up" and monotonic() >= self._expiry_due:
            self._expiry_due = monotonic() + EXPIRE_EVERY
            await self._expire()

    def _become(self, state: StoreState, detail: str = "") -> None:
        if state != self.state:
            self.state = state
            if state == "up":
                self._worker.log.event("notice", "store-up")
            else:
                self._worker.log.event("error", "store-down", state=state, detail=detail)

    def _announce(self) -> None:
        """A database that was down at the start is made, or migrated, when it is first reached."""
        store, log = self._store, self._worker.log
        if self._announced or store.id is None:
            return
        self._announced = True
        if store.created:
            detail = (
                "a new, empty store was made. If there should be records, stop the proxy and find the old "
                "one. Set store_id, so that a lost store is refused"
            )
            log.event("warning", "store-created", store_id=store.id, detail=detail)
        if store.migrated_from is not None:
            log.event("notice", "store-migrated", store_id=store.id, schema=store.migrated_from)

    async def _expire(self) -> None:
        try:
            expired = await self._store.expire(self._config.history_days, alias_days(self._config))
        except StoreError as error:
            self._worker.log.event("warning", "retention-failed", detail=str(error))
            return
        if expired.versions or expired.aliases:
            self._worker.log.event("info", "expired", versions=expired.versions, aliases=expired.aliases)

    async def _look_for_strays(self) -> None:
        try:
            filed = await self._store.registries()
        except StoreError:
            return
        for stray in sorted(filed - {route.policy.registry_id for route in self._config.routes.values()}):
            detail = "no route has this registry id, so its records are not shown. Was a route renamed?"
            self._worker.log.event("warning", "stray-records", registry=stray, detail=detail)

    def _observe(self, operation: str, seconds: float, succeeded: bool) -> None:
        self._worker.metrics.count("store_operations_total", operation, "ok" if succeeded else "error")
        self._worker.metrics.time("store_seconds", operation, seconds)

    def _later(self, seconds: float, task: Callable[[], Coroutine[Any, Any, None]]) -> None:
        self._worker.reactor.callLater(seconds, lambda: run(task(), self._crashed))

    def _crashed(self, error: Exception) -> None:
        faults.record(self._worker.log, self._worker.metrics, error)


def alias_days(config: Config) -> dict[str, float]:
    """Return the days by registry id. Of routes that share one, that which keeps aliases longest decides."""
    days: dict[str, float] = {}
    for policy in (route.policy for route in config.routes.values()):
        # An observed session uses aliases unseen, so their last use is not known.
        observed = "observe" in (policy.mode, *policy.registrar_modes.values())
        own = inf if observed else policy.mail.alias_days or inf
        days[policy.registry_id] = max(own, days.get(policy.registry_id, 0))
    return {registry: each for registry, each in days.items() if each < inf}
