"""What the proxy would do with a registry, told from its greeting."""

from dataclasses import dataclass

from eppproxy.epp import xml
from eppproxy.epp.frames import Response
from eppproxy.idn.dialects import IDN
from eppproxy.mail.dialects import ADDL_EMAIL_URI, EAI_URI
from eppproxy.session import negotiation
from eppproxy.session.negotiation import FOREIGN_ENVELOPE, Menu
from eppproxy.session.policy import Policy


@dataclass(frozen=True, slots=True)
class Preview:
    server: str
    objects: tuple[str, ...]
    extensions: tuple[str, ...]
    added: tuple[str, ...]
    notes: tuple[str, ...]


def preview(frame: bytes, policy: Policy) -> Preview:
    """Raises ValueError if the frame is no greeting."""
    greeting = Response(frame)
    if greeting.broken:
        raise ValueError(f"the first frame cannot be read: {greeting.broken}")
    if not negotiation.is_greeting(greeting):
        said = xml.token(xml.child(greeting.part("result"), "{*}msg"))
        raise ValueError(f"the first frame is not a greeting but the result {greeting.code} {said}".strip())
    objects = tuple(xml.token(element) for element in greeting.root.iter("{*}objURI"))
    server, menu = xml.token(greeting.part("svID")), negotiation.greet(greeting, policy)
    if menu.mapping is None:
        return Preview(server, objects, menu.registry, (), (FOREIGN_ENVELOPE,))
    return Preview(server, objects, menu.registry, menu.added, (*_mail(menu, policy), *_idn(menu, policy)))


def _mail(menu: Menu, policy: Policy) -> list[str]:
    notes = []
    for asked in ([], [EAI_URI], [ADDL_EMAIL_URI]):
        if all(uri in menu.registry or uri in menu.added for uri in asked):
            pair = negotiation.settle(asked, menu, policy)[0].mail
            fate = "relayed" if pair.native else f"translated to and from {pair.registry.dialect.name}"
            notes.append(f"Email addresses of {pair.client.dialect.name} clients are {fate}.")
    return notes


def _idn(menu: Menu, policy: Policy) -> list[str]:
    pair = negotiation.settle([], menu, policy)[0].idn
    if pair is None:
        return ["IDN frames are relayed, because no tables are configured."]
    notes = []
    if pair.registry is IDN:
        notes.append("IDN tables of idn-1.0 clients are relayed.")
    elif IDN.uri in menu.added:
        sent = f", and sent as {pair.registry.name} tags" if pair.registry else ""
        notes.append(f"IDN tables of idn-1.0 clients are checked and stored{sent}.")
    if pair.registry:
        notes.append(f"Other clients' IDNs get the first table that admits them, in {pair.registry.name}.")
    return notes
