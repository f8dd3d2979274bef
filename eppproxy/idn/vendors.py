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
# NeuLevel's <unspec> is a list of such pairs.
_IN_TEXT = re.compile(r"(?<!\S)IDNLang=(\S+)", re.IGNORECASE)


class VendorTag(NamedTuple):
    vendor: str | None
    """The dialect's name, or None for a vendor that has no row."""
    tag: str | None
    """None if the element gives none."""


def find(frame: Frame) -> VendorTag | None:
    """Return what the frame's IDN elements say, other than `<idn:data>`. None if it has none."""
    # Some clients put <extension> inside the verb's element, and their registries accept it.
    holders = frame.root.iter(f"{{{frame.envelope}}}extension")
    found = [_read(frame, element) for holder in holders for element in xml.children(holder)]
    return min(filter(None, found), key=lambda each: (not each.tag, not each.vendor), default=None)


def is_language(element: Element) -> bool:
    """Key-Systems has its own `<idn:language>` under the URI of idn-1.0."""
    return xml.name_of(element) == (IDN.uri, "language")


def _read(frame: Frame, element: Element) -> VendorTag | None:
    namespace = xml.name_of(element)[0]
    if dialect := _BY_URI.get(namespace):
        return VendorTag(dialect.name, dialect.tag_in(frame) or _tag_within(element))
    if namespace == IDN.uri:
        return VendorTag(None, _tag_within(element)) if is_language(element) else None
    if _ABOUT_IDNS.search(namespace):
        return VendorTag(None, _tag_within(element))
    # Some vendors keep all their additions in one namespace.
    for each in element.iter("*"):
        name = xml.local_name(each)
        if _ABOUT_IDNS.search(name):
            return VendorTag(None, _tag_within(each))
        if name == "unspec" and (pair := _IN_TEXT.search(xml.token(each))):
            return VendorTag(None, pair[1])
    return None


def _tag_within(element: Element) -> str | None:
    for each in element.iter("*"):
        own = "" if xml.children(each) else xml.token(each)
        if (
            tag := own
            if _HOLDS_A_TAG.search(xml.local_name(each))
            else xml.collapse(each.get("language", ""))
        ):
            return tag
    return None
