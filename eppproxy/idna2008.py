"""The IDNA2008 checks that domain names and the domains of email addresses share.

The code point classes and contextual rules are the `idna` package's. Its `check_label` is not used: it
sees one label at a time where the Bidi Rule covers the name, its messages quote the label, and it
refuses every character newer than the interpreter's Unicode data.
"""

import codecs
import string
import unicodedata
from functools import lru_cache
from typing import NamedTuple

import idna
import regex
from idna.idnadata import codepoint_classes

# RFC 1035, section 2.3.4; a name of 255 octets on the wire is 253 as text.
MAX_LABEL = 63
MAX_NAME = 253
ACE_PREFIX = "xn--"

# Looked up now: a codec is imported at its first use, which fails once no file descriptor is left.
_PUNYCODE = codecs.lookup("punycode").name
_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
_NOT_LDH = regex.compile(r"[^a-z0-9-]")
_MARK = regex.compile(r"\p{M}")
_NFC_INERT = regex.compile(r"(?=\p{ccc=0})\p{NFC_QC=Y}")

# RFC 5893, section 2. Each pattern finds the character that breaks a condition.
_RIGHT_TO_LEFT = regex.compile(r"[\p{bc=R}\p{bc=AL}\p{bc=AN}]")
_RTL_START = regex.compile(r"[\p{bc=R}\p{bc=AL}]")
_NEUTRAL = r"\p{bc=EN}\p{bc=ES}\p{bc=CS}\p{bc=ET}\p{bc=ON}\p{bc=BN}\p{bc=NSM}"
_RTL_CONDITIONS = [
    (2, regex.compile(rf"[^\p{{bc=R}}\p{{bc=AL}}\p{{bc=AN}}{_NEUTRAL}]"), "be in a right-to-left label"),
    (
        3,
        regex.compile(r"[^\p{bc=R}\p{bc=AL}\p{bc=EN}\p{bc=AN}\p{bc=NSM}]\p{bc=NSM}*\Z"),
        "end a right-to-left label",
    ),
    (4, regex.compile(r"\p{bc=EN}.*\p{bc=AN}|\p{bc=AN}.*\p{bc=EN}"), "be mixed with another kind of digit"),
]
_LTR_CONDITIONS = [
    (1, regex.compile(r"\A\P{bc=L}"), "start a label in a name with right-to-left characters"),
    (5, regex.compile(rf"[^\p{{bc=L}}{_NEUTRAL}]"), "be in a left-to-right label"),
    (
        6,
        regex.compile(r"[^\p{bc=L}\p{bc=EN}\p{bc=NSM}]\p{bc=NSM}*\Z"),
        "end a left-to-right label in a name with right-to-left characters",
    ),
]


class IdnaError(ValueError):
    """The message names the code point or the rule. It never quotes the name, which may be personal."""


class Spellings(NamedTuple):
    """One name in lower-case A-labels and in U-labels."""

    a_name: str
    u_name: str


def spellings(name: str) -> Spellings:
    """Check a name whose labels are in either form. Nothing is mapped but the case of ASCII letters."""
    # Before the cache and Punycode, so that neither ever sees a long string.
    if len(name) > MAX_NAME:
        raise IdnaError(f"the name is longer than {MAX_NAME} octets (RFC 1035, section 2.3.4)")
    return _spellings(name)


def ascii_lower(text: str) -> str:
    """Unlike str.lower, leave U+212A KELVIN SIGN and the like as they are (RFC 4343, section 3)."""
    return text.lower() if text.isascii() else text.translate(_LOWER)


def describe(characters: str) -> str:
    """Name code points in ASCII, so that a reason is safe in any frame, log or terminal."""
    name = unicodedata.name(characters, "") if len(characters) == 1 else ""
    numbers = " ".join(f"U+{ord(character):04X}" for character in characters)
    return f"{numbers} ({name})" if name else numbers


def is_pvalid(character: str) -> bool:
    """Say whether IDNA2008 allows the character in any context (RFC 5892, section 1)."""
    return _in_class(character, "PVALID")


@lru_cache(maxsize=4096)
def _spellings(name: str) -> Spellings:
    a_labels, u_labels = zip(*map(_both_forms, ascii_lower(name).split(".")), strict=True)
    found = Spellings(".".join(a_labels), ".".join(u_labels))
    if len(found.a_name) > MAX_NAME:
        raise IdnaError(f"the name is longer than {MAX_NAME} octets in A-labels (RFC 1035, section 2.3.4)")
    # RFC 5893, section 1.4: one right-to-left label puts every label of the name under the rule.
    if _RIGHT_TO_LEFT.search(found.u_name):
        for label in u_labels:
            _check_bidi(label)
    return found


def _both_forms(label: str) -> tuple[str, str]:
    if not label:
        raise IdnaError("a label is empty: remove the leading, trailing or doubled dot")
    # Punycode takes quadratic time, and never shortens a label.
    a_label = label if label.isascii() or len(label) > MAX_LABEL else _encode(label)
    if len(a_label) > MAX_LABEL:
        raise IdnaError(f"a label is longer than {MAX_LABEL} octets in ASCII (RFC 5891, section 4.2.4)")
    if label.isascii():
        if other := _NOT_LDH.search(label):
            raise IdnaError(
                f"{describe(other[0])} is not a letter, digit or hyphen (RFC 5890, section 2.3.1)"
            )
        if label.startswith(ACE_PREFIX):
            label = _decode(label)
    if label.startswith("-") or label.endswith("-"):
        raise IdnaError("a label starts or ends with a hyphen (RFC 5891, section 4.2.3.1)")
    if not label.isascii():
        _check_u_label(label)
    return a_label, label


def _encode(u_label: str) -> str:
    return ACE_PREFIX + u_label.encode(_PUNYCODE).decode("ascii")


def _decode(a_label: str) -> str:
    try:
        u_label = a_label.removeprefix(ACE_PREFIX).encode("ascii").decode(_PUNYCODE)
    except (UnicodeError, OverflowError):
        u_label = ""
    # RFC 5891, section 4.2.1: only the one spelling that the U-label encodes to is its A-label.
    if u_label.isascii() or _encode(u_label) != a_label:
        raise IdnaError("an xn-- label is not the Punycode of any U-label (RFC 5891, section 4.2.1)")
    return u_label


def _check_u_label(label: str) -> None:
    if not unicodedata.is_normalized("NFC", label):
        raise IdnaError("a label is not in Unicode Normalization Form C (RFC 5891, section 4.1)")
    if label[2:4] == "--":
        raise IdnaError("a label has hyphens in its third and fourth positions (RFC 5891, section 4.2.3.1)")
    if _MARK.match(label):
        raise IdnaError(
            f"a label starts with the combining mark {describe(label[0])} (RFC 5891, section 4.2.3.2)"
        )
    for position, character in enumerate(label):
        if not is_pvalid(character):
            _check_context(label, position)
        elif unicodedata.category(character) == "Cn" and not _NFC_INERT.match(character):
            raise IdnaError(
                f"{describe(character)} is newer than Unicode {unicodedata.unidata_version}, "
                "so the label's normalization cannot be checked (RFC 5891, section 4.1)"
            )


def _check_context(label: str, position: int) -> None:
    character = label[position]
    for kind, rule in (("CONTEXTJ", idna.valid_contextj), ("CONTEXTO", idna.valid_contexto)):
        if _in_class(character, kind):
            try:
                if rule(label, position):
                    return
            except ValueError:
                # The neighbour is unknown to the interpreter, so the rule is not shown to hold.
                pass
            raise IdnaError(f"{describe(character)} breaks its {kind} rule (RFC 5891, section 4.2.3.3)")
    raise IdnaError(f"{describe(character)} is not allowed by IDNA2008 (RFC 5891, section 4.2.2)")


def _in_class(character: str, kind: str) -> bool:
    return idna.intranges_contain(ord(character), codepoint_classes[kind])


def _check_bidi(label: str) -> None:
    for number, breach, action in _RTL_CONDITIONS if _RTL_START.match(label) else _LTR_CONDITIONS:
        if found := breach.search(label):
            raise IdnaError(f"{describe(found[0][0])} cannot {action} (RFC 5893, Bidi Rule {number})")
