"""An object as the registry shows it to one caller, and the rule for showing a record with it."""

from collections.abc import Callable
from dataclasses import dataclass

from lxml import etree

from eppproxy.epp import xml
from eppproxy.epp.dates import same_moment
from eppproxy.epp.frames import Command, Response
from eppproxy.epp.results import EPP, fresh_trid
from eppproxy.epp.xml import Element
from eppproxy.store.records import Record


@dataclass(frozen=True, slots=True)
class Kind:
    """A kind of object that can have a record."""

    name: str
    namespace: str
    id_name: str
    fold: Callable[[str], str] = str.lower
    """Gives one spelling to all the ways in which a registry may write back an address."""
    second: Callable[[Response], str | None] | None = None
    """Reads the second address, where this session's registry shows one."""

    def id_in(self, command: Command) -> str:
        return xml.token(command.field(command.object, self.id_name))

    def query(self, id: str) -> bytes:
        """Return an info command. Its clTRID is fresh: some registries hang up on a repeated one."""
        root = etree.Element(f"{{{EPP}}}epp", nsmap={None: EPP})
        command = xml.insert(root, "command")
        holder = xml.insert(command, "info")
        info = etree.SubElement(holder, f"{{{self.namespace}}}info", nsmap={self.name: self.namespace})
        xml.insert(info, self.id_name).text = id
        xml.insert(command, "clTRID").text = fresh_trid()
        return xml.serialise(root)

    def sighting(self, response: Response) -> "ObjectInfo | None":
        data = response.data
        if not response.succeeded or data is None or data.tag != f"{{{self.namespace}}}infData":
            return None
        return ObjectInfo(self, data, self.second(response) if self.second else None)


CONTACT = Kind("contact", "urn:ietf:params:xml:ns:contact-1.0", "id")
ORG = Kind("org", "urn:ietf:params:xml:ns:epp:org-1.0", "id")
DOMAIN = Kind("domain", "urn:ietf:params:xml:ns:domain-1.0", "name")
KINDS = {kind.namespace: kind for kind in (CONTACT, ORG, DOMAIN)}


class ObjectInfo:
    __slots__ = ("_parts", "base", "data", "id", "kind", "second")

    def __init__(self, kind: Kind, data: Element, second: str | None) -> None:
        self.kind = kind
        self.data = data
        self._parts = {part.tag: part for part in data[::-1]}
        self.id = self.text(kind.id_name)
        self.base = self.text("email") or None
        self.second = second

    def text(self, name: str) -> str:
        return xml.token(self._parts.get(f"{{{self.kind.namespace}}}{name}"))

    def names(self, name: str, cl_id: str) -> bool:
        """Whether `clID`, `crID` or `upID` is this registrar."""
        return self.text(name).lower() == cl_id.lower()

    def sponsored_by(self, cl_id: str) -> bool:
        # RFC 8543, section 4.1.2: an organisation need not show a sponsor.
        return self.names("clID" if self.text("clID") else "crID", cl_id)

    @property
    def statuses(self) -> set[str]:
        found = self.data.iterchildren(f"{{{self.kind.namespace}}}status")
        return {xml.collapse(status.get("s", "")) or xml.token(status) for status in found}

    def is_object(self, roid: str | None, created: str | None) -> bool:
        if roid:
            return roid == self.text("roid")
        return bool(created) and same_moment(created, self.text("crDate"))

    def shows(self, record: Record, caller: str) -> bool:
        """The restoring rule: the same object, with the addresses that the record was written with."""
        if record.roid or record.created:
            same = self.is_object(record.roid, record.created)
        else:
            same = self.sponsored_by(record.author) or self.names("crID", record.author)
        if not (same and self._same(record.base, self.base) and self._same(record.second, self.second)):
            return False
        # Where the registry was given no address, its silence cannot tell who may see one.
        omitted = record.base is None and record.preferred is not None
        return not omitted or caller == record.author or self.sponsored_by(caller)

    def _same(self, given: str | None, shown: str | None) -> bool:
        return given == shown or self.kind.fold(given or "") == self.kind.fold(shown or "")
