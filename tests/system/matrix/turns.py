"""All four dialects on one contact, judged by the model."""

from hypothesis import strategies as st
from hypothesis.stateful import initialize, rule

from eppproxy.sandbox import commands as c
from tests.link import DIALECTS
from tests.system.matrix import model
from tests.system.matrix.model import ASCII, View
from tests.system.matrix.watched import (
    HABITS,
    REGISTRARS,
    Watched,
    addresses,
    aids,
    other_than,
    primaries,
    seconds,
    view_of,
)


class Turns(Watched):
    """Clients of all four dialects take turns on one contact. After each turn, all four read it."""

    @initialize(aids=aids, habits=st.sampled_from(HABITS))
    def log_in(self, aids, habits):
        self.start(aids, DIALECTS, habits)
        self.sponsor = REGISTRARS[0]
        self.value = None
        self.shown = {}

    def read(self, outcomes):
        """The value is one of `outcomes`, and each client gets a documented view of it."""
        replies = {dialect: self.links[dialect, self.sponsor].contact_info("one") for dialect in DIALECTS}
        assert replies["eai-20"].code == 1000, replies["eai-20"]
        self.value = value = view_of(replies["eai-20"]).value
        assert value in outcomes
        self.check_what_the_registry_holds("one", value)
        for dialect, reply in replies.items():
            allowed = self.views(value, dialect)
            assert reply.code == (1000 if allowed else 2308), (dialect, value, reply)
            self.shown[dialect] = view_of(reply) if allowed else None
            assert not allowed or self.unaliased(view_of(reply), value) in allowed, (dialect, value)

    def write(self, dialect, email, second, primary):
        if email and not email.isascii() and not dialect.startswith("eai"):
            email = ASCII[len(email) % len(ASCII)]
        second = second if dialect in ("eai-20", "addlEmail") else None
        primary = primary if second and dialect == "addlEmail" else None
        self.had_primary |= bool(primary)
        link = self.links[dialect, self.sponsor]
        if self.value is None:
            email = email or ASCII[0]
            before, outcomes = View(email, ""), {View(email, second, bool(primary)).value}
            reply = link.create_contact("one", email, second, primary)
        elif email or second is not None:
            before = self.shown[dialect]
            # An addlEmail registry takes a legacy client's update as it is, and keeps the additional address.
            judged = "addlEmail" if (dialect, self.registry) == ("legacy", "addlEmail") else dialect
            outcomes = model.after_update(self.value, self.shown[judged], judged, email, second, primary)
            # An addlEmail client that is shown nothing writes its base address under the preferred one.
            self.had_primary |= self.shown[judged].primary if self.shown[judged] else judged == "addlEmail"
            reply = link.update_contact("one", email, second, primary)
        else:
            return
        outcomes = {v if v and model.can_hold(v, self.registry, self.aids) else None for v in outcomes}
        if reply.code != 1000:
            assert reply.code == 2306 and None in outcomes, (outcomes, reply)
            outcomes = {self.value}
        if outcomes != {None} or reply.code == 1000:
            self.read(outcomes)
        if reply.code == 1000 and before and dialect == "addlEmail":
            assert self.shown[dialect] == before.updated(email, second, primary)

    @rule(dialect=st.sampled_from(DIALECTS), email=addresses, second=seconds, primary=primaries)
    def set_addresses(self, dialect, email, second, primary):
        self.write(dialect, email, second, primary)

    @rule(dialect=st.sampled_from(["eai-20", "addlEmail"]), second=st.just("") | addresses, primary=primaries)
    def set_second(self, dialect, second, primary):
        self.write(dialect, None, second, primary)

    @rule(dialect=st.sampled_from(DIALECTS))
    def write_back(self, dialect):
        if self.value and (shown := self.shown[dialect]):
            self.had_primary |= shown.primary
            link = self.links[dialect, self.sponsor]
            assert link.update_contact("one", shown.email, shown.second, shown.primary or None).code == 1000
            self.read({self.value})
            assert self.shown[dialect] == shown

    @rule(dialect=st.sampled_from(DIALECTS))
    def a_stranger_changes_nothing(self, dialect):
        if self.value:
            link = self.links[dialect, other_than(self.sponsor)]
            assert link.update_contact("one", ASCII[1]).code == link.delete_contact("one").code == 2201
            self.read({self.value})

    @rule(dialect=st.sampled_from(DIALECTS))
    def transfer(self, dialect):
        if self.value:
            losing, self.sponsor = self.sponsor, other_than(self.sponsor)
            assert self.links[dialect, self.sponsor].send(c.transfer("contact", "one")).code == 1001
            assert self.links[dialect, losing].send(c.transfer("contact", "one", "approve")).code == 1000
            self.read({self.value})

    @rule(dialect=st.sampled_from(DIALECTS))
    def delete(self, dialect):
        if self.value:
            assert self.links[dialect, self.sponsor].delete_contact("one").code == 1000
            assert not self.proxy.dossier("one").records
            self.value, self.had_primary = None, False
