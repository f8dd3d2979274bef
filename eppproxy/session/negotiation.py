"""What the greeting offers, and what the login settles."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Frame, Response
from eppproxy.epp.mappings import IETF, RegistryMapping
from eppproxy.epp.xml import Element
from eppproxy.idn import dialects as idn
from eppproxy.idn.dialects import Pair as IdnPair
from eppproxy.mail import dialects as mail
from eppproxy.mail.dialects import Pair as MailPair
from eppproxy.session.policy import Policy

OFFERS = {"addlEmail": mail.ADDL_EMAIL_URI, "eai": mail.EAI_URI, "idn": idn.IDN.uri}


@dataclass(frozen=True, slots=True)
class Menu:
    """The extensions of a greeting."""

    registry: tuple[str, ...] = ()
    """The registry's own. Only these count: some answer 1000 to extensions that they ignore."""
    added: tuple[str, ...] = ()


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
    return [] if holder is None else list(holder.iterfind("{*}svcExtension/{*}extURI"))


def _add(frame: Frame, holder: Element, uris: Iterable[str]) -> None:
    for uri in uris:
        extensions = xml.child(holder, "{*}svcExtension")
        xml.insert(
            xml.insert(holder, "svcExtension") if extensions is None else extensions, "extURI"
        ).text = uri
        frame.changed = True


def is_greeting(response: Response) -> bool:
    return response.body is not None and xml.local_name(response.body) == "greeting"


def greet(greeting: Response, policy: Policy) -> Menu:
    """Add the route's offer to a greeting."""
    holder = greeting.part("svcMenu")
    own = tuple(xml.token(element) for element in _listed(holder))
    if holder is None or greeting.broken:
        return Menu(own)
    offer = [OFFERS[name] for name in policy.offer if name != "idn" or policy.idn]
    added = tuple(uri for uri in dict.fromkeys(offer) if uri not in own)
    _add(greeting, holder, added)
    return Menu(own, added)


def _side(uris: Collection[str], eai_draft: int) -> mail.Side:
    other_draft = mail.EAI_15 if eai_draft == 20 else mail.EAI_20
    spoken = tuple(d for d in mail.DIALECTS if d.uri in uris and d is not other_draft)
    return mail.Side(spoken) if spoken else mail.Side()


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
    agreed = {uri for uri in asked if uri in menu.registry or uri in menu.added}
    client = _side(agreed, policy.client_eai_draft)
    able = _side(menu.registry, policy.registry_eai_draft)
    needed = _mail_uris(client, able)
    idn_pair = None
    if policy.idn:
        best = next((d for d in idn.DIALECTS if d.uri in menu.registry), None)
        idn_pair = IdnPair(idn.IDN.uri in agreed, best)
        needed.add(best.uri if best else None)
    gained = [uri for uri in menu.registry if uri in needed and uri not in asked]
    registry = _side({*gained, *agreed.intersection(menu.registry)}, policy.registry_eai_draft)
    hidden = (mail.URIS.intersection(menu.registry) - client.element_uris).union(gained)
    return Terms(MailPair(client, registry), idn_pair, hidden), gained


def log_in(login: Command, menu: Menu, policy: Policy) -> Terms:
    """Rewrite a login for the registry. The terms count only if it succeeds."""
    holder = xml.child(login.action, "{*}svcs")
    listed = _listed(holder)
    terms, gained = settle([xml.token(element) for element in listed], menu, policy)
    if holder is not None:
        _add(login, holder, dict.fromkeys(gained))
    for element in listed:
        if xml.token(element) in menu.added:
            login.remove(element)
    return terms
