"""One command, from its arrival to its answer."""

from typing import Protocol

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response, outline, salvaged_cl_trid
from eppproxy.epp.mappings import RegistryMapping
from eppproxy.epp.results import EPP, Refusal
from eppproxy.ledger.channel import Flow
from eppproxy.ledger.objects import KINDS
from eppproxy.session.translator import Translator
from eppproxy.session.transport import Report, Trace
from eppproxy.store.interface import Store, StoreError

# Reports name commands from a bounded set, because metrics are labelled with them.
_OBJECTS = {uri: kind.name for uri, kind in KINDS.items()} | {"urn:ietf:params:xml:ns:host-1.0": "host"}
_OBJECT_VERBS = frozenset({"check", "create", "delete", "info", "renew", "transfer", "update"})
_OTHER_VERBS = frozenset({"hello", "login", "logout", "poll", "extension"})


class ExchangeOwner(Protocol):
    """The session's side of an exchange."""

    registry_id: str
    store: Store

    @property
    def cl_id(self) -> str: ...

    @property
    def mapping(self) -> RegistryMapping: ...

    async def call(self, frame: bytes) -> bytes:
        """Send a frame to the registry and return its answer, or raise Disconnected."""

    def registry_time(self) -> float: ...


class Exchange:
    """It is also the `RegistryChannel` of its flow."""

    __slots__ = (
        "_owner",
        "answer",
        "command",
        "done",
        "flow",
        "forwarded",
        "raw",
        "reads",
        "received",
        "report",
        "response",
        "sent",
    )

    def __init__(self, line: ExchangeOwner, raw: bytes, report: Report) -> None:
        self._owner = line
        self.raw = raw
        self.report = report
        self.command: Command | None = None
        self.flow: Flow | None = None
        self.sent = False
        self.response: Response | None = None
        """The registry's answer to the client's own command."""
        self.forwarded: bytes | None = None
        self.received: bytes | None = None
        self.reads: tuple[tuple[bytes, bytes | None], ...] = ()
        self.done = False
        self.answer: bytes | None = None
        """Once done, None means that the outcome is unknown, and the connection closes instead."""

    def read(self, max_depth: int) -> Command:
        command = self.command = Command(self.raw, max_depth)
        verb = command.verb
        if verb in _OBJECT_VERBS:
            self.report.command = f"{_OBJECTS.get(command.namespace, 'other')}:{verb}"
        else:
            self.report.command = verb if verb in _OTHER_VERBS else "other"
        self.report.cl_trid = command.cl_trid
        return command

    @property
    def cl_id(self) -> str:
        return self._owner.cl_id

    @property
    def registry_id(self) -> str:
        return self._owner.registry_id

    @property
    def mapping(self) -> RegistryMapping:
        return self._owner.mapping

    @property
    def store(self) -> Store:
        return self._owner.store

    @property
    def refused(self) -> bool:
        return not self.sent or (self.response is not None and self.response.code >= 2000)

    async def forward(self, command: Command) -> Response:
        assert not self.sent, "no command is sent twice"
        self.sent, self.forwarded = True, bytes(command)
        self.received = await self._owner.call(self.forwarded)
        self.response = Response(self.received)
        return self.response

    async def ask(self, frame: bytes) -> Response:
        earlier, self.reads = self.reads, (*self.reads, (frame, None))
        response = Response(await self._owner.call(frame))
        self.reads = (*earlier, (frame, response.raw))
        if response.code >= 2500 and not self.sent:
            reason = "The command was not sent, because the registry is closing the connection."
            raise Refusal(response.code, "registry-closing", reason)
        return response

    def registry_time(self) -> float:
        return self._owner.registry_time()

    def note(self, why: str, detail: str = "") -> None:
        if why not in self.report.why:
            self.report.why += (why,)
        self.report.detail = detail or self.report.detail

    def trace(self) -> Trace:
        return Trace(self.report, self.raw or None, self.forwarded, self.received, self.answer, self.reads)

    def relay(self, raw: bytes) -> None:
        self.report.code, self.report.sv_trid = outline(raw)
        self.answer, self.done = raw, True

    def finish(self, response: Response) -> None:
        if response.changed or (self.command is not None and self.command.changed):
            self.report.action = "rewritten"
        if response.broken:
            self.note("unparseable-response", f"The registry's frame was not translated: {response.broken}.")
        self.report.code, self.report.sv_trid = response.code, response.trid("svTRID")
        self.answer, self.done = bytes(response), True

    def refuse(self, refusal: Refusal) -> None:
        report, command = self.report, self.command
        if command is None:
            report.cl_trid = salvaged_cl_trid(self.raw)
        sv_trid = self.response.trid("svTRID") if self.response else ""
        self.relay(refusal.render(report.cl_trid, sv_trid, (command.envelope if command else "") or EPP))
        report.action = "refused"
        report.why = (*(why for why in report.why if why != refusal.cause), refusal.cause)

    def abandon(self) -> None:
        self.report.action, self.done = "unanswered", True

    def fail(self, error: Refusal | StoreError, translator: Translator) -> None:
        """Answer for a flow that could not go on, without misreporting what the registry did."""
        refusal = error if isinstance(error, Refusal) else self._store_refusal(error)
        response, command = self.response, self.command
        if not self.sent or (refusal.code >= 2500 and self.refused):
            self.refuse(refusal)
        elif response is None:
            self.abandon()
        elif command is not None and command.is_query and (response.succeeded or not response.code):
            self.refuse(refusal)
        elif not response.code:
            self.note(refusal.cause)
            self.abandon()
        else:
            # RFC 9038, section 1: an error in place of a poll message would block the queue for good.
            kept = _rebuilt(response, self.report.cl_trid) if response.broken else Response(response.raw)
            translator.withhold(self, kept, refusal)
            self.note("payload-withheld")
            self.note(refusal.cause)
            self.finish(kept)

    def _store_refusal(self, error: StoreError) -> Refusal:
        self.note("store-unavailable", str(error))
        effect = "This part cannot be shown" if self.sent else "The command was not sent to the registry"
        reason = f"{effect}, because the proxy's store is unavailable or busy. Try again later."
        return Refusal(2400, "store-unavailable", reason)


def _rebuilt(broken: Response, cl_trid: str) -> Response:
    """Return a well-formed response with the code, queue and transaction ids of a broken one."""
    root = Refusal(broken.code, "", "").tree(cl_trid, broken.trid("svTRID"))
    result = root[0][0]
    result.remove(result[-1])
    queue = broken.part("msgQ")
    if queue is not None:
        copy = xml.insert(root[0], "msgQ", before=("trID",))
        copy.attrib.update({name: queue.get(name, "") for name in ("count", "id")})
    return Response(xml.serialise(root))
