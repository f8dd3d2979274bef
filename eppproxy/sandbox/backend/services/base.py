"""What the object mappings share: check, create, info, update and delete, with sponsorship and statuses."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import deepcopy
from typing import Generic, TypeVar, cast

from eppproxy.sandbox.backend.objects import Object
from eppproxy.sandbox.backend.repository import Pending, Repository, Request
from eppproxy.sandbox.backend.results import Answer, Failure
from eppproxy.sandbox.habits import write_date
from eppproxy.sandbox.markup import Element, Xml, find_all, join, optional, tag, text, texts, token, top

T = TypeVar("T", bound=Object)
Item = TypeVar("Item")


class ObjectMapping(ABC, Generic[T]):
    holds: type[T]
    client_statuses: tuple[str, ...] = ("clientDeleteProhibited", "clientUpdateProhibited")

    def __init__(self, repository: Repository) -> None:
        self.repository = repository
        self.kind = self.holds.kind
        self.key_tag = f"{self.kind}:{self.holds.key_name}"

    @abstractmethod
    def fill(self, request: Request, target: T) -> None:
        """Give a new object the properties in a create."""

    @abstractmethod
    def change(self, request: Request, target: T) -> None:
        """Apply an update, apart from its statuses."""

    @abstractmethod
    def describe(self, request: Request, target: T, authorised: bool) -> Answer:
        """The answer to an info. `authorised` is true for the sponsor, or with the right authInfo."""

    def created(self, target: T) -> Xml:
        """What a create response has after crDate."""
        return Xml()

    def check(self, request: Request) -> Answer:
        def verdict(key: str) -> Xml:
            taken = self.repository.get(self.kind, key) is not None
            return tag(f"{self.kind}:cd", tag(self.key_tag, key, avail="0" if taken else "1"))

        return Answer(data=top(f"{self.kind}:chkData", *map(verdict, texts(request.body, self.key_tag))))

    def create(self, request: Request) -> Answer:
        repository, key = self.repository, token(request.body[0])
        if repository.habits.assigns_ids and self.holds.key_name == "id":
            key = f"SB{repository.serial('id'):06}"
        key = repository.key(self.kind, key)
        target = self.holds(
            key=key, roid="", sponsor=request.cl_id, creator=request.cl_id, created=request.now
        )
        self._set_auth_info(request.body, target, f"{self.kind}:authInfo")
        self.fill(request, target)
        if repository.get(self.kind, key):
            raise Failure(2302, f"there is already a {self.kind} {key}")
        target.roid = f"{self.kind[0].upper()}{repository.serial('roid')}-SANDBOX"
        repository.objects[self.kind][key] = target
        date = tag(f"{self.kind}:crDate", write_date(target.created, repository.habits.create_dates))
        data = top(f"{self.kind}:creData", tag(self.key_tag, key), date, self.created(target))
        return Answer(self._now_or_later(request, target, "create", lambda: None), data)

    def info(self, request: Request) -> Answer:
        target = self.target(request)
        return self.describe(request, target, self.is_authorised(request, target))

    def update(self, request: Request) -> Answer:
        if not request.extensions and not any(len(part) for part in request.body):
            raise Failure(2003, "an update needs add, rem or chg, or an extension")
        target = self.target(request)
        self.require_sponsor(request, target)
        added, removed = (self.read_statuses(request.body, f"{self.kind}:{part}/") for part in ("add", "rem"))
        # RFC 5733, section 2.2: a request to remove clientUpdateProhibited gets past it.
        self.require_free(target, "Update", lifted=removed)

        def apply(changed: T) -> None:
            amend(changed.statuses, added, removed, "status")
            self._set_auth_info(request.body, changed, f"{self.kind}:chg/{self.kind}:authInfo")
            self.change(request, changed)
            changed.updater, changed.updated = request.cl_id, request.now

        # A trial on a copy, so that a refused update changes nothing.
        apply(deepcopy(target))
        return Answer(self._now_or_later(request, target, "update", lambda: apply(target)))

    def delete(self, request: Request) -> Answer:
        target, repository = self.target(request), self.repository
        self.require_sponsor(request, target)
        self.require_free(target, "Delete")
        if repository.is_linked(target) or (self.kind == "domain" and repository.subordinates(target)):
            raise Failure(2305, f"other objects depend on this {self.kind}")
        objects = repository.objects[self.kind]
        return Answer(self._now_or_later(request, target, "delete", lambda: objects.pop(target.key)))

    def target(self, request: Request) -> T:
        return cast(T, self.repository.require(self.kind, token(request.body[0])))

    def is_authorised(self, request: Request, target: T) -> bool:
        password = text(request.body, f"{self.kind}:authInfo/{self.kind}:pw")
        if target.sponsor == request.cl_id:
            return True
        if password is not None and (not password or password != target.auth_info):
            raise Failure(2202, "the authInfo is wrong")
        return password is not None

    def require_sponsor(self, request: Request, target: T) -> None:
        if target.sponsor != request.cl_id:
            raise Failure(2201, f"another registrar sponsors this {self.kind}")

    def require_free(self, target: T, action: str, lifted: set[str] | None = None) -> None:
        for status in sorted(target.statuses - (lifted or set())):
            if status.startswith("pending") or status.endswith(f"{action}Prohibited"):
                raise Failure(2304, f"the {self.kind} has the status {status}")

    def read_statuses(self, body: Element, path: str) -> set[str]:
        statuses = {found.get("s") or token(found) for found in find_all(body, f"{path}{self.kind}:status")}
        if not statuses <= set(self.client_statuses):
            raise Failure(2306, f"a client may set only {', '.join(self.client_statuses)}")
        return statuses

    def statuses(self, target: T, *derived: str) -> list[str]:
        own = sorted({*target.statuses, *derived}) or ["ok"]
        return [*own, "linked"] if self.repository.is_linked(target) else own

    def identity(self, target: T) -> Xml:
        return join(tag(self.key_tag, target.key), tag(f"{self.kind}:roid", target.roid))

    def history(self, target: T, expiry: Xml | None = None) -> Xml:
        kind, date = self.kind, self.repository.date
        return join(
            tag(f"{kind}:clID", target.sponsor),
            tag(f"{kind}:crID", target.creator),
            date(f"{kind}:crDate", target.created),
            optional(f"{kind}:upID", target.updater),
            date(f"{kind}:upDate", target.updated),
            expiry,
            date(f"{kind}:trDate", target.transferred),
        )

    def auth_info(self, request: Request, target: T) -> Xml:
        """RFC 5733, section 3.1.2: only the sponsor sees it."""
        password = target.auth_info if target.sponsor == request.cl_id else None
        return optional(f"{self.kind}:authInfo", optional(f"{self.kind}:pw", password))

    def _set_auth_info(self, body: Element, target: T, path: str) -> None:
        if (password := text(body, f"{path}/{self.kind}:pw")) is not None:
            target.auth_info = password

    def _now_or_later(self, request: Request, target: T, verb: str, carry_out: Callable[[], object]) -> int:
        if verb not in self.repository.habits.pending:
            carry_out()
            return 1000
        target.statuses.add(f"pending{verb.title()}")
        self.repository.pending[target.roid] = Pending(verb, request.cl_id, request.transaction, carry_out)
        return 1001


def amend(held: set[Item], added: set[Item], removed: set[Item], what: str) -> None:
    if not removed <= held:
        raise Failure(2306, f"a {what} to remove is not there")
    held -= removed
    if added & held:
        raise Failure(2306, f"a {what} to add is there already")
    held |= added


def read_contacts(repository: Repository, body: Element, path: str) -> set[tuple[str, str]]:
    found = find_all(body, path)
    return {(each.get("type", "").strip(), repository.require("contact", token(each)).key) for each in found}
