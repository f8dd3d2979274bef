"""A transport with no network, for running a session in one thread."""

from eppproxy.session.transport import Report


class InlineTransport:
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

    def crashed(self, error: Exception) -> None:
        raise error

    def progressed(self) -> None:
        """There is no timer or socket to adjust."""

    def report(self, report: Report) -> None:
        self.reports.append(report)

    def warn(self, event: str, message: str) -> None:
        self.warnings.append((event, message))
