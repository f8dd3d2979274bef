"""What the object mappings share: check, create, info, update and delete, with sponsorship and statuses."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import deepcopy
from dataclasses import replace
from typing import Generic, TypeVar, cast

from eppproxy.sandbox.backend import events
from eppproxy.sandbox.backend.members import amend
from eppproxy.sandbox.backend.objects import Contact, Object
from eppproxy.sandbox.backend.repository import Pending, Repository, Request
from eppproxy.sandbox.backend.results import Answer, Failure
from eppproxy.sandbox.backend.services import ids
from eppproxy.sandbox.markup import Element, Xml, find, find_all, join, optional, tag, text, texts, token, top

T = TypeVar("T", bound=Object)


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

    def alike(self, target: T) -> T | None:
        """An object that is held already, and would do for this new one."""
        return None

    def objection(self, request: Request, key: str) -> str | None:
        """Why a check finds an unused key unavailable."""
        return None

    def check(self, request: Request) -> Answer:
        def verdict(key: str) -> Xml:
            reason = self.objection(request, key)
            avail = "0" if reason or self._find(request, key) else "1"
            return tag(
                f"{self.kind}:cd",
                tag(self.key_tag, key, avail=avail),
                optional(f"{self.kind}:reason", reason),
            )

        return Answer(data=top(f"{self.kind}:chkData", *map(verdict, texts(request.body, self.key_tag))))

    def create(self, request: Request) -> Answer:
        repository, asked = self.repository, text(request.body, self.key_tag) or ""
        target = self.holds(
            key=repository.key(self.kind, asked),
            roid="",
            sponsor=request.cl_id,
            creator=request.cl_id,
            created=request.now,
        )
        self._set_auth_info(request.body, target, f"{self.kind}:authInfo")
        self.fill(request, target)
        if ids.is_auto(request, self.kind, asked) and (existing := self.alike(target)):
            return Answer(data=self._creation(request, existing, asked))
        target.key = ids.new_key(request, self.kind, asked)
        if repository.get(self.kind, target.key):
            raise Failure(2302, f"there is already a {self.kind} {target.key}")
        repository.add(target)
        code = self._now_or_later(request, target, "create", lambda: None)
        if isinstance(target, Contact):
            events.schedule(repository, target)
        return Answer(code, self._creation(request, target, asked))

    def info(self, request: Request) -> Answer:
        repository, asked = self.repository, token(request.body[0])
        copies = (repository.as_read(self.kind, key) for key in ids.spellings(request, self.kind, asked))
        found = next(filter(None, copies), None)
        if found is None:
            raise Failure(2303, f"there is no {self.kind} {asked}")
        target = cast(T, found)
        if repository.habits.echoes_id == "always":
            target = replace(target, key=ids.echo(request, target, asked))
        return self.describe(request, target, self.is_authorised(request, target))

    def update(self, request: Request) -> Answer:
        if not request.extensions and not any(len(part) for part in request.body):
            raise Failure(2003, "an update needs add, rem or chg, or an extension")
        target = self.target(request)
        self.require_sponsor(request, target)
        added, removed = (self.read_statuses(request.body, f"{self.kind}:{part}/") for part in ("add", "rem"))
        # RFC 5733, section 2.2: a request to remove clientUpdateProhibited gets past it.
        waived = {"pendingCreate"} if self.repository.habits.updates_while_pending else set()
        self.require_free(target, "Update", lifted=removed | waived)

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
        """The object that a command may be about to change."""
        asked = token(request.body[0])
        target = self._find(request, asked)
        if target is None:
            raise Failure(2303, f"there is no {self.kind} {asked}")
        self.repository.before_change(self.kind, target.key)
        return cast(T, target)

    def is_authorised(self, request: Request, target: T) -> bool:
        password = self._password(request.body, f"{self.kind}:authInfo")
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
        kind, date, registrar = self.kind, self.repository.date, self.repository.registrar
        habits = self.repository.habits
        return join(
            registrar(f"{kind}:clID", target.sponsor),
            registrar(f"{kind}:crID", target.creator),
            date(f"{kind}:crDate", None if habits.omits_cr_date else target.created + habits.cr_date_drift),
            registrar(f"{kind}:upID", target.updater),
            date(f"{kind}:upDate", target.updated),
            expiry,
            date(f"{kind}:trDate", target.transferred),
        )

    def auth_info(self, request: Request, target: T) -> Xml:
        """RFC 5733, section 3.1.2: only the sponsor sees it."""
        password = target.auth_info if target.sponsor == request.cl_id else None
        bare = self.repository.mapping.bare_auth_info
        return optional(f"{self.kind}:authInfo", password if bare else optional(f"{self.kind}:pw", password))

    def _find(self, request: Request, key: str) -> Object | None:
        held = (self.repository.get(self.kind, each) for each in ids.spellings(request, self.kind, key))
        return next(filter(None, held), None)

    def _password(self, body: Element, path: str) -> str | None:
        if find(body, f"{path}/{self.kind}:ext") is not None:
            raise Failure(2102, "the only form of authInfo here is pw")
        if find(body, f"{path}/{self.kind}:null") is not None:
            return ""
        return text(body, path if self.repository.mapping.bare_auth_info else f"{path}/{self.kind}:pw")

    def _creation(self, request: Request, target: T, asked: str) -> Xml:
        date = self.repository.date(
            f"{self.kind}:crDate", target.created, self.repository.habits.create_dates
        )
        key = tag(self.key_tag, ids.echo(request, target, asked))
        return top(f"{self.kind}:creData", key, date, self.created(target))

    def _set_auth_info(self, body: Element, target: T, path: str) -> None:
        if (password := self._password(body, path)) is not None:
            target.auth_info = password

    def _now_or_later(self, request: Request, target: T, verb: str, carry_out: Callable[[], object]) -> int:
        repository = self.repository
        if verb not in repository.habits.pending or target.roid in repository.pending:
            carry_out()
            return 1000
        target.statuses.add(f"pending{verb.title()}")
        repository.pending[target.roid] = pending = Pending(
            verb, request.cl_id, request.transaction, carry_out
        )

        def approve() -> None:
            if repository.pending.get(target.roid) is pending:
                events.decide(repository, target, approved=True)

        repository.later(approve)
        return 1001
