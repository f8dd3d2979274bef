"""What becomes of one command: it is planned, and then either relayed or performed."""

import traceback

from eppproxy.epp import bounds
from eppproxy.epp.frames import Response
from eppproxy.epp.results import Refusal
from eppproxy.ledger.channel import Disconnected
from eppproxy.session.exchange import Exchange
from eppproxy.session.login import LoginState
from eppproxy.session.transport import SessionTransport
from eppproxy.store.interface import StoreError


def plan(exchange: Exchange, login: LoginState, transport: SessionTransport) -> None:
    """Parse the command, and refuse it, give it a flow, or leave it to be relayed."""
    if login.observing:
        exchange.report.observed, exchange.report.echo = True, login.echo
    if login.is_known_check(exchange.raw, exchange.report):
        exchange.known_check = True
        return
    try:
        exchange.flow = login.plan(exchange.read(login.max_depth))
    except Refusal as refusal:
        if login.lets_through(exchange.raw, refusal):
            exchange.foresee(refusal)
        else:
            exchange.refuse(refusal)
    except Exception as error:
        exchange.refuse(fault(error, transport))


def relay(exchange: Exchange, frame: bytes) -> None:
    """Pass an answer on as it came. Those that carry people's text are parsed, to log one that is broken."""
    command = exchange.command
    if command is not None and command.verb in ("info", "poll") and len(frame) <= bounds.LARGE:
        exchange.finish(Response(frame))
    else:
        exchange.relay(frame)


async def perform(exchange: Exchange, login: LoginState, transport: SessionTransport) -> None:
    """Run the command's flow, if it has one, and review the response."""
    command = exchange.command
    try:
        response = await exchange.flow(exchange, command) if exchange.flow and command else exchange.response
        assert response is not None
        if not exchange.report.observed:
            verb, kind = (command.verb, command.kind) if command else ("", "")
            asked_for = kind if verb == "info" else ""
            polled = verb == "poll" and not login.foreign
            await login.translator.review(exchange, response, polled=polled, asked_for=asked_for)
        exchange.finish(response)
    except (Refusal, StoreError) as error:
        exchange.fail(error, login.translator)
    except Disconnected:
        exchange.abandon()
    except Exception as error:
        exchange.fail(fault(error, transport), login.translator)


def fault(error: Exception, transport: SessionTransport) -> Refusal:
    # An exception's message may quote a frame, so only its type and place are told.
    places = [f"{at.name}:{at.lineno}" for at in traceback.extract_tb(error.__traceback__)]
    transport.warn("internal-error", f"{type(error).__name__} in {' > '.join(places)}")
    return Refusal(2400, "internal-error", "The proxy met an internal error. Please tell its operator.")
