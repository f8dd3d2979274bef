"""What happens at both registries besides the writes of addresses, and what the proxy must make of it."""

from datetime import UTC, datetime, timedelta

from eppproxy.sandbox import commands as c
from tests.system.matrix.judge import ACKNOWLEDGED
from tests.system.matrix.sides import Proxied
from tests.system.matrix.world import DOMAINS, REGISTRARS, other_than, own_stand_in
from tests.system.matrix.writing import Writing

TAGS = {"verisign": {"de": "GER", "es": "SPA"}}


class Events(Writing):
    def __init__(self, world):
        super().__init__(world)
        self.queued = {}
        """By the id of a poll message, how many addresses had been written before it."""
        self.copies = {}
        """By id, the domain of each copy that its sponsor has not heard of."""

    def shared_base(self, key):
        """The ASCII base address that both registries have for a contact, if they have the same."""
        native, held = (side.held(key or "") for side in self.sides)
        return held.email if native and held.email == native.email and held.email.isascii() else None

    def edit(self, key, notify):
        """The registrant changes the one address that the registry's portal knows of."""
        self.let_the_proxy_see(key)
        native, held = self.native.held(key), self.proxied.held(key)
        if key in self.pending or held.unconfirmed or not self._holds_only_what_a_legacy_registry_would(key):
            return
        if self.habits.refuses_info and (
            held.updated or self._field_behind(key) == "second" or self.style.crossed
        ):
            # With no read, a record that an update made has no date, and an update cannot see the edit.
            return
        self.before_change(key)
        address, field = self.world.fresh("ascii").lower(), self._field_behind(key)
        if field == "second":
            edited, former = self.edited_alternates.get(key, (None, None))
            self.edited_alternates[key] = address, former if edited == native.second else native.second
        self.proxied.registry.edit("contact", key, email=address, notify=notify)
        self.native.registry.edit("contact", key, notify=notify, **{field: address})
        for message in self.native.registry.repository.queues[native.sponsor]:
            self.queued.setdefault(message.id, len(self.written))

    def _holds_only_what_a_legacy_registry_would(self, key):
        held = self.proxied.held(key)
        aligned = self.proxied.registry.repository.dialect in self.style.same_base
        return aligned or (self.proxied.registry.repository.dialect == "legacy" and held.email.isascii())

    def _field_behind(self, key):
        """Which of the native registry's addresses the other registry's base address is, or stands for."""
        native, base = self.native.held(key), self.proxied.held(key).email.lower()
        second = (native.second or "").lower()
        return "second" if second and base in (second, own_stand_in(second)) else "email"

    def purge_contact(self, key):
        if not self.native.registry.repository.is_linked(self.native.held(key)):
            self.purge(key)

    def replace_contact(self, key):
        """Minutes later, somebody else creates a contact with this id and address, past the proxy."""
        if not (base := self.shared_base(key)) or key in self.pending or self.style.crossed:
            return
        base = self.world.fresh("ascii").lower() if self.habits.omits_cr_date else base
        for side in self.sides:
            held = side.held(key)
            side.registry.purge("contact", key)
            held.email, held.second, held.primary, held.unconfirmed = base, None, False, None
            held.created = max(datetime.now(UTC), held.created) + timedelta(minutes=2)
            held.creator = held.sponsor = other_than(held.sponsor)
            held.updater = held.updated = held.transferred = None
            side.registry.repository.add(held)
        self.unread.discard(key)
        self.catch_up()

    def copy_contact(self, key):
        """With no domain to link them, it has what the registry held. An alias reads as its address."""
        held = self.proxied.held(key)
        if held.second or self.style.crossed:
            return None
        sponsor = other_than(held.sponsor)
        (copy,) = {side.registry.copy_contact(key, sponsor) for side in self.sides}
        native = self.native.held(copy)
        address = ",".join(self.aliases.get(each, each) for each in held.email.split(","))
        if not address.isascii() and self.style.client == "addlEmail":
            return self.purge(copy)
        native.email, native.second, native.primary = address, None, False
        self.ids.append(copy)
        return self.catch_up()

    def lock_contact(self, key):
        self.let_the_proxy_see(key)
        for side in self.sides:
            statuses = side.held(key).statuses ^ {"serverUpdateProhibited"}
            side.registry.edit("contact", key, statuses=statuses)
        self.catch_up()

    def rehearse_contact(self, key):
        """The same id is created at the registry's test system, whose route has the same `registry.id`."""
        self.catch_up()
        self.sponsor_reads(key)
        if self.habits.refuses_info or self.habits.junk_in_names or self.habits.assigns_ids:
            return
        if key in self.unheard_deletes:
            return  # The test system's 2303 would pass for the proof of that delete.
        store = self.proxied.proxy.store
        test = Proxied(self.world, store, roid_suffix="OTE", clock_offset=timedelta(minutes=-4), lags=False)
        address, second = self.world.fresh("ascii"), self.world.fresh("utf8")
        extensions = [c.second(self.style.client, second)] if self.style.seconds else []
        frame = c.create_contact(key.rpartition(":")[2], address if extensions else second, *extensions)
        if self.proxied.registry.repository.dialect == self.world.registry:
            reply = test.send(self.native.held(key).sponsor, frame)
            assert reply.code in ACKNOWLEDGED, reply

    def let_time_pass(self, approved):
        """Registrants confirm, the registry decides what is pending, and its replica catches up."""
        for key, frame in list(self.pending.items()):
            self.let_the_proxy_see(key)
            kind = "domain" if key in DOMAINS else "contact"
            held = self.native.held(key, kind)
            linked = self.native.registry.repository.is_linked(held)
            for side in self.sides:
                (side.registry.approve if approved or linked else side.registry.reject)(kind, key)
            if not (approved or linked):
                self.owed = {address: by for address, by in self.owed.items() if by is not frame}
        decided = self.pending.keys() - DOMAINS
        self.pending.clear()
        for key in filter(self.native.held, self.ids):
            self.let_the_proxy_see(key)
            for side in self.sides:
                side.registry.confirm(key)
        # A 1001 takes effect only once the registry shows that, while its author is still the sponsor.
        self.unread |= decided
        self.catch_up()

    def gain(self, dialect):
        if dialect and self.proxied.registry.repository.dialect == "legacy" and self.world.may_speak(dialect):
            self.proxied.registry.gain(dialect)
            self.proxied.sessions.clear()

    def transfer(self, kind, key, unseen):
        self.let_the_proxy_see(key)
        self.catch_up()
        losing = self.native.held(key, kind).sponsor
        if key in self.pending:
            return
        if unseen:
            for side in self.sides:
                side.registry.move(kind, key, other_than(losing))
        elif self.same(other_than(losing), c.transfer(kind, key))[0].code == 1001:
            self.catch_up()
            self.same(losing, c.transfer(kind, key, "approve"))
        self.catch_up()

    def poll(self, cl_id):
        self.make_known(cl_id)
        while message := (replies := self.same(cl_id, c.poll()))[1].message_id:
            reply, native = replies
            assert reply.message_id == message, f"the queues differ: {reply}, {native}"
            later = self.written[self.queued.get(message, len(self.written)) :]
            leaked = {address for address, author in later if author != cl_id} & {reply.email, reply.second}
            leaked -= {native.email, native.second}
            assert not leaked, f"a poll message shows what another registrar wrote after it: {leaked}"
            if not later and self._shows_it_as_it_is(cl_id, native):
                assert self.view(reply) == self.native_view(native), (
                    f"the sponsor polls {reply}, not {native}"
                )
            self.same(cl_id, c.poll(message))

    def _shows_it_as_it_is(self, cl_id, message):
        """Whether a native poll message shows a contact to its sponsor, with its present addresses."""
        held = message.email is not None and self.native.held(message.field("id"))
        if not held or (held.roid, held.sponsor) != (message.field("roid"), cl_id):
            return False
        # Dates that are a little out may not say that a former sponsor wrote before the message.
        rough = (
            self.habits.cr_date_drift
            or self.habits.info_dates == "second"
            or held.created > datetime.now(UTC)
        )
        if self.habits.junk_in_names or (rough and held.transferred):
            return False
        return self.truth(held.key) == self.native_view(message)

    def register(self, cl_id, name, table, registrant):
        frame = c.create_domain(name, c.idn_table("idn-1.0", table), registrant=registrant)
        if registrant in self.pending:
            return
        if self.same(cl_id, frame)[0].code == 1001:
            for side in self.sides:
                side.registry.approve("domain", name)
        tag = TAGS.get(self.world.idn, {}).get(table, table) if self.world.idn != "none" else None
        assert self.proxied.held(name, "domain").table == tag, "the registry has another table"
        self.catch_up()
        if self.habits.pending:
            self.read_domain(name)

    def handle_domain(self, name, event):
        if not (held := self.native.held(name, "domain")):
            return
        if event == "read" or name in self.copies.values():
            self.read_domain(name)
        if event in ("transfer", "move"):
            original = held.registrant
            self.let_the_proxy_see(original)
            if not original or original in self.pending or self.native.held(original).unconfirmed:
                return
            self.transfer("domain", name, unseen=event == "move")
            if held.registrant != original:
                self.ids.append(held.registrant)
                self.copies[held.registrant] = name
        elif event == "delete" and self.same(held.sponsor, c.delete("domain", name))[0].code == 1001:
            self.pending[name] = None
        elif event == "purge":
            self.pending.pop(name, None)
            for side in self.sides:
                side.registry.purge("domain", name)
        self.catch_up()

    def read_domain(self, name):
        self.copies = {key: domain for key, domain in self.copies.items() if domain != name}
        if held := self.native.held(name, "domain"):
            if held.transferred:
                self.make_known(held.sponsor)
            shown = [(x.table, x.uname) for x in self.same(held.sponsor, c.info("domain", name))]
            assert shown[0] == shown[1], f"the sponsor reads the table {shown[0]}, not {shown[1]}"

    def learn_id_of(self, key):
        """A registrar can hear of a copy's id only from its domain."""
        if key in self.copies:
            self.read_domain(self.copies[key])

    def finish(self):
        """With the registry at rest and readable, everything is read once more."""
        self.catch_up()
        for name in DOMAINS:
            self.read_domain(name)
        self.habits.refuses_info, self.habits.junk_in_names = False, ""
        for key in self.ids:
            self.sponsor_reads(key)
        for cl_id in REGISTRARS:
            self.poll(cl_id)
        for key in filter(self.native.held, self.ids):
            self.stranger_reads(key, None)
            self.sponsor_reads(key)
        self.check_nothing_is_lost(self.asked)
