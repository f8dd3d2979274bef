"""A store that is always empty, and keeps nothing that it is given."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractAsyncContextManager, nullcontext
from typing import Any, Self

from eppproxy.store.records import Key, StoredObject


class ForgetfulStore:
    """None of its calls waits, so a flow over it runs to its end at once."""

    def impatient(self) -> Self:
        return self

    def lock(self, key: Key, author: str) -> AbstractAsyncContextManager[None]:
        return nullcontext()

    async def load(self, key: Key, roid: str | None = None) -> StoredObject:
        return StoredObject()

    async def alias_secret(self) -> bytes:
        """An alias made from it is never sent or shown."""
        return b""

    async def logins(self, registry: str) -> Mapping[str, Any]:
        return {}

    def note_creation(self, *_: object, **__: object) -> None:
        pass

    async def _nothing(self, *_: object, **__: object) -> None:
        pass

    async def _none_found(self, *_: object, **__: object) -> Sequence[Any]:
        return ()

    async def _no(self, *_: object, **__: object) -> bool:
        return False

    begin = commit = postpone = abandon = set_aside = identify = lend = release = learn = link = _nothing
    resolve = _nothing
    history = links = _none_found
    has_records = retire = _no
