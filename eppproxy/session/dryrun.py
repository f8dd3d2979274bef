"""One frame put through a real session, with a scripted peer in place of the network."""

from dataclasses import dataclass, replace
from xml.sax.saxutils import escape, quoteattr

from lxml import etree

from eppproxy.epp import building, results, xml
from eppproxy.epp.frames import Command, Response, subject_of
from eppproxy.epp.mappings import IETF, RegistryMapping, recognise
from eppproxy.mail.dialects import EAI_15, Dialect
from eppproxy.session import broken, negotiation
from eppproxy.session.inline import InlineTransport
from eppproxy.session.observing.assumed import ASSUMED_ADDRESS, assumed_info
from eppproxy.session.policy import Policy
from eppproxy.session.session import Session
from eppproxy.session.transport import Report, Trace
from eppproxy.store.interface import Store
from eppproxy.store.records import Key, Record
from eppproxy.store.serving.blocking import run

__all__ = ["ASSUMED_ADDRESS", "DryRun", "Peer", "dry_run"]

_CL_ID = "ClientX"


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
    """What the other side gets, or for a command that the proxy answers what the client does."""
    report: Report
    read_first: bool = False
    record: Record | None = None
    answered: bool = False
    """The proxy answered the command itself."""
    warnings: tuple[str, ...] = ()
    """What the log would say of the registry's greeting."""


class _Script(InlineTransport):
    def __init__(self, client: Peer, registry: Peer, policy: Policy, store: Store) -> None:
        super().__init__()
        offer = [
            name for name, uri in negotiation.OFFERS.items() if uri in (client.dialect.uri, client.idn_uri)
        ]
        self.policy = replace(
            policy,
            mode="translate",
            registrar_modes={},
            offer=tuple(dict.fromkeys((*policy.offer, *offer))),
            client_eai_draft=15 if client.dialect is EAI_15 else 20,
            registry_eai_draft=15 if registry.dialect is EAI_15 else 20,
        )
        self.traces: list[Trace] = []
        self.session = Session(self, lambda: self.policy, store)
        self.session.tracer = self.traces.append

    def exchange(self, command: bytes, answer: bytes | None = None, current: bytes | None = None) -> Trace:
        """With no `answer`, the command succeeds. `current` answers the proxy's own reads."""
        session = self.session
        session.from_client(command)
        while session.asked_at is not None:
            sent = Command(self.to_the_registry[-1], self.policy.max_depth, session.mapping)
            if sent.verb == "info" and sent.cl_trid.startswith(results.OWN_TRID) and sent.raw != command:
                session.from_registry(current or assumed_info(sent, _CL_ID))
            else:
                session.from_registry(_success(sent, session.envelope) if answer is None else answer)
        return self.traces[-1]

    def outcome(self, trace: Trace, *, is_command: bool) -> DryRun:
        report = trace.report
        answered = is_command and (report.action == "refused" or trace.to_registry is None)
        result = trace.to_registry if is_command and not answered else trace.to_client
        key = Key.of(self.policy.registry_id, report.command.partition(":")[0], report.object)
        records = run(self.session.store.load(key)).records if "stored" in report.why else ()
        warnings = tuple(message for _, message in self.warnings)
        return DryRun(
            is_command, result, report, bool(trace.reads), next(iter(records), None), answered, warnings
        )


def dry_run(
    frame: bytes, client: Peer, registry: Peer, policy: Policy, store: Store, current: bytes | None = None
) -> DryRun:
    """`current` is the registry's answer if the proxy reads the object before an update."""
    script, seen = _Script(client, registry, policy, store), broken.read(frame, IETF)
    if negotiation.is_greeting(seen):
        script.session.from_registry(frame)
        return script.outcome(script.traces[-1], is_command=False)
    envelope = seen.envelope or results.EPP
    script.session.from_registry(_greeting(seen, envelope, registry, policy))
    if seen.part("login") is None:
        login = f"<command><login><clID>{_CL_ID}</clID><svcs>{client.listing}</svcs></login></command>"
        script.exchange(_frame(envelope, login))
    if seen.body is not None and xml.local_name(seen.body) == "response":
        question = _question(seen, envelope, script.session.mapping)
        return script.outcome(script.exchange(question, frame), is_command=False)
    return script.outcome(script.exchange(frame, current=current), is_command=True)


def _frame(envelope: str, body: str) -> bytes:
    return f"<epp xmlns={quoteattr(envelope)}>{body}</epp>".encode()


def _greeting(seen: Response, envelope: str, registry: Peer, policy: Policy) -> bytes:
    """Return the greeting of a registry that has the namespaces which the frame uses."""
    used = {xml.name_of(element)[0] for element in seen.root.iter("{*}*")}
    used.update(map(xml.token, seen.root.iter("{*}objURI")))
    mapping = recognise(envelope, used, policy.namespaces) or IETF
    uris = (mapping.contact, mapping.domain, *used.intersection(mapping.objects))
    objects = "".join(f"<objURI>{escape(uri)}</objURI>" for uri in uris)
    return _frame(envelope, f"<greeting><svcMenu>{objects}{registry.listing}</svcMenu></greeting>")


def _success(command: Command, envelope: str) -> bytes:
    root = results.response(1000, command.cl_trid, "", envelope)
    if command.verb == "create" and command.kind and not subject_of(command.object):
        holder = xml.insert(root[0], "resData", before=("trID",))
        xml.insert(etree.SubElement(holder, f"{{{command.namespace}}}creData"), "id").text = "ASSIGNED-1"
    return xml.serialise(root)


def _question(response: Response, envelope: str, mapping: RegistryMapping) -> bytes:
    """Return a command that the response could be the answer to."""
    data = response.data
    namespace, name = ("", "") if data is None else xml.name_of(data)
    if response.code in (1300, 1301):
        root, action = building.command(envelope, "poll")
        action.set("op", "req")
    elif name == "infData" and (kind := mapping.objects.get(namespace)):
        root, action = building.command(envelope, "info")
        info = etree.SubElement(action, f"{{{namespace}}}info")
        xml.insert(info, "id" if kind in ("contact", "org") else "name").text = subject_of(data)
    else:
        root, _ = building.command(envelope, "check" if name in ("infData", "chkData") else "renew")
    root[0][-1].text = response.trid("clTRID")
    return xml.serialise(root)
