"""A wire with no network, for running a session in one thread."""

from collections.abc import Awaitable, Callable, Coroutine, Generator
from typing import Any

from eppproxy.session.wire import Report

_Flow = Coroutine[Any, Any, None]


class _Promise:
    def __init__(self) -> None:
        self.kept = False
        self.value: bytes | None = None
        self.flow: _Flow | None = None

    def __await__(self) -> Generator["_Promise", None, bytes | None]:
        if not self.kept:
            yield self
        return self.value

    def keep(self, value: bytes | None) -> None:
        self.kept, self.value = True, value
        if self.flow:
            _step(self.flow)


def _step(flow: _Flow) -> None:
    try:
        flow.send(None).flow = flow
    except StopIteration:
        return


class InlineWire:
    """Collects what the session sends. The store must be one that blocks."""

    def __init__(self) -> None:
        self.to_the_client: list[bytes] = []
        self.to_the_registry: list[bytes] = []
        self.reports: list[Report] = []
        self.warnings: list[tuple[str, str]] = []
        self.closed = False

    def to_client(self, frame: bytes) -> None:
        self.to_the_client.append(frame)

    def to_registry(self, frame: bytes) -> None:
        self.to_the_registry.append(frame)

    def close(self) -> None:
        assert not self.closed
        self.closed = True

    def spawn(self, flow: _Flow) -> None:
        _step(flow)

    def promise(self) -> tuple[Awaitable[bytes | None], Callable[[bytes | None], None]]:
        promise = _Promise()
        return promise, promise.keep

    def progressed(self) -> None:
        """There is no timer or socket to adjust."""

    def report(self, report: Report) -> None:
        self.reports.append(report)

    def warn(self, event: str, message: str) -> None:
        self.warnings.append((event, message))
