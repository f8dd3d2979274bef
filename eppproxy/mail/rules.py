"""A contact or an organisation, as one session sees it."""

from dataclasses import dataclass, replace

from eppproxy.ledger.objects import CONTACT, ORG, Kind
from eppproxy.mail import elements, standins
from eppproxy.mail.dialects import Addresses, Pair, View
from eppproxy.mail.policy import MailPolicy
from eppproxy.mail.standins import StandIns
from eppproxy.store.records import Record, StoredObject


@dataclass(frozen=True, slots=True)
class ObjectRules:
    kind: Kind
    pair: Pair
    policy: MailPolicy
    optional: bool = False
    """Whether the object may go without an address."""

    @property
    def substitutes(self) -> bool:
        return self.policy.legacy_responses == "substitute"

    async def client_view(self, value: Addresses, held: View, stand_ins: StandIns) -> View:
        """Return what the client reads. Its base is None if that would have to be 2308."""
        client = self.pair.client
        # An ASCII address that the registry itself holds is the stand-in, whatever the directory says now.
        pinned = held.base if held.base and held.base.isascii() else None
        if client.dialect.uri is None and (pinned or value.preferred is None):
            return View(pinned)
        view = client.dialect.write(value, pinned)
        if client.dialect.uri is None and not self.substitutes:
            return View(None)
        if view.base is None and value.preferred is not None and self.substitutes:
            return client.write(value, await stand_ins.find(value))
        return client.write(value, pinned)

    async def registry_view(self, value: Addresses, stand_ins: StandIns, present: str | None = None) -> View:
        """Return what the registry is given. `present` is a stand-in that it holds already."""
        view = self.pair.registry.write(value, None)
        if view.base is None and value.preferred is not None:
            return self.pair.registry.write(value, await stand_ins.find(value) or present)
        return view


def subjects(pair: Pair, policy: MailPolicy) -> dict[str, ObjectRules]:
    """By namespace."""
    second = elements.second_in if pair.registry.dialect.element else None
    bare = Pair(pair.client.without_elements(), pair.registry.without_elements())
    return {
        CONTACT.namespace: ObjectRules(replace(CONTACT, fold=standins.fold, second=second), pair, policy),
        ORG.namespace: ObjectRules(replace(ORG, fold=standins.fold), bare, policy, optional=True),
    }


def value_of(record: Record | None, held: View) -> Addresses:
    return Addresses(record.preferred, record.other, record.other_is_base) if record else Addresses.of(held)


def record_of(id: str, author: str, value: Addresses, held: View) -> Record | None:
    """Return a record if reading the registry back would not give the value."""
    if Addresses.of(held).looks_like(value):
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


def aliases_of(dossier: StoredObject | None, id: str) -> dict[str, str]:
    return {use.alias: use.address for use in (dossier.aliases if dossier else ()) if use.id == id}
