"""The registry's state, and one command's view of it."""

import itertools
import time
from collections import defaultdict, deque
from collections.abc import Callable, Collection, Mapping
from copy import deepcopy
from dataclasses import dataclass, field
from datetime import UTC, datetime

from eppproxy.sandbox.backend.objects import Object
from eppproxy.sandbox.backend.results import Failure
from eppproxy.sandbox.habits import DateStyle, Habits, write_date
from eppproxy.sandbox.mappings import IETF
from eppproxy.sandbox.mappings.row import RegistryMapping
from eppproxy.sandbox.markup import OBJECTS, Element, Xml, namespace, tag

REGISTRY = "registry"
"""The author of a change that no registrar made."""


@dataclass(frozen=True, slots=True)
class Message:
    id: str
    queued: datetime
    text: str
    data: Xml | None
    extensions: tuple[Xml, ...]
    subject: Object | None
    """An object as it was. It is written out on delivery, in the dialect of the session that asks."""
    former: Object | None = None
    """The subject before its change, where the message tells both states."""


@dataclass(frozen=True, slots=True)
class Pending:
    verb: str
    author: str
    transaction: Xml
    carry_out: Callable[[], object]


class Repository:
    def __init__(
        self,
        dialect: str,
        idn: str,
        tables: Mapping[str, str] | None,
        habits: Habits,
        mapping: RegistryMapping = IETF,
    ) -> None:
        self.dialect = dialect
        self.idn = idn
        self.tables = tables
        self.habits = habits
        self.mapping = mapping
        self.objects: dict[str, dict[str, Object]] = {kind: {} for kind in OBJECTS}
        self.queues: defaultdict[str, list[Message]] = defaultdict(list)
        self.pending: dict[str, Pending] = {}
        """By ROID."""
        self.replica: dict[tuple[str, str], Object | None] = {}
        """By kind and key: what a lagging replica still has, for each object that has changed since."""
        self._timers: deque[tuple[float, Callable[[], object]]] = deque()
        self._commands: defaultdict[str, deque[float]] = defaultdict(deque)
        self._counters: defaultdict[str, itertools.count[int]] = defaultdict(lambda: itertools.count(1))

    @property
    def prefixes_ids(self) -> bool:
        return self.habits.prefixes_ids or self.mapping.prefixes_ids

    def serial(self, series: str) -> int:
        return next(self._counters[series])

    def new_id(self) -> str:
        return self.key("contact", f"SB{self.serial('id'):06}")

    def add(self, target: Object) -> None:
        """Take in a new object, and give it its ROID."""
        self.before_change(target.kind, target.key)
        target.roid = f"{target.kind[0].upper()}{self.serial('roid')}-{self.habits.roid_suffix}"
        self.objects[target.kind][target.key] = target

    def before_change(self, kind: str, key: str) -> None:
        """Leave the object in a lagging replica as it is now."""
        if not self.habits.lags:
            self.replica.clear()
        elif (kind, key) not in self.replica:
            self.replica[kind, key] = deepcopy(self.objects[kind].get(key))
            self.later(lambda: self.replica.pop((kind, key), None))

    def as_read(self, kind: str, key: str) -> Object | None:
        """The object as an info finds it."""
        held = self.get(kind, key)
        return self.replica.get((kind, self.key(kind, key)), held) if self.habits.lags else held

    def later(self, action: Callable[[], object]) -> None:
        if self.habits.delay is not None:
            self._timers.append((time.monotonic() + self.habits.delay, action))

    def run_due(self) -> None:
        """Only a frame can see the state, so running this before each one needs no thread."""
        while self._timers and self._timers[0][0] <= time.monotonic():
            self._timers.popleft()[1]()

    def admits(self, address: str) -> bool:
        """Count a command from an address, unless it is over the limit."""
        limit, recent, now = self.habits.commands_per_address, self._commands[address], time.monotonic()
        if limit is None:
            return True
        while recent and recent[0] <= now - 1:
            recent.popleft()
        if len(recent) >= limit:
            return False
        recent.append(now)
        return True

    def key(self, kind: str, key: str) -> str:
        """The key as this registry spells it."""
        id_case = "upper" if self.prefixes_ids else self.habits.id_case
        case = "lower" if kind in ("domain", "host") else id_case
        return key if case is None else key.lower() if case == "lower" else key.upper()

    def get(self, kind: str, key: str) -> Object | None:
        return self.objects[kind].get(self.key(kind, key))

    def require(self, kind: str, key: str) -> Object:
        found = self.get(kind, key)
        if found is None:
            raise Failure(2303, f"there is no {kind} {key}")
        return found

    def is_linked(self, target: Object) -> bool:
        holders = itertools.chain(self.objects["domain"].values(), self.objects["org"].values())
        link = target.kind, self.key(target.kind, target.key)
        return any(link in holder.links() for holder in holders)

    def subordinates(self, domain: Object) -> list[Object]:
        return [host for name, host in self.objects["host"].items() if name.endswith(f".{domain.key}")]

    def notify(
        self,
        cl_id: str,
        text: str,
        data: Xml | None = None,
        *extensions: Xml,
        subject: Object | None = None,
        former: Object | None = None,
    ) -> None:
        message = Message(
            str(self.serial("message")), datetime.now(UTC), text, data, extensions, subject, former
        )
        self.queues[cl_id].append(message)

    def date(self, name: str, moment: datetime | None, style: DateStyle | None = None) -> Xml:
        habits = self.habits
        return (
            tag(name, write_date(moment + habits.clock_offset, style or habits.info_dates))
            if moment
            else Xml()
        )

    def expiry_date(self, moment: datetime, style: DateStyle | None = None) -> Xml:
        if self.mapping.plain_domains:
            return tag("domain:exDate", (moment + self.habits.clock_offset).date().isoformat())
        return self.date("domain:exDate", moment, style)

    def registrar(self, name: str, cl_id: str | None) -> Xml:
        """An element that names a registrar, within the schema's 16 characters."""
        prefix = "" if cl_id == REGISTRY else self.habits.sponsor_prefix
        return tag(name, f"{prefix}{cl_id}"[:16]) if cl_id else Xml()


@dataclass(frozen=True, slots=True)
class Request:
    repository: Repository
    cl_id: str
    uris: Collection[str]
    """The objects and extensions that the login named."""
    body: Element
    extensions: list[Element]
    transaction: Xml
    now: datetime = field(default_factory=lambda: datetime.now(UTC))

    def extension(self, *uris: str) -> Element | None:
        found = [element for element in self.extensions if namespace(element) in uris]
        if len(found) > 1:
            raise Failure(2306, "two extensions set the same property")
        return found[0] if found else None
