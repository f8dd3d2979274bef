"""A contact that the registry copies when a domain is transferred inherits the original's record.

The two are linked through the domain: its contacts are noted while it has one sponsor, and compared with
those that it has under the next. None of this may fail a command.
"""

import time
import uuid
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response, subject_of
from eppproxy.epp.xml import Element
from eppproxy.ledger import clocks, evidence, reading, restoring, sponsors
from eppproxy.ledger.channel import Disconnected, RegistryChannel, has_records, if_possible
from eppproxy.ledger.objects import CONTACT, DOMAIN, ObjectInfo, kind_named
from eppproxy.store.records import DomainLink, Ending, Intent, Record

Contacts = tuple[tuple[str, str], ...]
_ROLES = ("registrant", "contact", "admin")
_ONCE_SHOWN = (Ending.REPLACED, Ending.DELETED, Ending.PRUNED)


def concerns(command: Command) -> bool:
    if command.kind != DOMAIN.name:
        return False
    if command.verb == "update":
        return any(_changed(command, verb) for verb in ("add", "rem", "chg"))
    return command.verb in ("create", "info", "delete") or command.op in ("request", "approve")


async def before(channel: RegistryChannel, command: Command) -> None:
    """Read a domain whose contacts are about to change, while it still shows who they are."""
    if command.verb not in ("transfer", "update") or not await has_records(channel):
        return
    name = subject_of(command.object)
    with if_possible(channel):
        link = await _link(channel, name)
        if command.verb == "transfer" or (link and link.sponsor != channel.cl_id):
            password = command.field(command.object, "authInfo")
            _, seen = await kind_named(DOMAIN.name, channel.mapping).read(channel, name, password)
            await _compare(channel, link, seen)


async def after(channel: RegistryChannel, command: Command, response: Response) -> None:
    """Note what a command or its answer says of a domain's contacts."""
    if not response.succeeded or not await has_records(channel):
        return
    name, caller = subject_of(command.object).lower(), channel.cl_id
    with if_possible(channel), suppress(Disconnected):
        old = await _link(channel, name)
        if command.verb == "info":
            await _compare(channel, old, replace(DOMAIN, namespace=command.namespace).info_in(response))
        elif command.verb == "create":
            if (contacts := _contacts(command.object)) or old:
                await _put(channel, DomainLink(name, caller, contacts, time.time()))
        elif command.verb == "transfer" and old:
            gaining = caller if command.op == "request" else old.gaining
            gaining = gaining or xml.token(xml.child(response.data, "{*}reID"))
            await _put(channel, old._replace(gaining=gaining, at=time.time()))
        elif command.verb == "update":
            held = old.contacts if old and old.sponsor == caller else ()
            await _keep(channel, old, DomainLink(name, caller, _after_update(command, held), time.time()))
        elif old:
            await _keep(channel, old, old._replace(contacts=()))


async def inherited(channel: RegistryChannel, seen: ObjectInfo) -> Record | None:
    """Return a record for a contact that has none, if it is a copy in a domain that the caller gained."""
    if not channel.policy.copies_contacts or seen.kind.name != CONTACT.name:
        return None
    for link in await channel.store.links(channel.registry_id, gaining=channel.cl_id):
        # Likeness only says which domain is worth a read.
        originals = [await _record_at(channel, id, link.at, seen) for _, id in link.contacts if id != seen.id]
        if any(record and seen.has_base(record.base) for record in originals):
            _, domain = await kind_named(DOMAIN.name, channel.mapping).read(channel, link.domain)
            await _compare(channel, link, domain)
            stored = await reading.load(channel, channel.store, seen)
            if record := restoring.record_for(stored, seen, channel.cl_id):
                return record
    return None


async def _compare(channel: RegistryChannel, link: DomainLink | None, domain: ObjectInfo | None) -> None:
    """Hand on the records if the domain has changed sponsor, and then note its contacts as they are."""
    if domain is None or not (contacts := _contacts(domain.data)):
        return
    caller = channel.cl_id
    if not domain.sponsored_by(caller) or (link and link.sponsor != caller):
        await sponsors.recognise(channel, domain, None, channel.store.impatient())
    sponsor = caller if domain.sponsored_by(caller) else domain.text("clID")
    gaining = ""
    if link and (domain.sponsored_by(link.sponsor) or not domain.was_transferred):
        gaining = link.gaining
    elif link and not await _hand_on(channel, link, domain, contacts):
        return
    # It is dated after the copies' records, so that the next transfer hands those on in turn.
    await _keep(channel, link, DomainLink(domain.id.lower(), sponsor, contacts, time.time(), gaining))


async def _hand_on(
    channel: RegistryChannel, link: DomainLink, domain: ObjectInfo, contacts: Contacts
) -> bool:
    """Return False if a copy could not be read, so that the link is kept for a caller who can."""
    gap = clocks.seconds(domain.text("trDate")) - link.at
    transferred_at = link.at + max(0, gap - (clocks.zone_in(gap) or 0))
    for role in {role for role, _ in contacts}:
        old, new = ({id for its, id in side if its == role} for side in (link.contacts, contacts))
        left = [id for id in old - new if await _record_at(channel, id, transferred_at)]
        for id in sorted(new - old) if left else ():
            _, copy = await kind_named(CONTACT.name, channel.mapping).read(channel, id)
            if copy is None:
                return False
            is_sponsor = await reading.is_sponsor(channel, copy, None)
            records = [each for id in left if (each := await _record_at(channel, id, transferred_at, copy))]
            original = _original(copy, records, domain, sole=len(old - new) == len(new - old) == 1)
            if original and copy.text("clID") == domain.text("clID"):
                await _inherit(channel, original, copy, channel.cl_id if is_sponsor else copy.text("clID"))
            elif not is_sponsor:
                # The copy's address may be hidden from this caller.
                return False
    return True


def _original(copy: ObjectInfo, records: list[Record], domain: ObjectInfo, *, sole: bool) -> Record | None:
    """`records` are those of the contacts that left the role. `sole` says that one left it and one came."""
    transferred, updated = domain.text("trDate"), domain.text("upDate")
    if copy.created and clocks.seconds(copy.created) < clocks.seconds(transferred) - clocks.TOLERANCE:
        return None
    # Since the transfer, the new sponsor may have put a contact of its own in the copy's place.
    untouched = bool(transferred) and not clocks.is_before(transferred, updated)
    fitting = records if sole and untouched else [each for each in records if copy.has_base(each.base)]
    return fitting[0] if len(fitting) == 1 else None


async def _inherit(channel: RegistryChannel, original: Record, copy: ObjectInfo, sponsor: str) -> None:
    store, key, caller = channel.store, copy.kind.key(channel, copy.id), channel.cl_id
    stored = await reading.load(channel, store, copy)
    if stored.intents or restoring.record_for(stored, copy, caller) or await store.history(key):
        return
    record = replace(original, id=copy.id, author=sponsor, roid=copy.roid, created=copy.created, asked=None)
    record = replace(record, written=time.time(), follows=copy.latest, updated=None, updated_by=None)
    given = ",".join((original.base or "", *(value for value, _ in original.fields.values()))).lower()
    uses = (await store.load(copy.kind.key(channel, original.id))).aliases
    aliases = {use.alias: use.address for use in uses if use.alias in given.split(",")}
    token, now = uuid.uuid4().hex, time.time()
    intent = Intent(token, "update", copy.id, caller, now, record, None, aliases, evidence=evidence.ANSWERED)
    await store.begin(key, intent)
    await store.commit(key, intent)
    channel.note("copy-inherited")


async def _record_at(
    channel: RegistryChannel, id: str, at: float, copy: ObjectInfo | None = None
) -> Record | None:
    """Return the record that a contact had at that time. Its sponsor may have changed or deleted it since.

    Where the id leaves a doubt, as when a test system uses it too, it must have the `copy`'s base address.
    """
    store, key = channel.store.impatient(), CONTACT.key(channel, id)
    ended = [
        each.record for each in await store.history(key) if each.ending in _ONCE_SHOWN and each.ended > at
    ]
    stored = await store.load(key)
    shared = reversed(stored.displaced) if stored.records else ()
    had = [each for each in (*ended, *stored.records, *shared) if (each.written or 0) <= at]
    named = [each for each in had if restoring.answers_to(each, id)]
    # Until a record has been read, the registry may know it by another spelling than its create's.
    likely = named + [each for each in had if not each.roid and each not in named]
    if copy and (stored.displaced or likely != named):
        likely = [each for each in likely if copy.has_base(each.base)]
    found = next(iter(likely), None)
    return None if found is None or found.bare else found


async def _link(channel: RegistryChannel, name: str) -> DomainLink | None:
    return next(iter(await channel.store.impatient().links(channel.registry_id, domain=name)), None)


async def _keep(channel: RegistryChannel, old: DomainLink | None, new: DomainLink) -> None:
    if (old._replace(at=new.at) != new) if old else new.contacts:
        await _put(channel, new)


async def _put(channel: RegistryChannel, link: DomainLink) -> None:
    await channel.store.impatient().link(channel.registry_id, link)


def _contacts(holder: Element | None) -> Contacts:
    parts: Iterable[Element] = () if holder is None else xml.children(holder)
    named = (part for part in parts if xml.local_name(part) in _ROLES and xml.token(part))
    return tuple(sorted((part.get("type") or xml.local_name(part), xml.token(part)) for part in named))


def _changed(command: Command, verb: str) -> Contacts:
    return _contacts(xml.child(command.object, "{*}" + verb))


def _after_update(command: Command, held: Contacts) -> Contacts:
    changed, removed = _changed(command, "chg"), _changed(command, "rem")
    kept = (each for each in held if each not in removed and each[0] not in dict(changed))
    return tuple(sorted({*kept, *changed, *_changed(command, "add")}))
