"""Reads a response or a greeting, in any dialect and mapping."""

import re
from functools import cached_property

from eppproxy.sandbox.mappings import MAPPINGS, of_greeting
from eppproxy.sandbox.mappings.row import RegistryMapping
from eppproxy.sandbox.markup import PREFIXES, Element, namespace, parse, token

_RENAMED = ("contact", "domain")
_PREFIX_OF = {row.uri(PREFIXES[prefix]): prefix for row in MAPPINGS.values() for prefix in _RENAMED}


class Reply:
    """A property is None when its element is absent, and the empty string when the element is empty.

    In a path, `epp`, `contact` and `domain` stand for the frame's own namespaces.
    """

    def __init__(self, frame: bytes, *, lenient: bool = False) -> None:
        """With `lenient`, a form feed or a bare `<` in text is dropped instead of raising XMLSyntaxError."""
        self.frame = frame
        self.root = parse(re.sub(rb"\f|<(?= )", b"", frame) if lenient else frame)

    def __repr__(self) -> str:
        return f"Reply({self.frame.decode(errors='replace')})"

    def text(self, path: str) -> str | None:
        """The text at a path anywhere in the frame, such as `contact:roid` or `epp:msgQ/epp:msg`."""
        return next(iter(self.texts(path)), None)

    def texts(self, path: str) -> list[str]:
        return [token(found) for found in self._find(path)]

    def attribute(self, path: str, name: str) -> str | None:
        found = next(iter(self._find(path)), None)
        return None if found is None else found.get(name)

    def field(self, name: str) -> str | None:
        """A property of the object in <resData>, of whatever kind: `id`, `roid`, `clID`, `crDate`...

        In FRED's `updateData`, it is the new state's.
        """
        own = self.text(f"epp:resData/*/{{*}}{name}")
        return self.text(f"epp:resData/*/{{*}}newData/{{*}}{name}") if own is None else own

    @property
    def is_greeting(self) -> bool:
        return self.root.find(f"{{{self.envelope}}}greeting") is not None

    @property
    def envelope(self) -> str:
        return namespace(self.root)

    @property
    def mapping(self) -> RegistryMapping:
        """The mapping that a greeting announces."""
        return of_greeting(self.envelope, self.texts("epp:objURI"))

    @property
    def extensions(self) -> list[str]:
        """The extension URIs of a greeting."""
        return self.texts("epp:extURI")

    @property
    def code(self) -> int | None:
        code = self.attribute("epp:result", "code")
        return None if code is None else int(code)

    @property
    def reason(self) -> str | None:
        return self.text("epp:extValue/epp:reason")

    @property
    def cl_trid(self) -> str | None:
        return self.text("epp:trID/epp:clTRID")

    @property
    def message_id(self) -> str | None:
        return self.attribute("epp:msgQ", "id")

    @property
    def statuses(self) -> list[str]:
        found = self._find("epp:resData/*/{*}status")
        return [status.get("s") or token(status) for status in found]

    @property
    def email(self) -> str | None:
        """The base address of a contact or an organisation."""
        return self.field("email")

    @property
    def second(self) -> str | None:
        """The second address, in either extension."""
        address = self.text("epp:extension/addlEmail:addlEmail/addlEmail:email")
        return self.text("epp:extension/eai:eai/eai:email") if address is None else address

    @property
    def primary(self) -> bool:
        return self.attribute("addlEmail:email", "primary") in ("true", "1")

    @property
    def table(self) -> str | None:
        """The IDN table, or the vendor's tag."""
        paths = ("idn:table", "ari:languageTag", "epp:extension/*/{*}script", "epp:extension/*/{*}lang")
        return next(filter(None, map(self.text, paths)), None)

    @property
    def uname(self) -> str | None:
        return self.text("idn:uname")

    def _find(self, path: str) -> list[Element]:
        return self.root.findall(f".//{path}", self._prefixes)

    @cached_property
    def _prefixes(self) -> dict[str, str]:
        """A namespace that no mapping has is known by the prefix that the frame gives it."""
        used = {namespace(each): each.prefix for each in self.root.iterfind("*/*//*")}
        declared = {prefix: uri for uri, prefix in reversed(used.items()) if prefix in _RENAMED}
        known = {_PREFIX_OF[uri]: uri for uri in reversed(used) if uri in _PREFIX_OF}
        return PREFIXES | declared | known | {"epp": self.envelope}
