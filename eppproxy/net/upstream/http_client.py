"""One session's POSTs: its cookies and its connection, on Twisted's HTTP client."""

import re
from contextlib import suppress
from http.cookiejar import CookieJar
from typing import Any

from twisted.internet.defer import Deferred, succeed
from twisted.internet.protocol import Protocol
from twisted.internet.task import deferLater
from twisted.web import client as untyped_client
from twisted.web.http import PotentialDataLoss
from twisted.web.http_headers import Headers

from eppproxy.net.upstream.connect import Attempt, Target, Unreachable, connect
from eppproxy.net.upstream.http_transport import HttpTransport

client: Any = untyped_client

KEEP_IDLE = 1.5
"""Seconds. A POST that crosses the server's close has an unknown outcome, and some servers wait only 2."""
SETTLE = 0.05
"""Some servers close right behind an answer without saying so. Until one has kept a connection, it is
given this long to do it."""

_HEADERS = {"Content-Type": ["text/xml"], "Accept-Encoding": ["identity"], "User-Agent": ["eppproxy"]}
_HEADER_BYTES = 1 << 16
_STARTS = re.compile(rb"<([^\s<>:]+:)?epp[\s>]")
_ENDS = re.compile(rb"</([^\s<>:]+:)?epp\s*>")


class PostFailed(Exception):
    def __init__(self, reason: str, words: str, error: Exception | None = None) -> None:
        super().__init__(words)
        self.reason, self.error = reason, error


class HttpClient:
    """It is its own agent's endpoint, and makes one request at a time."""

    def __init__(self, target: Target, attempt: Attempt) -> None:
        self._target, self._where = target, attempt.where
        self._unused: Attempt | None = attempt
        self._transport: HttpTransport | None = None
        self._keeps_connections = False
        self._answered_at = 0.0
        self._pool = client.HTTPConnectionPool(target.reactor)
        self._pool.retryAutomatically = False
        self._pool.cachedConnectionTimeout = KEEP_IDLE
        # A plain Agent follows no redirect.
        agent = client.Agent.usingEndpointFactory(target.reactor, self, self._pool)
        self._agent = client.CookieAgent(agent, CookieJar())

    async def post(self, frame: bytes) -> bytes:
        """Send a frame once, and return the answer. Raises Unreachable only if nothing was sent."""
        reused = await self._prepare_connection()
        limit, url = self._target.limits.response_bytes, self._target.address.url.encode()
        try:
            response = await self._agent.request(b"POST", url, Headers(_HEADERS), _Request(frame))
            if response.code != 200:
                # EPP's own errors come with 200. Anything else may be a gateway's, after the command ran.
                raise PostFailed("http-error", f"the registry answered with HTTP status {response.code}")
            body = _Body(limit)
            response.deliverBody(body)
            answer = await body.finished
        except (client.ResponseFailed, client.RequestTransmissionFailed, client.RequestGenerationFailed):
            error = self._transport.error if self._transport else None
            raise PostFailed("registry-closed", "the connection to the registry broke", error) from None
        if not _STARTS.search(answer[:4096].replace(b"\0", b"")):
            raise PostFailed("http-error", "the registry's answer is not EPP. It may be a gateway's page")
        self._keeps_connections |= reused
        self._answered_at = self._target.reactor.seconds()
        return answer

    def disconnect(self) -> None:
        """Drop the connection, and fail the request that is on it. The cookies stay."""
        if self._transport:
            self._transport.abortConnection()
        self._pool.closeCachedConnections()
        self._transport = None

    async def _prepare_connection(self) -> bool:
        """Say whether the last connection will be used again."""
        reactor = self._target.reactor
        if self._transport and not self._transport.disconnecting:
            settled = 0 if self._keeps_connections else self._answered_at + SETTLE - reactor.seconds()
            await deferLater(reactor, max(0, settled))
        if self._transport and self._transport.is_quiet:
            self._transport.allowance = self._allowance()
            return True
        if self._transport and not self._transport.disconnecting:
            self._transport.loseConnection()
        self._pool.closeCachedConnections()
        return False

    def _allowance(self) -> int:
        return 2 * self._target.limits.response_bytes + _HEADER_BYTES  # Chunks have their own overhead.

    # The agent's side: IAgentEndpointFactory and IStreamClientEndpoint.

    def endpointForURI(self, _: object) -> "HttpClient":
        return self

    def connect(self, factory: Any) -> Deferred[Any]:
        return Deferred.fromCoroutine(self._connect(factory.buildProtocol(None)))

    async def _connect(self, protocol: Any) -> Any:
        attempt, self._unused = self._unused or await self._reconnect(), None
        self._where = attempt.where
        self._transport = HttpTransport(self._target.reactor, attempt.stream, protocol)
        self._transport.allowance = self._allowance()
        return protocol

    async def _reconnect(self) -> Attempt:
        # The session may live on one host of several, so the one that greeted comes first.
        with suppress(Unreachable):
            return await connect(self._target, _secured, self._where)
        return await connect(self._target, _secured)


async def _secured(attempt: Attempt) -> Attempt:
    return attempt


class _Request:
    """An IBodyProducer that writes at once. Twisted's own waits for the global reactor's next round."""

    def __init__(self, frame: bytes) -> None:
        self._frame, self.length = frame, len(frame)

    def startProducing(self, consumer: Any) -> Deferred[None]:
        consumer.write(self._frame)
        return succeed(None)

    def stopProducing(self) -> None:
        """All has been written by the time that anyone could ask."""


class _Body(Protocol):
    def __init__(self, limit: int) -> None:
        self.finished: Deferred[bytes] = Deferred()
        self._limit, self._data = limit, bytearray()

    def dataReceived(self, data: bytes) -> None:
        if self.finished.called:
            return
        self._data += data
        if len(self._data) > self._limit:
            words = f"the registry's frame cannot be accepted: it is over the limit of {self._limit} bytes"
            self.finished.errback(PostFailed("response-size", words))

    def connectionLost(self, reason: Any = None) -> None:
        if self.finished.called or reason is None:
            return
        # With no length and no chunks, only the frame's own end tells that all of it came.
        ended = reason.check(PotentialDataLoss) and _ENDS.search(self._data[-4096:].replace(b"\0", b""))
        if ended or reason.check(client.ResponseDone):
            self.finished.callback(bytes(self._data))
        else:
            self.finished.errback(client.ResponseFailed([reason]))
