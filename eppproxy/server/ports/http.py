"""The web server behind the admin and look-up ports. It serves only GET and HEAD."""

from typing import Any

from twisted.web.resource import Resource
from twisted.web.server import Request, Site

_IDLE = 10
_HEADERS = {"server": "eppproxy", "cache-control": "no-store", "x-content-type-options": "nosniff"}


class _BodilessRequest(Request):
    """Twisted would keep a body of any size, in a temporary file, before the request is looked at."""

    def gotLength(self, length: int | None) -> None:
        super().gotLength(0)  # type: ignore[no-untyped-call]

    def handleContentChunk(self, data: bytes) -> None:
        """Drop it."""

    def render(self, resrc: Any) -> None:
        for name, value in _HEADERS.items():
            self.responseHeaders.setRawHeaders(name, [value])
        super().render(resrc)  # type: ignore[no-untyped-call]


class ReadOnlySite(Site):
    noisy = False

    def __init__(self, pages: Resource) -> None:
        super().__init__(pages, _BodilessRequest, timeout=_IDLE, parsePOSTFormSubmission=False)  # type: ignore[no-untyped-call]

    def log(self, request: Any) -> None:
        """There is no access log."""
