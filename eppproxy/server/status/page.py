"""The status page: the configuration in force, and what all the workers have published."""

import base64
import hashlib
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2

from eppproxy.config.load import Config, Route
from eppproxy.server.status.publisher import STEP, STEPS, Status
from eppproxy.telemetry.metrics import Samples

_DAY = 86400
_NEAR, _NEAR_FOR_A_CRL = 21 * _DAY, _DAY
"""When an expiry is near. The alert rules agree."""
_WORST_FIRST = ("down", "read-only", "up")
_VERSION = version("eppproxy")

# Both are read now, because a page is most wanted when the process has no file left to open.
_STYLE = Path(__file__).with_name("page.css").read_text(encoding="utf-8")
_JINJA = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
_JINJA.filters["utc"] = lambda moment: time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime(moment))
_JINJA.filters["number"] = lambda count: f"{count:,.0f}"
_JINJA.filters["short"] = lambda uri: uri.removeprefix("urn:ietf:params:xml:ns:")
_TEMPLATE = _JINJA.from_string(Path(__file__).with_name("page.html").read_text(encoding="utf-8"))

_STYLE_HASH = base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()
CONTENT_SECURITY_POLICY = (
    f"default-src 'none'; style-src 'sha256-{_STYLE_HASH}'; img-src data:; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


@dataclass(frozen=True, slots=True)
class Chart:
    series: dict[str, list[int]]
    """Counts for each period, oldest first, by what was counted. They are stacked."""

    @property
    def peak(self) -> int:
        return max(map(sum, zip(*self.series.values(), strict=True)))

    def bars(self) -> list[tuple[str, int, float, float]]:
        """Return each bar's series, its period, and its top and height as percentages."""
        bars, tops, peak = [], [100.0] * STEPS, self.peak
        for name, counts in self.series.items():
            for period, count in enumerate(counts):
                if count:
                    tops[period] -= (height := 100 * count / peak)
                    bars.append((name, period, round(tops[period], 1), round(height, 1)))
        return bars


def render_status(
    config: Config,
    samples: Samples,
    statuses: Sequence[Status],
    addresses: Sequence[tuple[str, str]],
    *,
    draining: bool,
) -> str:
    now = time.time()
    sessions, recent = (_summed(statuses, name) for name in ("sessions", "recent"))
    states = {status.get("store") for status in statuses}
    expiries = sorted(
        (moment.timestamp(), name, key)
        for name, route in config.routes.items()
        for key, moment in route.expiries.items()
    )
    near = [
        each for each in expiries if each[0] - now < (_NEAR_FOR_A_CRL if each[2].endswith(".crl") else _NEAR)
    ]
    calls = _by_label(samples, "store_operations_total")
    return _TEMPLATE.render(
        style=_STYLE,
        version=_VERSION,
        now=now,
        step=STEP,
        steps=STEPS,
        draining=draining,
        workers=(samples.get(("workers",), 0), config.workers),
        reload_rejected=not samples.get(("last_reload_successful",), 1),
        store={
            "state": next(state for state in _WORST_FIRST if state in states),
            "kind": "SQLite" if config.store.startswith("sqlite:") else "PostgreSQL",
            "id": next(filter(None, (status.get("store_id") for status in statuses)), None),
            "pinned": config.store_id is not None,
            "calls": calls.total(),
            "failures": calls["error"],
            "hidden": _by_label(samples, "records_hidden_total").most_common(),
        },
        routes=[_route(route, samples, statuses, recent, now) for route in config.routes.values()],
        addresses=addresses,
        sessions=sorted(sessions.items()),
        expiries=near or expiries[:1],
        near=bool(near),
    )


def _route(
    route: Route, samples: Samples, statuses: Sequence[Status], recent: Counter[Any], now: float
) -> dict[str, Any]:
    name, last = route.name, int(now // STEP)

    def chart(*kinds: str) -> Chart:
        periods = range(last - STEPS + 1, last + 1)
        return Chart({kind: [recent[period, name, kind] for period in periods] for kind in kinds})

    greetings = [status["registries"][name] for status in statuses if name in status.get("registries", ())]
    refusals = _by_label(samples, "refusals_total", name)
    refusals += _by_label(samples, "connections_refused_total", name)
    return {
        "name": name,
        "mode": route.policy.mode,
        "registry": route.registry.address,
        "registry_id": route.policy.registry_id,
        "connections": samples.get(("connections", name), 0),
        "greeting": max(greetings, key=lambda greeting: greeting["seen"], default=None),
        "unreachable": _by_label(samples, "registry_connect_failures_total", name).most_common(),
        "exchanges": chart("relayed", "rewritten", "unanswered"),
        "refused": chart("refused", "turned-away"),
        "refusals": refusals.most_common(6),
    }


def _summed(statuses: Sequence[Status], table: str) -> Counter[Any]:
    total: Counter[Any] = Counter()
    for status in statuses:
        for *key, count in status.get(table, ()):
            total[tuple(key)] += count
    return total


def _by_label(samples: Samples, *prefix: str) -> Counter[str]:
    """Sum a family's samples by their last label."""
    total: Counter[str] = Counter()
    for key, count in samples.items():
        if key[: len(prefix)] == prefix:
            total[key[-1]] += int(count)
    return total
