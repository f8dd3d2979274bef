"""One pair of dialects, judged by a registry that needs no proxy."""

import re
from copy import deepcopy
from datetime import timedelta

from hypothesis import strategies as st
from hypothesis.stateful import initialize, invariant, rule
from lxml import etree

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.markup import CHANGE_POLL, EPP
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from tests.system.matrix import model
from tests.system.matrix.model import ASCII, MALFORMED, Value, View
from tests.system.matrix.watched import (
    HABITS,
    REGISTRARS,
    Watched,
    aids,
    any_addresses,
    keys,
    other_than,
    primaries,
    seconds,
    strangers,
)


def essence(reply):
    """A response without what two registries cannot be expected to share, nor its choice of spelling."""
    root = deepcopy(reply.root)
    etree.strip_elements(root, f"{{{EPP}}}extValue")
    return [
        (
            element.tag,
            {name: value for name, value in element.items() if (name, value) != ("primary", "false")},
            None if re.search("([Dd]ate|roid|svTRID)$", element.tag) else (element.text or "").strip(),
        )
        for element in root.iter()
    ]


class Twins(Watched):
    """Each command goes both through the proxy and to a registry native in the client's dialect."""

    def __init__(self, client, registry):
        super().__init__(registry)
        self.client = client

    @initialize(aids=aids, habits=st.sampled_from(HABITS), second=seconds, primary=primaries)
    def log_in(self, aids, habits, second, primary):
        self.start(aids, [self.client], habits)
        self.twin = Registry(self.client, habits=Habits(**habits))
        self.native = {cl_id: self.twin.connect() for cl_id in REGISTRARS}
        for cl_id, connection in self.native.items():
            connection.handle(c.login(cl_id, dialect=self.client, extensions=[CHANGE_POLL]))
        self.create("one", False, ASCII[0], second, primary, look=False)

    def actor(self, kind, key, stranger):
        held = self.twin.repository.get(kind, key)
        sponsor = held.sponsor if held else REGISTRARS[0]
        return other_than(sponsor) if stranger else sponsor

    def both(self, cl_id, frame):
        return self.links[self.client, cl_id].send(frame), Reply(self.native[cl_id].handle(frame))

    def same(self, cl_id, frame):
        proxied, native = self.both(cl_id, frame)
        assert essence(proxied) == essence(native), (proxied, native)
        return native

    def extension(self, second, primary):
        if second is None or self.client in ("legacy", "eai-15"):
            return ()
        self.had_primary |= bool(primary) and self.client == "addlEmail"
        return (c.second(self.client, second, primary=primary),)

    def write(self, kind, key, stranger, frame, look):
        """The proxy may find a fault in the command before the registry finds another."""
        sent, repository = Reply(frame), self.twin.repository
        email, second = sent.text(f"{kind}:email"), sent.second
        faults = set()
        # Where neither side has an extension for the base address, that is the registry's to judge.
        relayed = self.client == "legacy" and not self.registry.startswith("eai")
        if not relayed and (
            {email, second} & set(MALFORMED)
            or (email and not email.isascii() and not self.client.startswith("eai"))
            or (second == "" and sent.attribute("addlEmail:email", "primary"))
        ):
            faults.add(2005)
        held = repository.get(kind, key) if sent.text(f"{kind}:update") is not None else None
        if kind == "contact" and self.client.startswith("eai") and (held or email):
            before = View(held.email, held.second) if held else View(email)
            if not model.can_hold(before.updated(email, second, False).value, self.registry, self.aids):
                faults.add(2306)
        snapshot = deepcopy(repository.objects) if faults else None
        proxied, native = self.both(self.actor(kind, key, stranger), frame)
        if faults:
            assert proxied.code in (faults | {native.code}) - {1000}, (proxied, native)
            assert proxied.reason and proxied.cl_trid == native.cl_trid
            repository.objects = snapshot
        else:
            assert essence(proxied) == essence(native), (proxied, native)
        if look:
            self.info(kind, key, stranger=False, auth_info=None)

    @rule(
        key=keys,
        stranger=strangers,
        email=any_addresses,
        second=seconds,
        primary=primaries,
        look=st.booleans(),
    )
    def create(self, key, stranger, email, second, primary, look):
        self.write(
            "contact", key, stranger, c.create_contact(key, email, *self.extension(second, primary)), look
        )

    @rule(
        key=keys,
        stranger=strangers,
        email=any_addresses,
        second=seconds,
        primary=primaries,
        look=st.booleans(),
    )
    def update(self, key, stranger, email, second, primary, look):
        frame = c.update("contact", key, *self.extension(second, primary), email=email)
        self.write("contact", key, stranger, frame, look)

    @rule(
        key=keys,
        stranger=strangers,
        second=st.just("") | any_addresses,
        primary=primaries,
        look=st.booleans(),
    )
    def update_second(self, key, stranger, second, primary, look):
        self.write("contact", key, stranger, c.update("contact", key, *self.extension(second, primary)), look)

    @rule(key=keys, locked=st.booleans())
    def update_something_else(self, key, locked):
        statuses = {"add" if locked else "remove": ["clientUpdateProhibited"]}
        self.same(self.actor("contact", key, False), c.update("contact", key, voice="+1.5550100", **statuses))

    @rule(stranger=strangers, email=any_addresses, look=st.booleans())
    def write_org(self, stranger, email, look):
        frame = (
            c.update("org", "one", email=email) if self.twin.has("org", "one") else c.create_org("one", email)
        )
        self.write("org", "one", stranger, frame, look)

    @rule(kind=st.sampled_from(["contact", "org"]), key=keys, stranger=strangers)
    def delete(self, kind, key, stranger):
        self.same(self.actor(kind, key, stranger), c.delete(kind, key))

    @rule(key=keys, outcome=st.sampled_from(["approve", "approve", "reject", "cancel", "query"]))
    def transfer(self, key, outcome):
        losing, gaining = (self.actor("contact", key, stranger) for stranger in (False, True))
        self.same(gaining, c.transfer("contact", key))
        self.same(gaining if outcome == "cancel" else losing, c.transfer("contact", key, outcome))

    @rule(key=keys)
    def poll(self, key):
        if self.twin.has("contact", key):
            for registry in (self.twin, self.proxy.registry):
                registry.edit("contact", key, notify=True)
                # Within one second, dates may not say whether another registrar's write came after it.
                message = registry.repository.queues[registry.contact(key).sponsor][-1]
                message.subject.updated += timedelta(seconds=3)
        for cl_id in REGISTRARS:
            while message := self.same(cl_id, c.poll()).message_id:
                self.same(cl_id, c.poll(message))

    @rule(
        kind=st.sampled_from(["contact", "contact", "org"]),
        key=keys,
        stranger=st.booleans(),
        auth_info=st.sampled_from([None, c.AUTH_INFO, "wrong"]),
    )
    def info(self, kind, key, stranger, auth_info):
        held = self.twin.repository.get(kind, key)
        cl_id = self.actor(kind, key, stranger)
        if kind == "contact":
            self.same(cl_id, c.info(kind, key, auth_info=auth_info))
        elif stranger and held and not model.can_hold(Value(held.email), self.registry, self.aids):
            # The registry never got this address, so it cannot say who else may see it.
            proxied, native = self.both(cl_id, c.info(kind, key))
            assert proxied.code == native.code and proxied.email != held.email
        else:
            self.same(cl_id, c.info(kind, key))

    @invariant()
    def the_registry_holds_an_address_that_reaches_the_person(self):
        contacts = self.twin.repository.objects["contact"]
        assert contacts.keys() == self.proxy.registry.repository.objects["contact"].keys()
        for key, contact in contacts.items():
            self.check_what_the_registry_holds(
                key, View(contact.email, contact.second, contact.primary).value
            )
