"""The email dialects, and the one value that each reads into and writes from."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

EAI_URI = "urn:ietf:params:xml:ns:epp:eai-1.0"
ADDL_EMAIL_URI = "urn:ietf:params:xml:ns:epp:addlEmail-1.0"


class View(NamedTuple):
    """A contact's addresses as one side has them on the wire."""

    base: str | None
    """None where there is no address, or none that this side can take."""
    second: str | None = None
    primary: bool = False


@dataclass(frozen=True, slots=True)
class Addresses:
    preferred: str | None
    other: str | None = None
    other_is_base: bool = False
    """addlEmail's `primary`: the other address is ASCII, and was written as the base one."""

    @classmethod
    def of(cls, view: View) -> "Addresses":
        if view.second and (view.primary or view.base is None):
            return cls(view.second, view.base or None, bool(view.base and view.base.isascii()))
        return cls(view.base, view.second)

    def looks_like(self, value: "Addresses") -> bool:
        """Whether every aware client reads the two alike. Only an ASCII address can be addlEmail's base."""
        same = (self.preferred, self.other) == (value.preferred, value.other)
        return same and (self.other_is_base == value.other_is_base or not self.is_ascii)

    def is_stood_in(self, view: View) -> bool:
        """Whether the view's base address is there in place of the preferred one."""
        if view.base in (None, self.preferred):
            return False
        return view.base != self.other or not (view.primary or self.other_is_base)

    @property
    def is_ascii(self) -> bool:
        """Whether the preferred address is."""
        return (self.preferred or "").isascii()


@dataclass(frozen=True, slots=True)
class Dialect:
    name: str
    uri: str | None = None
    ascii_base: bool = True
    element: str | None = None
    """The name, and usual prefix, of the element that holds a second address."""
    has_primary: bool = False

    @property
    def tag(self) -> str:
        return f"{{{self.uri}}}{self.element}"

    def write(self, value: Addresses, stand_in: str | None) -> View:
        preferred, other = value.preferred, value.other
        if not self.ascii_base or (value.is_ascii and not value.other_is_base):
            return View(preferred, other if self.element else None)
        if not self.has_primary:
            return View(other if value.other_is_base else stand_in)
        return View(other if other and other.isascii() else stand_in, preferred, True)


LEGACY = Dialect("legacy")
EAI_15 = Dialect("eai-15", EAI_URI, ascii_base=False)
EAI_20 = Dialect("eai-20", EAI_URI, ascii_base=False, element="eai")
ADDL_EMAIL = Dialect("addlEmail", ADDL_EMAIL_URI, element="addlEmail", has_primary=True)

DIALECTS = (ADDL_EMAIL, EAI_20, EAI_15)
"""Best first."""
URIS = frozenset(dialect.uri for dialect in DIALECTS if dialect.uri)


@dataclass(frozen=True)
class Side:
    """What one side of a session has negotiated. It may send any of its dialects, and is sent the first."""

    dialects: tuple[Dialect, ...] = (LEGACY,)

    @cached_property
    def dialect(self) -> Dialect:
        return self.dialects[0]

    @cached_property
    def wide(self) -> bool:
        """Whether it takes a non-ASCII address in any property, as the eai drafts have it."""
        return any(not dialect.ascii_base for dialect in self.dialects)

    @property
    def element_uris(self) -> frozenset[str]:
        return frozenset(d.uri for d in self.dialects if d.uri and d.element)

    def without_elements(self) -> "Side":
        """The same side, for an object that has no second address."""
        return Side((EAI_15 if self.wide else LEGACY,))

    def write(self, value: Addresses, stand_in: str | None) -> View:
        view = self.dialect.write(value, stand_in)
        if view.base is None and self.wide:
            return View(value.preferred, value.other if self.dialect.element else None)
        return view


@dataclass(frozen=True)
class Pair:
    client: Side = Side()
    registry: Side = Side()
    accepts_utf8: bool = False
    """The registry takes SMTPUTF8 base addresses with no extension, so it judges every base address."""

    @cached_property
    def native(self) -> bool:
        """Whether the registry itself speaks what the client does."""
        return set(self.client.dialects) == set(self.registry.dialects)

    @cached_property
    def relayed(self) -> bool:
        """Whether neither side speaks an email extension, so that addresses are the registry's business."""
        return self.client.dialect is LEGACY and self.registry.dialect is LEGACY

    @cached_property
    def covered(self) -> bool:
        """Whether the registry holds all that the client can say, so that only older records matter."""
        return self.native or (self.client.dialect is EAI_15 and self.registry.wide)

    @cached_property
    def narrowing(self) -> bool:
        """Whether the registry may send addresses that the client cannot take."""
        return self.registry.wide and not self.client.wide
