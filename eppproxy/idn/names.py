"""Domain names as they are registered: RFC 5891, section 4.2."""

import unicodedata
from dataclasses import dataclass

from eppproxy.idna2008 import ACE_PREFIX, IdnaError, describe, spellings


class InvalidName(ValueError):
    """The message names the code point or the rule."""


@dataclass(frozen=True, slots=True)
class Name:
    """A valid name, in lower-case A-labels and in NFC U-labels. Its leftmost label is the one registered."""

    a_name: str
    u_name: str

    @property
    def a_label(self) -> str:
        return self.a_name.partition(".")[0]

    @property
    def u_label(self) -> str:
        return self.u_name.partition(".")[0]

    @property
    def zone(self) -> str:
        return self.a_name.partition(".")[2]


def is_idn(name: str) -> bool:
    """Say whether the label being registered claims to be an A-label. `example.xn--p1ai` does not."""
    return name[:4].lower() == ACE_PREFIX


def looks_international(name: str) -> bool:
    """The same, or the label is not ASCII: some registries take and show U-labels."""
    return is_idn(name) or not (name.isascii() or name.partition(".")[0].isascii())


def parse(name: str) -> Name:
    """Check a name as EPP carries it: in ASCII, in any case (RFC 5731, section 2.1)."""
    if not name.isascii():
        character = next(character for character in name if not character.isascii())
        raise InvalidName(f"the name contains {describe(character)}; send it in A-labels (xn--)")
    return parse_either(name)


def parse_either(name: str) -> Name:
    """Check a name as a person writes it, with each label in either form."""
    try:
        found = Name(*spellings(name))
    except IdnaError as error:
        raise InvalidName(str(error)) from None
    # RFC 5890, section 2.3.1, reserves such ASCII labels. A mail host may have one; a registration may not.
    if any(label[2:4] == "--" for label in found.u_name.split(".")):
        raise InvalidName("a label has hyphens in its third and fourth positions (RFC 5891, section 4.2.3.1)")
    return found


def parse_if_valid(name: str) -> Name | None:
    try:
        return parse_either(name)
    except InvalidName:
        return None


def check_uname(name: Name, uname: str) -> None:
    """Raise InvalidName unless `uname` is the same name, in NFC (RFC 5891, section 4.2.1)."""
    if not unicodedata.is_normalized("NFC", uname):
        raise InvalidName("the uname is not in Unicode Normalization Form C (RFC 5891, section 4.1)")
    try:
        mapped = spellings(uname).a_name
    except IdnaError as error:
        raise InvalidName(f"in the uname, {error}") from None
    if mapped != name.a_name:
        raise InvalidName(f"the uname maps to {mapped}, not to {name.a_name} (RFC 5891, section 4.2.1)")
