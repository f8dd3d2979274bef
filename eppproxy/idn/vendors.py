"""Finds a vendor's own IDN element in a frame, whether or not the proxy speaks that vendor's dialect."""

import re
from typing import NamedTuple

from eppproxy.epp import xml
from eppproxy.epp.frames import Frame
from eppproxy.epp.xml import Element
from eppproxy.idn.dialects import IDN, VENDORS

_BY_URI = {dialect.uri: dialect for dialect in VENDORS}
# As a word, so that SIDN's extensions and an <idNumber> or <idnumber> are not taken for one.
_ABOUT_IDNS = re.compile(r"(?:(?<![a-z])idn|Idn|(?<![A-Z])IDN)(?:(?![a-z])|adomain|lang|script|table)")
_HOLDS_A_TAG = re.compile(r"lang|script|table|tag|repertoire", re.IGNORECASE)


class VendorTag(NamedTuple):
    vendor: str | None
    """The dialect's name, or None for a vendor that has no row."""
    tag: str | None
    """None if the element gives none."""


def find(frame: Frame) -> VendorTag | None:
    """Return what the frame's IDN elements say, other than `<idn:data>`. None if it has none."""
    extension = frame.part("extension")
    found = [_read(frame, element) for element in ([] if extension is None else xml.children(extension))]
    return min(filter(None, found), key=lambda each: (not each.tag, not each.vendor), default=None)


def is_language(element: Element) -> bool:
    """Key-Systems has its own `<idn:language>` under the URI of idn-1.0."""
    return xml.name_of(element) == (IDN.uri, "language")


def _read(frame: Frame, element: Element) -> VendorTag | None:
    namespace = xml.name_of(element)[0]
    if dialect := _BY_URI.get(namespace):
        return VendorTag(dialect.name, dialect.tag_in(frame))
    if namespace == IDN.uri:
        return VendorTag(None, xml.token(element) or None) if is_language(element) else None
    if not _ABOUT_IDNS.search(namespace):
        # Some vendors keep all their additions in one namespace.
        inner = next((each for each in element.iter("*") if _ABOUT_IDNS.search(xml.local_name(each))), None)
        if inner is None:
            return None
        element = inner
    tags = (xml.token(each) for each in element.iter("*") if _HOLDS_A_TAG.search(xml.local_name(each)))
    return VendorTag(None, next(filter(None, tags), None))
