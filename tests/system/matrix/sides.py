"""The two registries that a history is played to: one behind the proxy, and one that needs none."""

import re
from dataclasses import replace

from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.tables import script_table
from eppproxy.ledger.policy import LedgerPolicy
from eppproxy.mail.directory import Directory
from eppproxy.sandbox import commands as c
from eppproxy.sandbox.markup import CHANGE_POLL, NAMESTORE
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from eppproxy.store.records import Key
from tests.link import Proxy
from tests.system.matrix.model import ALIAS_DOMAIN
from tests.system.matrix.world import DIRECTORY, REGISTRARS, TABLES
from tests.system.writes import kept

ALIASES = re.compile(rf"[^<>,]+@{re.escape(ALIAS_DOMAIN)}")
_DIRECTORY = Directory(DIRECTORY)
_CATALOGUE = Catalogue(dict.fromkeys(TABLES, script_table("Latin")))
_WRITE = re.compile(rb"<(?:\w+:)?(?:create|update|delete|transfer|renew)\b")


class Side:
    def __init__(self, registry, dialect):
        self.registry, self.dialect, self.habits = registry, dialect, registry.habits
        self.sessions = {}

    def held(self, key, kind="contact"):
        return self.registry.repository.get(kind, key)

    def login(self, cl_id):
        extensions = [CHANGE_POLL, *([NAMESTORE] if self.habits.requires_namestore else [])]
        return self.spell(c.login(cl_id, dialect=self.dialect, idn="idn-1.0", extensions=extensions))

    def spell(self, frame):
        if self.habits.requires_namestore and b"<login>" not in frame and b"<poll" not in frame:
            frame = c.extend(frame, c.namestore())
        return self.registry.mapping.spell(frame)


class Native(Side):
    """It never lags, so it knows what is true, and it keeps to RFC 9873 on who sees a second address."""

    def __init__(self, world):
        habits = world.habits_but(lags=False, hides_base_only=False, junk_in_names="", refuses_info=False)
        dialect = world.style.native
        super().__init__(Registry(dialect, "idn-1.0", habits=habits, mapping=world.mapping), dialect)
        for cl_id in REGISTRARS:
            self.sessions[cl_id] = self.registry.connect()
            assert Reply(self.sessions[cl_id].handle(self.login(cl_id))).code == 1000

    def send(self, cl_id, frame):
        return Reply(self.sessions[cl_id].handle(self.spell(frame)))


class Proxied(Side):
    """After `send`, `forwarded` is what the registry got and `answer` what it said, or None."""

    def __init__(self, world, store=None, **habits):
        registry = Registry(
            world.registry, world.idn, habits=world.habits_but(**habits), mapping=world.mapping
        )
        super().__init__(registry, world.style.client)
        self.proxy = Proxy(
            registry, catalogue=_CATALOGUE, store=store, directory=_DIRECTORY, alias_domain=ALIAS_DOMAIN
        )
        prefix = self.habits.sponsor_prefix if world.told else ""
        self.proxy.policy = replace(
            self.proxy.policy,
            registry_eai_draft=15 if world.registry == "eai-15" else 20,
            accepts_utf8=self.habits.accepts_utf8 and world.told and world.may_speak("eai-15"),
            ledger=LedgerPolicy(
                sponsor_ids={cl_id: (prefix + cl_id,) for cl_id in REGISTRARS if prefix},
                copies_contacts=self.habits.copies_contacts,
            ),
        )
        self.forwarded = self.answer = None

    def send(self, cl_id, frame, lose=None):
        """With `lose`, the connection ends before the registry has the `command`, or before its `answer`."""
        if cl_id not in self.sessions or self.sessions[cl_id].closed:
            self.sessions[cl_id] = self.proxy.open(self.dialect)
            assert self.sessions[cl_id].send(self.login(cl_id)).code == 1000
        link, cl_trid = self.sessions[cl_id], re.search(rb"<clTRID>(.*)</clTRID>", frame)[1]
        self.forwarded = self.answer = None
        writes = []

        def intercept(sent, answer):
            if cl_trid not in sent:
                writes.extend(_WRITE.findall(sent))
                return answer(sent)
            writes.extend([sent] if self.forwarded else [])
            self.forwarded = sent
            if lose != "command":
                self.answer = Reply(answer(sent), lenient=True)
            return None if lose else self.answer.frame

        link.intercept = intercept
        link.to_the_client.clear()
        link.session.from_client(self.spell(frame))
        assert not writes, "the proxy invented a write, or repeated one"
        assert len(link.to_the_client) == (0 if lose and self.forwarded else 1), "an answer is untrue"
        return Reply(link.to_the_client[0], lenient=True) if link.to_the_client else None

    def stored(self, ids):
        return {address for id in ids for address in kept(self.proxy.store, Key.of("example", "contact", id))}
