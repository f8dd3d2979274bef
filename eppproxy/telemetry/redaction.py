"""The frames of one exchange as text that an operator may see: no secret, and no address unless asked.

Frames are parsed and written out again, so an encoding, a prefix, CDATA or a character reference hides
nothing from the rules here. Where they cannot tell, they mask.
"""

import re
from collections.abc import Iterable

from lxml import etree

from eppproxy.epp import xml
from eppproxy.epp.xml import Element
from eppproxy.telemetry.log import ADDRESS

MASK = "********"
LARGEST_FRAME = 1 << 18
MOST_PARTS = 5000
"""Bytes, and elements and attributes. A larger frame would keep the worker from its sessions too long."""
_LONGEST_TEXT = 2000
_MOST_SECRETS = 64
_FRAGMENT = 5
"""An error may quote only a part of a secret. This many characters in a row count as a quotation."""

_SECRET = (
    r"pw(?:d|hash)?(?![a-z])|pass(?:w|phrase|code|(?![a-z]))|auth[-_ ]?(?:info|code|key)|loginsec"
    r"|secret|token|credential|api[-_ ]?key|(?<![a-z])(?:otp|pin)(?![a-z])"
)
_SECRET_NAME = re.compile(_SECRET, re.IGNORECASE).search
_WORD_BREAK = re.compile(r"(?<=[a-z])(?=[A-Z])")
# Text that quotes markup, as in `<pw>x</pw>`, or that labels a secret, as in `password: x`.
_LABELLED = re.compile(
    rf"(?:<|&lt;)[\w.:-]{{0,40}}?(?:{_SECRET})|(?:{_SECRET})\w{{0,9}}[\s'\"]{{0,3}}[:=]", re.IGNORECASE
).search


class Redactor:
    """It is made with all the frames, because a response may quote a secret of the command's."""

    def __init__(self, frames: Iterable[bytes], *, addresses: bool = False) -> None:
        self._addresses = addresses
        self._numbers: dict[str, int] = {}
        self._secrets: set[str] = set()
        self._roots = {frame: _read(frame) for frame in set(frames)}
        for root in self._roots.values():
            if not isinstance(root, str):
                self._mask_secrets(root)
        self._blind = any(isinstance(root, str) for root in self._roots.values())
        """A frame could not be read, so nobody knows what the others must not quote."""
        secrets = sorted(self._secrets, key=len, reverse=True)
        self._whole = [(each.casefold(), each) for each in secrets[:_MOST_SECRETS]]
        self._fragments = {
            each[at : at + _FRAGMENT].lower()
            for _, each in self._whole
            for at in range(min(len(each), _LONGEST_TEXT))
        }
        self._blind |= len(secrets) > len(self._whole)
        self._shown: dict[bytes, dict[str, str]] = {}

    def frame(self, frame: bytes) -> dict[str, str]:
        """Return `xml`, laid out an element to a line, or `withheld`, which says why there is none."""
        if frame not in self._shown:
            root = self._roots[frame]
            self._shown[frame] = {"withheld": root} if isinstance(root, str) else {"xml": self._write(root)}
        return self._shown[frame]

    def text(self, text: str) -> str:
        """Return a peer's text without the exchange's secrets and addresses."""
        if len(text) > _LONGEST_TEXT:
            return f"[{len(text):,} characters]"
        if label := _LABELLED(text):
            text = f"{text[: label.end()]} {MASK}"
        folded_text = text.casefold()
        for folded, secret in self._whole:
            if folded in folded_text:
                text = re.sub(re.escape(secret), MASK, text, flags=re.IGNORECASE)
        return text if self._addresses else ADDRESS.sub(lambda found: self._label(found[0]), text)

    def _mask_secrets(self, element: Element, inside: bool = False) -> None:
        namespace, name = xml.name_of(element)
        # A key-and-value extension names its secret in an attribute or a sibling: <item key="password">.
        names = (name, *(value for value in element.values() if len(value) < 30))
        inside = inside or "loginsec" in namespace.lower() or any(map(_names_secret, names))
        for name, value in element.items():
            if _names_secret(name.rpartition("}")[2]):
                element.set(name, self._take(value) or "")
            elif inside and not name.endswith("}schemaLocation"):
                # Such as a ROID or an event's level, which need not be hidden elsewhere.
                element.set(name, MASK)
        keyed = any(
            xml.local_name(child) in ("key", "name") and _names_secret(xml.token(child)[:30])
            for child in element
        )
        if inside:
            element.text = self._take(element.text)
        for child in element:
            self._mask_secrets(child, inside or (keyed and xml.local_name(child).startswith("val")))
            if inside:
                child.tail = self._take(child.tail)

    def _take(self, text: str | None) -> str | None:
        if not (text and text.strip()):
            return None
        self._secrets |= {text.strip(), xml.collapse(text)}
        return MASK

    def _write(self, root: Element) -> str:
        for result in root.iter("{*}result"):
            if not result.get("code", "").strip().startswith("1"):
                for element in result.iter():
                    element.text, element.tail = self._unquoted(element.text), self._unquoted(element.tail)
                    for name, value in element.items():
                        if (name, element) != ("code", result):
                            element.set(name, self._unquoted(value) or "")
        for element in root.iter():
            text = element.text or ""
            if text.strip() and "email" in xml.local_name(element).lower() and not self._addresses:
                # Whatever stands here is meant as an address, with an at sign or without.
                element.text = self._label(text.strip())
            elif text.strip():
                element.text = self.text(text)
            if element.tail and element.tail.strip():
                element.tail = self.text(element.tail)
            for name, value in element.items():
                if not (name == "code" and value.isdigit()):
                    element.set(name, self.text(value))
        etree.indent(root)
        return etree.tostring(root, encoding="unicode")

    def _unquoted(self, text: str | None) -> str | None:
        """Return an error's text without any word that holds a part of a secret."""
        if not (text and text.strip()) or len(text) > _LONGEST_TEXT:
            return text
        if self._blind:
            return MASK
        starts = range(len(text) - _FRAGMENT + 1)
        hits = (at for at in starts if text[at : at + _FRAGMENT].lower() in self._fragments)
        quoted = {at + offset for at in hits for offset in range(_FRAGMENT)}
        return re.sub(r"\S+", lambda word: word[0] if quoted.isdisjoint(range(*word.span())) else MASK, text)

    def _label(self, address: str) -> str:
        """Number the addresses, so that a diff still shows which one went where."""
        number = self._numbers.setdefault(address, len(self._numbers) + 1)
        return f"[address {number}{'' if address.isascii() else ', not ASCII'}]"


def _names_secret(name: str) -> bool:
    return bool(_SECRET_NAME(_WORD_BREAK.sub("-", name)) or _SECRET_NAME(name))


def _read(frame: bytes) -> Element | str:
    """Return a frame without its comments, CDATA marks and instructions, or why it is not shown."""
    if len(frame) > LARGEST_FRAME:
        return f"it has {len(frame):,} bytes"
    try:
        root = xml.parse(frame)
    except xml.Unparseable as error:
        return str(error)
    if xml.has_doctype(root):
        return "it has a DOCTYPE"
    if xml.is_deeper(root, 100):
        return "it is nested too deeply"
    if root.xpath(f"count(//*) + count(//@*) > {MOST_PARTS}"):
        return f"it has over {MOST_PARTS:,} elements and attributes"
    # A comment may hold yesterday's password, or part an address from its at sign.
    etree.strip_tags(root, etree.Comment, etree.ProcessingInstruction)
    for element in root.iter():
        element.text, element.tail = element.text, element.tail
    return root
