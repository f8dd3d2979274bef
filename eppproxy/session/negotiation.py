"""What the greeting offers, and what the login settles."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Frame, Response
from eppproxy.epp.mappings import IETF, RegistryMapping, recognise
from eppproxy.epp.xml import Element
from eppproxy.idn import dialects as idn
from eppproxy.idn.dialects import Pair as IdnPair
from eppproxy.mail import dialects as mail
from eppproxy.mail.dialects import Pair as MailPair
from eppproxy.session.policy import Policy

OFFERS = {"addlEmail": mail.ADDL_EMAIL_URI, "eai": mail.EAI_URI, "idn": idn.IDN.uri}
_EXTENDS = {"addlEmail": ("contact",), "eai": ("contact", "org"), "idn": ("domain",)}
"""An extension is offered only if the registry has one of the objects that it extends."""
REFUSES_URI = (2102, 2103, 2306, 2307)
"""The results with which registries refuse a login for an extension that it asks for."""

FOREIGN_ENVELOPE = (
    "The proxy does not know the namespace of the registry's envelope, so every frame is relayed. "
    "If it has the shape of RFC 5730, name it in registry.namespaces.envelope."
)


@dataclass(frozen=True, slots=True)
class Menu:
    """What a greeting says, and what the proxy makes of it."""

    registry: tuple[str, ...] = ()
    """The registry's own extensions. Only these count: some answer 1000 to extensions that they ignore."""
    added: tuple[str, ...] = ()
    """Those that the proxy offers and the registry lacks."""
    ignored: tuple[str, ...] = ()
    """Those that the registry lists, and is treated as not having."""
    withheld: tuple[str, ...] = ()
    """The names in the route's offer that could not be delivered."""
    objects: tuple[str, ...] = ()
    mapping: RegistryMapping | None = IETF
    """None for an unknown envelope."""

    @property
    def why_withheld(self) -> str:
        kinds = dict.fromkeys(_EXTENDS[name][0] for name in self.withheld)
        return (
            f"The greeting does not offer {' or '.join(self.withheld)}, because the registry lists no "
            f"{' or '.join(kinds)} object that the proxy knows. If it has one in a namespace of its own, "
            f"name it in {' and '.join(f'registry.namespaces.{kind}' for kind in kinds)}."
        )


@dataclass(frozen=True, slots=True)
class Terms:
    """What each side of a session speaks."""

    mail: MailPair = field(default_factory=MailPair)
    idn: IdnPair | None = None
    """None when no tables are configured, so that IDN frames are relayed."""
    hidden: frozenset[str] = frozenset()
    """The namespaces that the registry may use and the client must not see."""
    mapping: RegistryMapping = IETF


def _listed(holder: Element | None) -> list[Element]:
    return [] if holder is None else list(holder.iter("{*}extURI"))


def _uris(holder: Element | None, name: str) -> tuple[str, ...]:
    return () if holder is None else tuple(map(xml.token, holder.iter("{*}" + name)))


def _edit(frame: Frame, holder: Element | None, gained: Iterable[str], lost: Collection[str]) -> None:
    if holder is None:
        return
    unwanted = [element for element in _listed(holder) if xml.token(element) in lost] if lost else []
    for uri in gained:
        extensions = xml.child(holder, "{*}svcExtension")
        if extensions is None:
            extensions = xml.insert(holder, "svcExtension")
        xml.insert(extensions, "extURI").text = uri
        frame.changed = True
    for element in unwanted:
        frame.remove(element)


def is_greeting(response: Response) -> bool:
    return response.body is not None and xml.local_name(response.body) == "greeting"


def greet(greeting: Response, policy: Policy) -> Menu:
    """Make a greeting list what can be delivered: the registry's extensions, and the route's offer."""
    holder = greeting.part("svcMenu")
    listed, objects = _uris(holder, "extURI"), _uris(holder, "objURI")
    mapping = recognise(greeting.envelope, objects, policy.namespaces)
    if mapping is None:
        return Menu(listed, objects=objects, mapping=None)
    own = tuple(uri for uri in listed if uri not in policy.ignored_extensions)
    ignored = tuple(uri for uri in listed if uri in policy.ignored_extensions)
    if holder is None or greeting.broken:
        return Menu(own, ignored=ignored, objects=objects, mapping=mapping)

    kinds = {mapping.objects.get(uri) for uri in objects}
    wanted = [name for name in policy.offer if OFFERS[name] not in own and (name != "idn" or policy.idn)]
    withheld = tuple(name for name in wanted if kinds.isdisjoint(_EXTENDS[name]))
    added = tuple(dict.fromkeys(OFFERS[name] for name in wanted if name not in withheld))
    _edit(greeting, holder, [uri for uri in added if uri not in listed], set(ignored).difference(added))
    return Menu(own, added, ignored, withheld, objects, mapping)


def side(uris: Collection[str], eai_draft: int) -> mail.Side:
    """Return the email dialects of a peer that has these URIs."""
    other_draft = mail.EAI_15 if eai_draft == 20 else mail.EAI_20
    spoken = tuple(d for d in mail.DIALECTS if d.uri in uris and d is not other_draft)
    return mail.Side(spoken) if spoken else mail.Side()


def registry_side(menu: Menu, policy: Policy) -> mail.Side:
    """Return all that the registry can speak. With `accepts_utf8` that includes eai-15, with no URI."""
    if policy.accepts_utf8 and mail.EAI_URI not in menu.registry:
        return side((*menu.registry, mail.EAI_URI), 15)
    return side(menu.registry, policy.registry_eai_draft)


def _mail_uris(client: mail.Side, registry: mail.Side) -> set[str | None]:
    """Return what the proxy needs of the registry, beyond what the client and it have in common."""
    if client.dialect is mail.LEGACY:
        # eai lets the proxy see an address for which the registry would only give 2308.
        return {d.uri for d in registry.dialects if not d.ascii_base}
    for own in client.dialects:
        if any(d.uri == own.uri and (d.element or not own.element) for d in registry.dialects):
            return set()
    return {registry.dialect.uri}


def settle(asked: Collection[str], menu: Menu, policy: Policy) -> tuple[Terms, list[str]]:
    """Return the terms of a login that asks for these URIs, and the URIs that it gains."""
    if menu.mapping is None:
        return Terms(), []
    agreed = {uri for uri in asked if uri in menu.registry or uri in menu.added}
    client = side(agreed, policy.client_eai_draft)
    only_relayed = client.dialect is mail.LEGACY and policy.accepts_utf8
    able = mail.Side() if only_relayed else registry_side(menu, policy)
    needed = _mail_uris(client, able)
    spoken = tuple(d for d in able.dialects if d.uri in needed or d.uri in agreed)
    idn_pair = None
    if policy.idn:
        best = next((d for d in idn.DIALECTS if d.uri in menu.registry), None)
        idn_pair = IdnPair(idn.IDN.uri in agreed, best, infers=policy.idn_missing_table == "infer")
        needed.add(best.uri if best else None)
    gained = [uri for uri in dict.fromkeys(menu.registry) if uri in needed and uri not in asked]
    hidden = (mail.URIS.intersection(menu.registry) - client.element_uris).union(gained)
    pair = MailPair(client, mail.Side(spoken) if spoken else mail.Side(), policy.accepts_utf8)
    return Terms(pair, idn_pair, hidden, menu.mapping), gained


def asked_in(login: Command) -> tuple[str, ...]:
    return _uris(xml.child(login.action, "{*}svcs"), "extURI")


def echoes(login: Command, extensions: Collection[str], objects: Collection[str]) -> bool:
    """Whether a login asks for every extension that it was shown, as one does that copies the greeting."""
    # With none to copy, only the objects can tell.
    offered, name = (extensions, "extURI") if extensions else (objects, "objURI")
    return set(offered).issubset(_uris(xml.child(login.action, "{*}svcs"), name))


def log_in(login: Command, menu: Menu, policy: Policy) -> Terms:
    """Rewrite a login for the registry. The terms count only if it succeeds."""
    terms, gained = settle(asked_in(login), menu, policy)
    _edit(login, xml.child(login.action, "{*}svcs"), gained, (*menu.added, *menu.ignored))
    return terms
