"""The sandbox registry: what it speaks, what it holds, and what its operator can do out of band."""

import threading
from collections import deque
from collections.abc import Iterable, Mapping, MutableSequence
from datetime import UTC, datetime
from typing import Any, cast

from eppproxy.sandbox.backend import events
from eppproxy.sandbox.backend.connection import Connection
from eppproxy.sandbox.backend.objects import Contact, Domain, Object, Org
from eppproxy.sandbox.backend.repository import Repository
from eppproxy.sandbox.backend.services.base import ObjectMapping
from eppproxy.sandbox.backend.services.contacts import Contacts, Orgs
from eppproxy.sandbox.backend.services.domains import Domains, Hosts
from eppproxy.sandbox.commands import PASSWORD
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.mappings import MAPPINGS
from eppproxy.sandbox.mappings.row import RegistryMapping
from eppproxy.sandbox.markup import CHANGE_POLL, EAI, EMAIL_DIALECTS, IDN_DIALECTS, SEC_DNS, Xml


class Registry:
    """`dialect` is legacy, eai-15, eai-20, addlEmail or both; `idn` is a name in IDN_DIALECTS.

    `tables` gives the characters that each IDN table admits; without it, any table admits any valid label.
    `passwords` gives registrars their own; all others log in with `password`, or not at all if that is None.
    `extensions` are more URIs for the greeting. `mapping` is a name in MAPPINGS, or a row.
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
        mapping: str | RegistryMapping = "ietf",
    ) -> None:
        self.mapping = row = MAPPINGS[mapping] if isinstance(mapping, str) else mapping
        usual = (uri for uri in (SEC_DNS, CHANGE_POLL) if uri not in row.lacks)
        uris = (*EMAIL_DIALECTS[dialect], *IDN_DIALECTS[idn], *usual, *extensions)
        self.extensions = tuple(dict.fromkeys(uris))
        self.password = password
        self.passwords = dict(passwords or {})
        self.received: MutableSequence[bytes] = [] if keep_frames else deque(maxlen=0)
        """Every frame, from every connection, in order."""
        self.lock = threading.RLock()
        self.habits = habits or Habits()
        self.repository = repository = Repository(dialect, idn, tables, self.habits, row)
        services = Contacts(repository), Orgs(repository), Domains(repository), Hosts(repository)
        self.mappings: dict[str, ObjectMapping[Any]] = {each.kind: each for each in services}
        """What serves each kind of object."""
        if gained := self.habits.gains:
            repository.later(lambda: self.gain(gained))

    def connect(self, peer: str | None = None) -> Connection:
        """`peer` is the client's IP address, for a registry that limits by it."""
        return Connection(self, peer=peer)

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
            events.edit(self.repository, self._held(kind, key), properties, notify)

    def purge(self, kind: str, key: str, *, notify: bool = False) -> None:
        """Delete an object out of band."""
        with self.lock:
            events.purge(self.repository, self._held(kind, key), notify)

    def purge_unused(self) -> list[str]:
        """Delete every contact that nothing refers to, and return their ids."""
        with self.lock:
            contacts = self.repository.objects["contact"]
            unused = [key for key, contact in contacts.items() if not self.repository.is_linked(contact)]
            for key in unused:
                self.purge("contact", key)
            return unused

    def confirm(self, key: str) -> None:
        """The registrant confirms a contact's new base address, if one waits."""
        with self.lock:
            events.confirm(self.repository, self.contact(key))

    def catch_up(self) -> None:
        """A lagging replica gets every change so far."""
        with self.lock:
            self.repository.replica.clear()

    def copy_contact(self, key: str, sponsor: str | None = None) -> str:
        """Copy a contact under a new id, and return that."""
        with self.lock:
            original = self.contact(key)
            return events.copy_contact(self.repository, original, sponsor or original.sponsor).key

    def move(self, kind: str, key: str, to: str) -> None:
        """Transfer an object to a registrar, and tell nobody."""
        with self.lock:
            events.move(self.repository, self._held(kind, key), to, datetime.now(UTC))

    def gain(self, dialect: str) -> None:
        """Begin to speak an email dialect too. Sessions that are logged in keep what they negotiated."""
        with self.lock:
            self.extensions = tuple(dict.fromkeys((*EMAIL_DIALECTS[dialect], *self.extensions)))
            if EAI in EMAIL_DIALECTS[dialect] or self.repository.dialect == "legacy":
                self.repository.dialect = dialect

    def notify(self, cl_id: str, text: str, data: str | None = None, *extensions: str) -> None:
        """Queue any message. `data` and `extensions` are XML elements that declare their namespaces."""
        with self.lock:
            self.repository.notify(cl_id, text, Xml(data) if data else None, *map(Xml, extensions))

    def approve(self, kind: str, key: str) -> None:
        """Carry out the command that got 1001, and tell its author with panData."""
        with self.lock:
            events.decide(self.repository, self._held(kind, key), approved=True)

    def reject(self, kind: str, key: str) -> None:
        with self.lock:
            events.decide(self.repository, self._held(kind, key), approved=False)

    def _held(self, kind: str, key: str) -> Object:
        return self.repository.objects[kind][self.repository.key(kind, key)]
