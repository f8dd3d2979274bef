"""What the registry holds."""

import calendar
from dataclasses import dataclass, field
from datetime import datetime
from typing import ClassVar

from eppproxy.sandbox.markup import Xml


@dataclass(slots=True)
class Transfer:
    status: str
    gaining: str
    losing: str
    requested: datetime
    acted: datetime
    months: int


@dataclass(kw_only=True, slots=True)
class Object:
    kind: ClassVar[str]
    key_name: ClassVar[str] = "id"

    key: str
    """The id, or the name."""
    roid: str
    sponsor: str
    creator: str
    created: datetime
    updater: str | None = None
    updated: datetime | None = None
    transferred: datetime | None = None
    transfer: Transfer | None = None
    statuses: set[str] = field(default_factory=set)
    """Without ok, linked and inactive, which follow from the rest."""
    auth_info: str | None = None

    def links(self) -> set[tuple[str, str]]:
        """The kind and key of each object that this one refers to."""
        return set()


@dataclass(kw_only=True, slots=True)
class Entity(Object):
    """What a contact and an organisation share."""

    email: str | None = None
    postal: dict[str, dict[str, Xml]] = field(default_factory=dict)
    """By type (int or loc), then by element (name, org, addr)."""
    details: dict[str, Xml] = field(default_factory=dict)
    """By element: voice, fax, url, disclose, vat, ident."""


@dataclass(kw_only=True, slots=True)
class Contact(Entity):
    kind = "contact"

    second: str | None = None
    primary: bool = False
    hides_email: bool = False
    unconfirmed: str | None = None
    """A base address that waits for the registrant's confirmation."""
    notify_email: str | None = None


@dataclass(kw_only=True, slots=True)
class Org(Entity):
    kind = "org"

    roles: dict[str, Xml] = field(default_factory=dict)
    parent: str | None = None
    contacts: set[tuple[str, str]] = field(default_factory=set)
    """Each as type and id."""

    def links(self) -> set[tuple[str, str]]:
        return {("contact", key) for _, key in self.contacts} | (
            {("org", self.parent)} if self.parent else set()
        )


@dataclass(kw_only=True, slots=True)
class Domain(Object):
    kind = "domain"
    key_name = "name"

    months: int = 0
    """From creation to expiry."""
    registrant: str | None = None
    contacts: set[tuple[str, str]] = field(default_factory=set)
    hosts: set[str] = field(default_factory=set)
    signers: set[Xml] = field(default_factory=set)
    """DS records."""
    table: str | None = None
    """The IDN table, or the vendor's tag."""
    by_script: bool = False
    """Whether the tag came as a script, where it may be a language too."""

    def expires(self, more_months: int = 0) -> datetime:
        start = self.created
        year, month = divmod(start.year * 12 + start.month - 1 + self.months + more_months, 12)
        return start.replace(year, month + 1, min(start.day, calendar.monthrange(year, month + 1)[1]))

    def links(self) -> set[tuple[str, str]]:
        people = {self.registrant, *(key for _, key in self.contacts)}
        return {("contact", key) for key in people if key} | {("host", name) for name in self.hosts}


@dataclass(kw_only=True, slots=True)
class Host(Object):
    kind = "host"
    key_name = "name"

    addresses: set[str] = field(default_factory=set)
