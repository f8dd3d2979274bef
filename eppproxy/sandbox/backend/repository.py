"""The registry's state, and one command's view of it."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime

from eppproxy.sandbox.backend.objects import Object
from eppproxy.sandbox.backend.results import Failure
from eppproxy.sandbox.habits import Habits, write_date
from eppproxy.sandbox.markup import OBJECTS, Element, Xml, namespace, tag


@dataclass(frozen=True, slots=True)
class Message:
    id: str
    queued: datetime
    text: str
    data: Xml | None
    extensions: tuple[Xml, ...]
    subject: Object | None
    """An object as it was. It is written out on delivery, in the dialect of the session that asks."""


@dataclass(frozen=True, slots=True)
class Pending:
    verb: str
    author: str
    transaction: Xml
    carry_out: Callable[[], object]


class Repository:
    def __init__(self, dialect: str, idn: str, tables: Mapping[str, str] | None, habits: Habits) -> None:
        self.dialect = dialect
        self.idn = idn
        self.tables = tables
        self.habits = habits
        self.objects: dict[str, dict[str, Object]] = {kind: {} for kind in OBJECTS}
        self.queues: defaultdict[str, list[Message]] = defaultdict(list)
        self.pending: dict[str, Pending] = {}
        """By ROID."""
        self._counters: defaultdict[str, itertools.count[int]] = defaultdict(lambda: itertools.count(1))

    def serial(self, series: str) -> int:
        return next(self._counters[series])

    def key(self, kind: str, key: str) -> str:
        """The key as this registry spells it."""
        case = "lower" if kind in ("domain", "host") else self.habits.id_case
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
        return any((target.kind, target.key) in holder.links() for holder in holders)

    def subordinates(self, domain: Object) -> list[Object]:
        return [host for name, host in self.objects["host"].items() if name.endswith(f".{domain.key}")]

    def notify(
        self, cl_id: str, text: str, data: Xml | None = None, *extensions: Xml, subject: Object | None = None
    ) -> None:
        message = Message(str(self.serial("message")), datetime.now(UTC), text, data, extensions, subject)
        self.queues[cl_id].append(message)

    def date(self, name: str, moment: datetime | None) -> Xml:
        return tag(name, write_date(moment, self.habits.info_dates)) if moment else Xml()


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
