"""Which registries have anything in the store, known without a query for each command.

A yes stands for good. A no stands for a moment, and a process's first write to a registry waits that
moment out, so that no other process says no once the write has returned.
"""

from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from time import monotonic

from eppproxy.store.interface import StoreError, Waiter

MOMENT = 0.02
SLOW = 0.5
"""Seconds after which a store that has not answered is taken to be down."""


class KnownRegistries:
    def __init__(self, ask: Callable[[], Future[set[str]]], waiter: Waiter, shared: bool) -> None:
        """`ask` starts the query. `shared` says whether other processes can reach the store."""
        self._ask, self._waiter, self._shared = ask, waiter, shared
        self._seen: dict[str, float] = {}
        """When each registry was first known to have anything."""
        self._answered: float | None = None
        """When the last query that was answered began."""
        self._query: tuple[Future[set[str]], float] | None = None
        self._down = False

    def learn(self, registries: set[str], asked: float) -> None:
        for registry in registries:
            self._seen.setdefault(registry, monotonic())
        self._answered, self._down = max(asked, self._answered or asked), False

    async def has_records(self, registry: str, timeout: float) -> bool:
        fresh = monotonic() - MOMENT
        while registry not in self._seen and (self._answered is None or self._answered < fresh):
            try:
                future, asked = self._refresh()
                if self._answered is not None and (self._down or monotonic() - asked > SLOW):
                    break
                self.learn(await self._waiter(future, min(timeout, SLOW)), asked)
            except (StoreError, TimeoutError):
                if self._answered is None:
                    raise StoreError("the store has not been reached yet") from None
                self._down = True
                break
        return registry in self._seen

    async def announce(self, registry: str) -> None:
        """After a write: return once every process must know of it."""
        left = self._seen.setdefault(registry, monotonic()) + MOMENT - monotonic()
        if left > 0 and self._shared:
            with suppress(TimeoutError):
                await self._waiter(Future(), left)

    def _refresh(self) -> tuple[Future[set[str]], float]:
        if self._query and self._query[0].done():
            future, asked = self._query
            self._query = None
            if not future.exception():
                self.learn(future.result(), asked)
        if self._query is None:
            asked = monotonic()
            self._query = self._ask(), asked
        return self._query
