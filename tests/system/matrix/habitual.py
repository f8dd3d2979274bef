"""A registry with any set of habits, at which things also happen that no command caused."""

import sys

from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from eppproxy.sandbox import commands as c
from tests.link import DIALECTS
from tests.system.matrix.events import Events
from tests.system.matrix.model import View
from tests.system.matrix.world import DOMAINS, DRAWN, REGISTRARS, STYLES, TABLES, World, other_than


def one_of(*values):
    return st.sampled_from(values)


numbers, flags, registrars = one_of(*range(20)), one_of(False, True), one_of(*REGISTRARS)
rarely = one_of(*[False] * 5, True)
losses = one_of(*[None] * 8, "command", "answer")
changes = one_of("new", "new", "new", "same", None, None)


def pick(choices, number):
    return choices[number % len(choices)] if choices else None


class Habitual(RuleBasedStateMachine):
    row = "ietf", "none"
    """The registry's mapping and IDN dialect."""

    def __init__(self):
        super().__init__()
        self.judge = None

    @initialize(
        style=one_of(*STYLES),
        registry=one_of(*["legacy"] * 5, *DIALECTS),
        habits=st.sets(one_of(*DRAWN), max_size=6),
        told=flags,
    )
    def start(self, style, registry, habits, told):
        self.world = World(style, registry, habits, told, *self.row)
        self.style, self.judge = self.world.style, Events(self.world)

    def teardown(self):
        if self.judge:
            try:
                if not sys.exception():
                    self.judge.finish()
            finally:
                self.judge.proxied.proxy.close()

    def contact(self, number, gone=False):
        """The id of a contact, which is made if there is none. With `gone`, it may have been deleted."""
        judge = self.judge
        if not any(map(judge.native.held, judge.ids)):
            judge.create(REGISTRARS[0], "Con-1", self.value(number, number // 4, number), private=False)
        key = pick([key for key in judge.ids if gone or judge.native.held(key)], number)
        judge.learn_id_of(key)
        return key

    def actor(self, key, stranger=False):
        sponsor = getattr(self.judge.native.held(key), "sponsor", REGISTRARS[0])
        return other_than(sponsor) if stranger else sponsor

    def spelled(self, key, cl_id, otherwise):
        """The id in another way that the registry takes, if it has one."""
        repository = self.judge.native.registry.repository
        short = key.removeprefix(f"{cl_id.upper()}:").lower()
        return short if otherwise and repository.key("contact", key.lower()) == key else key

    def value(self, base, second, primary):
        style, fresh = self.style, self.world.fresh
        second = fresh(pick(style.seconds, second)) if style.seconds else None
        return View(
            self.world.fresh_base(pick(style.bases, base), base % 3 == 0),
            second,
            pick(style.primaries, primary),
        )

    @rule(
        cl_id=registrars,
        id=one_of("Con-1", "Con-1", "con-1", "Con-2", "auto"),
        base=numbers,
        second=numbers,
        familiar=flags,
        private=flags,
        lose=losses,
        look=flags,
    )
    def create(self, cl_id, id, base, second, familiar, private, lose, look):
        judge, value = self.judge, self.value(base, second, base + second)
        id = id if id != "auto" or judge.habits.auto_ids else "Con-3"
        if familiar and not lose and (known := judge.shared_base(pick(judge.ids, base))):
            value = value._replace(email=known, primary=self.style.crossed or None)
        key = judge.create(cl_id, id, value, private, lose)
        if lose == "answer" and look and key and id in key:
            judge.create(cl_id, id, value, private)
        if key and look:
            judge.sponsor_reads(key)

    @rule(
        contact=numbers,
        email=changes,
        second=changes,
        form=numbers,
        voice=flags,
        respell=flags,
        stranger=rarely,
        lose=losses,
        look=flags,
    )
    def update(self, contact, email, second, form, voice, respell, stranger, lose, look):
        key, new = self.contact(contact, gone=stranger and respell), self.value(form, form // 4, contact)
        held, cl_id = self.judge.native.held(key), self.actor(key, stranger)
        old = View(held.email or None, held.second, held.primary or None) if held else new
        value = View(
            {"new": new.email, "same": old.email}.get(email),
            *{"new": new[1:], "same": old[1:]}.get(second, (None, None)),
        )
        if self.style.crossed and not old.second:
            return
        voice = self.world.fresh_voice() if voice or value[:2] == (None, None) else None
        self.judge.update(cl_id, key, self.spelled(key, cl_id, respell), value, voice, lose)
        if look:
            self.judge.sponsor_reads(key)

    @rule(contact=numbers, form=numbers, voice=rarely, respell=flags, stranger=rarely, look=flags)
    def update_second(self, contact, form, voice, respell, stranger, look):
        self.update(contact, None, "new", form, voice, respell, stranger, None, look)

    @rule(contact=numbers, respell=flags, stranger=rarely, lose=losses)
    def delete(self, contact, respell, stranger, lose):
        key = self.contact(contact)
        cl_id = self.actor(key, stranger)
        self.judge.delete(cl_id, key, self.spelled(key, cl_id, respell), lose)

    @rule(contact=numbers, respell=flags, auth_info=one_of(None, c.AUTH_INFO), stranger=flags)
    def read(self, contact, respell, auth_info, stranger):
        key = self.contact(contact)
        if stranger:
            self.judge.stranger_reads(key, auth_info)
        else:
            self.judge.sponsor_reads(key, self.spelled(key, self.actor(key), respell))

    @rule(contact=numbers, unseen=flags)
    def transfer(self, contact, unseen):
        self.judge.transfer("contact", self.contact(contact), unseen)

    @rule(cl_id=registrars)
    def poll(self, cl_id):
        self.judge.poll(cl_id)

    @rule(contact=numbers, notify=flags)
    def edit_in_the_portal(self, contact, notify):
        self.judge.edit(self.contact(contact), notify)

    @rule(contact=numbers, event=one_of("purge", "replace", "copy", "lock", "rehearse"))
    def befall(self, contact, event):
        getattr(self.judge, f"{event}_contact")(self.contact(contact))

    @rule(approved=one_of(True, True, False))
    def let_time_pass(self, approved):
        self.judge.let_time_pass(approved)

    @rule(dialect=one_of("addlEmail", "eai-20", None, None))
    def gain(self, dialect):
        self.judge.gain(dialect)

    @rule(
        name=one_of(*DOMAINS),
        table=one_of(*TABLES, TABLES[-1]),
        contact=numbers,
        event=one_of("transfer", "transfer", "move", "read", "delete", "purge"),
    )
    def domain(self, name, table, contact, event):
        if not self.judge.native.held(name, "domain"):
            key = self.contact(contact)
            self.judge.register(self.actor(key), name, table, key)
        self.judge.handle_domain(name, event)
