"""Holds the proxy to a native registry with the same habits. It knows the promises, and none of the code."""

from collections import defaultdict

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.habits import REDACTED
from tests.system.matrix.model import View
from tests.system.matrix.sides import ALIASES, Native, Proxied
from tests.system.matrix.world import other_than, own_stand_in
from tests.system.writes import id_for

ACKNOWLEDGED = (1000, 1001)


class Judge:
    def __init__(self, world):
        self.world, self.style = world, world.style
        self.native, self.proxied = Native(world), Proxied(world)
        self.sides, self.habits = (self.native, self.proxied), self.proxied.habits
        self.ids = []
        """Of every contact that there has been, as the registries spell them."""
        self.owed = {}
        """Each acknowledged address that the registry was not given, with the command that wrote it."""
        self.aliases = {}
        self.created_by = {}
        """By ROID, the login that created it through the proxy and heard so."""
        self.known = set()
        self.recent = defaultdict(list)
        """By id, what a lagging replica may still show. None is no contact."""

    def view(self, reply):
        """What a reply from the proxy shows, in the native registry's terms."""
        if self.style.crossed:
            return self._folded(View(reply.second, reply.email, True))
        return self.native_view(reply)

    def native_view(self, reply):
        return self._folded(View(reply.email or "", reply.second, reply.primary))

    def _folded(self, view):
        """A registry that lowers addresses cannot lower those that only the store holds."""
        return View(*(x.lower() if x and self.habits.lowers_email else x for x in view[:2]), view.primary)

    def truth(self, key):
        if held := self.native.held(key):
            return self.native_view(self.native.send(held.sponsor, c.info("contact", key)))
        return None

    def before_change(self, key):
        if self.habits.lags:
            self.recent[key].append(self.truth(key))

    def catch_up(self):
        self.proxied.registry.catch_up()
        self.recent.clear()

    def same(self, cl_id, frame):
        proxied, native = self.proxied.send(cl_id, frame), self.native.send(cl_id, frame)
        assert proxied.code == native.code, f"the codes differ: {proxied}, {native}"
        return proxied, native

    def cannot_read(self, reply):
        """The two ways in which an info, or a write that needs one, may fail at such a registry."""
        return (self.habits.refuses_info and reply.code in (2101, 2400)) or (
            self.habits.junk_in_names and reply.code == 2400
        )

    def make_known(self, cl_id):
        """Unless the operator says so, a login's id is learnt only from an object that it has created."""
        if not self.habits.sponsor_prefix or self.world.told or cl_id in self.known:
            return
        self.known.add(cl_id)
        name, id = id_for("domain", cl_id.lower()), f"Own-{cl_id}"
        ascii_only = self.style.client == "addlEmail"
        second = [c.second(self.style.client, "ö@example.com")] if self.style.seconds else []
        contact = c.create_contact(id, "own@example.com" if ascii_only else "é@example.com", *second)
        domain = c.create_domain(name, c.idn_table("idn-1.0", "es"))
        for kind, frame, for_native in (
            ("contact", contact, c.create_contact(id, "own@example.com")),
            ("domain", domain, domain),
        ):
            self.native.send(cl_id, for_native)
            created = self.proxied.send(cl_id, frame)
            self.catch_up()
            self.proxied.send(cl_id, c.info(kind, created.field("id") or name))

    def sponsor_reads(self, key, spelled=None, also=()):
        """`also` are other views, any part of which it may get."""
        held = self.native.held(key)
        if held and (held.transferred or self.created_by.get(held.roid) != held.sponsor):
            self.make_known(held.sponsor)
        reply = self.proxied.send(held.sponsor if held else "ClientX", c.info("contact", spelled or key))
        if self.cannot_read(reply):
            return
        allowed = [self.truth(key), *self.recent[key], *also]
        if reply.code == 2303 and None in allowed:
            return
        if reply.code == 2201 and self.recent[key]:
            return  # The replica has an earlier contact with this id, which was another registrar's.
        views = [view for view in allowed if view]
        assert reply.code == 1000 and views, f"the sponsor reads {reply}, not {allowed}"
        if (
            any(getattr(side.held(key), "unconfirmed", None) for side in self.sides)
            or self.recent[key]
            or also
        ):
            # The record has moved on, and only an alias says by itself whom it stands for.
            views += [view._replace(email=own_stand_in(view.email) or view.email) for view in views]
        shown = self.view(reply)
        if self.recent[key] or also:
            # The registry may hold either address as its base, and the store may be ahead of it.
            known = {"", None, self.proxied.answer.email, *(x for view in views for x in view[:2])}
            known |= {x.lower() for x in known if x} | {own_stand_in(x) for x in known if x}
            if ALIASES.fullmatch(shown.email or "") and self.proxied.proxy.resolve(shown.email) in known:
                known.add(shown.email)
            assert set(shown[:2]) <= known, f"the sponsor reads {shown}, no part of {allowed}"
        else:
            assert shown in views, f"the sponsor reads {shown}, not {allowed}"

    def stranger_reads(self, key, auth_info):
        held = self.native.held(key)
        frame, cl_id = c.info("contact", key, auth_info=auth_info), other_than(held.sponsor)
        reply, native = self.proxied.send(cl_id, frame), self.native.send(cl_id, frame)
        if self.cannot_read(reply):
            return
        assert reply.code == native.code or self.recent[key], f"the codes differ: {reply}, {native}"
        direct = self.proxied.answer
        allowed = {"", None, native.email, native.second, direct.email, own_stand_in(direct.email or "")}
        # What the registry shows is its own decision, but eai has no rule like RFC 9873's in section 3.
        if self.style.client != "addlEmail" or direct.text("eai:email") is None:
            allowed.add(direct.second)
        if self.recent[key] and direct.email not in (None, REDACTED, "No access"):
            allowed |= {x for view in (self.truth(key), *self.recent[key]) if view for x in view[:2]}
        seen = {x.lower() for x in (reply.email, reply.second) if x}
        assert seen <= {x.lower() for x in allowed if x}, f"a stranger sees {seen}, and natively {allowed}"

    def note_write(self, reply, frame, addresses):
        """Note what the proxy owes for the write that it has just handled."""
        sent, answer = (self.proxied.forwarded or b"").decode(), self.proxied.answer
        if answer and answer.code in ACKNOWLEDGED:
            for alias in ALIASES.findall(sent):
                self.aliases.setdefault(alias, self.proxied.proxy.resolve(alias))
                assert self.aliases[alias], "the registry was given an alias that does not forward"
        if reply and reply.code in ACKNOWLEDGED:
            contacts = self.proxied.registry.repository.objects["contact"].values()
            held = {address for contact in contacts for address in (contact.email, contact.second)}
            for address in filter(None, addresses):
                if address not in sent and address not in held:
                    self.owed.setdefault(address, frame)

    def check_nothing_else_changed(self, key):
        native, held = self.native.held(key), self.proxied.held(key)
        assert bool(native) == bool(held), "one registry has the contact and the other has not"
        if native and (not self.habits.resets_omitted or native.hides_email):
            assert held.hides_email == native.hides_email, "a private address was published"
        if native and (not self.habits.resets_omitted or native.details.get("voice")):
            assert held.details.get("voice") == native.details.get("voice"), "the voice was reset"

    def check_nothing_is_lost(self, asked):
        lost = self.owed.keys() - self.proxied.stored({*self.ids, *asked})
        assert not lost, f"neither the store nor its history has {lost}"
        for alias, address in self.aliases.items():
            assert self.proxied.proxy.resolve(alias) == address, f"{alias} no longer forwards"
