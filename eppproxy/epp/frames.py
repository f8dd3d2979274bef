"""Commands and responses: their parts, and their bytes, which stay as they came until one is edited."""

import re
from collections.abc import Collection, Iterator

from lxml import etree

from eppproxy.epp import bounds, xml
from eppproxy.epp.mappings import IETF, RegistryMapping
from eppproxy.epp.results import EPP, Refusal, explain
from eppproxy.epp.xml import Element

_CODE = re.compile(rb"<(?:[\w.-]+:)?result\s+code\s*=\s*[\"'](\d{4})[\"']")
_CL_TRID = re.compile(rb"clTRID>([ -%'-;=-~]*)</(?:[\w.-]+:)?clTRID>")
_SV_TRID = re.compile(rb"svTRID>([!-%'-;=-~]*)</(?:[\w.-]+:)?svTRID>")


class Frame:
    __slots__ = ("_by_name", "_parts", "body", "changed", "mapping", "raw", "root")

    def __init__(
        self, raw: bytes, root: Element, body: Element | None, mapping: RegistryMapping = IETF
    ) -> None:
        self.raw = raw
        self.mapping = mapping
        self.root = root
        self.body = body
        """The root's child: `<command>`, `<response>`, `<greeting>` and so on."""
        self.changed = False
        """Whoever edits the tree sets this."""
        self._parts: list[Element] = []
        self._by_name: dict[str, Element] = {}

    def __bytes__(self) -> bytes:
        return xml.serialise(self.root) if self.changed else self.raw

    @property
    def envelope(self) -> str:
        return xml.name_of(self.root)[0]

    def part(self, name: str) -> Element | None:
        """Return the body's first child with this local name."""
        # lxml builds a tag's text anew each time, so names are read again only if the children differ.
        if self.body is not None and (parts := self.body[:]) != self._parts:
            self._parts = parts
            self._by_name = {xml.local_name(part): part for part in reversed(parts)}
        return self._by_name.get(name)

    def extension(self, tag: str) -> Element | None:
        return xml.child(self.part("extension"), tag)

    def within(self, namespaces: Collection[str]) -> Iterator[Element]:
        """Yield the outermost elements of these namespaces, wherever they are."""
        for namespace in namespaces:
            for element in list(self.root.iter(f"{{{namespace}}}*")):
                parent = element.getparent()
                if parent is not None and xml.name_of(parent)[0] != namespace:
                    yield element

    def set_text(self, element: Element, text: str) -> None:
        if xml.token(element) != text:
            xml.set_text(element, text)
            self.changed = True

    def extend(self, tag: str, prefix: str) -> Element:
        """Add an element to `<extension>`, which is made if need be."""
        assert self.body is not None
        holder = self.part("extension")
        if holder is None:
            holder = xml.insert(self.body, "extension")
            if (ids := self._by_name.get("trID", self._by_name.get("clTRID"))) is not None:
                ids.addprevious(holder)
            self._parts, self._by_name["extension"] = self.body[:], holder
        self.changed = True
        return etree.SubElement(holder, tag, nsmap={prefix: tag[1:].partition("}")[0]})

    def remove(self, element: Element) -> None:
        """Take an element out, and with it a holder that the schema does not allow to be empty."""
        parent = element.getparent()
        xml.remove(element)
        self.changed = True
        if parent is None or xml.children(parent) or xml.name_of(parent)[0] != self.envelope:
            return
        name = xml.local_name(parent)
        if name in ("extension", "svcExtension", "resData"):
            xml.remove(parent)
        elif name == "value":
            xml.insert(parent, "undef")


class Command(Frame):
    """Any frame from a client."""

    __slots__ = ("action", "cl_trid", "kind", "namespace", "object", "plain", "verb")

    def __init__(self, raw: bytes, max_depth: int, mapping: RegistryMapping = IETF) -> None:
        """Raises a Refusal for a frame that the proxy and a registry might read differently."""
        if len(raw) > bounds.LARGE:
            _check_large(raw)
        try:
            root = xml.parse(raw)
        except xml.Unparseable as error:
            raise _syntax("unparseable", f"{error}; check its encoding and markup") from None
        self.plain = xml.is_plain(raw)
        if not self.plain and xml.has_doctype(root):
            raise _doctype()
        if (not self.plain or raw.count(b"<") > max_depth) and xml.is_deeper(root, max_depth):
            raise _syntax("too-deep", f"its elements nest more than {max_depth} deep")
        body = _sole_child(root)
        Frame.__init__(self, raw, root, body, mapping)
        self.cl_trid = self.namespace = ""
        self.kind = ""
        """`contact`, `org`, `domain` or `host`, if the mapping knows the object's namespace."""
        self.verb = "" if body is None else xml.local_name(body)
        """`create`, `login` and so on, or `hello` or `extension` for a frame that is no `<command>`."""
        self.action: Element | None = None
        """The element that `verb` names."""
        self.object: Element | None = None
        """Such as `<contact:create>`, whose namespace is `namespace`."""
        if body is not None and self.verb == "command":
            self._read(body)

    def _read(self, body: Element) -> None:
        action, extended = None, False
        for part in body[:]:
            name = xml.local_name(part)
            if name == "clTRID":
                self.cl_trid = xml.token(part)
            elif name == "extension" and not extended:
                extended = True
            elif name and (action is not None or name == "extension"):
                raise _ambiguous()
            elif name:
                self.action = action = part
                self.verb = name
        if action is not None and self.verb != "login":
            # Some clients put <extension> here, and their registries accept it.
            self.object = _sole_child(action, but="extension")
            if self.object is not None:
                self.namespace = xml.name_of(self.object)[0]
                self.kind = self.mapping.objects.get(self.namespace, "")

    @property
    def op(self) -> str:
        return "" if self.action is None else xml.collapse(self.action.get("op", ""))

    @property
    def is_query(self) -> bool:
        """Whether it changes nothing, so that an error in place of its answer misreports nothing."""
        return self.verb in ("check", "info") or (self.verb == "transfer" and self.op == "query")

    def may_use(self, marks: re.Pattern[bytes]) -> bool:
        """False only if none of these namespaces is in the frame."""
        return not self.plain or marks.search(self.raw) is not None

    def field(self, parent: Element | None, name: str) -> Element | None:
        """Return the one child with this name in the object's namespace."""
        return None if parent is None else _only(list(parent.iterchildren(f"{{{self.namespace}}}{name}")))


def _syntax(cause: str, fault: str) -> Refusal:
    return Refusal(2001, cause, f"The frame was not sent to the registry: {fault}.")


def _doctype() -> Refusal:
    return _syntax("doctype", "it has a DOCTYPE; send it without one")


def _check_large(raw: bytes) -> None:
    if bounds.has_too_much_markup(raw):
        fault = f"above 1 MiB it must be XML in UTF-8 or the like, with at most {bounds.MOST_MARKUP:,} tags"
        raise _syntax("too-much-markup", f"{fault} and attributes; send less at a time")
    if bounds.may_have_doctype(raw):
        raise _doctype()


def _ambiguous() -> Refusal:
    return _syntax("ambiguous", "it repeats an element that EPP allows once; send one command a frame")


def _sole_child(parent: Element, but: str = "") -> Element | None:
    if len(parent) == 1 and type(first := parent[0]) is Element:
        return first
    return _only([element for element in xml.children(parent) if xml.local_name(element) != but])


def _only(elements: list[Element]) -> Element | None:
    if len(elements) > 1:
        raise _ambiguous()
    return elements[0] if elements else None


def marks_of(namespaces: Collection[str]) -> re.Pattern[bytes]:
    """Return a pattern that finds any of these namespaces in a plain frame."""
    return re.compile(b"|".join(re.escape(uri.encode()) for uri in sorted(namespaces)) or b"(?!)")


def subject_of(holder: Element | None) -> str:
    """Return the id or name that the likes of `<domain:check>` and `<contact:creData>` begin with."""
    first = xml.first_child(holder)
    return xml.token(first) if first is not None and xml.local_name(first) in ("id", "name") else ""


def salvaged_cl_trid(raw: bytes) -> str:
    if len(raw) > bounds.LARGE:
        found = _CL_TRID.search(raw, len(raw) - 4096)
        return xml.collapse(found[1].decode()) if found else ""
    root = xml.salvage(raw)
    return "" if root is None else xml.token(next(root.iter("{*}clTRID"), None))


class Response(Frame):
    """Any frame from a registry. One that is broken is read as far as it can be, and never edited."""

    __slots__ = ("broken", "code", "mended")

    def __init__(self, raw: bytes, mapping: RegistryMapping = IETF) -> None:
        self.broken = ""
        """Why it does not parse, if it does not."""
        self.mended = ""
        """Why it did not, if its tree is that of a repaired copy."""
        try:
            root = xml.parse(raw)
            if raw.find(b"!") >= 0 and xml.has_doctype(root):
                self.broken = "it has a DOCTYPE"
        except xml.Unparseable as error:
            self.broken = str(error)
            salvaged = xml.salvage(raw)
            root = etree.Element(f"{{{EPP}}}epp") if salvaged is None else salvaged
        Frame.__init__(self, raw, root, xml.first_child(root), mapping)
        result = self.part("result")
        code = "" if result is None else xml.collapse(result.get("code", ""))
        self.code = int(code) if len(code) == 4 and code.isascii() and code.isdigit() else 0
        """0 when there is none."""
        if self.broken and not self.code and (found := _CODE.search(raw)):
            self.code = int(found[1])

    @property
    def succeeded(self) -> bool:
        return 1000 <= self.code < 2000

    @property
    def data(self) -> Element | None:
        return xml.first_child(self.part("resData"))

    def trid(self, name: str) -> str:
        """Return `clTRID` or `svTRID`."""
        return xml.token(xml.child(self.part("trID"), "{*}" + name))

    def withhold(self, refusal: Refusal) -> None:
        """Keep the result code and `<msgQ>`, drop the payload, and say why (RFC 9038, section 6)."""
        for name in ("resData", "extension"):
            while (payload := self.part(name)) is not None:
                xml.remove(payload)
        result = self.part("result")
        if result is not None:
            explain(result, refusal)
        self.changed = True


def outline(raw: bytes) -> tuple[int, str]:
    """Return a response's result code and `svTRID`, without parsing it where the bytes are simple."""
    if raw.find(b"<!") < 0 and raw.find(b"<?", 8) < 0 and (code := _CODE.search(raw)):
        # Searching back keeps the cost flat however large the payload is.
        start = raw.rfind(b"svTRID>", 0, raw.rfind(b"svTRID>"))
        if start > 0 and (sv_trid := _SV_TRID.match(raw, start)):
            return int(code[1]), sv_trid[1].decode()
    response = Response(raw)
    return response.code, response.trid("svTRID")
