"""A contact or an organisation, as one session sees it."""

from dataclasses import dataclass, replace

from eppproxy.epp.mappings import IETF, RegistryMapping
from eppproxy.ledger.objects import CONTACT, ORG, Kind
from eppproxy.mail import elements, standins
from eppproxy.mail.dialects import Addresses, Pair, View
from eppproxy.mail.policy import MailPolicy
from eppproxy.mail.standins import StandIns
from eppproxy.store.interface import Store
from eppproxy.store.records import Record, StoredObject


@dataclass(frozen=True, slots=True)
class ObjectRules:
    kind: Kind
    pair: Pair
    policy: MailPolicy
    optional: bool = False
    """Whether the object may go without an address."""
    lists: bool = False
    """Whether its address properties hold lists."""

    @property
    def substitutes(self) -> bool:
        return self.policy.legacy_responses == "substitute"

    def stand_ins(self, store: Store, known: dict[str, str] | None = None) -> StandIns:
        return StandIns(self.policy, store, known, self.lists)

    async def client_view(self, value: Addresses, held: View, stand_ins: StandIns) -> View:
        """Return what the client reads. Its base is None if the registry shows none, or it must be 2308."""
        client = self.pair.client
        # An ASCII address that the registry itself holds is the stand-in, whatever the directory says now.
        pinned = held.base if held.base is not None and held.base.isascii() else None
        if client.dialect.uri is None and (pinned is not None or value.preferred is None):
            return View(pinned)
        if client.dialect.uri is None and not self.substitutes:
            return View(None)
        view = client.dialect.write(value, pinned)
        if view.base is None and value.preferred is not None:
            found = await stand_ins.find(value) if self.substitutes and held.base is not None else None
            view = client.write(value, found)
        if view.base is None and self.pair.accepts_utf8:
            # The client would read this with no proxy.
            return View(value.preferred, value.other if client.dialect.element else None)
        if self.lists and view.primary and view.second:
            # The element holds one address. The others are reached through the base's stand-ins.
            return view._replace(second=min(elements.items(view.second, lists=True), key=str.isascii))
        return view

    async def registry_view(self, value: Addresses, stand_ins: StandIns, present: str | None = None) -> View:
        """Return what the registry is given. `present` is a stand-in that it holds already."""
        registry = self.pair.registry
        view = registry.write(value, None)
        if view.base is None and value.preferred is not None:
            view = registry.write(value, await stand_ins.find(value) or present)
        if len(elements.items(view.second or "", self.lists)) > 1:
            # The element holds one address, so a list stays in the record.
            return View(view.base)
        return view


def object_rules(pair: Pair, policy: MailPolicy, mapping: RegistryMapping = IETF) -> dict[str, ObjectRules]:
    """By namespace."""
    second = elements.second_in if pair.registry.dialect.element else None
    bare = Pair(pair.client.without_elements(), pair.registry.without_elements(), pair.accepts_utf8)
    contacts = {
        namespace: ObjectRules(
            replace(CONTACT, namespace=namespace, fold=standins.fold, second=second),
            pair,
            policy,
            lists=mapping.address_lists,
        )
        for namespace, kind in mapping.objects.items()
        if kind == CONTACT.name
    }
    return {
        **contacts,
        ORG.namespace: ObjectRules(replace(ORG, fold=standins.fold), bare, policy, optional=True),
    }


def value_of(record: Record | None, held: View) -> Addresses:
    """Return the addresses as they were written, which a record need not have."""
    if record and (record.preferred or record.other):
        return Addresses(record.preferred, record.other, record.other_is_base)
    return Addresses.of(held)


def record_of(id: str, author: str, value: Addresses, held: View, *, always: bool = False) -> Record | None:
    """Return a record if reading the registry back would not give the value."""
    if not always and Addresses.of(held).looks_like(value):
        return None
    return Record(
        id,
        author,
        base=held.base,
        second=held.second,
        preferred=value.preferred,
        other=value.other,
        other_is_base=value.other_is_base,
    )


def aliases_of(stored: StoredObject | None, id: str) -> dict[str, str]:
    return {use.alias: use.address for use in (stored.aliases if stored else ()) if use.id == id}
