"""The DS data interface of RFC 5910. Some clients name this extension at every login, offered or not."""

from eppproxy.sandbox.backend.members import amend
from eppproxy.sandbox.backend.objects import Domain
from eppproxy.sandbox.backend.repository import Request
from eppproxy.sandbox.backend.results import Failure
from eppproxy.sandbox.markup import SEC_DNS, Element, Xml, find, find_all, local_name, tag, text, token, top


def read_signers(request: Request, domain: Domain) -> None:
    extension = request.extension(SEC_DNS)
    if extension is None:
        return
    # Sections 4 and 5.2.1 give these codes.
    if find(extension, ".//secDNS:keyData") is not None:
        raise Failure(2306, "the registry takes dsData alone")
    if find(extension, ".//secDNS:maxSigLife") is not None:
        raise Failure(2102, "the registry does not take maxSigLife")
    if text(extension, "secDNS:rem/secDNS:all") in ("1", "true"):
        domain.signers.clear()
    added = _records(extension, "secDNS:dsData") | _records(extension, "secDNS:add/secDNS:dsData")
    amend(domain.signers, added, _records(extension, "secDNS:rem/secDNS:dsData"), "DS record")


def write_signers(request: Request, domain: Domain) -> tuple[Xml, ...]:
    if domain.signers and SEC_DNS in request.uris:
        return (top("secDNS:infData", *sorted(domain.signers)),)
    return ()


def _records(extension: Element, path: str) -> set[Xml]:
    return {
        tag("secDNS:dsData", *(tag(f"secDNS:{local_name(part)}", token(part).upper()) for part in record))
        for record in find_all(extension, path)
    }
