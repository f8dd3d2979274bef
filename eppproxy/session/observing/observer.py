"""An observed exchange is relayed first. The real flows are then run on a copy, and only the log hears."""

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response
from eppproxy.epp.results import Refusal
from eppproxy.session import broken, steps
from eppproxy.session.coroutines import run
from eppproxy.session.exchange import Exchange, ExchangeFlow, ExchangeOwner
from eppproxy.session.login import LoginState
from eppproxy.session.observing.assumed import assumed_info
from eppproxy.session.observing.forgetful import ForgetfulStore
from eppproxy.session.transport import Report, SessionTransport
from eppproxy.store.interface import Store


def foresee(
    exchange: Exchange, session: ExchangeOwner, login: LoginState, transport: SessionTransport
) -> None:
    """Add to the report of an answered exchange what translating would have done."""
    command, answer = exchange.command, exchange.received
    if command is None or answer is None:
        return
    try:
        if command.kind == "contact" and _shows_utf8_habit(exchange, command, answer, login):
            exchange.note("registry-takes-utf8")
        flow = login.translation(command)
        if flow or login.translator.may_need_review(answer):
            copy = _Replay(session, exchange, flow).copy
            run(steps.perform(copy, login, transport), transport.crashed)
            _take_over(exchange.report, copy.report)
    except Refusal as refusal:
        exchange.foresee(refusal)
    except Exception as error:
        # The answer is the client's whatever happens here.
        exchange.note(steps.fault(error, transport).cause)


def _take_over(report: Report, foreseen: Report) -> None:
    report.why = (*(why for why in report.why if why not in foreseen.why), *foreseen.why)
    if foreseen.action in ("rewritten", "refused"):
        report.would = foreseen.action
        report.would_code = foreseen.code if foreseen.action == "refused" else 0


def _shows_utf8_habit(exchange: Exchange, command: Command, answer: bytes, login: LoginState) -> bool:
    """Whether a registry with no extension for it has taken or shown a non-ASCII base address."""
    translator = login.translator
    if translator.policy.accepts_utf8 or translator.terms.mail.registry.wide or exchange.report.code >= 2000:
        return False
    if command.plain and xml.is_plain(answer):
        return False
    root = Response(answer).root if command.verb == "info" else command.root
    return any(not xml.token(each).isascii() for each in root.iter(f"{{{command.namespace}}}email"))


class _Replay:
    """The owner of an exchange's copy. The command gets the answer that it really got, and a read a guess."""

    def __init__(self, session: ExchangeOwner, real: Exchange, flow: ExchangeFlow | None) -> None:
        assert real.received is not None
        self.store: Store = ForgetfulStore()
        self.registry_id, self.cl_id, self.policy = session.registry_id, session.cl_id, session.policy
        self.mapping, self.envelope = session.mapping, session.envelope
        self._session, self._answer = session, real.received
        report = Report(real.report.command, real.report.started, cl_trid=real.report.cl_trid)
        self.copy = copy = Exchange(self, real.raw, report)
        copy.command, copy.flow = real.command, flow
        if flow is None:
            copy.sent, copy.response = True, broken.read(self._answer, self.mapping)

    def registry_time(self) -> float:
        return self._session.registry_time()

    async def call(self, frame: bytes) -> bytes:
        if frame is self.copy.forwarded:
            return self._answer
        return assumed_info(Command(frame, self.policy.max_depth, self.mapping), self.cl_id)
