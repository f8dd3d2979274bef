"""Random histories through the real session, in every pair of dialects, with no sockets.

Neither judge knows the proxy's rules: one is a sandbox native in the client's dialect, the other is
email_model.py. For a longer search, set EPPPROXY_EXAMPLES to the number of histories for each test.
"""

import os
import re
from copy import deepcopy

import pytest
from hypothesis import Phase, note, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test
from lxml import etree

from eppproxy.mail.directory import Directory
from eppproxy.sandbox import commands as c
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.markup import ADDL_EMAIL, CHANGE_POLL, EAI, EPP
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from tests.link import DIALECTS, Proxy
from tests.sandbox.schema import validator
from tests.system import email_model as model
from tests.system.email_model import ADDRESSES, ALIAS, ASCII, MALFORMED, Aids, Value, View

EXAMPLES = int(os.environ.get("EPPPROXY_EXAMPLES", "10"))
REGISTRARS = ("ClientX", "ClientY")
HABITS = (
    {},
    {"id_case": "upper", "create_dates": "offset", "info_dates": "second"},
    {"redacts": True, "hangs_up_on_repeated_cl_trid": True},
)

aids = st.builds(Aids, st.booleans(), st.booleans())
keys = st.sampled_from(["one", "two"])
# Mostly the sponsor, and mostly sound addresses, or little would ever be written.
strangers = st.sampled_from([False] * 4 + [True])
addresses = st.sampled_from(ADDRESSES)
any_addresses = st.sampled_from(ADDRESSES * 3 + MALFORMED)
seconds = st.sampled_from((None, "") * 3 + ADDRESSES)
primaries = st.sampled_from([None, True, True, False])


def other_than(cl_id):
    return REGISTRARS[cl_id == REGISTRARS[0]]


def view_of(reply):
    return View(reply.email, reply.second, reply.primary)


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


class Watched(RuleBasedStateMachine):
    """A proxy whose every frame, to either side, must be valid and hold only what that side negotiated."""

    def __init__(self, registry):
        super().__init__()
        self.registry = registry
        self.validate = validator()
        self.proxy = None
        self.had_primary = False
        self.links = {}
        self.negotiated = {}

    def start(self, aids, dialects, habits):
        self.aids = aids
        self.proxy = Proxy(
            self.registry,
            habits=Habits(**habits),
            directory=Directory(model.DIRECTORY if aids.directory else {}),
            alias_domain=model.ALIAS_DOMAIN if aids.aliases else None,
        )
        for dialect in dialects:
            for cl_id in REGISTRARS:
                link = self.proxy.connect(dialect, cl_id, extensions=[CHANGE_POLL])
                self.links[dialect, cl_id] = link
                self.negotiated[link] = (
                    Reply(c.login(dialect=dialect)).extensions,
                    Reply(link.to_the_registry[0]).extensions,
                )

    def teardown(self):
        if self.proxy:
            self.proxy.close()

    @invariant()
    def each_side_gets_only_its_own_dialect(self):
        for link, (client_uris, registry_uris) in self.negotiated.items():
            self.inspect(link.to_the_client, link.dialect, client_uris)
            self.inspect(link.to_the_registry, self.registry, registry_uris)

    def inspect(self, frames, dialect, uris):
        while frames:
            frame = frames.pop()
            for element in self.validate(frame).iter():
                uri = etree.QName(element).namespace
                if uri in (EAI, ADDL_EMAIL):
                    assert uri in uris and dialect != "eai-15", frame.decode()
                elif EAI not in uris:
                    assert (element.text or "").isascii(), frame.decode()

    def unaliased(self, view, value):
        """Check that an alias reaches the person, and put ALIAS in its place."""
        if not view.email.endswith(f"@{model.ALIAS_DOMAIN}") or view.email in value:
            return view
        assert self.proxy.resolve(view.email) == model.for_delivery(value.preferred)
        return view._replace(email=ALIAS)

    def check_what_the_registry_holds(self, key, value):
        held = self.proxy.registry.contact(key)
        if self.registry.startswith("eai"):
            assert held.email == value.preferred
            assert held.second == (value.other if self.registry == "eai-20" else None)
        else:
            second = None if self.registry == "legacy" else held.second or ""
            view = View(held.email, second, held.primary)
            assert self.unaliased(view, value) in self.views(value, self.registry)

    def views(self, value, dialect):
        return model.views(value, dialect, self.registry, self.aids, self.had_primary)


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
        if (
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
            note(f"# {self.value}, shown as {before}, gets {(email, second, primary)}")
            self.had_primary |= bool(self.shown[judged] and self.shown[judged].primary)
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


def explore(machine, examples=EXAMPLES):
    validator()
    # Shrinking a history takes minutes, and thirty steps can be read as they are.
    limits = settings(
        max_examples=examples, stateful_step_count=30, phases=[Phase.generate], report_multiple_bugs=False
    )
    run_state_machine_as_test(machine, settings=limits)


@pytest.mark.parametrize("registry", DIALECTS)
@pytest.mark.parametrize("client", DIALECTS)
def test_client_cannot_tell_the_proxy_from_a_native_registry(client, registry):
    explore(lambda: Twins(client, registry))


@pytest.mark.parametrize("registry", DIALECTS)
def test_clients_of_different_dialects_take_turns(registry):
    explore(lambda: Turns(registry), 2 * EXAMPLES)


BROKEN_RULES = {
    "nothing is restored": ("ledger.sightings.Sighting.shows", False, lambda: Twins("addlEmail", "legacy")),
    "a placeholder": ("mail.standins.without_alias", "x@example.com", lambda: Twins("eai-15", "legacy")),
    "a leak": ("mail.standins.without_alias", "é@example.com", lambda: Turns("eai-20")),
    "the wrong address changes": ("mail.standins.stands_for_other", True, lambda: Turns("eai-20")),
}


@pytest.mark.parametrize(("name", "result", "machine"), BROKEN_RULES.values(), ids=BROKEN_RULES)
def test_the_judges_notice_a_broken_rule(monkeypatch, name, result, machine):
    monkeypatch.setattr(f"eppproxy.{name}", lambda *_: result)

    with pytest.raises(AssertionError):
        explore(machine, 100)
