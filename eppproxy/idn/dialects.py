"""The ways in which registries are told a domain's IDN table. A new one is a row of DIALECTS."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from eppproxy.epp import xml
from eppproxy.epp.frames import Frame
from eppproxy.idn import tags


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
    check: tuple[str, ...] = ()
    """The same in a check, where the registry takes one. It holds for every name in the command."""
    script: str = ""
    """The element that holds the tag instead, when the tag is a script."""
    after: str = ""
    """An empty element that follows the tag in a create."""
    default_tag: Callable[[str], str | None] = str
    """The tag for a table's id, where `idn.tags` gives none."""

    def tag_in(self, frame: Frame) -> str | None:
        """Return the tag of a create, a check or an info response."""
        for path in filter(None, (self.create, self.check, self.info)):
            holder = frame.part("extension")
            for name in path[:-1]:
                holder = xml.child(holder, f"{{{self.uri}}}{name}")
            for name in filter(None, (path[-1], self.script)):
                if tag := xml.token(xml.child(holder, f"{{{self.uri}}}{name}")):
                    return tag
        return None

    def put(self, frame: Frame, tag: str, u_name: str) -> None:
        """Add the tag to a create or, for idn-1.0, to an info response."""
        outer = self._write(frame, self.create, tag)
        if self.after:
            xml.insert(outer, self.after)
        if self is IDN:
            xml.insert(outer, "uname").text = u_name

    def put_in_check(self, frame: Frame, tag: str) -> None:
        self._write(frame, self.check, tag)

    def _write(self, frame: Frame, path: tuple[str, ...], tag: str) -> xml.Element:
        if self.script and tags.is_script(tag):
            path = (*path[:-1], self.script)
        outer = element = frame.extend(f"{{{self.uri}}}{path[0]}", self.prefix)
        for name in path[1:]:
            element = xml.insert(element, name)
        element.text = tag
        return outer


IDN = Dialect("idn-1.0", "urn:ietf:params:xml:ns:idn-1.0", "idn", ("data", "table"), ("data", "table"))
VERISIGN = Dialect(
    "verisign",
    "http://www.verisign.com/epp/idnLang-1.0",
    "idnLang",
    create=("tag",),
    info=(),
    default_tag=tags.three_letters,
)
AFILIAS = Dialect(
    "afilias",
    "urn:afilias:params:xml:ns:idn-1.0",
    "idn",
    create=("create", "script"),
    info=("infData", "script"),
    check=("check", "script"),
)
TANGO = Dialect(
    "tango",
    "http://xmlns.tango-rs.net/epp/idn-1.0",
    "idn",
    create=("create", "lang"),
    info=("infData", "lang"),
    check=("check", "lang"),
    script="script",
    after="variants",
    default_tag=tags.language_or_script,
)
CORE = replace(TANGO, name="core", uri="http://xmlns.corenic.net/epp/idn-1.0")
ARI = Dialect(
    "ari",
    "urn:ar:params:xml:ns:idn-1.0",
    "idn",
    create=("create", "languageTag"),
    info=("infData", "languageTag"),
)

DIALECTS = (IDN, VERISIGN, AFILIAS, TANGO, CORE, ARI)
"""Best first."""
VENDORS = tuple(dialect for dialect in DIALECTS if dialect is not IDN)
VENDOR_URIS = tuple(dialect.uri for dialect in VENDORS)


@dataclass(frozen=True, slots=True)
class Pair:
    aware: bool = False
    """Whether the client negotiated idn-1.0."""
    registry: Dialect | None = None
    """What the proxy speaks to the registry, or the client does."""
    infers: bool = False
    """Whether an aware client's create with no table counts as a legacy client's (`idn.missing_table`)."""

    @property
    def native(self) -> bool:
        return self.registry is (IDN if self.aware else None)
