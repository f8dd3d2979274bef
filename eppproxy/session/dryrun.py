"""One frame put through a real session, with a scripted peer in place of the network."""

from dataclasses import dataclass, replace

from lxml import etree

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response
from eppproxy.epp.results import EPP
from eppproxy.ledger.objects import KINDS
from eppproxy.mail.dialects import EAI_15, Dialect
from eppproxy.session import negotiation
from eppproxy.session.inline import InlineTransport
from eppproxy.session.policy import Policy
from eppproxy.session.session import Session
from eppproxy.session.transport import Report
from eppproxy.store.interface import Store
from eppproxy.store.records import Key, Record
from eppproxy.store.serving.blocking import run

ASSUMED_ADDRESS = "present@example.com"
_CL_ID = "ClientX"
_DONE = '<result code="1000"><msg>Command completed successfully</msg></result>'
_TRID = "<trID><svTRID>dry-run</svTRID></trID>"


@dataclass(frozen=True, slots=True)
class Peer:
    dialect: Dialect
    idn_uri: str | None

    @property
    def listing(self) -> str:
        uris = "".join(f"<extURI>{uri}</extURI>" for uri in (self.dialect.uri, self.idn_uri) if uri)
        return uris and f"<svcExtension>{uris}</svcExtension>"


@dataclass(frozen=True, slots=True)
class DryRun:
    is_command: bool
    result: bytes | None
    """What the other side gets, or for a refused command what the client does."""
    report: Report
    read_first: bool = False
    record: Record | None = None


def _frame(body: str) -> bytes:
    return f'<epp xmlns="{EPP}">{body}</epp>'.encode()


_SUCCESS = _frame(f"<response>{_DONE}{_TRID}</response>")


class _Script(InlineTransport):
    def __init__(self, client: Peer, registry: Peer, policy: Policy, store: Store) -> None:
        super().__init__()
        self.policy = replace(
            policy,
            offer=tuple(dict.fromkeys((*policy.offer, *_offer(client)))),
            client_eai_draft=15 if client.dialect is EAI_15 else 20,
            registry_eai_draft=15 if registry.dialect is EAI_15 else 20,
        )
        self.session = Session(self, lambda: self.policy, store)
        objects = "".join(f"<objURI>{uri}</objURI>" for uri in KINDS)
        self.greeting = _frame(f"<greeting><svcMenu>{objects}{registry.listing}</svcMenu></greeting>")
        self.login = _frame(
            f"<command><login><clID>{_CL_ID}</clID><svcs>{client.listing}</svcs></login></command>"
        )

    def exchange(self, command: bytes, answer: bytes = _SUCCESS) -> None:
        self.session.from_client(command)
        self.answer(answer)

    def answer(self, frame: bytes = _SUCCESS) -> None:
        if self.session.asked_at is not None:
            self.session.from_registry(frame)


def _offer(client: Peer) -> list[str]:
    return [name for name, uri in negotiation.OFFERS.items() if uri in (client.dialect.uri, client.idn_uri)]


def dry_run(
    frame: bytes, client: Peer, registry: Peer, policy: Policy, store: Store, current: bytes | None = None
) -> DryRun:
    """`current` is the registry's answer if the proxy reads the object before an update."""
    script = _Script(client, registry, policy, store)
    seen = Response(frame)
    if negotiation.is_greeting(seen):
        script.answer(frame)
        return DryRun(False, script.to_the_client[-1], script.reports[-1])
    script.answer(script.greeting)
    if seen.part("login") is None:
        script.exchange(script.login)
    if seen.body is not None and xml.local_name(seen.body) == "response":
        script.exchange(_question(seen), frame)
        answer = None if script.reports[-1].action == "unanswered" else script.to_the_client[-1]
        return DryRun(False, answer, script.reports[-1])
    return _command(script, frame, current)


def _command(script: _Script, frame: bytes, current: bytes | None) -> DryRun:
    sent = len(script.to_the_registry)
    script.session.from_client(frame)
    if len(script.to_the_registry) == sent:
        return DryRun(True, script.to_the_client[-1], script.reports[-1])
    command, first = (Command(raw, script.policy.max_depth) for raw in (frame, script.to_the_registry[sent]))
    kind = KINDS.get(command.namespace)
    id = xml.token(xml.child(command.object, "{*}" + kind.id_name)) if kind else ""
    read_first = first.verb != command.verb
    if read_first:
        script.answer(current or _assumed(command.namespace, id))
    script.answer()
    if script.reports[-1].action == "refused":
        return DryRun(True, script.to_the_client[-1], script.reports[-1], read_first)
    key = Key.of(script.policy.registry_id, kind.name if kind else "", id)
    records = run(script.session.store.load(key)).records if "stored" in script.reports[-1].why else ()
    return DryRun(True, script.to_the_registry[-1], script.reports[-1], read_first, next(iter(records), None))


def _assumed(namespace: str, id: str) -> bytes:
    data = etree.Element(f"{{{namespace}}}infData")
    for name, text in (("id", id), ("roid", "1-REP"), ("email", ASSUMED_ADDRESS), ("clID", _CL_ID)):
        xml.insert(data, name).text = text
    return _frame(f"<response>{_DONE}<resData>{etree.tostring(data).decode()}</resData>{_TRID}</response>")


def _question(response: Response) -> bytes:
    """Return a command that the response could be the answer to."""
    data = response.data
    namespace, name = ("", "") if data is None else xml.name_of(data)
    kind = KINDS.get(namespace)
    if response.code in (1300, 1301):
        question = _frame('<command><poll op="req"/></command>')
    elif kind and name == "infData":
        question = kind.query(xml.token(xml.child(data, "{*}" + kind.id_name)))
    else:
        question = _frame(f"<command><{'check' if name in ('infData', 'chkData') else 'renew'}/></command>")
    root = xml.parse(question)
    cl_trid = xml.child(root[0], "{*}clTRID")
    (xml.insert(root[0], "clTRID") if cl_trid is None else cl_trid).text = response.trid("clTRID")
    return xml.serialise(root)
