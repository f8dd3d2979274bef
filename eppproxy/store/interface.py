"""The store as a flow sees it."""

from collections.abc import Awaitable, Collection, Mapping, Sequence
from concurrent.futures import Future
from contextlib import AbstractAsyncContextManager
from typing import Protocol, TypeVar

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
)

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

    async def load(self, key: Key, roid: str | None = None) -> StoredObject:
        """Return what is filed under the key, in one round trip.

        With `roid`, `records` and `displaced` also have those of the key's registry and kind that have this
        ROID, wherever they are filed. A record or an intent is always filed under the key of its own id.
        """

    async def history(self, key: Key) -> Sequence[Version]:
        """Return the versions that have ended, oldest first."""

    async def has_records(self, registry: str) -> bool:
        """Whether any record, displaced record, intent or alias is filed under this registry id.

        It is asked for every command of a native session, so it costs next to nothing. It may stay true
        after the last one has gone, but is never false once a `begin` or a `lend` has returned in any
        process. With the store down it gives its last answer at once, and raises only if it never had one.
        """

    def lock(self, key: Key, author: str) -> AbstractAsyncContextManager[None]:
        """Exclude the author's other writers of this key, in every process that shares the store.

        The lock is per author so that one registrar cannot stall another's object: the registry lets
        only the sponsor write. It is not released before this holder's outcomes are recorded.
        """

    async def begin(self, key: Key, intent: Intent) -> None:
        """Save the intent; its aliases resolve from now on. After a StoreError it does not linger."""

    # The next four record an outcome that is already a fact at the registry. After a StoreError
    # the store keeps trying in the background for as long as the process lives.

    async def commit(self, key: Key, intent: Intent, supersedes: Collection[str] = ()) -> None:
        """Make an intent take effect, if one with its token is still filed under `key`.

        The intent goes, and those whose tokens are in `supersedes` are set aside as unproven. The object
        is `intent.id`, which is filed under another key when the registry assigned its own id. Under
        either key:

        - A create displaces the record with that id, if there is one.
        - An update or a delete ends, as replaced or deleted, the record or displaced record whose stamp is
          `intent.replaces`. If it has a record of its own, any other with that id ends too: as replaced
          if both have the same ROID, and otherwise as displaced.

        The object's record becomes `intent.record`, if there is one, with the intent's token as its stamp
        and the intent's transaction ids. The object gains `intent.aliases`, as by `lend`, and loses none.
        """

    async def postpone(self, key: Key, intent: Intent) -> None:
        """Replace the intent with this token, if it is still filed, and file it by `intent.id`."""

    async def abandon(self, key: Key, tokens: Collection[str]) -> None:
        """Remove the intents of refused commands without trace, and the aliases that only they used."""

    async def set_aside(self, key: Key, tokens: Collection[str], ending: Ending = Ending.UNPROVEN) -> None:
        """Remove these intents. Each one's record goes to history, and its aliases to its object."""

    async def identify(
        self, key: Key, record: Record, roid: str, id: str | None = None, created: str | None = None
    ) -> None:
        """Tie a record or a displaced record to its object, unless it has ended since it was read.

        It keeps its stamp, and takes the ROID, id and creation date that are given and not empty. With a
        new id it is filed under that id's key, and its old id becomes `asked` if that is unset. A displaced
        one is a record again. Any other record with that id is displaced.
        """

    async def retire(self, key: Key, record: Record, ending: Ending) -> bool:
        """End a record or a displaced one. False if it has been rewritten or ended since it was read."""

    async def lend(self, key: Key, id: str, aliases: Mapping[str, str]) -> None:
        """Note that an object uses these aliases now, each mapped to its real address."""

    async def release(self, key: Key, id: str, aliases: Collection[str]) -> None:
        """Forget an object's use of these aliases: for a refused command, or by an audit."""

    async def resolve(self, alias: str) -> str | None:
        """Return the real address behind an alias, given in any case, until it has ended."""

    async def alias_secret(self) -> bytes:
        """Return the store's own random secret, from which aliases are derived."""

    async def logins(self, registry: str) -> Mapping[str, Login]:
        """Return what is known of each clID, with all that this process has noted."""

    def note_creation(self, registry: str, cl_id: str, creation: Creation) -> None:
        """Keep it as the login's `creation`, in the background. It never waits and never raises.

        It is called for every create, so a process writes at most one a minute for each login. Its own
        `logins` always has the latest.
        """

    async def learn(self, registry: str, cl_id: str, id: str) -> None:
        """Add to a login's `ids`."""

    async def link(self, registry: str, link: DomainLink) -> None:
        """Keep the link in place of the domain's earlier one. One with no contacts only removes that."""

    async def links(self, registry: str, *, domain: str = "", gaining: str = "") -> Sequence[DomainLink]:
        """Return the domain's link, or else the 20 newest that have this `gaining`, newest first."""
