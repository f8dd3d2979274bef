"""The report as plain data: what `--json` prints, and what the text is made from."""

from collections import Counter
from collections.abc import Iterable
from datetime import datetime
from typing import Any

from eppproxy.report.habits import HABITS, Habit
from eppproxy.report.summary import Change, Registrar, Summary

Document = dict[str, Any]


def document(summary: Summary, damaged: int) -> Document:
    registrars = summary.registrars()
    return {
        "from": _time(summary.first),
        "to": _time(summary.last),
        "events": summary.events,
        "damagedLines": damaged,
        "droppedLines": summary.dropped,
        "registrars": [_registrar(registrar) for registrar in registrars],
        "refusedConnections": [
            {"route": route, "reason": reason, "count": count}
            for (route, reason), count in sorted(summary.refused_connections.items())
        ],
        "habits": _habits(summary, registrars),
    }


def _registrar(registrar: Registrar) -> Document:
    def changes(*, refused: bool, observed: bool) -> list[tuple[Change, int]]:
        wanted = refused, observed
        return [(c, n) for c, n in registrar.changes.items() if (bool(c.code), c.observed) == wanted]

    foreseen = changes(refused=True, observed=True)
    return {
        "route": registrar.route,
        "clID": registrar.cl_id,
        "exchanges": registrar.exchanges,
        "observed": registrar.observed,
        "unanswered": registrar.unanswered,
        "logins": registrar.logins,
        "failedLogins": registrar.failed_logins,
        "echoLogins": registrar.echo_logins,
        "dialects": _ranked(registrar.dialects.items()),
        "extURIs": _ranked(registrar.ext_uris.items()),
        "commands": _ranked(registrar.commands.items()),
        "registryErrors": _ranked(registrar.registry_errors.items()),
        "rewritten": _changes(changes(refused=False, observed=False)),
        "refused": _refusals(changes(refused=True, observed=False)),
        "wouldRewrite": _changes(changes(refused=False, observed=True)),
        "wouldRefuse": _refusals(foreseen)
        | {
            "succeedToday": sum(count for change, count in foreseen if change.succeeds_today),
            "echoCodes": _ranked((change.code, count) for change, count in foreseen if change.echo),
        },
    }


def _changes(changes: list[tuple[Change, int]]) -> Document:
    kinds: Counter[tuple[str, int, tuple[str, ...]]] = Counter()
    for change, count in changes:
        kinds[change.command, change.code, change.why] += count
    return {
        "count": kinds.total(),
        "kinds": [
            {"command": command, **({"code": code} if code else {}), "why": list(why), "count": count}
            for (command, code, why), count in sorted(kinds.items(), key=lambda kind: (-kind[1], kind[0]))
        ],
    }


def _refusals(changes: list[tuple[Change, int]]) -> Document:
    return _changes(changes) | {"codes": _ranked((change.code, count) for change, count in changes)}


def _habits(summary: Summary, registrars: list[Registrar]) -> list[Document]:
    counts = Counter(summary.route_habits)
    met_by: dict[tuple[str, Habit], list[str]] = {}
    for registrar in registrars:
        for habit, count in registrar.habits.items():
            counts[registrar.route, habit] += count
            met_by.setdefault((registrar.route, habit), []).append(registrar.cl_id)
    return [
        {
            "route": route,
            "habit": habit.name,
            "count": counts[route, habit],
            "registrars": met_by.get((route, habit), []),
            "seen": habit.seen,
            "setting": habit.setting,
            "advice": habit.advice,
        }
        for route, habit in sorted(counts, key=lambda key: (key[0], HABITS.index(key[1])))
    ]


def _ranked(counts: Iterable[tuple[str | int, int]]) -> dict[str, int]:
    """The commonest first, and ties by name, so that the order of the files makes no difference."""
    totals: Counter[str] = Counter()
    for name, count in counts:
        totals[str(name)] += count
    return dict(sorted(totals.items(), key=lambda item: (-item[1], item[0])))


def _time(time: datetime | None) -> str | None:
    return time.isoformat(timespec="seconds").replace("+00:00", "Z") if time else None
