"""What the proxy would do with a registry, told from its greeting."""

from collections.abc import Iterator
from dataclasses import dataclass

from eppproxy.epp import xml
from eppproxy.epp.mappings import IETF, RegistryMapping
from eppproxy.idn.dialects import IDN
from eppproxy.mail.dialects import ADDL_EMAIL_URI, EAI_URI, Pair
from eppproxy.session import broken, negotiation
from eppproxy.session.negotiation import FOREIGN_ENVELOPE, OFFERS, Menu
from eppproxy.session.policy import Policy

_UNREADABLE = "2001 for a command that is not well-formed, has a DOCTYPE, or nests too deeply."


@dataclass(frozen=True, slots=True)
class Preview:
    server: str
    objects: tuple[str, ...]
    extensions: tuple[str, ...]
    added: tuple[str, ...]
    notes: tuple[str, ...]
    mapping: str = "unknown"
    ignored: tuple[str, ...] = ()
    not_offered: tuple[str, ...] = ()
    refusals: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    spoken: tuple[str, ...] = ()
    """The registry's extensions that the proxy would add to some client's login."""


def preview(frame: bytes, policy: Policy) -> Preview:
    """Raises ValueError if the frame is no greeting."""
    greeting = broken.read(frame, IETF)
    if greeting.broken:
        raise ValueError(f"the first frame cannot be read: {greeting.broken}")
    if not negotiation.is_greeting(greeting):
        said = xml.token(xml.child(greeting.part("result"), "{*}msg"))
        raise ValueError(f"the first frame is not a greeting but the result {greeting.code} {said}".strip())
    server, menu = xml.token(greeting.part("svID")), negotiation.greet(greeting, policy)
    if menu.mapping is None:
        unknown = f"unknown, with the envelope {greeting.envelope}"
        notes = (*_modes(policy), FOREIGN_ENVELOPE)
        return Preview(server, menu.objects, menu.registry, (), notes, unknown, refusals=(_UNREADABLE,))

    listed = {*menu.registry, *menu.added}
    logins = [asked for asked in ([], [EAI_URI], [ADDL_EMAIL_URI]) if listed.issuperset(asked)]
    settled = [negotiation.settle(asked, menu, policy) for asked in logins]
    kinds = {menu.mapping.objects.get(uri) for uri in menu.objects}
    pairs = [terms.mail for terms, _ in settled] if kinds & {"contact", "org"} else []
    tables = "domain" in kinds and bool(policy.idn)
    return Preview(
        server,
        menu.objects,
        menu.registry,
        menu.added,
        notes=(*_modes(policy), *map(_mail_note, pairs), *_idn_notes(menu, policy)),
        mapping=menu.mapping.name,
        ignored=menu.ignored,
        not_offered=tuple(_not_offered(menu, policy)),
        refusals=(
            *_mail_refusals(pairs, policy),
            *(_idn_refusals(menu, policy) if tables else ()),
            _UNREADABLE,
        ),
        warnings=tuple(_warnings(menu, menu.mapping, policy)),
        spoken=tuple(dict.fromkeys(uri for _, gained in settled for uri in gained)),
    )


def _modes(policy: Policy) -> Iterator[str]:
    others = ", ".join(cl_id for cl_id, mode in policy.registrar_modes.items() if mode != policy.mode)
    if policy.mode == "observe":
        but = f", except for {others}" if others else ""
        yield f"The route only observes{but}: nothing is added, translated or refused until it translates."
    elif others:
        yield f"Sessions of {others} are only observed: nothing is added, translated or refused for them."


def _not_offered(menu: Menu, policy: Policy) -> Iterator[str]:
    if menu.withheld:
        yield menu.why_withheld
    for name, uri in OFFERS.items():
        if uri in menu.registry or uri in menu.added or name in menu.withheld:
            continue
        lack = "no tables are configured" if name == "idn" and not policy.idn else "it is not in offer"
        yield f"The greeting does not offer {name}, because {lack}."


def _mail_note(pair: Pair) -> str:
    fate = "relayed" if pair.native else f"translated to and from {pair.registry.dialect.name}"
    return f"Email addresses of {pair.client.dialect.name} clients are {fate}."


def _mail_refusals(pairs: list[Pair], policy: Policy) -> Iterator[str]:
    def clients(affected: list[Pair]) -> str:
        return " and ".join(pair.client.dialect.name for pair in affected) + " clients"

    mail, translated = policy.mail, [pair for pair in pairs if not pair.native]
    aware = [pair for pair in translated if pair.client.dialect.uri]
    narrow = [pair for pair in pairs if not pair.client.wide and (pair.client.dialect.uri or pair.narrowing)]
    if narrow and not policy.accepts_utf8:
        yield f"2005 for a non-ASCII base address from {clients(narrow)}."
    if aware:
        yield f"2005 for an address from {clients(aware)} that breaks RFC 6531 or IDNA2008."
    if aware and mail.local_part == "uax31":
        yield f"2306 for a local part with symbols from {clients(aware)}, unless email.local_part is rfc6531."
    cure = "email.alias_domain gives every address one"
    if (needy := [p for p in aware if p.client.wide and not p.registry.wide]) and not mail.alias_domain:
        yield f"2306 for a non-ASCII base address from {clients(needy)} that has no stand-in. {cure}."
    readers = [pair for pair in translated if pair.narrowing]
    if readers and mail.legacy_responses == "reject":
        yield f"2308 when {clients(readers)} read a non-ASCII base address (email.legacy_responses: reject)."
    elif readers and not mail.alias_domain:
        yield f"2308 when {clients(readers)} read a non-ASCII base address that has no stand-in. {cure}."
    if with_second := [pair for pair in aware if pair.client.dialect.element]:
        yield f"2306 for an update from {clients(with_second)} that might lose an address it does not name."
        yield (
            f"2303, 2304 or 2201, from a read, when {clients(with_second)} change only a second address. "
            "Set registry.sponsor_ids if the registry calls a sponsor by another id than its login."
        )
    if aware:
        yield f"2400 for commands of {clients(aware)} that need the store, while it is down."
    yield "2103 for an element of addlEmail or eai that the login did not negotiate."


def _idn_notes(menu: Menu, policy: Policy) -> Iterator[str]:
    pair = negotiation.settle([], menu, policy)[0].idn
    if pair is None:
        yield "IDN frames are relayed, because no tables are configured."
        return
    if pair.registry is IDN:
        yield "IDN tables of idn-1.0 clients are relayed."
    elif IDN.uri in menu.added:
        sent = f", and sent as {pair.registry.name} tags" if pair.registry else ""
        yield f"IDN tables of idn-1.0 clients are checked and stored{sent}."
    if pair.registry:
        yield f"Other clients' IDNs get the first table that admits them, in {pair.registry.name}."
    else:
        yield "Other clients' IDNs are relayed, because the proxy knows no IDN extension of the registry."


def _idn_refusals(menu: Menu, policy: Policy) -> Iterator[str]:
    pair = negotiation.settle([], menu, policy)[0].idn
    offered = IDN.uri in menu.added
    if offered and policy.idn_missing_table == "refuse":
        yield (
            "2003 for an IDN create with no table from a client that logged in with idn-1.0, as one does "
            "that asks for every URI offered. idn.missing_table: infer chooses a table instead."
        )
    if offered:
        yield "2400 for IDN commands of idn-1.0 clients that need the store, while it is down."
    if offered or (pair and pair.registry):
        whose = "any client" if pair and pair.registry else "idn-1.0 clients"
        whose = whose if offered else "clients that name no table"
        yield f"2306 for an IDN from {whose} that the tables do not admit, and 2005 if it breaks IDNA2008."


def _warnings(menu: Menu, mapping: RegistryMapping, policy: Policy) -> Iterator[str]:
    pair = negotiation.settle([], menu, policy)[0].idn
    if pair and pair.registry and pair.registry is not IDN:
        yield from (f"{text[0].upper()}{text[1:]}." for text in policy.idn.tag_warnings(pair.registry.name))
    if not any(mapping.objects.get(uri) in ("contact", "org") for uri in menu.objects):
        yield "The registry lists no contact object that the proxy knows, so no address is translated."
    for name, uri in policy.namespaces.items():
        if uri not in (mapping.envelope, *menu.objects):
            yield f"registry.namespaces.{name} is {uri}, which the greeting does not have."
