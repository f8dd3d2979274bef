"""EPP over HTTPS, as .pl, .it and .gr have it: each frame is a POST, and cookies carry the session."""

from collections import deque
from collections.abc import Callable
from contextlib import suppress

from OpenSSL import SSL
from twisted.internet import defer
from twisted.internet.defer import CancelledError, Deferred
from twisted.internet.task import deferLater
from twisted.python.failure import Failure

from eppproxy.epp import building
from eppproxy.epp.frames import Response, outline
from eppproxy.epp.results import EPP
from eppproxy.net.streams.stream import ignore
from eppproxy.net.upstream.connect import Attempt, Target, Unreachable
from eppproxy.net.upstream.http_client import HttpClient, PostFailed
from eppproxy.session.negotiation import is_greeting


class HttpsUpstream:
    """An Upstream. There is no pipelining, so frames wait here for the answer before theirs."""

    def __init__(self, target: Target, http: HttpClient, first: Response, tls: SSL.Connection | None) -> None:
        self.first, self.tls = first.raw, tls
        self._target, self._http, self._envelope = target, http, first.envelope
        self._waiting: deque[bytes] = deque()
        self._posting: Deferred[bytes] | None = None
        self._on_frame: Callable[[bytes], None] = ignore
        self._on_end: Callable[[str, str], None] = ignore
        self._paused = False
        self._may_be_logged_in = False
        """From when a login is sent, until the registry refuses it or ends the session."""
        self._logout = b""

    @property
    def unsent(self) -> int:
        return len(self._logout) + sum(map(len, self._waiting))

    def start(self, on_frame: Callable[[bytes], None], on_end: Callable[[str, str], None]) -> None:
        self._on_frame, self._on_end = on_frame, on_end

    def send(self, frame: bytes) -> None:
        self._waiting.append(frame)
        self._post_next()

    def pause(self, paused: bool) -> None:
        self._paused = paused
        self._post_next()

    def abort(self) -> None:
        self._stop()
        self._http.disconnect()

    def close(self, on_closed: Callable[[], None]) -> None:
        self._stop()
        Deferred.fromCoroutine(self._log_out()).addBoth(lambda _: on_closed())

    def _stop(self) -> None:
        self._on_frame = self._on_end = ignore
        self._waiting.clear()
        if self._posting:
            self._http.disconnect()
            self._posting.cancel()

    def _post_next(self) -> None:
        if self._waiting and not (self._posting or self._paused):
            frame = self._waiting.popleft()
            logging_in = not self._may_be_logged_in and _is_login(frame)
            self._may_be_logged_in |= logging_in
            self._posting = Deferred.fromCoroutine(self._post(frame))
            self._posting.addCallbacks(self._answered, self._failed, callbackArgs=(logging_in,))

    async def _post(self, frame: bytes) -> bytes:
        # Even a failure must come later, and not from inside the caller's `send`.
        await deferLater(self._target.reactor, 0)
        return await self._http.post(frame)

    def _answered(self, answer: bytes, logging_in: bool) -> None:
        code = outline(answer)[0]
        over = code == 1500 or code >= 2500
        if over or (logging_in and code >= 2000):
            self._may_be_logged_in = False
        self._posting = None
        self._paused |= over
        self._on_frame(answer)
        if over:
            # RFC 5730, section 3: with these the server ends the session. Over TCP it would hang up.
            self._end("registry-closed", "")
        self._post_next()

    def _failed(self, failure: Failure) -> None:
        self._posting = None
        if isinstance(error := failure.value, PostFailed):
            self._end(error.reason, str(error))
        elif isinstance(error, Unreachable):
            self._end("registry-unreachable", f"the command was not sent: {error}")
        elif not isinstance(error, CancelledError):
            self._end("internal-error", f"{type(error).__name__} in the HTTP client")

    def _end(self, reason: str, detail: str) -> None:
        on_end = self._on_end
        self.abort()
        on_end(reason, detail)

    async def _log_out(self) -> None:
        """No close tells the registry that the client has gone, and its session slots would fill."""
        try:
            if self._may_be_logged_in:
                self._logout = building.logout(self._envelope)
                posting = Deferred.fromCoroutine(self._post(self._logout))
                with suppress(PostFailed, Unreachable, defer.TimeoutError):
                    await posting.addTimeout(self._target.limits.connect_timeout, self._target.reactor)
        finally:
            self._logout = b""
            self._http.disconnect()


async def greet(target: Target, attempt: Attempt) -> HttpsUpstream:
    """Ask for the greeting, on a connection that has just been secured."""
    http, tls = HttpClient(target, attempt), attempt.stream.tls
    asking = Deferred.fromCoroutine(_hello(http, target.registry.namespaces.envelope or EPP))
    timer = target.reactor.callLater(max(0, attempt.deadline - target.reactor.seconds()), asking.cancel)
    try:
        return HttpsUpstream(target, http, await asking, tls)
    except BaseException as error:
        http.disconnect()
        if timer.called:
            raise Unreachable("greeting", "no greeting came within connect_timeout") from None
        if not isinstance(error, PostFailed):
            raise
        if error.reason == "registry-closed":
            raise attempt.hung_up(error.error) from None
        raise Unreachable("greeting", str(error)) from None
    finally:
        if timer.active():
            timer.cancel()


async def _hello(http: HttpClient, envelope: str) -> Response:
    first = Response(await http.post(building.hello(envelope)))
    # A registry with an envelope of its own, such as .pl, names it in its refusal of the IETF's.
    if not is_greeting(first) and first.code < 2500 and first.envelope not in (envelope, ""):
        return Response(await http.post(building.hello(first.envelope)))
    return first


def _is_login(frame: bytes) -> bool:
    # Taking another frame for a login costs at most a needless logout. NULs are there in UTF-16.
    return b"login" in frame.replace(b"\0", b"")
