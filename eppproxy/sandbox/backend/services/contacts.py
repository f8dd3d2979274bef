"""Contacts (RFC 5733) and organisations (RFC 8543)."""

from collections.abc import Iterable
from typing import cast

from eppproxy.sandbox.backend import events
from eppproxy.sandbox.backend.extensions import emails
from eppproxy.sandbox.backend.members import amend, read_contacts
from eppproxy.sandbox.backend.objects import Contact, Entity, Org
from eppproxy.sandbox.backend.repository import Request
from eppproxy.sandbox.backend.results import Answer, Failure
from eppproxy.sandbox.backend.services.base import ObjectMapping
from eppproxy.sandbox.markup import (
    Element,
    Xml,
    find,
    find_all,
    join,
    line,
    local_name,
    optional,
    tag,
    text,
    texts,
    token,
    top,
)


class Contacts(ObjectMapping[Contact]):
    holds = Contact
    client_statuses = (*ObjectMapping.client_statuses, "clientTransferProhibited")

    def fill(self, request: Request, target: Contact) -> None:
        self._read(request, request.body, target)

    def change(self, request: Request, target: Contact) -> None:
        habits, changes, former = self.repository.habits, find(request.body, "contact:chg"), target.email
        if changes is not None and habits.resets_omitted:
            target.details, target.hides_email = {}, False
        self._read(request, changes, target)
        if changes is None:
            return
        if find(changes, "contact:email") is None:
            target.email = "" if habits.blanks_email else former
        elif habits.confirms_email:
            target.email, target.unconfirmed = former, None if target.email == former else target.email
            self.repository.later(lambda: events.confirm(self.repository, target))
        else:
            target.unconfirmed = None

    def alike(self, target: Contact) -> Contact | None:
        held = cast(Iterable[Contact], self.repository.objects["contact"].values())
        wanted = target.sponsor, target.email, target.postal
        return next((each for each in held if (each.sponsor, each.email, each.postal) == wanted), None)

    def info(self, request: Request) -> Answer:
        if self.repository.habits.refuses_info:
            raise Failure(2101, "contacts cannot be read here")
        return super().info(request)

    def _read(self, request: Request, source: Element | None, target: Contact) -> None:
        if source is not None:
            _read_entity(request, source, target, required={"name", "addr"})
            if (disclose := find(source, "contact:disclose")) is not None:
                named = find(disclose, "contact:email") is not None
                target.hides_email = named and disclose.get("flag", "").strip() in ("0", "false")
            if (notify := text(source, "contact:notifyEmail")) is not None:
                target.notify_email = emails.read_base(request, notify) if notify else None
        emails.read_second(request, target)

    def describe(self, request: Request, target: Contact, authorised: bool) -> Answer:
        habits, strangers = self.repository.habits, self.repository.mapping.strangers
        if strangers == "refused" and not (authorised or habits.open_info or habits.redacts):
            raise Failure(2201, "another registrar sponsors this contact; give its authInfo")
        private = target.hides_email or strangers == "hidden"
        hidden = _is_redacted(request, target) or (private and not authorised)
        data = top(
            "contact:infData",
            self.identity(target),
            *(tag("contact:status", s=status) for status in self.statuses(target)),
            _write_entity(request, target, hidden),
            self.history(target),
            self.auth_info(request, target),
            *map(target.details.get, ("disclose", "vat", "ident")),
            emails.write_base(request, "contact:notifyEmail", target.notify_email, hidden),
        )
        return Answer(data=data, extensions=emails.write_second(request, target, hidden))


class Orgs(ObjectMapping[Org]):
    holds = Org
    client_statuses = (*ObjectMapping.client_statuses, "clientLinkProhibited")

    def fill(self, request: Request, target: Org) -> None:
        target.statuses = self.read_statuses(request.body, "")
        target.roles = _roles(request.body, "org:role")
        target.contacts = read_contacts(self.repository, request.body, "org:contact")
        self._read(request, request.body, target)

    def change(self, request: Request, target: Org) -> None:
        body = request.body
        added, removed = (
            read_contacts(self.repository, body, f"org:{p}/org:contact") for p in ("add", "rem")
        )
        amend(target.contacts, added, removed, "contact")
        dropped = _roles(body, "org:rem/org:role")
        kept = {name: role for name, role in target.roles.items() if name not in dropped}
        target.roles = kept | _roles(body, "org:add/org:role")
        if not target.roles:
            raise Failure(2306, "an organisation needs a role")
        if (changes := find(body, "org:chg")) is not None:
            self._read(request, changes, target)

    def _read(self, request: Request, source: Element, target: Org) -> None:
        _read_entity(request, source, target, required={"name"})
        if (parent := text(source, "org:parentId")) is not None:
            target.parent = self.repository.require("org", parent).key

    def describe(self, request: Request, target: Org, authorised: bool) -> Answer:
        data = top(
            "org:infData",
            self.identity(target),
            *target.roles.values(),
            *(tag("org:status", status) for status in self.statuses(target)),
            optional("org:parentId", target.parent),
            _write_entity(request, target, _is_redacted(request, target)),
            target.details.get("url"),
            *(tag("org:contact", key, type=role) for role, key in sorted(target.contacts)),
            self.history(target),
        )
        return Answer(data=data)


def _is_redacted(request: Request, entity: Entity) -> bool:
    habits = request.repository.habits
    return (habits.redacts or habits.masks_email) and entity.sponsor != request.cl_id


def _roles(body: Element, path: str) -> dict[str, Xml]:
    if {"linked", "serverLinkProhibited"} & set(texts(body, f"{path}/org:status")):
        raise Failure(2306, "a client may give a role only the status clientLinkProhibited")
    return {token(role[0]): _copy("org", role) for role in find_all(body, path)}


def _read_entity(request: Request, source: Element, entity: Entity, required: set[str]) -> None:
    for child in source:
        name = local_name(child)
        if name == "email":
            entity.email = emails.read_base(request, token(child))
        elif name == "ident" and token(child) and not child.get("type"):
            raise Failure(2003, "an ident needs its type")
        elif name in ("voice", "fax", "url", "disclose", "vat", "ident"):
            entity.details[name] = _copy(entity.kind, child) if len(child) or token(child) else Xml()
        elif name == "postalInfo":
            form = child.get("type", "").strip() or next(iter(entity.postal), "loc")
            lines = {local_name(part): _copy(entity.kind, part) for part in child}
            # RFC 5733, section 2.3.
            if form == "int" and not join(*lines.values()).isascii():
                raise Failure(2005, "postalInfo of type int must be ASCII")
            if local_name(source) == "chg" and form not in entity.postal and not required <= lines.keys():
                raise Failure(2003, f"a new postalInfo needs {' and '.join(sorted(required))}")
            entity.postal[form] = entity.postal.get(form, {}) | lines


def _write_entity(request: Request, entity: Entity, hidden: bool) -> Xml:
    plain = request.repository.mapping.plain_postal_info
    return join(
        *(
            tag(
                f"{entity.kind}:postalInfo",
                *map(lines.get, ("name", "org", "addr")),
                type=None if plain else form,
            )
            for form, lines in entity.postal.items()
        ),
        entity.details.get("voice"),
        entity.details.get("fax"),
        emails.write_base(request, f"{entity.kind}:email", entity.email, hidden),
    )


def _copy(prefix: str, element: Element) -> Xml:
    """The element under the registry's own prefix."""
    attributes = {name: element.get(name) for name in ("type", "x", "flag")}
    content = (_copy(prefix, child) for child in element)
    return tag(f"{prefix}:{local_name(element)}", line(element), *content, **attributes)
