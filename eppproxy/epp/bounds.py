"""What a large frame may hold, judged from its bytes before a tree is built.

Text takes its own size in a tree, so an attachment is cheap. Markup takes some thirty times its size.
"""

import re

LARGE = 1 << 20
"""Bytes. A smaller frame is parsed with no further look."""
MOST_MARKUP = LARGE // 4
"""Tags and attributes in a large frame: as many as a small one has room for."""

_DECLARED = re.compile(rb"<\?xml[^>]*encoding\s*=\s*[\"']([^\"']*)")
_KEEPS_MARKUP = re.compile(rb"(?i)utf-?(8|16|32)([bl]e)?|(us-)?ascii|iso-8859-\d+|latin-?\d+|windows-125\d")
_ROOT_FIRST = re.compile(rb"(<\?xml\s[\w\s=\"'.-]*\?>\s*)?<[A-Za-z]")
_MARKS = b"\xef\xbb\xbf\xfe\xff \t\r\n"


def may_have_doctype(raw: bytes) -> bool:
    """After the root has begun, the word is only text, as in an attached web page."""
    starts_with_root = _ROOT_FIRST.match(raw[:1024].replace(b"\0", b"").lstrip(_MARKS))
    return not starts_with_root and b"<!DOCTYPE" in raw.replace(b"\0", b"")


def may_hide_markup(raw: bytes) -> bool:
    """Whether the encoding is one, like UTF-7 or EBCDIC, in which a `<` need not be that byte."""
    start = raw[:LARGE].replace(b"\0", b"").lstrip(_MARKS)
    if start.startswith(b"<?xml") and b">" not in start:
        return True
    declared = _DECLARED.match(start)
    return not start.startswith(b"<") or bool(declared and not _KEEPS_MARKUP.fullmatch(declared[1]))


def has_too_much_markup(raw: bytes) -> bool:
    attributes = min(raw.count(b"="), (raw.count(b'"') + raw.count(b"'")) // 2)
    return raw.count(b"<") + attributes > MOST_MARKUP or may_hide_markup(raw)


def is_bulky(raw: bytes) -> bool:
    """Whether the parser's own limit of 10 MB on a text must be lifted, and safely can be."""
    return len(raw) > LARGE and not may_have_doctype(raw) and not may_hide_markup(raw)
