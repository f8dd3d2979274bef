"""The third question of restoring: is the record still current? `ledger.restoring` has the first two."""

from typing import NamedTuple

from eppproxy.mail import standins
from eppproxy.mail.dialects import Addresses, View
from eppproxy.mail.policy import MailPolicy
from eppproxy.mail.rules import ObjectRules, value_of
from eppproxy.mail.standins import StandIns
from eppproxy.store.records import Record

BASE_CHANGED = "hidden-base-changed"
SUPERSEDED = "hidden-superseded"


class Current(NamedTuple):
    value: Addresses
    hidden: str | None = None
    """Why the record, or its preferred address, is not in the value."""


def has_addresses(record: Record | None) -> bool:
    return bool(record and (record.preferred or record.other))


def same(one: str | None, other: str | None) -> bool:
    return one == other or standins.alike(one or "", other or "")


def is_superseded(record: Record, held: View) -> bool:
    """Whether the registry holds a value of its own, as it can once it has gained a dialect."""
    if record.second is None:
        return held.second is not None
    return not (same(record.second, held.second) and same(record.base, held.base))


def current(record: Record | None, held: View, policy: MailPolicy) -> Current:
    """Return the addresses of an object, from its record and what the registry holds now."""
    if record is None or not has_addresses(record):
        return Current(Addresses.of(held))
    if is_superseded(record, held):
        return Current(Addresses.of(held), SUPERSEDED)
    value, base = value_of(record, held), held.base
    if value.preferred and same(record.base, base):
        return Current(value)
    if _held_the_other(record, value, policy) and (base or "").isascii():
        return Current(Addresses(value.preferred, base or None, value.other_is_base))
    # A second address stays whatever happens to the base.
    changed = Addresses(base, value.other, value.other_is_base and value.other is not None)
    stood_in = value.preferred not in (record.base, base)
    return Current(changed, BASE_CHANGED if stood_in else None)


def _held_the_other(record: Record, value: Addresses, policy: MailPolicy) -> bool:
    if value.other_is_base and record.base == value.other:
        return True
    return standins.stands_for_other(record.base, value, policy)


async def with_aliases_read(
    rules: ObjectRules, value: Addresses, held: View, record: Record | None, stand_ins: StandIns
) -> Addresses:
    """Read an alias in the registry's base address as its real address, unless a record says what it is."""
    if not held.base or (record and has_addresses(record) and same(record.base, held.base)):
        return value
    dialect = rules.pair.client.dialect
    # addlEmail would have to show the real address in place of the second one.
    if dialect.uri is None or (dialect.has_primary and value.other and not value.other_is_base):
        return value
    real = await stand_ins.read_back(held.base)
    if real == held.base:
        return value
    if value.preferred == held.base:
        return Addresses(real, value.other)
    # A registry that has addlEmail was given the address itself as the primary one.
    return Addresses(value.preferred) if same(real, value.preferred) else value


def looks_masked(base: str | None) -> bool:
    """Whether it cannot be anyone's address. A mask may also look like one."""
    return not base or "@" not in base or base.lower().endswith(".invalid")
