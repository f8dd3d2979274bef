"""The kinds of object that can have a record, and one such object as the registry shows it to one caller."""

from collections.abc import Callable, Collection, Iterable, Mapping
from copy import deepcopy
from dataclasses import dataclass, replace
from types import MappingProxyType

from lxml import etree

from eppproxy.epp import building, mappings, xml
from eppproxy.epp.frames import Command, Response
from eppproxy.epp.results import EPP
from eppproxy.epp.xml import Element
from eppproxy.ledger import clocks
from eppproxy.ledger.channel import RegistryChannel
from eppproxy.store.records import Key

_NO_OTHER_IDS: Mapping[str, Collection[str]] = MappingProxyType({})


@dataclass(frozen=True, slots=True)
class Kind:
    name: str
    namespace: str
    id_name: str
    fold: Callable[[str], str] = str.lower
    """Gives one spelling to all the ways in which a registry may write back an address."""
    second: Callable[[Response], str | None] | None = None
    """Reads the second address, where this session's registry shows one."""

    def id_in(self, command: Command) -> str:
        return xml.token(command.field(command.object, self.id_name))

    def key(self, channel: RegistryChannel, id: str) -> Key:
        return Key.of(channel.registry_id, self.name, id)

    def same_address(self, one: str | None, other: str | None) -> bool:
        return one == other or self.fold(one or "") == self.fold(other or "")

    def query(
        self,
        id: str,
        envelope: str = EPP,
        context: Iterable[Element] = (),
        password: Element | None = None,
        verb: str = "info",
    ) -> bytes:
        """Return an info or a check, with copies of these extensions and of this `authInfo`."""
        root, action = building.command(envelope, verb)
        holder = etree.SubElement(action, f"{{{self.namespace}}}{verb}", nsmap={self.name: self.namespace})
        xml.insert(holder, self.id_name).text = id
        if password is not None:
            holder.append(deepcopy(password))
        if copies := [deepcopy(element) for element in context]:
            xml.insert(root[0], "extension", before=("clTRID",)).extend(copies)
        return xml.serialise(root)

    async def read(
        self, channel: RegistryChannel, id: str, password: Element | None = None
    ) -> "tuple[Response, ObjectInfo | None]":
        """Ask for an object on the client's own connection, in the context of the client's command."""
        command, wanted = channel.command, channel.policy.context_extensions
        envelope = command.envelope if command else channel.mapping.envelope
        context = command.within(wanted) if command else ()
        answer = await channel.ask(self.query(id, envelope, context, password))
        return answer, self.info_in(answer, id)

    def info_in(self, response: Response, asked: str = "") -> "ObjectInfo | None":
        """`asked` is the id in the command that it answers."""
        data = response.data
        if response.broken or not response.succeeded or data is None:
            return None
        if data.tag != f"{{{self.namespace}}}infData":
            return None
        return ObjectInfo(self, data, self.second(response) if self.second else None, asked)


CONTACT = Kind("contact", mappings.CONTACT, "id")
ORG = Kind("org", mappings.ORG, "id")
DOMAIN = Kind("domain", mappings.DOMAIN, "name")
KINDS = {kind.namespace: kind for kind in (CONTACT, ORG, DOMAIN)}


def kind_named(name: str, mapping: mappings.RegistryMapping) -> Kind:
    """Return `contact`, `org` or `domain`, in the registry's own namespace."""
    if name == CONTACT.name:
        return replace(CONTACT, namespace=mapping.contact)
    return replace(DOMAIN, namespace=mapping.domain) if name == DOMAIN.name else ORG


def unprefixed(id: str) -> str:
    """Some registries, such as .ee, return an id as `REGISTRAR:ID`."""
    return id.partition(":")[2] or id


def may_respell(one: str, other: str) -> bool:
    """Whether a registry might take two ids for one. Only the registry knows if it does."""
    one, other = one.lower(), other.lower()
    return one in (other, unprefixed(other)) or unprefixed(one) == other


class ObjectInfo:
    __slots__ = (
        "_parts",
        "_prefix",
        "base",
        "data",
        "id",
        "kind",
        "other_ids",
        "roid",
        "second",
        "spellings",
    )

    def __init__(self, kind: Kind, data: Element, second: str | None, asked: str = "") -> None:
        self.kind = kind
        self.data = data
        self._prefix = f"{{{kind.namespace}}}"
        self._parts = {part.tag: part for part in data[::-1]}
        self.id = self.text(kind.id_name) or asked
        self.roid = self.text("roid") or None
        self.base = self.text("email") or None
        self.second = second
        self.spellings = {self.id, asked or self.id}
        """The ids that the registry is known to resolve to this object."""
        self.other_ids = _NO_OTHER_IDS
        """By login, the other ids that it goes by. `sponsors.recognise` fills it in."""

    def part(self, name: str) -> Element | None:
        return self._parts.get(self._prefix + name)

    def text(self, name: str) -> str:
        return xml.token(self._parts.get(self._prefix + name))

    @property
    def created(self) -> str | None:
        return self.text("crDate") or None

    @property
    def latest(self) -> str:
        """The date of its last change, or the empty string."""
        return max(map(self.text, ("crDate", "upDate", "trDate")), key=clocks.seconds)

    @property
    def statuses(self) -> set[str]:
        found = self.data.iterchildren(self._prefix + "status")
        return {xml.collapse(status.get("s", "")) or xml.token(status) for status in found}

    @property
    def was_transferred(self) -> bool:
        return bool(self.text("trDate")) or self.text("crID") not in ("", self.text("clID"))

    def has_base(self, address: str | None) -> bool:
        return self.kind.same_address(address, self.base)

    def names(self, name: str, cl_id: str) -> bool:
        """Whether `clID`, `crID` or `upID` is this login, or an id that it goes by."""
        shown = self.text(name).lower()
        return shown == cl_id.lower() or any(shown == id.lower() for id in self.other_ids.get(cl_id, ()))

    def sponsored_by(self, cl_id: str, author: str | None = None) -> bool:
        """RFC 8543, section 4.1.2, lets `clID` be absent. The record's author then counts, or the creator."""
        if self.text("clID"):
            return self.names("clID", cl_id)
        return cl_id == author if author else self.names("crID", cl_id)
