"""What an update makes of an object, and what of that the registry is sent.

It starts from what a client last wrote, where a record says so. A read may be stale, or a mask, so an
address that was only read is never sent back.
"""

from dataclasses import dataclass, replace

from eppproxy.epp import xml
from eppproxy.epp.frames import Command
from eppproxy.epp.results import Refusal
from eppproxy.mail import elements, restoring, standins, updates
from eppproxy.mail.dialects import Addresses, Dialect, Side, View
from eppproxy.mail.elements import Named
from eppproxy.mail.rules import ObjectRules, value_of
from eppproxy.mail.standins import StandIns
from eppproxy.store.records import Record

_UNKNOWN = " unknown "
"""Takes the place of a contact's base address that the registry has not shown. It is never sent or kept.

No peer's address equals it, because those are read without the spaces around them.
"""


@dataclass(frozen=True, slots=True)
class Change:
    before: Addresses
    value: Addresses
    held: View
    """What the registry is to hold. Its base is None if there is no stand-in."""
    kept: View
    """The same, with the address that stays at the registry in that case."""
    base: str | None
    """The base address that is sent, if one is."""
    refill: str | None
    """The same, only if the update has other changes: some registries reset an address left out."""
    sends_second: bool
    writes_through: bool
    """The registry has gained a dialect, and is given what only the record held."""


@dataclass(frozen=True, slots=True)
class _State:
    value: Addresses
    held: View
    drifted: bool = False
    """The registry shows another base address than `held`."""
    recorded: bool = False
    """It is from a record, and not from a read."""


async def work_out(
    rules: ObjectRules,
    named: Named,
    record: Record | None,
    shown: View | None,
    stand_ins: StandIns,
    *,
    edited: bool,
) -> Change:
    """`shown` is what the registry showed, if it was read. `edited`: it is newer than the record."""
    old = await _state(rules, record, shown, stand_ins)
    if _must_not_write_through(rules, named, old, unread=shown is None and restoring.has_addresses(record)):
        rules = replace(rules, pair=replace(rules.pair, registry=Side()))
    read = await rules.client_view(old.value, old.held, stand_ins)
    value = old.value
    if named.base is not None or named.second:
        value = updates.updated(old.value, read, named, _dialect_of(rules, named, read), rules.policy)

    writes_through = _is_outgrown(rules, record, old)
    held = old.held
    if value != old.value or writes_through:
        held = await _held_after(rules, old, value, stand_ins)
    if edited and shown and _overwrites_edited_other(rules, named, old, held):
        value = replace(value, other=shown.base)
    _check_move(named, old, value, held)
    # RFC 8543 has no way to take an address away, so the registry keeps the one it has.
    kept = View(old.held.base) if held.base is None else held
    return Change(
        old.value,
        value,
        held,
        kept,
        _base_to_send(rules, named, old, value, held),
        held.base if _may_refill(named, old, held) else None,
        rules.pair.registry.dialect.element is not None and _sends_second(named, old, held),
        writes_through and held != old.held,
    )


async def _state(
    rules: ObjectRules, record: Record | None, shown: View | None, stand_ins: StandIns
) -> _State:
    if record and restoring.has_addresses(record):
        hidden = shown and restoring.current(record, shown, rules.policy).hidden
        drifted = shown is not None and not restoring.same(record.base, shown.base)
        # An address that was only read is no better known than by reading it again.
        if hidden != restoring.SUPERSEDED and not (drifted and record.base_was_read and not hidden):
            primary = record.second == record.preferred and rules.pair.registry.dialect.has_primary
            held = View(
                record.base, record.second, shown.primary if shown else primary and bool(record.second)
            )
            return _filled(rules, _State(value_of(record, held), held, drifted, recorded=True))
    if shown is None:
        return _filled(rules, _State(Addresses(None), View(None)))
    value = restoring.current(record, shown, rules.policy).value
    if standins.may_hold_alias(shown.base, rules.policy):
        value = await restoring.with_aliases_read(rules, value, shown, None, stand_ins)
    return _filled(rules, _State(value, shown))


def _filled(rules: ObjectRules, state: _State) -> _State:
    if state.held.base or rules.optional:
        return state
    value, held = state.value, state.held._replace(base=_UNKNOWN)
    if state.held.second:
        return _State(Addresses.of(held), held, state.drifted)
    if value.preferred:
        return _State(replace(value, other=_UNKNOWN), held, state.drifted)
    return _State(replace(value, preferred=_UNKNOWN), held, state.drifted)


def without_placeholder(record: Record) -> Record:
    base, preferred, other = (
        None if text == _UNKNOWN else text for text in (record.base, record.preferred, record.other)
    )
    return replace(record, base=base, preferred=preferred, other=other)


def _is_outgrown(rules: ObjectRules, record: Record | None, old: _State) -> bool:
    """Whether the registry can now hold more of the record than it was given."""
    if record is None or record.second is not None or rules.pair.client.dialect.uri is None:
        return False
    return rules.pair.registry.write(old.value, old.held.base) != old.held


def _must_not_write_through(rules: ObjectRules, named: Named, old: _State, *, unread: bool) -> bool:
    """Whether that might put what a record says over something newer, or send a change that nobody named."""
    dialect = rules.pair.registry.dialect
    moves_base = rules.pair.registry.write(old.value, old.held.base).base != old.held.base
    if moves_base and named.base is None and old.held.second is None:
        # Some registries reset whatever a <chg> leaves out, so the base waits for an update that names it.
        return True
    if unread:
        return dialect.element is not None and named.second is None
    stays = old.held.base == old.value.preferred or (dialect.has_primary and old.held.base == old.value.other)
    return old.drifted and not stays


def _dialect_of(rules: ObjectRules, named: Named, shown: View) -> Dialect:
    """A client that negotiated both extensions shows by the command which one it means."""
    client = rules.pair.client
    if named.second and named.second.dialect.has_primary:
        return named.second.dialect
    if named.second or not ((named.view.base or "").isascii() and (shown.base or "").isascii()):
        return next((d for d in client.dialects if not d.ascii_base), client.dialect)
    return client.dialect


async def _held_after(rules: ObjectRules, old: _State, value: Addresses, stand_ins: StandIns) -> View:
    keeps_preferred = value.preferred == old.value.preferred
    for_other = (
        standins.stands_for_other(old.held.base, old.value, rules.policy) or old.held.base == old.value.other
    )
    present = old.held.base if keeps_preferred and not for_other and not rules.optional else None
    held = await rules.registry_view(value, stand_ins, present)
    # The registry has an address for the preferred one's stand-in, and the client did not name that.
    stays = old.drifted and present not in (None, value.preferred) and not value.other_is_base
    return held._replace(base=present) if stays else held


def _overwrites_edited_other(rules: ObjectRules, named: Named, old: _State, held: View) -> bool:
    """Whether a new preferred address takes the place in which the registry has a newer other one."""
    replaced = old.drifted and held.base != old.held.base and not rules.pair.client.dialect.ascii_base
    return (
        replaced
        and named.second is None
        and standins.stands_for_other(old.held.base, old.value, rules.policy)
    )


def _check_move(named: Named, old: _State, value: Addresses, held: View) -> None:
    """Refuse to replace a base address that was not named, if what would be kept of it may be wrong."""
    base = old.held.base
    moves = held.base != base and base in (value.preferred, value.other) and base not in named.view[:2]
    if moves and base is not None and (restoring.looks_masked(base) or (old.drifted and named.base is None)):
        reason = "The contact's present base address is not certain here; give both addresses in the update."
        raise Refusal(2306, "base-withheld", reason, named.second.email if named.second else named.base)


def _base_to_send(rules: ObjectRules, named: Named, old: _State, value: Addresses, held: View) -> str | None:
    if held.base is None or held.base == _UNKNOWN:
        return None
    written = named.view.base
    if held.base != old.held.base:
        return held.base
    if written is not None and written.lower() == held.base.lower():
        return written
    # The registry may hold, or be about to hold, another address than it seems to. So what was named goes.
    unsure = old.drifted or (written is not None and not old.recorded)
    for_written = written == value.preferred and not standins.stands_for_other(held.base, value, rules.policy)
    return held.base if unsure and (for_written or held.base == named.view.second) else None


def _may_refill(named: Named, old: _State, held: View) -> bool:
    # A new address that goes to the registry as the second says nothing of its base, which was only read.
    as_second = named.view.base == held.second != old.held.second
    named_it = (named.base is not None and not as_second) or held.base in named.view[:2]
    return named_it and not old.drifted and not restoring.looks_masked(held.base)


def _sends_second(named: Named, old: _State, held: View) -> bool:
    names_it = named.second is not None and named.view.second == held.second
    return (
        held[1:] != old.held[1:] or names_it or (held.second is not None and named.view.base == held.second)
    )


def rewrite(rules: ObjectRules, named: Named, command: Command, change: Change) -> None:
    """Leave in the command what the registry is to be sent."""
    assert command.object is not None
    elements.put_second(command, rules.pair.registry.dialect, change.held if change.sends_second else None)
    holder = elements.base_holder(command)
    if change.base is not None:
        if holder is None:
            holder, command.changed = xml.insert(command.object, "chg"), True
        elements.put_base(command, holder, change.base)
    elif holder is not None:
        others = [part for part in xml.children(holder) if part is not named.base]
        if others and change.refill:
            elements.put_base(command, holder, change.refill)
        elif named.base is not None:
            command.remove(named.base)
            if not others:
                command.remove(holder)
