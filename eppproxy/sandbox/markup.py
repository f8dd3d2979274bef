"""The sandbox's own namespaces, and its way of writing and reading XML."""

from xml.sax.saxutils import escape, quoteattr

from lxml import etree

EPP = "urn:ietf:params:xml:ns:epp-1.0"
CONTACT = "urn:ietf:params:xml:ns:contact-1.0"
DOMAIN = "urn:ietf:params:xml:ns:domain-1.0"
HOST = "urn:ietf:params:xml:ns:host-1.0"
ORG = "urn:ietf:params:xml:ns:epp:org-1.0"
EAI = "urn:ietf:params:xml:ns:epp:eai-1.0"
ADDL_EMAIL = "urn:ietf:params:xml:ns:epp:addlEmail-1.0"
IDN = "urn:ietf:params:xml:ns:idn-1.0"
VERISIGN = "http://www.verisign.com/epp/idnLang-1.0"
AFILIAS = "urn:afilias:params:xml:ns:idn-1.0"
TANGO = "http://xmlns.tango-rs.net/epp/idn-1.0"
CORE = "http://xmlns.corenic.net/epp/idn-1.0"
ARI = "urn:ar:params:xml:ns:idn-1.0"
NAMESTORE = "http://www.verisign-grs.com/epp/namestoreExt-1.1"
EIS = "https://epp.tld.ee/schema/eis-1.0.xsd"
NOTICE = "urn:example:sandbox:notice-1.0"
SEC_DNS = "urn:ietf:params:xml:ns:secDNS-1.1"
CHANGE_POLL = "urn:ietf:params:xml:ns:changePoll-1.0"

OBJECTS = {"contact": CONTACT, "domain": DOMAIN, "host": HOST, "org": ORG}
PREFIXES = OBJECTS | {
    "epp": EPP,
    "eai": EAI,
    "addlEmail": ADDL_EMAIL,
    "idn": IDN,
    "idnLang": VERISIGN,
    "afilias": AFILIAS,
    "tango": TANGO,
    "core": CORE,
    "ari": ARI,
    "namestoreExt": NAMESTORE,
    "eis": EIS,
    "notice": NOTICE,
    "secDNS": SEC_DNS,
    "changePoll": CHANGE_POLL,
}
EMAIL_DIALECTS = {
    "legacy": (),
    "eai-15": (EAI,),
    "eai-20": (EAI,),
    "addlEmail": (ADDL_EMAIL,),
    "both": (EAI, ADDL_EMAIL),
}
IDN_DIALECTS = {
    "none": (),
    "idn-1.0": (IDN,),
    "verisign": (VERISIGN,),
    "afilias": (AFILIAS,),
    "tango": (TANGO,),
    "core": (CORE,),
    "ari": (ARI,),
    "ari+idn-1.0": (ARI, IDN),
}

Element = etree._Element


class Xml(str):
    """Text that is markup already. Any other string is escaped on its way into an element."""


def tag(name: str, /, *content: str | None, **attributes: str | None) -> Xml:
    """Write an element. Content and attributes that are None are left out."""
    start = name + "".join(f" {k}={quoteattr(v)}" for k, v in attributes.items() if v is not None)
    inner = join(*content)
    return Xml(f"<{start}>{inner}</{name}>" if inner else f"<{start}/>")


def top(name: str, /, *content: str | None, **attributes: str | None) -> Xml:
    """Write an element that declares its own prefix."""
    prefix = name.partition(":")[0]
    return tag(name, *content, **{f"xmlns:{prefix}": PREFIXES[prefix]}, **attributes)


def optional(name: str, /, *content: str | None) -> Xml:
    """Write an element, or nothing if it would be empty."""
    return tag(name, *content) if any(content) else Xml()


def join(*content: str | None) -> Xml:
    return Xml("".join(part if isinstance(part, Xml) else escape(part) for part in content if part))


def document(body: Xml) -> bytes:
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tag("epp", body, xmlns=EPP)}'.encode()


def parse(frame: bytes) -> Element:
    """Raises lxml's XMLSyntaxError."""
    parser = etree.XMLParser(
        resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True, huge_tree=True
    )
    try:
        return etree.fromstring(frame, parser)
    except etree.XMLSyntaxError:
        # Some clients end a frame with NUL. It cannot be stripped first: so does UTF-16LE.
        return etree.fromstring(frame.rstrip(b"\0"), parser)


def local_name(element: Element) -> str:
    return etree.QName(element).localname


def namespace(element: Element) -> str:
    return etree.QName(element).namespace or ""


def token(element: Element) -> str:
    """The text as XML Schema's `token`. Only XML's four spaces collapse: U+00A0 and the like are data."""
    words = (element.text or "").translate({9: 32, 10: 32, 13: 32}).split(" ")
    return " ".join(filter(None, words))


def line(element: Element) -> str:
    """The same, but a postal name or city is a `normalizedString`, so one that is blank is not empty."""
    value = token(element)
    if value or not element.text or local_name(element) not in ("name", "city"):
        return value
    return " " if list(element.iterancestors("{*}postalInfo")) else ""


def find(element: Element, path: str) -> Element | None:
    return element.find(path, PREFIXES)


def find_all(element: Element, path: str) -> list[Element]:
    return element.findall(path, PREFIXES)


def text(element: Element, path: str) -> str | None:
    """The token at a path, or None if there is no such element."""
    found = find(element, path)
    return None if found is None else token(found)


def texts(element: Element, path: str) -> list[str]:
    return [token(found) for found in find_all(element, path)]
