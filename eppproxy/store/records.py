"""What the store keeps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple


class Key(NamedTuple):
    """Where an object is filed.

    `name` is the object's id in lower case, because a registry may change an id's case. Records,
    intents and aliases carry the exact id, because another registry may tell `abc` from `ABC`.
    """

    registry: str
    kind: str
    name: str

    @classmethod
    def of(cls, registry: str, kind: str, id: str) -> "Key":
        return cls(registry, kind, id.lower())


@dataclass(frozen=True, slots=True)
class Record:
    """What the registry cannot hold about one object, and what ties that to the object."""

    id: str
    """The id as the registry returns it."""
    author: str
    """The clID that wrote it."""
    stamp: str = ""
    """The token of the intent that wrote it."""
    roid: str | None = None
    created: str | None = None
    """The registry's creation date, as it wrote it."""
    base: str | None = None
    """The base address that the registry was given."""
    second: str | None = None
    """The second address that the registry was given."""
    preferred: str | None = None
    other: str | None = None
    other_is_base: bool = False
    table: str | None = None
    """A domain's IDN table."""


@dataclass(frozen=True, slots=True)
class Intent:
    """A write that may have reached the registry, and whose outcome is not recorded yet."""

    token: str
    """Unique among all intents."""
    action: Literal["create", "update", "delete"]
    id: str
    author: str
    at: float
    """When it was made, in seconds since the epoch."""
    record: Record | None = None
    """The object's record once the write is applied. None when it then needs none."""
    replaces: str | None = None
    """The stamp of the record that the author found, if any."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Every alias that the object uses once the write is applied, with its real address."""
    pending: bool = False
    """The registry answered 1001."""
    evidence: Mapping[str, str] = field(default_factory=dict)
    """How to tell later whether it was applied. It holds no address and no password."""


class Alias(NamedTuple):
    """One object's use of a forwarding alias."""

    id: str
    alias: str
    """The whole alias, `local@domain`, in lower case."""
    address: str


@dataclass(frozen=True, slots=True)
class StoredObject:
    """Everything filed under one key, read at one instant."""

    records: tuple[Record, ...] = ()
    intents: tuple[Intent, ...] = ()
    """Oldest first."""
    aliases: tuple[Alias, ...] = ()
    """Without those that only an intent uses."""

    def __bool__(self) -> bool:
        return bool(self.records or self.intents or self.aliases)
