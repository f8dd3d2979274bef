"""The sandbox registry: what it speaks, what it holds, and what its operator can do out of band."""

import threading
from collections import deque
from collections.abc import Iterable, Mapping, MutableSequence
from copy import deepcopy
from datetime import UTC, datetime
from typing import Any, cast

from eppproxy.sandbox.backend.connection import Connection
from eppproxy.sandbox.backend.objects import Contact, Domain, Object, Org
from eppproxy.sandbox.backend.repository import Repository
from eppproxy.sandbox.backend.services.base import ObjectMapping
from eppproxy.sandbox.backend.services.contacts import Contacts, Orgs
from eppproxy.sandbox.backend.services.domains import Domains, Hosts
from eppproxy.sandbox.commands import PASSWORD
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.markup import CHANGE_POLL, EMAIL_DIALECTS, IDN_DIALECTS, SEC_DNS, Xml, tag, top


class Registry:
    """`dialect` is legacy, eai-15, eai-20, addlEmail or both; `idn` is none, idn-1.0, verisign or afilias.

    `tables` gives the characters that each IDN table admits; without it, any table admits any valid label.
    `passwords` gives registrars their own; all others log in with `password`, or not at all if that is None.
    `extensions` are more URIs for the greeting.
    """

    def __init__(
        self,
        dialect: str = "legacy",
        idn: str = "none",
        *,
        habits: Habits | None = None,
        tables: Mapping[str, str] | None = None,
        password: str | None = PASSWORD,
        passwords: Mapping[str, str] | None = None,
        extensions: Iterable[str] = (),
        keep_frames: bool = True,
    ) -> None:
        uris = (*EMAIL_DIALECTS[dialect], *IDN_DIALECTS[idn], SEC_DNS, CHANGE_POLL, *extensions)
        self.extensions = tuple(dict.fromkeys(uris))
        self.password = password
        self.passwords = dict(passwords or {})
        self.received: MutableSequence[bytes] = [] if keep_frames else deque(maxlen=0)
        """Every frame, from every connection, in order."""
        self.lock = threading.RLock()
        self.habits = habits or Habits()
        self.repository = repository = Repository(dialect, idn, tables, self.habits)
        mappings = Contacts(repository), Orgs(repository), Domains(repository), Hosts(repository)
        self.mappings: dict[str, ObjectMapping[Any]] = {mapping.kind: mapping for mapping in mappings}

    def connect(self) -> Connection:
        return Connection(self)

    def has(self, kind: str, key: str) -> bool:
        return self.repository.get(kind, key) is not None

    def contact(self, key: str) -> Contact:
        """The object itself, here and below: a change to it leaves no trace, not even an upDate."""
        return cast(Contact, self._held("contact", key))

    def org(self, key: str) -> Org:
        return cast(Org, self._held("org", key))

    def domain(self, name: str) -> Domain:
        return cast(Domain, self._held("domain", name))

    def edit(self, kind: str, key: str, *, notify: bool = False, **properties: object) -> None:
        """Change an object out of band. With `notify`, its sponsor gets a change poll message."""
        with self.lock:
            target = self._held(kind, key)
            for name, value in properties.items():
                setattr(target, name, value)
            target.updater, target.updated = "registry", datetime.now(UTC)
            if notify:
                self._announce(target, "update", "after")

    def purge(self, kind: str, key: str, *, notify: bool = False) -> None:
        """Delete an object out of band."""
        with self.lock:
            target = self._held(kind, key)
            del self.repository.objects[kind][target.key]
            if notify:
                self._announce(target, "delete", "before", op="purge")

    def notify(self, cl_id: str, text: str, data: str | None = None, *extensions: str) -> None:
        """Queue any message. `data` and `extensions` are XML elements that declare their namespaces."""
        with self.lock:
            self.repository.notify(cl_id, text, Xml(data) if data else None, *map(Xml, extensions))

    def approve(self, kind: str, key: str) -> None:
        """Carry out the command that got 1001, and tell its author with panData."""
        self._decide(kind, key, approved=True)

    def reject(self, kind: str, key: str) -> None:
        self._decide(kind, key, approved=False)

    def _decide(self, kind: str, key: str, *, approved: bool) -> None:
        with self.lock:
            repository, target = self.repository, self._held(kind, key)
            pending = repository.pending.pop(target.roid)
            target.statuses.discard(f"pending{pending.verb.title()}")
            if approved:
                pending.carry_out()
            elif pending.verb == "create":
                del repository.objects[kind][target.key]
            data = top(
                f"{kind}:panData",
                tag(f"{kind}:{target.key_name}", target.key, paResult=str(int(approved))),
                tag(f"{kind}:paTRID", pending.transaction),
                repository.date(f"{kind}:paDate", datetime.now(UTC)),
            )
            outcome = "approved" if approved else "rejected"
            repository.notify(pending.author, f"Pending {pending.verb} {outcome}.", data)

    def _announce(self, target: Object, operation: str, state: str, op: str | None = None) -> None:
        """RFC 8590, section 3.1.2."""
        repository = self.repository
        change = top(
            "changePoll:changeData",
            tag("changePoll:operation", operation, op=op),
            repository.date("changePoll:date", datetime.now(UTC)),
            tag("changePoll:svTRID", f"SB-{repository.serial('transaction')}"),
            tag("changePoll:who", "registry"),
            state=state,
        )
        text = f"Registry initiated {operation} of {target.kind}."
        repository.notify(target.sponsor, text, None, change, subject=deepcopy(target))

    def _held(self, kind: str, key: str) -> Object:
        return self.repository.objects[kind][self.repository.key(kind, key)]
