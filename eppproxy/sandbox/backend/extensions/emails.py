"""Email addresses, by RFC 5733, drafts 15 and 20 of the eai extension, and RFC 9873."""

import re

import idna

from eppproxy.sandbox.backend.objects import Contact
from eppproxy.sandbox.backend.repository import Request
from eppproxy.sandbox.backend.results import Failure
from eppproxy.sandbox.habits import REDACTED
from eppproxy.sandbox.markup import ADDL_EMAIL, EAI, Xml, tag, token, top

# RFC 5321, section 4.1.2, with the UTF8-non-ascii of RFC 6531, section 3.3.
_ATOM = r"[A-Za-z0-9!#$%&'*+/=?^_`{|}~\x80-\U0010ffff-]+"
_QUOTED = r'"(?:[ !#-\[\]-~\x80-\U0010ffff]|\\[ -~])*"'
_MAILBOX = re.compile(rf"(?P<local>{_ATOM}(?:\.{_ATOM})*|{_QUOTED})@(?P<domain>[^@]+)")
_LITERAL = re.compile(r"\[[!-Z^-~]+\]")
# RFC 5322, sections 3.2.2 and 3.4.1, without the obsolete forms and nested comments.
_COMMENTS = r"(?: |\((?:[ -'*-\[\]-~]|\\[ -~])*\))*"
_DOT_ATOM = rf"{_ATOM}(?:\.{_ATOM})*"
_ADDR_SPEC = re.compile(
    rf"{_COMMENTS}(?:{_DOT_ATOM}|{_QUOTED}){_COMMENTS}@{_COMMENTS}(?:{_DOT_ATOM}|\[[ -Z^-~]*\]){_COMMENTS}"
)
LDH_LABEL = re.compile(r"[A-Za-z0-9]([A-Za-z0-9-]{0,61}[A-Za-z0-9])?")


def is_mailbox(address: str) -> bool:
    parts = _MAILBOX.fullmatch(address)
    if parts is None or len(parts["local"].encode()) > 64:
        return False
    return bool(_LITERAL.fullmatch(parts["domain"])) or all(map(_is_label, parts["domain"].split(".")))


def _is_base(address: str) -> bool:
    """RFC 5733, section 2.6, asks for RFC 5322's syntax, which is wider than SMTP's and has no lengths."""
    return bool(_ADDR_SPEC.fullmatch(address)) if address.isascii() else is_mailbox(address)


def _is_label(label: str) -> bool:
    if label.isascii():
        return bool(LDH_LABEL.fullmatch(label))
    try:
        idna.alabel(label)
    except UnicodeError:
        return False
    return True


def _takes_utf8(request: Request) -> bool:
    return EAI in request.uris or request.repository.habits.accepts_utf8


def read_base(request: Request, address: str) -> str:
    # Draft 20, section 5.3.2. RFC 9873, section 2, leaves the base address in ASCII too.
    if not address.isascii() and not _takes_utf8(request):
        raise Failure(2005, "the email address must be ASCII")
    if not all(map(_is_base, address.split(",") if request.repository.mapping.address_lists else [address])):
        raise Failure(2005, "the email address is malformed")
    return address.lower() if request.repository.habits.lowers_email else address


def write_base(request: Request, name: str, address: str | None, hidden: bool) -> Xml:
    mapping = request.repository.mapping
    if address and request.repository.habits.masks_email:
        address = REDACTED
    elif address and hidden:
        address = mapping.hidden_address
    # Draft 20, section 5.3.2: the same for a required property and an optional one.
    if address and not address.isascii() and not _takes_utf8(request):
        raise Failure(2308, "the email address is not ASCII, and the session did not negotiate eai")
    # A list cannot be empty, but it may be absent.
    return Xml() if address is None or (mapping.address_lists and not address) else tag(name, address)


def read_second(request: Request, contact: Contact) -> None:
    extension = request.extension(EAI, ADDL_EMAIL)
    if extension is None:
        return
    address, primary = token(extension[0]), extension[0].get("primary")
    # RFC 9873, section 3.
    if primary is not None and not address:
        raise Failure(2005, "an empty second address cannot have a primary attribute")
    if address and not is_mailbox(address):
        raise Failure(2005, "the second address is malformed")
    contact.second = address or None
    contact.primary = (primary or "").strip() in ("1", "true")


def write_second(request: Request, contact: Contact, hidden: bool) -> tuple[Xml, ...]:
    # RFC 9873, section 3: what hides the base address hides this one.
    address = None if hidden and not request.repository.habits.hides_base_only else contact.second
    if ADDL_EMAIL in request.uris:
        primary = "true" if address and contact.primary else None
        return (top("addlEmail:addlEmail", tag("addlEmail:email", address, primary=primary)),)
    if EAI in request.uris and request.repository.dialect != "eai-15":
        return (top("eai:eai", tag("eai:email", address)),)
    return ()
