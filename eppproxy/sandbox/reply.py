"""Reads a response or a greeting, in any dialect."""

import re

from eppproxy.sandbox import markup
from eppproxy.sandbox.markup import find, parse


class Reply:
    """A property is None when its element is absent, and the empty string when the element is empty."""

    def __init__(self, frame: bytes, *, lenient: bool = False) -> None:
        """With `lenient`, a form feed or a bare `<` in text is dropped instead of raising XMLSyntaxError."""
        self.frame = frame
        self.root = parse(re.sub(rb"\f|<(?= )", b"", frame) if lenient else frame)

    def __repr__(self) -> str:
        return f"Reply({self.frame.decode(errors='replace')})"

    def text(self, path: str) -> str | None:
        """The text at a path anywhere in the frame, such as `contact:roid` or `epp:msgQ/epp:msg`."""
        return markup.text(self.root, f".//{path}")

    def texts(self, path: str) -> list[str]:
        return markup.texts(self.root, f".//{path}")

    def attribute(self, path: str, name: str) -> str | None:
        found = find(self.root, f".//{path}")
        return None if found is None else found.get(name)

    def field(self, name: str) -> str | None:
        """A property of the object in <resData>, of whatever kind: `id`, `roid`, `clID`, `crDate`..."""
        return self.text(f"epp:resData/*/{{*}}{name}")

    @property
    def is_greeting(self) -> bool:
        return find(self.root, "epp:greeting") is not None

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
        found = markup.find_all(self.root, ".//epp:resData/*/{*}status")
        return [status.get("s") or markup.token(status) for status in found]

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
