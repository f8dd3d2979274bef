"""A client's writes, played to both registries, with the few ways in which the proxy may answer otherwise."""

from datetime import timedelta

from eppproxy.sandbox import commands as c
from tests.system.matrix.judge import ACKNOWLEDGED, Judge
from tests.system.matrix.model import View


class Writing(Judge):
    def __init__(self, world):
        super().__init__(world)
        self.asked = {"", "auto"}
        self.unread = set()
        """Contacts with a write whose outcome only the next read can tell the proxy."""
        self.unheard_deletes = set()
        self.pending = {}
        """By id, the command that got 1001."""
        self.edited_alternates = {}
        """By id, the second address after a portal's edit, and as a client last wrote it."""
        self.written = []
        """Each new address, with its author."""

    def frames(self, build, cl_id, value):
        """The command for the proxy and for the native registry. `build` takes an address and extensions."""

        def frame(dialect, email, second, primary):
            primary = primary if second and dialect == "addlEmail" else None
            return build(email, *([] if second is None else [c.second(dialect, second, primary=primary)]))

        known = {address for address, _ in self.written}
        self.written += [(address, cl_id) for address in value[:2] if address and address not in known]
        native = frame(self.style.native, *value)
        return frame("eai-20", value.second, value.email, None) if self.style.crossed else native, native

    def create(self, cl_id, id, value, private, lose=None):
        def build(email, *extensions):
            return c.create_contact(id, email, *extensions, hide_email=private)

        frame, for_native = self.frames(build, cl_id, value)
        self.asked.add(id)
        self._age_a_contact_that_may_be_reused(id, value)
        before = {key: self.truth(key) for key in self.ids} if self.habits.lags else {}
        roids = {held.roid for held in self.native.registry.repository.objects["contact"].values()}
        reply = self.proxied.send(cl_id, frame, lose)
        self.note_write(reply, frame, value[:2])
        if lose == "command" or (reply and not self.proxied.forwarded and self.cannot_read(reply)):
            return None
        native = self.native.send(cl_id, for_native)
        assert not reply or reply.code == native.code, f"the codes differ: {reply}, {native}"
        if native.code not in ACKNOWLEDGED:
            return None
        assert not reply or reply.field("id") == native.field("id"), f"the ids differ: {reply}, {native}"
        held = self.native.held(native.field("id"))
        if held.roid in roids:
            return held.key
        self.ids += [held.key] if held.key not in self.ids else []
        self.recent[held.key] += [before.get(held.key)] if self.habits.lags else []
        self._note_outcome(cl_id, held.key, frame, native)
        if reply:
            self.created_by[held.roid] = cl_id
            # With no dates, a record follows a change of the base address only once its ROID is known.
            self.unread |= {held.key} if self.habits.omits_cr_date else set()
        else:
            named = id.lower() in held.key.lower()
            self._unheard(cl_id, held.key, None, shows_it=named and not self.habits.masks_email)
        return held.key

    def update(self, cl_id, key, spelled, value, voice, lose=None):
        def build(email, *extensions):
            return c.update("contact", spelled, *extensions, email=email, voice=voice)

        frame, for_native = self.frames(build, cl_id, value)
        self.asked.add(spelled)
        if self.habits.blanks_email or self.habits.confirms_email:
            self.let_the_proxy_see(key)
        if not self.native.held(key) or None in self.recent[key][1:] or self._replica_has_another(key):
            # Nothing tells the proxy that a replica's contact, with its sponsor and statuses, has gone.
            # With no dates, nothing tells it from the one that has its id now.
            self.catch_up() if not voice or self.habits.omits_cr_date else None
        before, base = self.truth(key), getattr(self.proxied.held(key), "email", None)
        reply = self.proxied.send(cl_id, frame, lose)
        self.note_write(reply, frame, value[:2])
        sent = self.proxied.forwarded
        if (sent and lose == "command") or (not sent and self._may_refuse(reply, cl_id, key, value, voice)):
            return
        assert sent or not voice or reply.code not in ACKNOWLEDGED, "a change did not reach the registry"
        self.before_change(key)
        # What the proxy answers itself does not wait for the registry's review.
        pending, self.native.habits.pending = self.habits.pending, self.habits.pending if sent else ()
        # Nor can it know that this registry, unlike others, takes no update during pendingCreate.
        self.native.habits.updates_while_pending |= not sent
        native = self.native.send(cl_id, for_native)
        self.native.habits.pending = pending
        self.native.habits.updates_while_pending = self.habits.updates_while_pending
        assert not reply or reply.code == native.code, f"the codes differ: {reply}, {native}"
        self._note_outcome(cl_id, key, frame, native)
        self.check_nothing_else_changed(key)
        if native.code in ACKNOWLEDGED:
            self._allow_for_an_overwritten_edit(key, value)
        if not reply and native.code in ACKNOWLEDGED:
            moved = self.proxied.held(key).email not in (base, "") and not self.habits.masks_email
            self._unheard(cl_id, key, before, shows_it=moved)

    def delete(self, cl_id, key, spelled, lose=None):
        frame = c.delete("contact", spelled)
        reply = self.proxied.send(cl_id, frame, lose)
        self.unheard_deletes |= set() if reply else {key}
        if lose == "command" and not reply:
            return
        self.before_change(key)
        native = self.native.send(cl_id, frame)
        assert not reply or reply.code == native.code, f"the codes differ: {reply}, {native}"
        self._note_outcome(cl_id, key, frame, native)

    def let_the_proxy_see(self, key):
        """Before something happens that would hide for good whether a write was applied."""
        if key in self.unread:
            self.unread.remove(key)
            self.catch_up()
            self.sponsor_reads(key)

    def purge(self, key):
        for side in self.sides:
            side.registry.purge("contact", key)
            for domain in side.registry.repository.objects["domain"].values():
                domain.registrant = None if domain.registrant == key else domain.registrant
        self.pending.pop(key, None)
        self.catch_up()

    def _allow_for_an_overwritten_edit(self, key, value):
        """A new base address may overwrite a portal's edit of the alternate, which the registry held there.

        An ASCII one goes with no read, and a read cannot tell an edit from a mask. The alternate is then the
        one that a client last wrote.
        """
        edited, former = self.edited_alternates.get(key, (None, None))
        held, records = self.native.held(key), self.proxied.proxy.dossier(key).records
        overwritten = value.email and value.second is None and self.proxied.held(key).email != edited
        if edited and held.second == edited and overwritten and any(x.other == former for x in records):
            held.second = former

    def _note_outcome(self, cl_id, key, frame, native):
        if native.code == 1001:
            self.pending[key] = frame

    def _unheard(self, cl_id, key, before, shows_it):
        """A write was carried out, and its answer lost. It must count if the registry shows it."""
        readable = not (self.habits.refuses_info or self.habits.junk_in_names or self.habits.lags)
        if shows_it and readable and (self.world.told or not self.habits.sponsor_prefix):
            self.unread.add(key)
            return
        self.catch_up()
        self.sponsor_reads(key, also=[before or View("")])
        # It may be proven at any later time or never, and no native registry is like that.
        self.purge(key)

    def _may_refuse(self, reply, cl_id, key, value, voice):
        """Whether the proxy, having sent nothing, may refuse an update that a native registry would take."""
        held = self.native.held(key)
        if self.cannot_read(reply) or (reply.code == 2400 and None in self.recent[key]):
            only_a_new_ascii_base = value.second is None and (value.email or "").isascii()
            simple = self.style.client == "addlEmail" and self.proxied.registry.repository.dialect == "legacy"
            simple = simple and not self.proxied.proxy.policy.accepts_utf8
            return not (only_a_new_ascii_base and simple)
        if reply.code == 2303 and None in self.recent[key] and held and held.sponsor != cl_id:
            return True
        if voice or not held:
            return False
        known = self.world.told or self.created_by.get(held.roid) == cl_id
        return reply.code == 2201 and bool(self.habits.sponsor_prefix) and not known

    def _replica_has_another(self, key):
        read, held = self.proxied.registry.repository.as_read("contact", key), self.proxied.held(key)
        return bool(read) and (read.sponsor, read.statuses) != (held.sponsor, held.statuses)

    def _age_a_contact_that_may_be_reused(self, id, value):
        """With no record of it, only its date tells the proxy that a contact is not new."""
        for key in self.ids if id == "auto" else ():
            held = self.proxied.held(key)
            if held and held.email.lower() == value.email.lower() and not self.proxied.proxy.dossier(key):
                held.created -= timedelta(days=3, minutes=7)
