"""What the connections of one worker share."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Protocol

from eppproxy.config.load import Route
from eppproxy.net.acceptor import Acceptor
from eppproxy.net.caller import Caller
from eppproxy.net.counters import SharedCounters
from eppproxy.session.session import Session
from eppproxy.store.interface import Store
from eppproxy.telemetry.log import Log
from eppproxy.telemetry.metrics import Metrics


class Arriving(Protocol):
    """A connection that has not been admitted: an Arrival."""

    def check(self, now: float) -> None: ...

    def drop(self, reason: str, detail: str) -> None: ...


class Admitted(Protocol):
    """An admitted connection, as its worker sees it: a Relay."""

    route: Route
    caller: Caller
    session: Session
    connected_at: float
    """In Unix time."""
    exchanges: int
    """How many have finished, the greeting among them."""

    @property
    def idle(self) -> float:
        """Seconds since the last exchange."""

    def check(self, now: float) -> None: ...

    def reroute(self, route: Route) -> None: ...

    def end(self, cause: str, reason: str) -> None: ...

    def drain(self) -> None: ...

    def abandon(self, reason: str, detail: str = "") -> None: ...


class Closable(Protocol):
    @property
    def unsent(self) -> int:
        """Bytes that the peer is still owed."""

    def close(self, on_closed: Callable[[], None]) -> None: ...


@dataclass(slots=True)
class WorkerState:
    reactor: Any
    log: Log
    metrics: Metrics
    store: Store
    counters: SharedCounters
    all_counters: Sequence[SharedCounters]
    """Those of every process, this one included."""
    routes: Mapping[str, Route] = field(default_factory=dict)
    arrivals: dict[Arriving, None] = field(default_factory=dict)
    """Oldest first."""
    relays: set[Admitted] = field(default_factory=set)
    closing: set[Closable] = field(default_factory=set)
    on_relay: Callable[[Admitted], None] | None = None
    """Is given each new relay, before its first frame."""
    greetings: dict[str, bytes] = field(default_factory=dict)
    """The latest first frame of each route's registry."""
    large_frames: Counter[tuple[str, str]] = field(default_factory=Counter)
    """How many are in memory, by route and clID."""
    warned: dict[tuple[str, str], Route] = field(default_factory=dict)
    """By route name and event, the configuration under which a standing warning was last logged."""
    _acceptors: dict[str, Acceptor] = field(default_factory=dict)

    def acceptor(self, route: Route) -> Acceptor:
        acceptor = self._acceptors.get(route.name)
        if acceptor is None or acceptor.route is not route or acceptor.stale:
            acceptor = self._acceptors[route.name] = Acceptor(route)
        return acceptor

    def close(self, stream: Closable) -> None:
        self.closing.add(stream)
        stream.close(lambda: self.closing.discard(stream))
