"""The ways in which registries are told a domain's IDN table."""

from dataclasses import dataclass

from eppproxy.epp import xml
from eppproxy.epp.frames import Frame


@dataclass(frozen=True, slots=True)
class Dialect:
    name: str
    """A vendor's is its key under `idn.tags`."""
    uri: str
    prefix: str
    create: tuple[str, ...]
    """The path from `<extension>` to the element that holds the tag, in a create."""
    info: tuple[str, ...]
    """The same in an info response, where the registry shows it there."""

    def tag_in(self, frame: Frame) -> str | None:
        element = frame.part("extension") if self.info else None
        for name in self.info:
            element = xml.child(element, f"{{{self.uri}}}{name}")
        return xml.token(element) or None

    def put(self, frame: Frame, tag: str, u_name: str) -> None:
        outer = element = frame.extend(f"{{{self.uri}}}{self.create[0]}", self.prefix)
        for name in self.create[1:]:
            element = xml.insert(element, name)
        element.text = tag
        if self is IDN:
            xml.insert(outer, "uname").text = u_name


IDN = Dialect("idn-1.0", "urn:ietf:params:xml:ns:idn-1.0", "idn", ("data", "table"), ("data", "table"))
VERISIGN = Dialect("verisign", "http://www.verisign.com/epp/idnLang-1.0", "idnLang", ("tag",), ())
AFILIAS = Dialect(
    "afilias", "urn:afilias:params:xml:ns:idn-1.0", "idn", ("create", "script"), ("infData", "script")
)

DIALECTS = (IDN, VERISIGN, AFILIAS)
"""Best first."""
VENDOR_URIS = tuple(dialect.uri for dialect in DIALECTS if dialect is not IDN)


@dataclass(frozen=True, slots=True)
class Pair:
    aware: bool = False
    """Whether the client negotiated idn-1.0."""
    registry: Dialect | None = None
    """What the proxy speaks to the registry, or the client does."""

    @property
    def native(self) -> bool:
        return self.registry is (IDN if self.aware else None)
