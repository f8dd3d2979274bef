"""One command, from its arrival to its answer."""

from collections.abc import Awaitable, Callable
from typing import Protocol

from eppproxy.epp import building
from eppproxy.epp.frames import Command, Response, outline, salvaged_cl_trid, subject_of
from eppproxy.epp.mappings import RegistryMapping
from eppproxy.epp.results import Refusal
from eppproxy.ledger.policy import LedgerPolicy
from eppproxy.session import broken
from eppproxy.session.policy import Policy
from eppproxy.session.translator import Translator
from eppproxy.session.transport import Report, Trace
from eppproxy.store.interface import Store, StoreError

# Reports name commands from a bounded set, because metrics are labelled with them.
_OBJECT_VERBS = frozenset({"check", "create", "delete", "info", "renew", "transfer", "update"})
_OTHER_VERBS = frozenset({"hello", "login", "logout", "poll", "extension"})

ExchangeFlow = Callable[["Exchange", Command], Awaitable[Response]]
"""A flow of the mail or IDN rules, or one of the session's own, which may also fill in the report."""


class ExchangeOwner(Protocol):
    """The session's side of an exchange."""

    registry_id: str
    store: Store

    @property
    def cl_id(self) -> str: ...

    @property
    def mapping(self) -> RegistryMapping: ...

    @property
    def envelope(self) -> str: ...

    @property
    def policy(self) -> Policy: ...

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
        "known_check",
        "raw",
        "reads",
        "received",
        "report",
        "response",
        "sent",
    )

    def __init__(self, owner: ExchangeOwner, raw: bytes, report: Report) -> None:
        self._owner = owner
        self.raw = raw
        self.report = report
        self.command: Command | None = None
        self.known_check = False
        """It repeats an earlier check, so `command` is not read unless the answer needs a look."""
        self.flow: ExchangeFlow | None = None
        self.sent = False
        self.response: Response | None = None
        """The answer to the client's own command, before it is reviewed."""
        self.forwarded: bytes | None = None
        self.received: bytes | None = None
        self.reads: tuple[tuple[bytes, bytes | None], ...] = ()
        self.done = False
        self.answer: bytes | None = None
        """Once done, None means that the outcome is unknown, and the connection closes instead."""

    def read(self, max_depth: int) -> Command:
        command = self.command = Command(self.raw, max_depth, self._owner.mapping)
        report, verb = self.report, command.verb
        if verb in _OBJECT_VERBS:
            report.command, report.object = f"{command.kind or 'other'}:{verb}", subject_of(command.object)
        else:
            report.command = verb if verb in _OTHER_VERBS else "other"
        report.cl_trid = command.cl_trid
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
    def policy(self) -> LedgerPolicy:
        return self._owner.policy.ledger

    @property
    def refused(self) -> bool:
        return not self.sent if self.response is None else self.response.code >= 2000

    async def forward(self, command: Command) -> Response:
        assert not self.sent, "no command is sent twice"
        self.sent, self.forwarded = True, bytes(command)
        self.received = await self._owner.call(self.forwarded)
        self.response = broken.read(self.received, self.mapping)
        return self.response

    async def ask(self, frame: bytes) -> Response:
        earlier, self.reads = self.reads, (*self.reads, (frame, None))
        response = broken.read(await self._owner.call(frame), self.mapping)
        self.reads = (*earlier, (frame, response.raw))
        if response.code >= 2500 and not self.sent:
            reason = "The command was not sent, because the registry is closing the connection."
            raise Refusal(response.code, "registry-closing", reason)
        return response

    def acknowledge(self, sv_trid: str) -> Response:
        assert not self.sent, "the registry answers what it was sent"
        frame = building.success(self._owner.envelope, self.report.cl_trid, sv_trid)
        self.response, self.report.action = Response(frame, self.mapping), "rewritten"
        return self.response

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
        if response.mended and response.changed:
            self.note("response-mended", f"The registry's frame was repaired: {response.mended}.")
        elif fault := response.broken or response.mended:
            self.note("unparseable-response", f"The registry's frame was not translated: {fault}.")
        if self.report.command == "poll" or self.report.command.endswith(":create"):
            # The registry may have chosen the id.
            self.report.object = subject_of(response.data) or self.report.object
        self.report.code, self.report.sv_trid = response.code, response.trid("svTRID")
        self.answer, self.done = bytes(response), True

    def refuse(self, refusal: Refusal) -> None:
        report, command = self.report, self.command
        if command is None:
            report.cl_trid = salvaged_cl_trid(self.raw)
        sv_trid = self.response.trid("svTRID") if self.response else ""
        self.relay(refusal.render(report.cl_trid, sv_trid, self._owner.envelope))
        report.action = "refused"
        report.why = (*(why for why in report.why if why != refusal.cause), refusal.cause)

    def foresee(self, refusal: Refusal) -> None:
        """Say for the log that translating would have refused this observed command."""
        if self.command is None:
            self.report.cl_trid = salvaged_cl_trid(self.raw)
        self.report.would, self.report.would_code = "refused", refusal.code
        self.note(refusal.cause)

    def abandon(self) -> None:
        self.report.action, self.done = "unanswered", True

    def fail(self, error: Refusal | StoreError, translator: Translator) -> None:
        """Answer for a flow that could not go on, without misreporting what the registry did."""
        refusal = error if isinstance(error, Refusal) else self._store_refusal(error)
        response, command = self.response, self.command
        # Closing the connection undoes a login.
        undone = refusal.code >= 2500 and (self.refused or self.report.command == "login")
        if not self.sent or undone:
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
            kept = broken.read(response.raw, self.mapping)
            if kept.broken:
                kept = broken.rebuilt(kept, self.report.cl_trid, self._owner.envelope)
            translator.withhold(self, kept, refusal)
            self.note("payload-withheld")
            self.note(refusal.cause)
            self.finish(kept)

    def _store_refusal(self, error: StoreError) -> Refusal:
        self.note("store-unavailable", str(error))
        effect = "This part cannot be shown" if self.sent else "The command was not sent to the registry"
        reason = f"{effect}, because the proxy's store is unavailable or busy. Try again later."
        return Refusal(2400, "store-unavailable", reason)
