"""Puts a worker's metrics and status in shared memory, where whichever worker is asked can read them."""

import time
from collections import Counter
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

from eppproxy.net.counters import SharedCounters
from eppproxy.net.state import WorkerState
from eppproxy.server.storewatch import StoreWatch
from eppproxy.session.policy import Policy
from eppproxy.session.preview import preview
from eppproxy.telemetry.log import mask
from eppproxy.telemetry.metrics import Metrics, Samples, merge

STEP = 10
STEPS = 90
"""Recent counts are kept for this many periods of STEP seconds."""
_EVERY = 0.5
_MOST_URIS = 60

Status = dict[str, Any]
"""`store` and `store_id`. `sessions`: rows of route, clID, both dialects, mode and a count. `registries`: by
route, what the last greeting said. `recent`: rows of period, route, what was counted, and the count."""


class Publisher:
    def __init__(self, worker: WorkerState, store: StoreWatch) -> None:
        self._worker, self.store = worker, store
        self._due = 0.0
        # A replacement carries on from the dead worker.
        inherited = worker.counters.published_status()
        self._registries: dict[str, dict[str, Any]] = inherited.get("registries", {})
        self._recent = Counter({tuple(key): count for *key, count in inherited.get("recent", ())})
        self._totals = _totals(worker.metrics.snapshot())
        self._greetings: dict[str, tuple[bytes, Policy]] = {}

    def tick(self, now: float) -> None:
        if now >= self._due:
            self._due = now + _EVERY
            if len(self._worker.all_counters) > 1:
                self.publish()
            else:
                self._note(self._worker.metrics.snapshot())

    def gather(self) -> Samples:
        # This worker's numbers go through shared memory too, so that no later scrape sees smaller ones.
        self.publish()
        return merge(counters.published() for counters in self._worker.all_counters)

    def publish(self) -> None:
        worker, store = self._worker, self.store.state
        samples = worker.metrics.snapshot()
        self._note(samples)
        samples["log_lines_dropped_total",] += worker.log.dropped
        samples["cpu_seconds_total",] += time.process_time()
        samples["store_up",] = store == "up"
        samples["workers",] = 1
        for name, route in worker.routes.items():
            samples["connections", name] = 0
            for key, moment in route.expiries.items():
                samples["certificate_expiry_timestamp_seconds", name, key] = moment.timestamp()
        kinds: Counter[tuple[str, ...]] = Counter()
        for relay in worker.relays:
            name, session = relay.route.name, relay.session
            samples["connections", name] += 1
            if session.logged_in:
                kinds[name, session.cl_id, *session.dialects, session.mode] += 1
        sessions = []
        for (name, cl_id, client, registry, mode), count in kinds.items():
            samples["sessions", name, client, registry] += count
            sessions.append((name, mask(cl_id, 64), client, registry, mode, count))
        recent = [(*key, count) for key, count in self._recent.items()]
        worker.counters.publish(samples)
        worker.counters.publish_status(
            {
                "store": store,
                "store_id": self.store.id,
                "sessions": sessions,
                "registries": self._registries,
                "recent": recent,
            }
        )

    def _note(self, samples: Samples) -> None:
        """Note what has happened since the last time."""
        period, totals = int(time.time() // STEP), _totals(samples)
        for key, count in (totals - self._totals).items():
            self._recent[period, *key] += count
        self._totals = totals
        while self._recent and (oldest := next(iter(self._recent)))[0] <= period - STEPS:
            del self._recent[oldest]
        for name, route in self._worker.routes.items():
            frame, (noted, policy) = self._worker.greetings.get(name), self._greetings.get(name, (b"", None))
            if frame and (frame is not noted or route.policy is not policy):
                self._greetings[name] = frame, route.policy
                seen = self._registries[name]["seen"] if frame is noted else time.time()
                self._registries[name] = {"seen": seen, **_spoken(frame, route.policy)}


def known_store_id(all_counters: Iterable[SharedCounters]) -> str | None:
    """Return the id of the store that any worker, living or dead, has reached."""
    return next(filter(None, (each.published_status().get("store_id") for each in all_counters)), None)


def forget_worker(counters: SharedCounters) -> None:
    """Drop what ended with a dead worker, and keep its counts."""
    counters.clear_connections()
    counters.publish(Metrics(counters.published()).snapshot())
    status, lasting = counters.published_status(), ("store_id", "registries", "recent")
    counters.publish_status({name: status[name] for name in lasting if name in status})


def _totals(samples: Samples) -> Counter[tuple[str, str]]:
    totals: Counter[tuple[str, str]] = Counter()
    for key, count in samples.items():
        if key[0] == "exchanges_total":
            totals[key[1], key[3]] += int(count)
        elif key[0] == "connections_refused_total":
            totals[key[1], "turned-away"] += int(count)
    return totals


def _spoken(frame: bytes, policy: Policy) -> dict[str, Any]:
    """Return what a greeting says, bounded, because it is the registry's own text."""
    try:
        facts = asdict(preview(frame, policy))
    except ValueError as error:
        return {"fault": mask(str(error), 200)}
    lists = ("objects", "extensions", "added", "notes")
    return {"server": mask(facts["server"], 64)} | {
        name: [mask(each, 300) for each in facts[name][:_MOST_URIS]] for name in lists
    }
