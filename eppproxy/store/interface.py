"""The store as a flow sees it."""

from collections.abc import Awaitable, Collection, Mapping
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager
from typing import Protocol, TypeVar

from eppproxy.store.records import Intent, Key, Record, StoredObject

T = TypeVar("T")


class StoreError(Exception):
    """The store cannot do it now. The message names the cause, and holds no address or password."""


class Waiter(Protocol):
    """How a coroutine waits for another thread without blocking its own."""

    def __call__(self, future: Future[T], timeout: float, /) -> Awaitable[T]:
        """Give the future's result or exception, or raise TimeoutError. The future is not cancelled."""


class Store(Protocol):
    """Each call is atomic, durable once it returns, and raises StoreError rather than hang."""

    def impatient(self) -> "Store":
        """The same store with a wait of half a second, for work that must not hold a frame up."""

    async def load(self, key: Key) -> StoredObject: ...

    def lock(self, key: Key, author: str) -> AbstractAsyncContextManager[None]:
        """Exclude the author's other writers of this key, in every process that shares the store.

        The lock is per author so that one registrar cannot stall another's object: the registry lets
        only the sponsor write. It is not released before this holder's outcomes are recorded.
        """

    async def begin(self, key: Key, intent: Intent) -> None:
        """Save the intent; its aliases resolve from now on. After a StoreError it does not linger."""

    # The next three record an outcome that is already a fact at the registry. After a StoreError
    # the store keeps trying in the background for as long as the process lives.

    async def commit(self, key: Key, intent: Intent, supersedes: Collection[str] = ()) -> None:
        """Make an intent take effect, if one with its token is still filed under `key`.

        The intent goes, with those whose tokens are in `supersedes`. The object is `intent.id`, which
        is filed under another key when the registry assigned its own id. Its record becomes
        `intent.record`, stamped with the token, and its aliases become `intent.aliases`. An intent
        with no record leaves alone a record whose stamp is not `intent.replaces`, and its aliases.
        """

    async def postpone(self, key: Key, intent: Intent) -> None:
        """Replace the intent with this token, if it is still filed, and file it by `intent.id`."""

    async def abandon(self, key: Key, tokens: Collection[str]) -> None:
        """Remove these intents, and the aliases that only they used."""

    async def identify(self, key: Key, record: Record, roid: str) -> None:
        """Give a record its ROID, unless it has been written again since it was read."""

    async def lend(self, key: Key, id: str, aliases: Mapping[str, str]) -> None:
        """Note that an object uses these aliases, each mapped to its real address."""

    async def release(self, key: Key, id: str, aliases: Collection[str]) -> None:
        """Note that an object no longer uses these aliases."""

    async def resolve(self, alias: str) -> str | None:
        """Return the real address behind an alias, given in any case, while anything uses it."""

    async def alias_secret(self) -> bytes:
        """Return the store's own random secret, from which aliases are derived."""
