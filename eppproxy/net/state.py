"""What the connections of one worker share."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from eppproxy.config.load import Route
from eppproxy.net.counters import SharedCounters
from eppproxy.net.streams.stream import Stream
from eppproxy.store.interface import Store
from eppproxy.telemetry.log import Log
from eppproxy.telemetry.metrics import Metrics

if TYPE_CHECKING:
    from eppproxy.net.downstream.arrival import Arrival
    from eppproxy.net.downstream.relay import Relay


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
    arrivals: dict[Arrival, None] = field(default_factory=dict)
    """Connections that have not been admitted, oldest first."""
    relays: set[Relay] = field(default_factory=set)
    closing: set[Stream] = field(default_factory=set)

    def close(self, stream: Stream) -> None:
        if stream.fileno() >= 0:
            self.closing.add(stream)
            stream.close(lambda: self.closing.discard(stream))
