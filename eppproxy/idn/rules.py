"""Which table a domain is registered under (draft-ietf-eppext-idnmap-02, section 3.2.1)."""

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Frame
from eppproxy.epp.results import Refusal
from eppproxy.epp.xml import Element
from eppproxy.idn import names, vendors
from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.dialects import IDN
from eppproxy.idn.names import InvalidName, Name

# A route may have dozens of tables, and a reason has to fit a line of a client's log.
_MOST_IDS = 12
_MOST_VERDICTS = 2


def data_in(command: Command, aware: bool) -> Element | None:
    """Return the command's `<idn:data>`, or refuse one that no translation could carry."""
    found = [element for element in command.within([IDN.uri]) if not vendors.is_language(element)]
    if not found:
        return None
    if not aware:
        reason = f"{IDN.uri} was not negotiated. Log in with that extURI, or leave the element out."
        raise Refusal(2103, "not-negotiated", reason)
    if (command.kind, command.verb) != ("domain", "create"):
        reason = "An IDN table goes only with a domain's create; leave the element out."
        raise Refusal(2102, "misplaced-extension", reason, found[0], quote=False)
    data = command.extension(f"{{{IDN.uri}}}data")
    parts = [] if data is None else [xml.name_of(part) for part in xml.children(data)]
    if len(found) > 1 or parts not in ([(IDN.uri, "table")], [(IDN.uri, "table"), (IDN.uri, "uname")]):
        reason = "Send one <idn:data>, holding a <idn:table> and at most one <idn:uname>."
        raise Refusal(2001, "malformed-extension", reason, found[0], quote=False)
    return data


def has_data(frame: Frame) -> bool:
    return next(frame.root.iter(f"{{{IDN.uri}}}data"), None) is not None


def parse(element: Element | None) -> Name:
    try:
        return names.parse(xml.token(element))
    except InvalidName as error:
        raise Refusal(
            2005, "invalid-name", _sentence("The name cannot be registered", error), element
        ) from None


def named_table(name: Name, data: Element, catalogue: Catalogue) -> str:
    """Check the table that the client asked for."""
    element, uname = xml.child(data, "{*}table"), xml.child(data, "{*}uname")
    if uname is not None:
        try:
            names.check_uname(name, xml.token(uname))
        except InvalidName as error:
            raise Refusal(
                2005, "invalid-uname", _sentence("Correct the uname or leave it out", error), uname
            ) from None
    id, tables = xml.token(element), catalogue.tables_for(name)
    if id not in tables:
        known = f"Use one of: {_some(list(tables), ', ', _MOST_IDS)}." if tables else "It has none."
        raise Refusal(2306, "unknown-table", f"This zone has no such IDN table. {known}", element)
    if names.is_idn(name.a_name) and not (verdict := tables[id].judge(name.u_label)).admitted:
        fitting = catalogue.first_admitting(name)
        cure = f" The table {fitting} admits it." if fitting else " Choose another label."
        reason = _sentence(f"The table {id} does not admit the label", verdict.reason) + cure
        raise Refusal(2306, "not-in-table", reason, element)
    return id


def chosen_table(name: Name, element: Element | None, catalogue: Catalogue, vendor: str = "") -> str | None:
    """Pick a table for a client that cannot name one. None if the zone has no tables."""
    tables = catalogue.tables_for(name)
    id = catalogue.first_admitting(name, vendor)
    if tables and id is None:
        verdicts = [f"{id}: {table.judge(name.u_label).reason}" for id, table in tables.items()]
        reason = (
            f"No IDN table admits the label ({_some(verdicts, '; ', _MOST_VERDICTS)}). Choose another label."
        )
        raise Refusal(2306, "not-in-table", reason, element)
    return id


def table_missing(element: Element | None) -> Refusal:
    reason = (
        "The name is an IDN, so the create needs an <idn:data> element that names its table. "
        "The operator can have one chosen instead, with idn.missing_table: infer."
    )
    return Refusal(2003, "no-table", reason, element)


def _some(items: list[str], separator: str, most: int) -> str:
    return separator.join(items[:most] + ([f"and {len(items) - most} more"] if items[most:] else []))


def _sentence(lead: str, cause: object) -> str:
    return f"{lead}: {str(cause).rstrip('.')}."
