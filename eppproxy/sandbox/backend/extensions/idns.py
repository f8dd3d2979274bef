"""IDN tables, by draft-ietf-eppext-idnmap-02 and by the vendors' extensions."""

import idna

from eppproxy.sandbox.backend.objects import Domain
from eppproxy.sandbox.backend.repository import Request
from eppproxy.sandbox.backend.results import Failure
from eppproxy.sandbox.markup import (
    AFILIAS,
    ARI,
    CORE,
    IDN,
    IDN_DIALECTS,
    TANGO,
    Element,
    Xml,
    local_name,
    tag,
    text,
    token,
    top,
)

_URIS = {uri for uris in IDN_DIALECTS.values() for uri in uris}


def read_table(request: Request, domain: Domain, *, required: bool) -> None:
    if not _applies(request, domain.key):
        return
    extension = request.extension(*_URIS)
    if extension is None:
        if required and _URIS.isdisjoint(request.repository.habits.drops):
            raise Failure(2003, "an IDN needs its table in an extension")
        return
    try:
        uname = idna.decode(domain.key)
    except UnicodeError:
        raise Failure(2005, "the name breaks IDNA2008") from None
    # Section 3.2.1 of the draft gives both codes.
    if text(extension, "idn:uname") not in (None, uname):
        raise Failure(2005, "the name does not map to the uname")
    table = _table(extension)
    if not _admits(request, token(table), uname):
        raise Failure(2306, f"table {token(table)} does not admit the label")
    domain.table, domain.by_script = token(table), local_name(table) == "script"


def objection(request: Request, name: str) -> str | None:
    """Why a check finds an IDN unavailable, where the vendor takes a tag in one."""
    if not _applies(request, name):
        return None
    extension = request.extension(*_URIS)
    if extension is None:
        return "An IDN needs a script" if AFILIAS in request.uris else None
    try:
        return None if _admits(request, token(_table(extension)), idna.decode(name)) else "Not in that table"
    except UnicodeError:
        return "Not an IDNA2008 name"


def write_table(request: Request, domain: Domain) -> tuple[Xml, ...]:
    """Verisign's extension adds nothing to a response."""
    if not domain.table:
        return ()
    table, form = domain.table, "script" if domain.by_script else "lang"
    elements = {
        IDN: top("idn:data", tag("idn:table", table), tag("idn:uname", idna.decode(domain.key))),
        AFILIAS: top("afilias:infData", tag("afilias:script", table)),
        TANGO: top("tango:infData", tag(f"tango:{form}", table), tag("tango:variants")),
        CORE: top("core:infData", tag(f"core:{form}", table), tag("core:variants")),
        ARI: top("ari:infData", tag("ari:languageTag", table)),
    }
    return tuple(element for uri, element in elements.items() if uri in request.uris)


def _applies(request: Request, name: str) -> bool:
    return request.repository.idn != "none" and name.startswith("xn--")


def _table(extension: Element) -> Element:
    """In every dialect, the table is the first element that holds no other."""
    return _table(extension[0]) if len(extension) else extension


def _admits(request: Request, table: str, uname: str) -> bool:
    tables = request.repository.tables
    return tables is None or set(uname.partition(".")[0]) <= set(tables.get(table, ""))
