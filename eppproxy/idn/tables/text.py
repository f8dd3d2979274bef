"""Reads the text tables that registries publish at IANA, with one entry a line.

    00E9(1);00E9(1);0065(2)     RFC 3743, section 5: valid code point; preferred variants; other variants
    U+00DF|U+0073-U+0073        RFC 4290, section 5: base character | variants
    U+00E9  é                   a plain list, which may have ranges and sequences

Only the first field says what may be registered. The rest of the line is checked, since a fault there
may hide a second entry, and then dropped.
"""

import re
import sys
import unicodedata

from eppproxy.idn.tables.lgr import Entry, Ruleset
from eppproxy.idn.tables.verdict import TableError
from eppproxy.idna2008 import is_pvalid

_NUMBER = r"(?:U\+|0x)?([0-9A-F]{4,6})(?![0-9A-Z])"
_POINT = rf"{_NUMBER}(?:\s*\(\s*[0-9][0-9,\s]*\))?"  # With RFC 3743's references.
_DASH = r"\s*[-–]\s*"
# Unless it has a prefix or a digit, what follows a space is a word of the description, such as FACE.
_SPACE = r"\s+(?=U\+|[A-F]*[0-9]|[A-F]{4}\s*[(;])"


def _pattern(source: str) -> re.Pattern[str]:
    return re.compile(source, re.IGNORECASE)


_ENTRY = _pattern(
    rf"(?:(?P<glyph>\S)\s+(?=U\+))?"
    rf"(?P<base>{_POINT}(?:\s*(?P<dots>\.\.)\s*{_POINT}|(?P<dash>{_DASH}{_POINT})+|(?:{_SPACE}{_POINT})*))"
    rf"(?P<variants>\s*[;|](?:[\s;|:,-]|{_POINT})*)?"
    rf"(?P<description>(?:\s|(?<=[\s;|])).*)?"
)
_NUMBERS = _pattern(rf"\([^)]*\)|{_NUMBER}")
_MENTION = _pattern(r"\bU ?\+|U\+[0-9A-F]{2}|\bU[0-9][0-9A-F]{3}|\\u[0-9A-F]|\b0x[0-9A-F]|&#")
_BARE_START = _pattern(r"[A-Z]?[0-9]\w{2,}|[0-9A-F]{4,6}\s*(?:[(;|]|$)|\w{3,6}(?:\([0-9]|[;|][0-9])")
_BARE_ENTRY = _pattern(r"0\w{2,5}\b|\w{3,7}(?:[;|]|\([0-9]|\.\.|$)")
_BROKEN_OFF = _pattern(r"[-–.,]+\s*\w*[0-9]|\w*[0-9]\w*\s*[(;|]|[A-Z]?[0-9]\w{2,}\s*$")
_COMMENT = _pattern(r"(?<!&)#.*|^\s*//.*")
# A spreadsheet that saves as text puts quotation marks round some cells.
_QUOTED_CELL = _pattern(r'(?<![^\t])"((?:[^"\t]|"")*)"(?![^\t])')
_PLAIN = Entry()


def read_text_table(text: str) -> Ruleset:
    lines = [_COMMENT.sub("", _QUOTED_CELL.sub(r"\1", line)).strip() for line in text.split("\n")]
    is_rfc4290 = any("|" in line and _ENTRY.fullmatch(line) for line in lines)
    repertoire: dict[str, Entry] = {}
    for number, line in enumerate(lines, 1):
        if _looks_like_entry(line, in_header=not repertoire):
            try:
                repertoire.update(dict.fromkeys(_members(line, is_rfc4290), _PLAIN))
            except ValueError as error:
                raise TableError(str(error), number) from None
    if not repertoire:
        raise TableError("there are no code points. Give an RFC 7940 LGR, or a table of lines like U+00E9")
    return Ruleset(repertoire)


def _looks_like_entry(line: str, in_header: bool) -> bool:
    """Tell entries from the titles, addresses and notes that registries leave uncommented."""
    mention = _MENTION.search(line)
    # A bullet, a quotation mark or an invisible character must not hide an entry.
    line = line if mention else re.sub(r"^\W+", "", line)
    if not in_header:
        return bool(mention or _BARE_START.match(line))
    # A header may have a sentence about a code point, or a line that starts with a street number or a date.
    if mention:
        return len(line[: mention.start()].split()) < 3
    return bool(_BARE_START.match(line) and (_BARE_ENTRY.match(line) or _is_named(line)))


def _is_named(line: str) -> bool:
    """Say whether a bare number is followed by its own character or Unicode name."""
    found = _ENTRY.fullmatch(line)
    if not found or not found["description"] or (first := _numbers(found["base"])[0]) > sys.maxunicode:
        return False
    return (
        found["description"]
        .strip()
        .upper()
        .startswith((chr(first).upper(), unicodedata.name(chr(first), "#")))
    )


def _members(line: str, is_rfc4290: bool) -> list[str]:
    found = _ENTRY.fullmatch(line)
    description = (found["description"] or "").strip() if found else ""
    if not found or _MENTION.search(description) or _BROKEN_OFF.match(description):
        raise ValueError(
            f"{line[:60]!a} is not a well-formed entry. Write one code point (U+00E9), "
            "range (U+0061..U+007A) or sequence (U+0065 U+0301) a line, and start a comment with #"
        )
    numbers = _numbers(found["base"])
    if max(numbers) > sys.maxunicode:
        raise ValueError(f"U+{max(numbers):04X} is beyond the last code point, U+10FFFF")
    if found["glyph"] and found["glyph"] != chr(numbers[0]):
        raise ValueError(f"{found['glyph']!r} is not U+{numbers[0]:04X}. Start the line with the code point")
    if found["dots"] or (found["dash"] and not found["variants"] and _is_range(numbers, is_rfc4290)):
        if numbers[0] > numbers[1]:
            raise ValueError(f"the range U+{numbers[0]:04X}..U+{numbers[1]:04X} runs backwards")
        return list(map(chr, range(numbers[0], numbers[1] + 1)))
    return ["".join(map(chr, numbers))]


def _numbers(field: str) -> list[int]:
    return [int(digits, 16) for digits in _NUMBERS.findall(field) if digits]


def _is_range(numbers: list[int], is_rfc4290: bool) -> bool:
    """A hyphen joins a sequence in RFC 4290, and a range in many plain lists. Never guess between them."""
    if len(numbers) != 2 or numbers[0] >= numbers[1]:
        return False
    first, last = numbers
    alike = unicodedata.category(chr(first))[0] == unicodedata.category(chr(last))[0]
    could_be_range = alike and all(is_pvalid(chr(each)) for each in range(first, last + 1))
    if could_be_range == is_rfc4290:
        raise ValueError(
            f"U+{first:04X}-U+{last:04X} may be a range or a sequence. "
            f"Write U+{first:04X}..U+{last:04X} for a range, or U+{first:04X} U+{last:04X} for a sequence"
        )
    return could_be_range
