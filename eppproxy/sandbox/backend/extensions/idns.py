"""IDN tables, by draft-ietf-eppext-idnmap-02 and by Verisign's and Afilias's extensions."""

import idna

from eppproxy.sandbox.backend.objects import Domain
from eppproxy.sandbox.backend.repository import Request
from eppproxy.sandbox.backend.results import Failure
from eppproxy.sandbox.markup import AFILIAS, IDN, VERISIGN, Xml, tag, text, token, top


def read_table(request: Request, domain: Domain, *, required: bool) -> None:
    repository = request.repository
    if repository.idn == "none" or not domain.key.startswith("xn--"):
        return
    extension = request.extension(IDN, VERISIGN, AFILIAS)
    if extension is None:
        if required:
            raise Failure(2003, "an IDN needs its table in an extension")
        return
    try:
        uname = idna.decode(domain.key)
    except UnicodeError:
        raise Failure(2005, "the name breaks IDNA2008") from None
    # Section 3.2.1 of the draft gives both codes.
    if text(extension, "idn:uname") not in (None, uname):
        raise Failure(2005, "the name does not map to the uname")
    table = text(extension, "idn:table") or text(extension, ".//afilias:script") or token(extension)
    tables = repository.tables
    if tables is not None and not set(uname.partition(".")[0]) <= set(tables.get(table, "")):
        raise Failure(2306, f"table {table} does not admit the label")
    domain.table = table


def write_table(request: Request, domain: Domain) -> tuple[Xml, ...]:
    """Verisign's extension adds nothing to a response."""
    if domain.table and IDN in request.uris:
        return (top("idn:data", tag("idn:table", domain.table), tag("idn:uname", idna.decode(domain.key))),)
    if domain.table and AFILIAS in request.uris:
        return (top("afilias:infData", tag("afilias:script", domain.table)),)
    return ()
