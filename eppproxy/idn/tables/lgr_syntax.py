"""The elements, attributes and values of RFC 7940's XML. What is not listed here is refused, by name."""

import re
import sys
from typing import TypeVar

from lxml import etree
from lxml.etree import _Element as Element

from eppproxy.idn.tables.verdict import TableError

__all__ = ["Element"]

NAMESPACE = "urn:ietf:params:xml:ns:lgr-1.0"

Name = TypeVar("Name", bound=str)

_ANNOTATIONS = ("comment", "ref")
_DECLARATION = re.compile(r"\A\s*<\?xml\s[^>]*\?>")
_DOCTYPE = re.compile(r"(?>\s+|<!--.*?-->|<\?.*?\?>)*+<!DOCTYPE\s+(\w*)", re.DOTALL | re.IGNORECASE)
_CODE_POINT = re.compile(r"[0-9A-Fa-f]{4,6}")
_HTML = "this is a web page, not a table. Save the table's XML or plain text"


def parse(text: str) -> Element:
    """Return the `lgr` element. No entity is expanded and nothing is fetched."""
    # The text is already decoded, and an editor that changes the encoding leaves the declaration behind.
    text = _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)
    if doctype := _DOCTYPE.match(text):
        message = _HTML if doctype[1].lower() == "html" else "a DOCTYPE is not supported in an LGR. Remove it"
        raise TableError(message, doctype[0].count("\n") + 1)
    if text.lstrip()[:5].lower() == "<html":
        raise TableError(_HTML)
    parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True)
    try:
        root = etree.fromstring(text.encode(), parser)
    except etree.XMLSyntaxError as error:
        raise TableError(f"the XML is not well-formed: {error.msg}", error.lineno) from None
    if root.tag != f"{{{NAMESPACE}}}lgr":
        raise fault(root, f"is not the root of an LGR, which is <lgr> in the namespace {NAMESPACE}")
    return root


def kind(element: Element) -> str:
    """Return an LGR element's name. Any other keeps its namespace, so that it equals no name of ours."""
    tag = str(element.tag)
    return tag.removeprefix(f"{{{NAMESPACE}}}") if tag.startswith("{") else f"{{}}{tag}"


def fault(element: Element, problem: str) -> TableError:
    return TableError(f"<{kind(element).removeprefix('{}')}> {problem}", element.sourceline)


def unsupported(element: Element) -> TableError:
    parent = element.getparent()
    return fault(element, "is not supported" + ("" if parent is None else f" in <{kind(parent)}>"))


def expect(element: Element, *attributes: str, children: bool = False, text: bool = False) -> None:
    """Refuse whatever else the element has: ignoring it could admit a label that the table does not."""
    for name in element.attrib:
        # An attribute in a namespace, such as xsi:schemaLocation, is no part of the ruleset.
        if name not in attributes and name not in _ANNOTATIONS and not name.startswith("{"):
            raise fault(element, f'has the attribute "{name}", which is not supported here')
    if not children and len(element):
        raise unsupported(element[0])
    if not text and any(part and part.strip() for part in (element.text, *(each.tail for each in element))):
        raise fault(element, "has text, which is not supported here")


def required(element: Element, attribute: str) -> str:
    value = element.get(attribute)
    if value is None:
        raise fault(element, f'lacks the attribute "{attribute}"')
    return value.strip()


def at_most_one(element: Element, *attributes: Name) -> Name | None:
    """Return whichever of these attributes the element has."""
    present = [name for name in attributes if element.get(name) is not None]
    if len(present) > 1:
        raise fault(element, f'has both "{present[0]}" and "{present[1]}". Keep one')
    return present[0] if present else None


def code_points(element: Element, attribute: str) -> str:
    """Return the characters that an attribute lists in hexadecimal."""
    return "".join(chr(_code_point(element, each)) for each in required(element, attribute).split())


def code_point_range(element: Element, first: str, last: str) -> list[str]:
    span = range(_code_point(element, first), _code_point(element, last) + 1)
    if not span:
        raise fault(element, f"has the range {first}-{last}, which runs backwards")
    return list(map(chr, span))


def _code_point(element: Element, digits: str) -> int:
    if not _CODE_POINT.fullmatch(digits) or int(digits, 16) > sys.maxunicode:
        raise fault(element, f'has "{digits}" for a code point. Write 4 to 6 hexadecimal digits, like 00E9')
    return int(digits, 16)
