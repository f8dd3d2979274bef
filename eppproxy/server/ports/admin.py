"""The admin port: /metrics, /healthz and /readyz."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from twisted.web.resource import Resource
from twisted.web.server import Site

from eppproxy.telemetry.metrics import Samples, render

_PROMETHEUS = b"text/plain; version=0.0.4; charset=utf-8"


@dataclass(frozen=True, slots=True)
class Health:
    draining: bool
    store_up: bool


class _Pages(Resource):
    isLeaf = True

    def __init__(self, samples: Callable[[], Samples], health: Callable[[], Health]) -> None:
        super().__init__()  # type: ignore[no-untyped-call]
        self._samples, self._health = samples, health

    def render_GET(self, request: Any) -> bytes:
        request.setHeader(b"server", b"eppproxy")
        request.setHeader(b"content-type", _PROMETHEUS if request.path == b"/metrics" else b"text/plain")
        if request.path == b"/metrics":
            return render(self._samples())
        if request.path == b"/healthz":
            return b"ok\n"
        if request.path != b"/readyz":
            request.setResponseCode(404)
            return b"The pages are /metrics, /healthz and /readyz.\n"
        health = self._health()
        # Most commands need no store. If its failure took every instance out of service, none would flow.
        if health.draining or (b"store" in request.uri.partition(b"?")[2] and not health.store_up):
            request.setResponseCode(503)
        state, store = "draining" if health.draining else "serving", "up" if health.store_up else "down"
        return f"{state}\nstore {store}\n".encode()


class _Quiet(Site):
    def log(self, request: Any) -> None:
        """There is no access log."""


def admin_factory(samples: Callable[[], Samples], health: Callable[[], Health]) -> Site:
    return _Quiet(_Pages(samples, health), timeout=10, parsePOSTFormSubmission=False)  # type: ignore[no-untyped-call]
