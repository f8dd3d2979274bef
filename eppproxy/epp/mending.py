"""Repairing a response from a registry that does not escape its data, or forgets a namespace.

A parser's own recovery drops what it cannot read. These repairs drop nothing but control characters and
undecodable bytes, and the result must then pass the strict parser.
"""

import codecs
import re
from collections.abc import Mapping

from eppproxy.epp import xml
from eppproxy.epp.frames import Response
from eppproxy.epp.mappings import IETF, RegistryMapping

_NAME = r"[^\W\d][\w.-]*+"
_QNAME = rf"{_NAME}(?::{_NAME})?+"
_MARKUP = re.compile(
    r"(?P<kept><!--.*?(?:-->|\Z)|<!\[CDATA\[.*?(?:\]\]>|\Z)|<\?[^<]*?\?>|<!DOCTYPE)"
    rf"|</(?P<end>{_QNAME})\s*+>"
    rf"""|<(?P<start>{_QNAME})(?P<attributes>(?:\s++{_QNAME}\s*+=\s*+(?:"[^"<]*+"|'[^'<]*+'))*+)\s*+/?>"""
    r"|(?P<text><?[^<]*+)",
    re.DOTALL,
)
_ATTRIBUTE = re.compile(rf"""({_NAME}):({_NAME})\s*=\s*["']([^"']*)""")
_AMPERSAND = re.compile(r"&(?:(?:lt|gt|amp|quot|apos);|#(\d{1,8});|#x([0-9a-fA-F]{1,8});)?")
_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_DECLARATION = re.compile(r"<\?xml\s[^>]*>")
_UNDECLARED = "urn:eppproxy:undeclared:"


def read(raw: bytes, prefixes: Mapping[str, str], mapping: RegistryMapping = IETF) -> Response:
    """Return the response, mended if need be. Until it is edited, its bytes are still those that came.

    `prefixes` gives the namespace that each customary prefix stands for.
    """
    response = Response(raw, mapping)
    if not response.broken:
        return response
    text, encoding = _decoded(raw)
    repaired = Response(_repair(text, prefixes).encode(encoding), mapping)
    if repaired.broken or _hides_address(repaired):
        return response
    repaired.raw, repaired.mended = raw, response.broken
    return repaired


def _decoded(raw: bytes) -> tuple[str, str]:
    """Return the text, and the encoding in which to give it back to the parser."""
    if raw.startswith((codecs.BOM_UTF16_LE, b"<\0")):
        text = codecs.utf_16_le_decode(raw, "replace")[0]
    elif raw.startswith((codecs.BOM_UTF16_BE, b"\0<")):
        text = codecs.utf_16_be_decode(raw, "replace")[0]
    elif xml.declares_other_encoding(raw.lstrip()):
        # Latin-1 keeps each byte as it is, for the parser to read as declared.
        return raw.strip().decode("latin-1"), "latin-1"
    else:
        text = raw.decode(errors="replace")
    return _DECLARATION.sub("", text.lstrip("\ufeff \t\r\n"), 1), "utf-8"


def _repair(text: str, prefixes: Mapping[str, str]) -> str:
    tokens = list(_MARKUP.finditer(_FORBIDDEN.sub(" ", text)))
    closed = {token["end"] for token in tokens}
    pieces: list[str] = []
    tags: list[re.Match[str]] = []
    root = 0
    for token in tokens:
        piece = token[0] if token["kept"] else _AMPERSAND.sub(_reference, token[0])
        # A start tag that nothing ends is data, as in "Smith <Holdings> Ltd".
        if token["start"] and (token["start"] in closed or piece.endswith("/>")):
            root = root if tags else len(pieces)
            tags.append(token)
        elif not (token["kept"] or token["end"]):
            piece = piece.replace("<", "&lt;").replace(">", "&gt;")
        pieces.append(piece)
    if tags:
        name = "<" + tags[0]["start"]
        pieces[root] = name + _declarations(tags, prefixes) + pieces[root].removeprefix(name)
    return "".join(pieces)


def _reference(match: re.Match[str]) -> str:
    if match[0] == "&":
        return "&amp;"
    number = int(match[1]) if match[1] else int(match[2] or "20", 16)
    return " " if number > 0x10FFFF or _FORBIDDEN.match(chr(number)) else match[0]


def _declarations(tags: list[re.Match[str]], customary: Mapping[str, str]) -> str:
    """Declare on the root each prefix that it lacks. Where an inner declaration applies, it still wins."""
    used = {tag["start"].rpartition(":")[0] for tag in tags}
    known = {"xsi": "http://www.w3.org/2001/XMLSchema-instance", **customary}
    settled = {"", "xml"}
    for tag in tags:
        for prefix, name, value in _ATTRIBUTE.findall(tag["attributes"]):
            if prefix != "xmlns":
                used.add(prefix)
            elif tag is tags[0]:
                settled.add(name)
            else:
                known[name] = value
    return "".join(
        f' xmlns:{name}="{known.get(name, _UNDECLARED + name)}"' for name in sorted(used - settled)
    )


def _hides_address(response: Response) -> bool:
    """Whether an address is under a prefix whose meaning could not be told, where no flow would find it."""
    names = (xml.name_of(element) for element in response.root.iter("{*}*"))
    return any(uri.startswith(_UNDECLARED) and "email" in name.lower() for uri, name in names)
