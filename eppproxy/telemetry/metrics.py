"""Plain counters that cost little per command, and their Prometheus form, made at scrape time."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import accumulate

from prometheus_client import Metric, generate_latest
from prometheus_client.registry import Collector

from eppproxy.session.transport import Report

Samples = dict[tuple[str, ...], float]
"""Values by a family's name followed by its labels. A histogram's last label is a bucket, or `sum`."""

HIDDEN = "hidden-"
"""How each `why` token starts that says why a record was not shown."""

BUCKETS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1.0, 2.0, 2.5, 5.0, 10.0, 30.0)
_BOUNDS = (*map(str, BUCKETS), "+Inf")

# RFC 5730, section 3. A registry that invents codes must not be able to invent time series.
_CODES = {0, 1000, 1001, 1300, 1301, 1500, 2400, 2500, 2501, 2502}.union(
    range(2000, 2006), range(2100, 2107), range(2200, 2203), range(2300, 2309)
)


@dataclass(frozen=True, slots=True)
class Family:
    kind: str
    """`counter`, `histogram`, `gauge`, or `least`: a gauge that takes the workers' lowest value."""
    labels: tuple[str, ...]
    help: str


# Each is exposed with the prefix `eppproxy_`.
FAMILIES = {
    "connections": Family("gauge", ("route",), "Admitted client connections, logged in or not."),
    "sessions": Family("gauge", ("route", "client", "registry"), "Logged-in sessions, by dialect pair."),
    "connections_total": Family("counter", ("route",), "Client connections admitted."),
    "connections_refused_total": Family("counter", ("route", "reason"), "Client connections turned away."),
    "disconnects_total": Family("counter", ("route", "reason"), "Admitted connections that have ended."),
    "registry_connect_failures_total": Family(
        "counter", ("route", "reason"), "Failed attempts to reach one registry address."
    ),
    "exchanges_total": Family("counter", ("route", "command", "action", "code"), "Finished exchanges."),
    "rewrites_total": Family("counter", ("route", "reason"), "Changes made to exchanges."),
    "refusals_total": Family("counter", ("route", "reason"), "Commands that the proxy itself refused."),
    "observed_total": Family(
        "counter", ("route", "would"), "Observed exchanges that translating would have rewritten or refused."
    ),
    "records_hidden_total": Family(
        "counter", ("route", "reason"), "Exchanges in which a stored record was not shown."
    ),
    "exchange_seconds": Family("histogram", ("route",), "Time from taking a command to answering it."),
    "rate_delays_total": Family("counter", ("route",), "Times that the command rate held a client back."),
    "warnings_total": Family("counter", ("route", "event"), "Warnings raised by sessions."),
    "store_up": Family("least", (), "1 if the store answered its last check."),
    "store_operations_total": Family("counter", ("operation", "outcome"), "Calls to the store."),
    "store_seconds": Family("histogram", ("operation",), "Time taken by calls to the store."),
    "lookups_total": Family("counter", ("status",), "Requests to the look-up service, by HTTP status."),
    "certificate_expiry_timestamp_seconds": Family(
        "least", ("route", "certificate"), "When each certificate in use expires, in Unix time."
    ),
    "reloads_total": Family("counter", ("outcome",), "Reloads of the configuration."),
    "last_reload_successful": Family("least", (), "0 if the last reload was rejected."),
    "workers": Family("gauge", (), "Worker processes that are serving."),
    "worker_restarts_total": Family("counter", (), "Workers that died and were replaced."),
    "log_lines_dropped_total": Family("counter", (), "Log lines lost to a slow or closed reader."),
    "internal_errors_total": Family("counter", (), "Faults in the proxy itself."),
    "cpu_seconds_total": Family("counter", (), "CPU time used by the workers."),
}


class Metrics:
    """One process's numbers."""

    def __init__(self, inherited: Samples | None = None) -> None:
        # A replacement worker carries on from the dead one's counts, or the sums would seem to reset.
        kept = (item for item in (inherited or {}).items() if FAMILIES[item[0][0]].kind in _CUMULATIVE)
        self.samples: Samples = defaultdict(float, kept)
        self._exchanges: dict[tuple[str, str, str, int, tuple[str, ...], str], int] = defaultdict(int)
        self._timings: dict[tuple[str, str], list[float]] = defaultdict(lambda: [0.0] * (len(_BOUNDS) + 1))

    def count(self, *key: str) -> None:
        self.samples[key] += 1

    def time(self, name: str, label: str, seconds: float) -> None:
        timing = self._timings[name, label]
        timing[bisect_left(BUCKETS, seconds)] += 1
        timing[-1] += seconds

    def exchange(self, route: str, report: Report, seconds: float) -> None:
        self._exchanges[route, report.command, report.action, report.code, report.why, report.would] += 1
        self.time("exchange_seconds", route, seconds)

    def snapshot(self) -> Samples:
        samples = defaultdict(float, self.samples)
        for (route, command, action, code, why, would), count in self._exchanges.items():
            label = str(code) if code in _CODES else "other"
            samples["exchanges_total", route, command, action, label] += count
            if would:
                samples["observed_total", route, would] += count
            for reason in why:
                if reason.startswith(HIDDEN):
                    samples["records_hidden_total", route, reason] += count
            if action == "refused":
                samples["refusals_total", route, why[-1] if why else "other"] += count
            elif action == "rewritten":
                for reason in why:
                    samples["rewrites_total", route, reason] += count
        for (name, label), timing in self._timings.items():
            for bound, value in zip((*_BOUNDS, "sum"), timing, strict=True):
                samples[name, label, bound] += value
        return samples


_CUMULATIVE = ("counter", "histogram")


def merge(snapshots: Iterable[Samples]) -> Samples:
    total: Samples = {}
    for snapshot in snapshots:
        for key, value in snapshot.items():
            if key not in total:
                total[key] = value
            elif FAMILIES[key[0]].kind == "least":
                total[key] = min(total[key], value)
            else:
                total[key] += value
    return total


def render(samples: Samples) -> bytes:
    """Return the Prometheus text format. Every family is declared, even with no sample yet."""

    class Families(Collector):
        def collect(self) -> Iterator[Metric]:
            for name, family in FAMILIES.items():
                kind = "gauge" if family.kind == "least" else family.kind
                metric = Metric(f"eppproxy_{name}".removesuffix("_total"), family.help, kind)
                for suffix, labels, value in _series(name, family, samples):
                    metric.add_sample(f"eppproxy_{name}{suffix}", labels, value)
                yield metric

    return generate_latest(Families())


def _series(name: str, family: Family, samples: Samples) -> Iterator[tuple[str, dict[str, str], float]]:
    found = sorted({key[1 : len(family.labels) + 1] for key in samples if key[0] == name})
    if not family.labels and family.kind == "counter":
        found = [()]
    for values in found:
        labels = dict(zip(family.labels, values, strict=True))
        if family.kind != "histogram":
            yield "", labels, samples.get((name, *values), 0)
            continue
        counts = list(accumulate(samples[name, *values, bound] for bound in _BOUNDS))
        for bound, count in zip(_BOUNDS, counts, strict=True):
            yield "_bucket", {**labels, "le": bound}, count
        yield "_count", labels, counts[-1]
        yield "_sum", labels, samples[name, *values, "sum"]
