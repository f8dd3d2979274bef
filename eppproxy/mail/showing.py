"""Putting an object's addresses into a response, in the client's dialect."""

import time

from eppproxy.epp.frames import Response
from eppproxy.ledger import answering, reading
from eppproxy.ledger.channel import RegistryChannel, if_possible
from eppproxy.ledger.objects import ObjectInfo
from eppproxy.mail import elements, restoring, standins, validation
from eppproxy.mail.dialects import Addresses, View
from eppproxy.mail.rules import ObjectRules, aliases_of
from eppproxy.store.interface import StoreError
from eppproxy.store.records import Record, StoredObject

_DAY = 86400


class Showing:
    """One object in one response. In a poll message (`polled`), nothing waits long for the store."""

    def __init__(
        self,
        rules: ObjectRules,
        channel: RegistryChannel,
        response: Response,
        seen: ObjectInfo,
        stored: StoredObject | None = None,
        *,
        polled: bool = False,
    ) -> None:
        self._rules, self._channel, self._response, self._seen = rules, channel, response, seen
        self._stored, self._polled = stored, polled
        self._store = channel.store.impatient() if polled else channel.store
        known = aliases_of(stored, seen.id) if stored and stored.aliases else None
        self._stand_ins = rules.stand_ins(self._store, known)

    async def show(self, held: View, record: Record | None, *, second: bool = True) -> None:
        """Without `second`, the response's extension is about another state of the object, and is left."""
        rules, response, seen = self._rules, self._response, self._seen
        value = await self._value(held, record)
        if rules.pair.client.wide:
            for name in self._channel.mapping.other_addresses:
                await self._show_other(name, record)
        if record and record.updated and not self._polled:
            answering.show_update(response, seen, record)
        if rules.pair.native and value == Addresses.of(held):
            return

        shown = await rules.client_view(value, held, self._stand_ins)
        if shown.base is None and held.base is not None:
            raise validation.cannot_show(seen.part("email"))
        if self._stand_ins.aliases and (aliases := self._stand_ins.among(shown.base, held.base)):
            await self._note_use(aliases, held)
        if value.is_stood_in(shown):
            self._channel.note("stand-in")
        if shown.base not in (None, held.base):
            elements.put_base(response, seen.data, shown.base)
        if second:
            elements.put_second(response, rules.pair.client.dialect, shown)

    async def _value(self, held: View, record: Record | None) -> Addresses:
        value, hidden = restoring.current(record, held, self._rules.policy)
        if hidden:
            self._channel.note(hidden)
        if hidden is None and restoring.has_addresses(record):
            self._channel.note("restored")
        if not standins.may_hold_alias(held.base, self._rules.policy):
            return value
        try:
            read = await restoring.with_aliases_read(self._rules, value, held, record, self._stand_ins)
        except StoreError as error:
            self._go_without(error)
            return value
        if read != value:
            self._channel.note("alias-read")
        return read

    async def _show_other(self, name: str, record: Record | None) -> None:
        """A further property is shown as it was written while the registry shows its stand-in."""
        element, text = self._seen.part(name), self._seen.text(name)
        given, written = record.fields.get(name, ("", "")) if record else ("", "")
        if given and not restoring.same(given, text):
            self._channel.note("hidden-base-changed")
        if element is None or not text:
            return
        if restoring.same(given, text):
            self._response.set_text(element, written)
            self._channel.note("restored")
            return
        try:
            if (real := await self._stand_ins.read_back(text)) != text:
                self._response.set_text(element, real)
                self._channel.note("alias-read")
        except StoreError as error:
            self._go_without(error)

    def _go_without(self, error: StoreError) -> None:
        if not self._polled:
            raise error
        self._channel.note("store-skipped", str(error))

    async def _note_use(self, aliases: dict[str, str], held: View) -> None:
        """An alias must forward before a client is shown it, and lives on while it is seen in use."""
        channel, id, days = self._channel, self._seen.id, self._rules.policy.alias_days
        key = self._rules.kind.key(channel, id)
        stored = self._stored or await reading.glance(channel, key) or StoredObject()
        since = time.time() - min(1, days / 2) * _DAY if days else -1
        noted = {use.alias for use in stored.aliases if use.id == id and use.used > since}
        due = {alias: real for alias, real in aliases.items() if alias not in noted}
        if due.keys() - self._stand_ins.among(held.base).keys():
            await self._store.lend(key, id, due)
        elif due:
            with if_possible(channel):
                await self._store.impatient().lend(key, id, due)
