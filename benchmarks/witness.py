"""What the soak knows to be true: of each write at the registry, and of each object at its writer."""

import random
import re
import time

from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from tests.system.writes import View, change, id_for

WRITE = re.compile(rb"<(?:\w+:)?(?:create|update|delete)\b")
PROHIBITED = {"serverUpdateProhibited", "serverDeleteProhibited"}


class Witness:
    """Stands at the registry, and so knows what really became of each write."""

    def __init__(self, seed, habits, faults):
        self.registry = Registry("legacy", habits=Habits.named(*habits), keep_frames=False)
        self._faults = faults
        self._random = random.Random(seed)
        self._expected = {}

    def expect(self, cl_trid, kind, id, refuse):
        self._expected[cl_trid] = {"object": (kind, id), "refuse": refuse}

    def verdict(self, cl_trid):
        """Return the registry's code, or None if it has not seen the write and now never will."""
        with self.registry.lock:
            return self._expected.pop(cl_trid).get("code")

    def catch_up(self, kind, id):
        """The replica has every create and delete at once, and other changes before a client reads.

        So only the proxy's own reads are stale.
        """
        with self.registry.lock:
            repository = self.registry.repository
            repository.replica.pop((kind, repository.key(kind, id)), None)

    def script(self, frame, handle):
        cl_trid = frame.rpartition(b"</clTRID>")[0].rpartition(b">")[2].decode()
        if not cl_trid.startswith("soak-"):
            if WRITE.search(frame) and b"start@" not in frame:
                self._faults.append(f"the proxy invented a write: {frame}")
            return handle(frame)
        # A registry's own latency, which is where most kills fall in real life.
        time.sleep(self._random.uniform(0, 0.01))
        with self.registry.lock:
            if (write := self._expected.get(cl_trid)) is None:
                return None
            if "code" in write:
                self._faults.append(f"the proxy sent a write twice: {frame}")
            held = self.registry.repository.get(*write["object"])
            if held:
                # Or the replica would keep the passing prohibition.
                self.registry.repository.before_change(held.kind, held.key)
            statuses = held.statuses if held and write["refuse"] else set()
            statuses |= PROHIBITED
            answer = handle(frame)
            statuses -= PROHIBITED
            write["code"] = Reply(answer).code
            if b"<update" not in frame:
                self.catch_up(*write["object"])
        time.sleep(self._random.uniform(0, 0.01))
        return answer


class Subject:
    """One object as one writer knows it. `fields` are those that only this writer changes."""

    def __init__(self, kind, dialect, name, fields, shared=None):
        self.kind, self.dialect, self.id, self.fields = kind, dialect, id_for(kind, name), fields
        self.shared = shared is not None
        self.latest = self.own(shared)
        """What it shows if every write that the registry applied has taken effect."""
        self.possible = {self.latest}
        self.in_flight = set()
        """What the store may yet show of an update that a killed proxy was to answer itself."""
        self.unread = False
        """Whether a write was cut short since the last read."""
        self.acknowledged = set()

    def own(self, shown):
        return shown and View(**{field: getattr(shown, field) for field in self.fields})

    def apply(self, effect):
        self.latest = effect(self.latest)
        self.possible, self.in_flight = ({*map(effect, views)} for views in (self.possible, self.in_flight))

    def note(self, effect, verdict, answer, local):
        """Take in what became of a write."""
        before = self.possible
        self.unread |= not answer
        if local and not answer:
            # Its commit may have left for the database just before the kill.
            self.in_flight |= {*map(effect, before)}
        elif 1000 in (verdict, answer):
            self.apply(effect)
            if answer:
                self.acknowledged |= {x for x in effect(View()) or () if x and not x.isascii()}
            elif None not in before | self.possible:
                # An update that nobody heard of may stay unproven, but for the base address.
                self.possible |= {view._replace(email=self.latest.email) for view in before}

    def plan(self, chance):
        """Return a command, what it makes of a view, and whether it has nothing for the registry."""
        known = self.latest
        if known and not self.shared and (self.kind == "domain" or chance.random() < 0.2):
            return commands.delete(self.kind, self.id), lambda _: None, False
        unique = f"{chance.getrandbits(48):x}@example.com"
        fresh = {"email": ("b" if self.dialect == "addlEmail" else "基") + unique, "second": f"é{unique}"}
        fields = chance.sample(self.fields, chance.randint(1, len(self.fields))) if known else self.fields
        values = {field: fresh.get(field, "chosen") for field in fields}
        after = (known or View())._replace(**values)
        voice = f"+1.{chance.getrandbits(32)}" if chance.random() < 0.5 else None
        frame = change(self.kind, self.dialect, self.id, known, after, voice)
        local = bool(known) and fields == ["second"] and not voice
        return frame, lambda before: (before or View())._replace(**values), local
