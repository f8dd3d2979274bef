"""Question and answer on an Upstream, for commands that talk to a registry themselves."""

from typing import Any

from twisted.internet import defer
from twisted.internet.defer import Deferred

from eppproxy.epp.frames import Response
from eppproxy.net.upstream.interface import Upstream
from eppproxy.session.negotiation import is_greeting

_LAST_LOOK = 0.5
"""How long a registry that has been sent everything is given to close its side."""


class NoAnswer(Exception):
    """The session is over, and the outcome of the command is unknown. The message says why."""


class Conversation:
    """Make it as soon as `dial` returns, and await it under a Deferred. One command is asked at a time."""

    def __init__(self, reactor: Any, upstream: Upstream, timeout: float) -> None:
        self._reactor, self._upstream, self._timeout = reactor, upstream, timeout
        self._answer: Deferred[bytes] | None = None
        self._ended = ""
        upstream.start(self._heard, self._end)

    async def ask(self, frame: bytes) -> bytes:
        """Return the answer to a command. Greetings are passed over, since they may come unasked."""
        if self._ended:
            raise NoAnswer(self._ended)
        answer = self._answer = Deferred()
        self._upstream.send(frame)
        try:
            return await answer.addTimeout(self._timeout, self._reactor)
        except defer.TimeoutError:
            self._answer = None
            self._end("answer-timeout", f"the registry did not answer within {self._timeout:g} seconds")
            raise NoAnswer(self._ended) from None

    async def close(self) -> None:
        closed: Deferred[None] = Deferred()
        self._upstream.close(lambda: closed.callback(None))
        self._reactor.callLater(_LAST_LOOK, self._hurry)
        await closed

    def _hurry(self) -> None:
        if not self._upstream.unsent:
            self._upstream.abort()

    def _heard(self, frame: bytes) -> None:
        if self._answer and not is_greeting(Response(frame)):
            answer, self._answer = self._answer, None
            answer.callback(frame)

    def _end(self, _: str, detail: str) -> None:
        self._ended = detail or "the registry closed the connection"
        self._upstream.abort()
        answer, self._answer = self._answer, None
        if answer:
            answer.errback(NoAnswer(self._ended))
