"""The look-up service: what the store holds about one object, as JSON, for a bearer of the token."""

import hashlib
import hmac
import json
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import unquote

# idna would import this for the first U-label, when the process may have no file left to open.
import idna.uts46data  # noqa: F401
from OpenSSL import SSL
from twisted.internet.interfaces import IOpenSSLServerConnectionCreator
from twisted.internet.protocol import Factory
from twisted.protocols.tls import TLSMemoryBIOFactory
from twisted.web.resource import Resource
from twisted.web.server import NOT_DONE_YET, Site
from zope.interface import implementer  # type: ignore[import-untyped]

from eppproxy.config.address import domain_name
from eppproxy.config.load import Config
from eppproxy.server.ports.http import ReadOnlySite
from eppproxy.session.coroutines import run
from eppproxy.store.interface import StoreError
from eppproxy.store.serving.threaded import ThreadedStore
from eppproxy.telemetry import faults
from eppproxy.telemetry.log import Log
from eppproxy.telemetry.metrics import Metrics

_KINDS = {"contacts": "contact", "orgs": "org", "domains": "domain"}
_PATHS = "The paths are /v1/REGISTRY/contacts/ID, /v1/REGISTRY/orgs/ID and /v1/REGISTRY/domains/NAME."

Answer = tuple[int, Mapping[str, object]]


class Lookups(Resource):
    """`config` is the one in force, so a reload changes the token on open connections too."""

    isLeaf = True

    def __init__(self, config: Config, store: ThreadedStore, log: Log, metrics: Metrics) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self.config = config
        self._store, self._log, self._metrics = store, log, metrics
        self._site = ReadOnlySite(self)

    def factory(self) -> object:
        if context := self.config.lookup_context:
            return TLSMemoryBIOFactory(_Certificate(context), False, _Http1(self._site))  # type: ignore[arg-type]
        return self._site

    def render(self, request: Any) -> int:
        gone: list[object] = []
        request.notifyFinish().addErrback(gone.append)

        def send(code: int, body: Mapping[str, object]) -> None:
            self._metrics.count("lookups_total", str(code))
            if not gone:
                _send(request, code, body)

        async def answer() -> None:
            send(*await self._answer(request))

        def crashed(error: Exception) -> None:
            faults.record(self._log, self._metrics, error)
            send(*_error(500, "internal-error", "The proxy met an internal error. Its log says where."))

        run(answer(), crashed)
        return NOT_DONE_YET

    async def _answer(self, request: Any) -> Answer:
        if not self._bears_token(request.getHeader(b"authorization") or b""):
            return _error(401, "unauthorized", "Send lookup.token as: Authorization: Bearer TOKEN")
        if request.method not in (b"GET", b"HEAD"):
            return _error(405, "method", "The service only reads. Use GET.")
        match [unquote(part) for part in request.path.split(b"/")]:
            case ["", "v1", registry, kinds, name] if kinds in _KINDS and name.isprintable() and name:
                return await self._find(registry, _KINDS[kinds], name)
        return _error(404, "unknown-path", _PATHS)

    def _bears_token(self, header: bytes) -> bool:
        scheme, _, offered = header.strip().partition(b" ")
        if (token := self.config.lookup.token) is None or scheme.lower() != b"bearer":
            return False
        # Digests have one length, so the time tells nothing of the token's.
        theirs, ours = (hashlib.sha256(each) for each in (offered.strip(), token.get_secret_value().encode()))
        return hmac.compare_digest(theirs.digest(), ours.digest())

    async def _find(self, registry: str, kind: str, name: str) -> Answer:
        if all(route.policy.registry_id != registry for route in self.config.routes.values()):
            return _error(404, "unknown-registry", "No route has this registry.id.")
        if kind == "domain" and (not name.isascii() or name.endswith(".")):
            with suppress(ValueError):
                name = domain_name(name)
        try:
            found = await self._store.addresses(registry, kind, name)
        except StoreError as error:
            return _error(503, "store-unavailable", f"The store cannot be read: {error}.")
        if len(found) > 1:
            return _error(409, "ambiguous", "Several ids differ from this only in case. Ask by ROID.")
        if not found:
            return _error(404, "no-record", "The store holds nothing that the registry lacks about it.")
        return 200, found[0]._asdict()


def _error(code: int, error: str, detail: str) -> Answer:
    return code, {"error": error, "detail": detail}


def _send(request: Any, code: int, body: Mapping[str, object]) -> None:
    data = json.dumps(body, ensure_ascii=False).encode() + b"\n"
    request.setResponseCode(code)
    request.setHeader(b"content-type", b"application/json")
    request.setHeader(b"content-length", b"%d" % len(data))
    if code == 401:
        request.setHeader(b"www-authenticate", b"Bearer")
    if code == 405:
        request.setHeader(b"allow", b"GET, HEAD")
    request.write(data)
    request.finish()


@implementer(IOpenSSLServerConnectionCreator)
class _Certificate:
    def __init__(self, context: SSL.Context) -> None:
        self._context = context

    def serverConnectionForTLS(self, tlsProtocol: object) -> SSL.Connection:
        return SSL.Connection(self._context, None)


class _Http1(Factory):
    """Hides the site's offer of protocols, which Twisted would write into a context that is in use."""

    noisy = False

    def __init__(self, site: Site) -> None:
        self._site = site

    def buildProtocol(self, addr: Any) -> Any:
        return self._site.buildProtocol(addr)  # type: ignore[no-untyped-call]
