"""The admin port: the status page, /metrics, /healthz and /readyz."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from twisted.web.resource import Resource
from twisted.web.server import Site

from eppproxy.server.ports.http import ReadOnlySite
from eppproxy.server.status.page import CONTENT_SECURITY_POLICY
from eppproxy.telemetry.metrics import Samples, render

_PROMETHEUS = b"text/plain; version=0.0.4; charset=utf-8"


@dataclass(frozen=True, slots=True)
class Health:
    draining: bool
    store_up: bool
    store_read_only: bool = False


class _Pages(Resource):
    isLeaf = True

    def __init__(
        self, samples: Callable[[], Samples], health: Callable[[], Health], status: Callable[[], str] | None
    ) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._samples, self._health, self._status = samples, health, status

    def render_GET(self, request: Any) -> bytes:
        if request.path == b"/" and self._status:
            request.setHeader(b"content-type", b"text/html; charset=utf-8")
            request.setHeader(b"content-security-policy", CONTENT_SECURITY_POLICY)
            return self._status().encode(errors="replace")
        request.setHeader(b"content-type", _PROMETHEUS if request.path == b"/metrics" else b"text/plain")
        if request.path == b"/metrics":
            return render(self._samples())
        if request.path == b"/healthz":
            return b"ok\n"
        if request.path != b"/readyz":
            request.setResponseCode(404)
            return b"The pages are /, /metrics, /healthz and /readyz.\n"
        health = self._health()
        # Most commands need no store. If its failure took every instance out of service, none would flow.
        if health.draining or (b"store" in request.uri.partition(b"?")[2] and not health.store_up):
            request.setResponseCode(503)
        store = "up" if health.store_up else "read-only" if health.store_read_only else "down"
        return f"{'draining' if health.draining else 'serving'}\nstore {store}\n".encode()


def admin_factory(
    samples: Callable[[], Samples], health: Callable[[], Health], status: Callable[[], str] | None = None
) -> Site:
    return ReadOnlySite(_Pages(samples, health, status))
