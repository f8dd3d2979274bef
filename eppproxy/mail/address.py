"""The syntax and the spellings of an email address.

A local part is never normalised or case-folded: only the receiving host may interpret it (RFC 5321,
section 2.3.11).
"""

import ipaddress
import re

import regex

from eppproxy.idna2008 import IdnaError, ascii_lower, describe, spellings

# RFC 5321, section 4.5.3.1; a path of 256 octets includes its angle brackets.
MAX_LOCAL_PART = 64
MAX_ADDRESS = 254

# RFC 5321, section 4.1.2, with RFC 6531, section 3.3. A surrogate has no UTF-8 form.
_NON_ASCII = r"\x80-\ud7ff\ue000-\U0010ffff"
_ATEXT = rf"A-Za-z0-9!#$%&'*+\-/=?^_`{{|}}~{_NON_ASCII}"
_LOCAL_PART = re.compile(rf'[{_ATEXT}]+(?:\.[{_ATEXT}]+)*|"(?:[ !#-\[\]-~{_NON_ASCII}]|\\[ -~])*"')
_NEVER_ALLOWED = re.compile(rf"[^ -~{_NON_ASCII}]")
_NEEDS_QUOTES = re.compile(rf"[^.{_ATEXT}]")
_IPV4 = re.compile(r"[0-9]{1,3}(?:\.[0-9]{1,3}){3}")
_OUTSIDE_UAX31 = regex.compile(r"[^\x00-\x7f\p{XID_Continue}]")


class AddressError(ValueError):
    """The message names the rule and the cure. It never quotes the address, so it may be logged."""


def validate(text: str) -> None:
    """Raise AddressError unless the text is an RFC 6531 mailbox with an IDNA2008 domain."""
    _parse(text)


def outside_uax31(text: str) -> str | None:
    """Return the local part's first non-ASCII character that no UAX 31 identifier may contain."""
    # XID_Continue in every position: a local part, unlike an identifier, may start with a digit.
    found = None if text.isascii() else _OUTSIDE_UAX31.search(text.rpartition("@")[0])
    return found[0] if found else None


def to_ascii(text: str) -> str | None:
    """Return the same mailbox in ASCII, or None if it has no such spelling. ASCII text is not judged."""
    if text.isascii():
        return text
    if not text.rpartition("@")[0].isascii():
        return None
    try:
        return "@".join(_parse(text))
    except AddressError:
        return None


def canonical(text: str) -> str:
    """Return the spelling by which two addresses compare. The text need not be valid."""
    local_part, at, domain = text.rpartition("@")
    if not at:
        return text
    try:
        return f"{local_part}@{domain.lower() if domain.isascii() else spellings(domain).a_name}"
    except IdnaError:
        return f"{local_part}@{ascii_lower(domain)}"


def _parse(text: str) -> tuple[str, str]:
    """Return the local part, and the domain in ASCII."""
    # A quoted local part may hold an @; a domain may not.
    local_part, _, domain = text.rpartition("@")
    if not local_part or not domain:
        raise AddressError("the address lacks a local part, an @ or a domain; write it as local-part@domain")
    octets = len(local_part.encode("utf-8", "replace"))
    if octets > MAX_LOCAL_PART:
        raise AddressError(
            f"the local part is {octets} octets in UTF-8; "
            f"use one of at most {MAX_LOCAL_PART} (RFC 5321, section 4.5.3.1.1)"
        )
    if not _LOCAL_PART.fullmatch(local_part):
        raise AddressError(f"the local part {_fault(local_part)} (RFC 6531, section 3.3)")
    domain = _ascii_domain(domain)
    # Measured in A-labels, so that both spellings of a domain get one verdict.
    if octets + 1 + len(domain) > MAX_ADDRESS:
        raise AddressError(
            f"the address is {octets + 1 + len(domain)} octets with its domain in ASCII; "
            f"use one of at most {MAX_ADDRESS} (RFC 5321, section 4.5.3.1.3)"
        )
    return local_part, domain


def _fault(local_part: str) -> str:
    if found := _NEVER_ALLOWED.search(local_part):
        return f"contains {describe(found[0])}; remove it"
    if local_part.startswith('"'):
        return 'is badly quoted; quote the whole of it, and use a backslash only before ", \\ or other ASCII'
    if found := _NEEDS_QUOTES.search(local_part):
        return f"contains {describe(found[0])}; give one bare address, or put the local part in double quotes"
    return "has a leading, trailing or doubled dot; remove it"


def _ascii_domain(domain: str) -> str:
    if domain.startswith("["):
        if domain.endswith("]") and _is_literal(domain[1:-1]):
            return domain
        raise AddressError(
            "the address literal is malformed; "
            "write it like [192.0.2.1] or [IPv6:2001:db8::1] (RFC 5321, section 4.1.3)"
        )
    try:
        return spellings(domain).a_name
    except IdnaError as error:
        raise AddressError(f"in the domain, {error}; write the domain as it is registered") from None


def _is_literal(literal: str) -> bool:
    """RFC 5321, section 4.1.3. IPv6 is the only tag registered for the general form."""
    tag, colon, address = literal.partition(":")
    if not colon:
        return _is_ipv4(literal)
    head, _, last = address.rpartition(":")
    if _is_ipv4(last):
        address = f"{head}:0:0"
    # Stricter than RFC 4291: "::" stands for at least two groups, and there is no zone.
    groups = sum(1 for group in address.split(":") if group)
    if ascii_lower(tag) != "ipv6" or "%" in address or ("::" in address and groups > 6):
        return False
    try:
        ipaddress.IPv6Address(address)
    except ValueError:
        return False
    return True


def _is_ipv4(text: str) -> bool:
    # Unlike the ipaddress module, RFC 5321 allows leading zeros.
    return bool(_IPV4.fullmatch(text)) and all(int(number) <= 255 for number in text.split("."))
