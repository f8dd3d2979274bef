"""Counts the log's events by route and registrar. Every table has a bound, so memory has one."""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple, TypeVar

from eppproxy.report.entry import Entry
from eppproxy.report.habits import Habit, habits_in

MAX_REGISTRARS = 10_000
MAX_CLAIMS = 1_000
"""Anyone who can connect can claim a clID, so those that never log in get less room."""
MAX_KINDS = 200
NOBODY, OTHERS = "(not logged in)", "(others)"

Kind = TypeVar("Kind", bound=Hashable)


class Change(NamedTuple):
    """What the proxy did to an exchange, or would have done."""

    command: str
    why: tuple[str, ...]
    """For a refusal, only its cause."""
    code: int = 0
    """The refusal's, or 0 for a rewrite."""
    observed: bool = False
    succeeds_today: bool = False
    """The registry carried out what translating would refuse."""
    echo: bool = False
    """The session would ask for the proxy's offer only because it asks for all that it is offered."""


@dataclass
class Registrar:
    route: str
    cl_id: str
    exchanges: int = 0
    observed: int = 0
    unanswered: int = 0
    logins: int = 0
    failed_logins: int = 0
    echo_logins: int = 0
    dialects: Counter[str] = field(default_factory=Counter)
    ext_uris: Counter[str] = field(default_factory=Counter)
    commands: Counter[str] = field(default_factory=Counter)
    registry_errors: Counter[int] = field(default_factory=Counter)
    changes: Counter[Change] = field(default_factory=Counter)
    habits: Counter[Habit] = field(default_factory=Counter)

    def add(self, entry: Entry) -> None:
        self.exchanges += 1
        self.observed += entry.observed
        self.unanswered += entry.action == "unanswered"
        _count(self.commands, entry.command, OTHERS)
        if entry.command == "login":
            self._add_login(entry)
        if entry.code >= 2000 and entry.action != "refused":
            _count(self.registry_errors, entry.code, 0)
        if change := _change(entry):
            _count(self.changes, change, _unnamed(change))
        self.habits.update(habits_in(entry))

    def absorb(self, other: "Registrar") -> None:
        for name, theirs in vars(other).items():
            if not isinstance(theirs, str):
                setattr(self, name, getattr(self, name) + theirs)

    def _add_login(self, entry: Entry) -> None:
        if not entry.succeeded:
            self.failed_logins += 1
            return
        self.logins += 1
        self.echo_logins += entry.echo
        if entry.dialect:
            _count(self.dialects, entry.dialect, OTHERS)
        for uri in dict.fromkeys(entry.ext_uris):
            _count(self.ext_uris, uri, OTHERS)


class Summary:
    def __init__(self) -> None:
        self.events = 0
        self.dropped = 0
        """Lines that the proxy says it could not write."""
        self.first: datetime | None = None
        self.last: datetime | None = None
        self.refused_connections: Counter[tuple[str, str]] = Counter()
        """By route and reason. They end before a login, so they have no registrar."""
        self.route_habits: Counter[tuple[str, Habit]] = Counter()
        self._known: dict[tuple[str, str], Registrar] = {}
        self._claimed: dict[tuple[str, str], Registrar] = {}

    def add(self, entry: Entry) -> None:
        self.events += 1
        if time := entry.time:
            self.first, self.last = min(self.first or time, time), max(self.last or time, time)
        if entry.command == "greeting" and not entry.code and not entry.why:
            return  # Every connection begins with one, before it has a registrar.
        if entry.event == "exchange":
            self._registrar(entry).add(entry)
        elif entry.event == "log-dropped":
            self.dropped += entry.lines
        elif entry.event == "refused":
            _count(self.refused_connections, (entry.route, entry.reason), (OTHERS, OTHERS))
        else:
            for habit in habits_in(entry):
                _count(self.route_habits, (entry.route, habit), (OTHERS, habit))

    def registrars(self) -> list[Registrar]:
        """By route and clID. All that never logged in are one, the last of their route."""
        nobodies: dict[str, Registrar] = {}
        for claim in self._claimed.values():
            nobodies.setdefault(claim.route, Registrar(claim.route, NOBODY)).absorb(claim)
        everyone = [self._known[key] for key in sorted(self._known)] + list(nobodies.values())
        return sorted(everyone, key=lambda registrar: registrar.route)

    def _registrar(self, entry: Entry) -> Registrar:
        key = entry.route, entry.cl_id
        if key in self._known:
            return self._known[key]
        # A log may begin in the middle of a session, and only a session that is logged in gets a 1xxx.
        if entry.cl_id and entry.succeeded and entry.command != "logout":
            claim = self._claimed.pop(key, None)
            registrar = _place(self._known, key, MAX_REGISTRARS)
            if claim:
                registrar.absorb(claim)
            return registrar
        return _place(self._claimed, key, MAX_CLAIMS)


def _change(entry: Entry) -> Change | None:
    if entry.action == "refused":
        return Change(entry.command, (entry.cause,), entry.code)
    if entry.action == "rewritten":
        return Change(entry.command, entry.why)
    if entry.would == "refused":
        return Change(entry.command, (entry.cause,), entry.would_code, True, entry.succeeded, entry.echo)
    if entry.would == "rewritten":
        return Change(entry.command, entry.why, observed=True)
    return None


def _unnamed(change: Change) -> Change:
    """Still a refusal or a rewrite, done or foreseen, so that the totals stay right."""
    return change._replace(command=OTHERS, why=(), code=change.code if 2000 <= change.code < 2600 else 0)


def _count(counter: Counter[Kind], kind: Kind, otherwise: Kind) -> None:
    counter[kind if kind in counter or len(counter) < MAX_KINDS else otherwise] += 1


def _place(table: dict[tuple[str, str], Registrar], key: tuple[str, str], room: int) -> Registrar:
    if key not in table and len(table) >= room:
        key = (key[0] if len(table) < room + MAX_KINDS else OTHERS), OTHERS
    if key not in table:
        table[key] = Registrar(*key)
    return table[key]
