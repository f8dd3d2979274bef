"""Where a contact's or an organisation's addresses are in a frame."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Frame, Response
from eppproxy.epp.results import Refusal
from eppproxy.epp.xml import Element
from eppproxy.mail.dialects import DIALECTS, Dialect, View

# What follows <email> in the schemas of RFC 5733, RFC 8543 and FRED.
_AFTER_EMAIL = (
    "url",
    "contact",
    "clID",
    "crID",
    "crDate",
    "authInfo",
    "disclose",
    "vat",
    "ident",
    "notifyEmail",
)
# A comma inside a quoted local part does not end the address.
_LIST_ITEM = re.compile(r'((?:"(?:[^"\\]|\\.){0,64}+")?[^,]*+),')
_WITH_ELEMENT = {dialect.tag: dialect for dialect in DIALECTS if dialect.element}


@dataclass(frozen=True, slots=True)
class Second:
    """An `<addlEmail:addlEmail>` or `<eai:eai>` element."""

    dialect: Dialect
    holder: Element
    email: Element | None

    @property
    def address(self) -> str | None:
        return xml.token(self.email) or None

    @property
    def flag(self) -> str | None:
        """The `primary` attribute as written, in a dialect that has one."""
        written = None if self.email is None or not self.dialect.has_primary else self.email.get("primary")
        return written and xml.collapse(written)

    @property
    def primary(self) -> bool:
        return self.address is not None and self.flag in ("true", "1")


@dataclass(frozen=True, slots=True)
class Named:
    """The addresses that a create or an update names."""

    base: Element | None
    second: Second | None
    others: Mapping[str, Element] = field(default_factory=dict)
    """By name, the registry's further address properties, such as FRED's `notifyEmail`."""

    @property
    def view(self) -> View:
        return _view(self.base, self.second)

    @property
    def elements(self) -> list[Element]:
        """Those in the object's own namespace."""
        return [element for element in (self.base, *self.others.values()) if element is not None]

    def __bool__(self) -> bool:
        return bool(self.second or self.elements)


def _view(base: Element | None, second: Second | None) -> View:
    address = None if base is None else xml.token(base)
    return View(address) if second is None else View(address, second.address, second.primary)


def seconds(frame: Frame) -> list[Second]:
    if (holder := frame.part("extension")) is None:
        return []
    return [
        Second(dialect, element, xml.child(element, f"{{{dialect.uri}}}email"))
        for element in holder
        if (dialect := _WITH_ELEMENT.get(str(element.tag)))
    ]


def items(text: str, lists: bool) -> list[str]:
    """Return the addresses in an element's text. `lists` says that the registry joins several by commas."""
    return _LIST_ITEM.findall(text + ",") if lists else [text]


def base_holder(command: Command) -> Element | None:
    # Only a direct child is an address: <disclose><email/> is a flag.
    return command.object if command.verb == "create" else command.field(command.object, "chg")


def named_in(command: Command) -> Named:
    found = seconds(command)
    if len({(second.address, second.primary) for second in found}) > 1:
        reason = "A contact has one second address, and the command gives two; send one."
        raise Refusal(2306, "two-second-addresses", reason, found[1].email)
    holder = base_holder(command)
    names = command.mapping.other_addresses
    others = {name: element for name in names if (element := command.field(holder, name)) is not None}
    return Named(command.field(holder, "email"), found[0] if found else None, others)


def _base_in(data: Element) -> Element | None:
    return xml.child(data, f"{{{xml.name_of(data)[0]}}}email")


def shown_in(response: Response, data: Element) -> View:
    return _view(_base_in(data), next(iter(seconds(response)), None))


def second_in(response: Response) -> str | None:
    return next((second.address for second in seconds(response)), None)


def put_base(frame: Frame, parent: Element, address: str | None) -> None:
    element = _base_in(parent)
    if address is not None:
        frame.set_text(xml.insert(parent, "email", _AFTER_EMAIL) if element is None else element, address)
    elif element is not None:
        frame.remove(element)


def put_second(frame: Frame, dialect: Dialect, view: View | None) -> None:
    """Leave the frame with this dialect's element for the view, or with none."""
    found = seconds(frame)
    if view is not None and dialect.element:
        if [(s.dialect, s.address, s.primary) for s in found] == [(dialect, view.second, view.primary)]:
            return
        holder = frame.extend(dialect.tag, dialect.element)
        email = xml.insert(holder, "email")
        email.text = view.second
        if view.primary:
            email.set("primary", "true")
        if found:
            found[0].holder.addprevious(holder)
    for second in found:
        frame.remove(second.holder)
