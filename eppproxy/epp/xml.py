"""Reading and editing XML without disturbing what is not being changed."""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import TypeAlias

from lxml import etree

from eppproxy.epp.parsers import Parsers

Element: TypeAlias = etree._Element

_parsers = Parsers()
_parse = _parsers.parse
new_envelope = _parsers.envelope
_OTHER_ENCODING = re.compile(rb"<\?xml[^>]*encoding\s*=\s*[\"'](?!utf-8[\"'])", re.IGNORECASE)
_CONTROLS = re.compile(rb"[\x01-\x08\x0b\x0c\x0e-\x1f]")
_BLANKS = re.compile(r"[ \t\r\n]+")
_LITTLE_ENDIAN = ((b"\xff\xfe\0\0", 3), (b"<\0\0\0", 3), (b"\xff\xfe", 1), (b"<\0", 1))


class Unparseable(Exception):
    """The message says where and why, and never quotes the frame, which may hold a password."""


def is_plain(raw: bytes) -> bool:
    """Whether the bytes spell out all that the frame says, in ASCII.

    A plain frame has no non-ASCII address, and any namespace in it can be found by a byte search.
    """
    return (
        raw.isascii()
        and raw.find(b"&#") < 0
        and raw.find(b"<!") < 0
        and raw.find(0, 0, 8) < 0
        and not _OTHER_ENCODING.match(raw)
    )


def declares_other_encoding(raw: bytes) -> bool:
    return _OTHER_ENCODING.match(raw) is not None


def _unpadded(raw: bytes) -> bytes:
    """Drop the CR, LF and NUL that peers append, but not the zero bytes of a last wide `>`."""
    if raw.endswith(b">"):
        return raw
    zeros = next((count for start, count in _LITTLE_ENDIAN if raw.startswith(start)), 0)
    return raw.rstrip(b"\0\r\n\t ") + b"\0" * zeros


def parse(raw: bytes) -> Element:
    try:
        return _parse(_unpadded(raw))
    except etree.XMLSyntaxError as error:
        # libxml2's own message quotes the text, so only the name of its error is passed on.
        last = error.error_log.last_error
        name = last.type_name if last is not None else "ERR_DOCUMENT_EMPTY"
        fault = name.removeprefix("NS_").removeprefix("ERR_").replace("_", " ").lower()
        line, column = error.position
        raise Unparseable(f"it is not well-formed XML ({fault}, line {line}, column {column})") from None


def salvage(raw: bytes) -> Element | None:
    """Return what can be read of a broken frame. It is for looking at, never for sending on."""
    try:
        return _parse(_CONTROLS.sub(b" ", _unpadded(raw)).lstrip(), lenient=True)
    except etree.XMLSyntaxError:
        return None


def has_doctype(root: Element) -> bool:
    return root.getroottree().docinfo.internalDTD is not None


def is_deeper(root: Element, limit: int) -> bool:
    return bool(_finds_level(limit + 1)(root))


@lru_cache(maxsize=8)
def _finds_level(level: int) -> etree.XPath:
    return etree.XPath("boolean(" + "/*" * level + ")")


def serialise(root: Element) -> bytes:
    body = etree.tostring(root.getroottree(), encoding="UTF-8", xml_declaration=False)
    return b'<?xml version="1.0" encoding="UTF-8" standalone="no"?>\n' + body


def name_of(element: Element) -> tuple[str, str]:
    """Return the namespace and the local name."""
    namespace, _, local = str(element.tag).rpartition("}")
    return namespace[1:], local


def local_name(node: Element) -> str:
    """Return the empty string for a comment or a processing instruction."""
    tag = node.tag
    return tag[tag.find("}") + 1 :] if type(tag) is str else ""


def first_child(element: Element | None) -> Element | None:
    for inner in () if element is None else element[:]:
        if type(inner) is Element:
            return inner
    return None


def children(element: Element) -> list[Element]:
    """Return the child elements, without comments and processing instructions."""
    return [child for child in element[:] if type(child) is Element]


def child(element: Element | None, tag: str) -> Element | None:
    return None if element is None else next(element.iterchildren(tag), None)


def collapse(text: str) -> str:
    # XML Schema's whitespace is these four characters; str.strip would also take U+3000 and U+00A0.
    return text if " " not in text and text.isprintable() else _BLANKS.sub(" ", text).strip(" ")


def token(element: Element | None) -> str:
    """Return an element's value as XML Schema reads a token, across comments and CDATA."""
    if element is None:
        return ""
    text = element.text or ""
    if len(element):
        text += "".join(inner.tail or "" for inner in element)
    return collapse(text)


def set_text(element: Element, text: str | None) -> None:
    del element[:]
    element.text = text


def insert(parent: Element, name: str, before: Sequence[str] = ()) -> Element:
    """Add a child in the parent's namespace, ahead of the first child with a name in `before`."""
    tag = str(parent.tag)
    added = etree.SubElement(parent, tag[: tag.find("}") + 1] + name)
    for other in parent[:] if before else ():
        if local_name(other) in before:
            other.addprevious(added)
            break
    return added


def remove(element: Element) -> None:
    """Take an element out, and leave the text that follows it."""
    parent, previous = element.getparent(), element.getprevious()
    if parent is None:
        return
    if element.tail and element.tail.strip():
        if previous is None:
            parent.text = (parent.text or "") + element.tail
        else:
            previous.tail = (previous.tail or "") + element.tail
    parent.remove(element)
