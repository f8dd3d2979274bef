"""The order of exchanges on one client connection and its registry connection.

Commands that are only relayed are pipelined to the registry. A command with a flow has the connection
to itself, because the flow may ask questions of its own. Answers go out in the order of the commands.
"""

import time
from collections import deque
from collections.abc import Callable, Collection

from eppproxy.epp.frames import Response
from eppproxy.epp.mappings import RegistryMapping
from eppproxy.epp.results import Refusal
from eppproxy.ledger.channel import Disconnected
from eppproxy.session import broken, negotiation, steps
from eppproxy.session.coroutines import Promise, run
from eppproxy.session.exchange import Exchange
from eppproxy.session.login import LoginState
from eppproxy.session.observing import observer
from eppproxy.session.phases import Event, Phase, State
from eppproxy.session.policy import Policy
from eppproxy.session.transport import LoginQuota, Report, SessionTransport, Trace
from eppproxy.store.interface import Store

_ANSWERED_BY_GREETING = ("hello", "other", "unparseable")
"""Some registries greet in answer to whatever they do not take for a command."""


class Session:
    def __init__(
        self,
        transport: SessionTransport,
        policy: Callable[[], Policy],
        store: Store,
        identities: Callable[[], Collection[str] | None] = lambda: None,
        quota: LoginQuota | None = None,
    ) -> None:
        self._transport = transport
        self._policy = policy
        self._login = LoginState(policy, identities, quota)
        self.store = store
        self.registry_id = policy().registry_id
        self.tracer: Callable[[Trace], None] | None = None
        """Set it at any time, to be given each exchange as it is reported."""
        self.asked_at: float | None = time.monotonic()
        """Since when the registry has owed its next frame."""
        self._waiting: deque[Exchange] = deque()
        """Received, and not started."""
        self._started: deque[Exchange] = deque()
        """Started, and not answered."""
        self._owed: deque[Exchange | Promise[bytes | None]] = deque()
        """Who gets each of the registry's next answers: a relayed command, or a flow that waits."""
        self._farewell: Refusal | None = None
        self._flows = 0
        self._state = State()
        self._advancing = False

    @property
    def logged_in(self) -> bool:
        return self._login.logged_in

    @property
    def cl_id(self) -> str:
        return self._login.cl_id

    @property
    def mapping(self) -> RegistryMapping:
        return self._login.mapping

    @property
    def envelope(self) -> str:
        """The namespace of the registry's greeting, known to the proxy or not."""
        return self._login.envelope

    @property
    def policy(self) -> Policy:
        return self._policy()

    @property
    def mode(self) -> str:
        return "observe" if self._login.observing else "translate"

    @property
    def backlog(self) -> int:
        return len(self._waiting) + len(self._started)

    @property
    def dialects(self) -> tuple[str, str]:
        return self._login.dialects

    def registry_time(self) -> float:
        return self._login.registry_time()

    def from_client(self, frame: bytes) -> None:
        if self._state.takes:
            self._waiting.append(Exchange(self, frame, Report("unparseable", time.monotonic())))
            self._advance()

    def from_registry(self, frame: bytes) -> None:
        if not self._state.hears_registry:
            return
        if self._state.phase is Phase.GREETING or self._is_unasked_greeting(frame):
            self._greeting(frame)
        elif self._owed:
            receiver = self._owed.popleft()
            self.asked_at = time.monotonic() if self._owed else None
            self._hand(receiver, frame)
        else:
            self._answered(self._unasked("notice"), frame)
        self._advance()

    def client_closed(self) -> None:
        """What was received runs on, as it would with no proxy, and its outcome is recorded."""
        self._on(Event.CLIENT_CLOSED)

    def registry_closed(self) -> None:
        if self._state.phase is Phase.GREETING:
            reason = "The registry closed the connection, or did not answer, before its greeting."
            self._unasked("greeting").refuse(Refusal(2500, "no-greeting", reason))
        self._state.on(Event.REGISTRY_CLOSED)
        self.asked_at = None
        while self._owed:
            self._hand(self._owed.popleft(), None)
        self._advance()

    def drain(self) -> None:
        """Answer what has been received, then close."""
        self._on(Event.DRAIN)

    def expel(self, code: int, cause: str, reason: str) -> None:
        """Answer what has been received, then send this 25xx and close."""
        self._farewell = self._farewell or Refusal(code, cause, reason)
        if self._state.phase is Phase.GREETING:
            self._stop()
        self.drain()

    def pause(self) -> None:
        self._state.on(Event.PAUSE)

    def resume(self) -> None:
        self._on(Event.RESUME)

    async def call(self, frame: bytes) -> bytes:
        if not self._state.hears_registry:
            raise Disconnected
        promise: Promise[bytes | None] = Promise()
        self._send(frame, promise)
        self._transport.progressed()
        answer = await promise
        if answer is None:
            raise Disconnected
        return answer

    def _send(self, frame: bytes, receiver: Exchange | Promise[bytes | None]) -> None:
        if not self._owed:
            self.asked_at = time.monotonic()
        self._owed.append(receiver)
        self._transport.to_registry(frame)

    def _on(self, event: Event) -> None:
        self._state.on(event)
        self._advance()

    def _advance(self) -> None:
        # The transport may call back at once, and one loop is enough.
        if self._advancing:
            return
        self._advancing = True
        try:
            while self._deliver() or self._start():
                pass
        finally:
            self._advancing = False
        if self._state.ending and not self._flows and not self._started:
            self._state.on(Event.FINISHED)
            for exchange in self._waiting:
                exchange.report.command = "not-sent"
                exchange.abandon()
                self._report(exchange)
            self._waiting.clear()
            self._transport.close()

    def _deliver(self) -> bool:
        if not (self._started and self._started[0].done):
            return False
        exchange = self._started.popleft()
        if exchange.answer is not None and self._state.answers:
            self._transport.to_client(exchange.answer)
        if exchange.answer is None or exchange.report.code >= 2500:
            # A later answer would be taken for the missing one's; after a 25xx none is expected.
            self._state.on(Event.LAST_ANSWER)
        self._report(exchange)
        return True

    def _report(self, exchange: Exchange) -> None:
        exchange.report.cl_id = self._login.cl_id
        self._transport.report(exchange.report)
        if self.tracer:
            self.tracer(exchange.trace())

    def _start(self) -> bool:
        state = self._state
        if self._flows:
            return False
        if not (self._waiting and state.starts):
            # A client that does not read holds up a drain, but not its own expulsion.
            return (
                state.phase is Phase.DRAINING and bool(self._farewell or not self._waiting) and self._stop()
            )
        exchange = self._waiting[0]
        if exchange.flow is None:
            steps.plan(exchange, self._login, self._transport)
        if exchange.flow and self._started:
            return False
        self._started.append(self._waiting.popleft())
        if exchange.flow:
            self._spawn(exchange)
        elif not exchange.done:
            exchange.sent, exchange.forwarded = True, exchange.raw
            self._send(exchange.raw, exchange)
        return True

    def _stop(self) -> bool:
        if self._farewell:
            self._unasked("close").refuse(self._farewell)
        self._state.on(Event.STOP)
        return True

    def _unasked(self, name: str, *, overtakes: bool = False) -> Exchange:
        """Queue a frame that answers no command, last or else ahead of the answers that are yet to come."""
        report = Report(name, time.monotonic(), observed=self._login.observing)
        exchange, started = Exchange(self, b"", report), self._started
        owed = (at for at, each in enumerate(started) if not each.done and each.received is None)
        started.insert(next(owed, len(started)) if overtakes else len(started), exchange)
        return exchange

    def _is_unasked_greeting(self, frame: bytes) -> bool:
        if frame.find(b"greeting") < 0 and frame.find(0, 0, 8) < 0:
            return False
        waiting = next((each for each in self._started if each.sent and each.received is None), None)
        if waiting and waiting.report.command in _ANSWERED_BY_GREETING:
            return False
        return negotiation.is_greeting(Response(frame))

    def _greeting(self, frame: bytes) -> None:
        """The first frame comes here too when it is an error."""
        first = self._state.phase is Phase.GREETING
        self._state.on(Event.GREETED)
        if first:
            self.asked_at = None
        exchange = self._unasked("greeting", overtakes=True)
        exchange.received = frame
        exchange.finish(self._login.welcome(exchange, broken.read(frame, self.mapping)))
        if first and (warning := self._login.warning):
            self._transport.warn(*warning)

    def _hand(self, receiver: Exchange | Promise[bytes | None], frame: bytes | None) -> None:
        if isinstance(receiver, Promise):
            receiver.keep(frame)
        elif frame is None:
            receiver.abandon()
        else:
            self._answered(receiver, frame)

    def _answered(self, exchange: Exchange, frame: bytes) -> None:
        exchange.received, login = frame, self._login
        needs_review = login.translator.may_need_review(frame)
        if exchange.known_check:
            if not needs_review:
                exchange.relay(frame)
                return
            # Its template was within the limit on depth, which a reload may have lowered since.
            exchange.read(max_depth=len(exchange.raw))
        if login.observing:
            steps.relay(exchange, frame)
            observer.foresee(exchange, self, login, self._transport)
        elif needs_review:
            exchange.sent, exchange.response = True, broken.read(frame, self.mapping)
            self._spawn(exchange)
        else:
            steps.relay(exchange, frame)

    def _spawn(self, exchange: Exchange) -> None:
        self._flows += 1
        run(self._run(exchange), self._transport.crashed)

    async def _run(self, exchange: Exchange) -> None:
        try:
            await steps.perform(exchange, self._login, self._transport)
        finally:
            if not exchange.done:
                exchange.abandon()
            self._flows -= 1
            self._advance()
            self._transport.progressed()
