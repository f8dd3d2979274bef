"""What the store keeps."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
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
    """The base address that the registry was last given. None if none was, or it is unknown."""
    second: str | None = None
    """The second address that the registry was given."""
    preferred: str | None = None
    other: str | None = None
    other_is_base: bool = False
    table: str | None = None
    """A domain's IDN table."""
    written: float | None = None
    """When, in seconds since the epoch by the proxy's clock. None in a record from schema 1."""
    cl_trid: str = ""
    sv_trid: str = ""
    asked: str | None = None
    """The id as its author spelled it, where that is not `id`."""
    follows: str | None = None
    """The object's latest date at the registry before this write. None for a create, and in schema 1."""
    updated: str | None = None
    """The `upDate` of an update that the proxy answered itself."""
    updated_by: str | None = None
    """Its `upID`."""
    base_was_read: bool = False
    """No client is known to have written `base`. The registry showed it, so it may be a mask."""
    fields: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    """For other properties, such as `notifyEmail`: what the registry was given, and what the client wrote."""

    @property
    def bare(self) -> bool:
        """Whether it holds nothing but the date of the update that unset its last address."""
        return not (self.preferred or self.other or self.table or self.fields)


class Ending(StrEnum):
    """Why a version is no longer an object's record."""

    REPLACED = "replaced"
    """By an acknowledged update, or by `store restore`."""
    DELETED = "deleted"
    """With its object, by an acknowledged delete."""
    DISPLACED = "displaced"
    """Another object took its id. It is set aside, and found again if its own object is seen."""
    UNPROVEN = "unproven"
    """The registry never showed that its write was applied. It is set aside, and never shown."""
    DUPLICATE = "duplicate"
    """The registry answered its create with an object that had a record. It is set aside, and never shown."""
    PRUNED = "pruned"
    """An audit found that its object is gone."""
    HANDED_OVER = "handed-over"
    """The registry now holds it."""


@dataclass(frozen=True, slots=True)
class Version:
    """A record in an object's history. The record itself says who wrote it, when, and in which exchange."""

    number: int
    """From 1, among the versions under one key, in the order in which they ended."""
    record: Record
    ending: Ending
    ended: float
    """In seconds since the epoch."""
    ended_by: str = ""
    """The clID whose command ended it, if one did."""
    cl_trid: str = ""
    """Of that command."""
    sv_trid: str = ""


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
    """The stamp of the object's record that the author found, if any."""
    aliases: Mapping[str, str] = field(default_factory=dict)
    """Every alias that the object uses once the write is applied, with its real address."""
    pending: bool = False
    """The registry answered 1001."""
    evidence: Mapping[str, str] = field(default_factory=dict)
    """How to tell later whether it was applied. It holds no address and no password."""
    cl_trid: str = ""
    sv_trid: str = ""
    """Empty until the registry has answered."""


class Alias(NamedTuple):
    """One object's use, now or in the past, of a forwarding alias."""

    id: str
    alias: str
    """The whole alias, `local@domain`, in lower case."""
    address: str
    used: float = 0
    """Its last known use by this object, in seconds since the epoch."""


class Creation(NamedTuple):
    """An object that the registry let a login create, from which the login's id there can be learnt."""

    kind: str
    id: str
    created: str
    base: str
    """A digest of its base address."""


class Login(NamedTuple):
    """What is known of one clID at one registry."""

    ids: frozenset[str] = frozenset()
    """The ids that the registry has been seen to call it by."""
    creation: Creation | None = None


class DomainLink(NamedTuple):
    """A domain's contacts before a transfer, at a registry that copies them."""

    domain: str
    """In lower case."""
    sponsor: str
    contacts: tuple[tuple[str, str], ...]
    """Each role (`registrant`, `admin` and so on) with a contact's id."""
    at: float
    """When they were last seen so, in seconds since the epoch."""
    gaining: str = ""
    """The clID that has asked for the domain, if one has."""


@dataclass(frozen=True, slots=True)
class StoredObject:
    """Everything filed under one key, read at one instant."""

    records: tuple[Record, ...] = ()
    intents: tuple[Intent, ...] = ()
    """Oldest first."""
    aliases: tuple[Alias, ...] = ()
    """Without those that only an intent uses."""
    displaced: tuple[Record, ...] = ()
    """The records of the versions that ended as `Ending.DISPLACED`, oldest first."""

    def __bool__(self) -> bool:
        return bool(self.records or self.intents or self.aliases or self.displaced)


def home_of(key: Key, intent: Intent) -> Key:
    """Return the key of the intent's object, which differs if the registry assigned its own id."""
    return Key.of(key.registry, key.kind, intent.id)
