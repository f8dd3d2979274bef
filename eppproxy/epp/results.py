"""Result codes, and the responses that the proxy writes itself."""

import re
import uuid

from lxml import etree

from eppproxy.epp import xml
from eppproxy.epp.xml import Element

EPP = "urn:ietf:params:xml:ns:epp-1.0"
OWN_TRID = "eppproxy-"
"""How the transaction ids that the proxy makes begin."""

# RFC 5730, section 3.
MESSAGES = {
    1000: "Command completed successfully",
    1001: "Command completed successfully; action pending",
    1300: "Command completed successfully; no messages",
    1301: "Command completed successfully; ack to dequeue",
    1500: "Command completed successfully; ending session",
    2001: "Command syntax error",
    2002: "Command use error",
    2003: "Required parameter missing",
    2005: "Parameter value syntax error",
    2102: "Unimplemented option",
    2103: "Unimplemented extension",
    2200: "Authentication error",
    2201: "Authorization error",
    2303: "Object does not exist",
    2304: "Object status prohibits operation",
    2306: "Parameter value policy error",
    2307: "Unimplemented object service",
    2308: "Data management policy violation",
    2400: "Command failed",
    2500: "Command failed; server closing connection",
    2501: "Authentication error; server closing connection",
    2502: "Session limit exceeded; server closing connection",
}

_NOT_XML = re.compile("[\x00-\x1f\ud800-\udfff\ufffe\uffff]")


class Refusal(Exception):
    """A command that the proxy answers itself, or a response that it will not show.

    `cause` is a short fixed phrase for logs and metrics. `reason` tells the client the cause and the
    cure; it may quote the client's text, so it is never logged.
    """

    def __init__(
        self, code: int, cause: str, reason: str, element: Element | None = None, *, quote: bool = True
    ) -> None:
        super().__init__(code, cause)
        self.code = code
        self.cause = cause
        self.reason = reason
        self.element = element
        self.text = xml.token(element) if quote else ""

    def render(self, cl_trid: str = "", sv_trid: str = "", envelope: str = EPP) -> bytes:
        return xml.serialise(self.tree(cl_trid, sv_trid, envelope))

    def tree(self, cl_trid: str, sv_trid: str, envelope: str = EPP) -> Element:
        root = response(self.code, cl_trid, sv_trid, envelope)
        explain(root[0][0], self)
        return root


def response(code: int, cl_trid: str, sv_trid: str, envelope: str) -> Element:
    """Return a response with only a result and transaction ids."""
    root = xml.new_envelope(envelope)
    body = xml.insert(root, "response")
    result = xml.insert(body, "result")
    result.set("code", str(code))
    xml.insert(result, "msg").text = MESSAGES.get(code, "Command failed")
    ids = xml.insert(body, "trID")
    if _is_trid(cl_trid):
        xml.insert(ids, "clTRID").text = cl_trid
    xml.insert(ids, "svTRID").text = sv_trid if _is_trid(sv_trid) else fresh_trid()
    return root


def unreadable() -> Refusal:
    """Return the refusal for a response that cannot be mended, and is not safe to relay."""
    reason = (
        "The registry's response is not well-formed, and may hold a stand-in or what this session did not "
        "negotiate, so it is not shown. Ask the registry to correct it."
    )
    return Refusal(2400, "unparseable-response", reason)


def explain(result: Element, refusal: Refusal) -> None:
    """Add the refusal's element and reason to a `<result>`."""
    detail = xml.insert(result, "extValue")
    value = xml.insert(detail, "value")
    culprit = refusal.element
    if culprit is None:
        # The schema wants an element here; this is the customary way to name none.
        xml.insert(value, "undef")
    else:
        namespace = xml.name_of(culprit)[0]
        prefixes = {culprit.prefix: namespace} if namespace else None
        etree.SubElement(value, culprit.tag, nsmap=prefixes).text = refusal.text or None
    xml.insert(detail, "reason").text = _NOT_XML.sub("?", refusal.reason)


def fresh_trid() -> str:
    return f"{OWN_TRID}{uuid.uuid4().hex[:22]}"


def _is_trid(text: str) -> bool:
    return 3 <= len(text) <= 64 and not _NOT_XML.search(text)
