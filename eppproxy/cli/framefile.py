"""Reads one frame as people save it: from a capture, a specification, a log or an editor."""

import json
import re
import sys
from pathlib import Path

import typer

from eppproxy.epp import xml
from eppproxy.epp.framing import HEADER
from eppproxy.textfile import TextFileError, read_bytes

# RFC 5730, section 1.1: "C:" and "S:" mark the lines that a client and a server send.
_SPEAKER = re.compile(rb"(?:\A|(?<=[\r\n]))[ \t]*[CS]:[ ]?")
_DECLARATION = re.compile(rb"\A<\?xml\s[^>]*>")
_ROOT_END = re.compile(rb"</(?:[\w.-]+:)?epp\s*>")
_UTF8_MARK = b"\xef\xbb\xbf"


def read_frame(path: Path, hint: str) -> bytes:
    """Return the frame in a file, or on standard input for `-`. What was left out is said on stderr."""
    try:
        raw = sys.stdin.buffer.read() if str(path) == "-" else read_bytes(path)
        frame, left_out = _unwrapped(raw)
    except TextFileError as error:
        raise typer.BadParameter(str(error), param_hint=hint) from None
    except ValueError as error:
        raise typer.BadParameter(f"{path}: {error}", param_hint=hint) from None
    if left_out:
        typer.echo(f"The frame is read without {' and '.join(left_out)}.", err=True)
    return frame


def _unwrapped(raw: bytes) -> tuple[bytes, list[str]]:
    left_out = []
    if _has_header(raw):
        raw, left_out = raw[HEADER:], ["its length header"]
    if _parses(raw):
        return raw, left_out
    text, wide = _narrowed(raw)
    if len(_ROOT_END.findall(text)) > 1:
        raise ValueError("there is more than one frame here. Give one at a time")
    if _SPEAKER.match(text.lstrip()):
        text = _SPEAKER.sub(b"", text).lstrip()
        left_out.append('the "C:" or "S:" before its lines')
    elif text[:1].isspace() and _DECLARATION.match(text.lstrip()):
        left_out.append("the white space before its XML declaration, which XML does not allow on the wire")
    # DOS tools end a file with Ctrl-Z.
    text = text.lstrip().rstrip(b"\x1a")
    return _DECLARATION.sub(b"", text) if wide else text, left_out


def _has_header(raw: bytes) -> bool:
    """An editor may have changed the line ends since, so the length need not be right."""
    size, first = int.from_bytes(raw[:HEADER], "big"), raw[HEADER : HEADER + 1]
    return bool(first) and (size == len(raw) or (raw.startswith(b"\0\0") and first in b"<\xef"))


def _parses(raw: bytes) -> bool:
    try:
        xml.parse(raw)
    except xml.Unparseable:
        return False
    return True


def _narrowed(raw: bytes) -> tuple[bytes, bool]:
    """Return UTF-16 or UTF-32 text in UTF-8, and whether it was that. Other encodings stay as declared."""
    encoding = json.detect_encoding(raw)
    if encoding.startswith("utf-8"):
        return raw.replace(_UTF8_MARK, b""), False
    try:
        return raw.decode(encoding).lstrip("\ufeff").encode(), True
    except UnicodeError:
        raise ValueError(f"the text is not valid {encoding.upper()}. Save the file as UTF-8") from None
