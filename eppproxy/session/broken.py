"""Responses that do not parse: which can be mended, and which of the rest may be relayed."""

import re
from functools import lru_cache

from eppproxy.epp import mending, results, xml
from eppproxy.epp.frames import Response, marks_of
from eppproxy.epp.mappings import ORG, RegistryMapping
from eppproxy.epp.results import unreadable
from eppproxy.idn.dialects import IDN
from eppproxy.mail.dialects import ADDL_EMAIL_URI, EAI_URI
from eppproxy.session.negotiation import Terms

_OBJECT_DATA = re.compile(rb"infData|updateData|<!ENTITY")
_ADDRESS_ELEMENT = re.compile(rb"(?i)email|<!ENTITY")


def read(raw: bytes, mapping: RegistryMapping) -> Response:
    """Return a registry's frame, mended if it needs that and can be."""
    return mending.read(raw, _prefixes(mapping.contact, mapping.domain), mapping)


@lru_cache(maxsize=64)
def _prefixes(contact: str, domain: str) -> dict[str, str]:
    extensions = {"addlEmail": ADDL_EMAIL_URI, "eai": EAI_URI, "idn": IDN.uri}
    return {"contact": contact, "domain": domain, "org": ORG, **extensions}


def check(response: Response, terms: Terms, *, restorable: bool) -> None:
    """Raise a Refusal unless a response that could not be mended is harmless as it stands.

    `restorable` says that the store may have addresses to put in it.
    """
    raw, pair = response.raw.replace(b"\0", b""), terms.mail
    # An element with an undeclared prefix has no URI to search for.
    prefixes = [f"<{uri.rpartition(':')[2].partition('-')[0]}:" for uri in terms.hidden]
    if marks_of([*terms.hidden, *prefixes]).search(raw):
        raise unreadable()
    if pair.narrowing and _may_hold_wide_address(raw, wide=len(raw) < len(response.raw.rstrip(b"\0"))):
        raise unreadable()
    if restorable and _OBJECT_DATA.search(raw) and _ADDRESS_ELEMENT.search(raw):
        raise unreadable()


def _may_hold_wide_address(raw: bytes, *, wide: bool) -> bool:
    # Wide characters, references, comments and CDATA can each part an address from its at sign.
    if b"&#" in raw or b"<!ENTITY" in raw or (wide and b"@" in raw):
        return True
    return any(b"@" in text and not text.isascii() for text in ([raw] if b"<!" in raw else raw.split(b"<")))


def rebuilt(broken: Response, cl_trid: str, envelope: str) -> Response:
    """Return a well-formed response with the code, queue and transaction ids of a broken one."""
    root = results.response(broken.code, cl_trid, broken.trid("svTRID"), envelope)
    queue = broken.part("msgQ")
    if queue is not None:
        copy = xml.insert(root[0], "msgQ", before=("trID",))
        copy.attrib.update({name: queue.get(name, "") for name in ("count", "id")})
    return Response(xml.serialise(root), broken.mapping)
