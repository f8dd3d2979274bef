"""The ids by which a registry names its registrars, which need not be their logins."""

import hashlib
from collections.abc import Mapping

from eppproxy.epp import xml
from eppproxy.epp.frames import Response
from eppproxy.ledger import clocks, restoring
from eppproxy.ledger.channel import RegistryChannel, if_possible
from eppproxy.ledger.objects import Kind, ObjectInfo, kind_named, may_respell
from eppproxy.store.interface import Store
from eppproxy.store.records import Creation, Login, Record


def note_creation(
    channel: RegistryChannel, kind: Kind, id: str, base: str | None, response: Response
) -> None:
    """Remember an object that the registry let this login create, to learn its id from if need be."""
    id = xml.token(xml.child(response.data, "{*}" + kind.id_name)) or id
    if response.succeeded and id:
        created = xml.token(xml.child(response.data, "{*}crDate"))
        creation = Creation(kind.name, id, created, _digest(base))
        channel.store.note_creation(channel.registry_id, channel.cl_id, creation)


async def as_created(channel: RegistryChannel, kind: Kind, id: str) -> Record | None:
    """Return a bare record of the caller's latest create, if that was of this id."""
    made = await _creation(channel, channel.store)
    if made and made.kind == kind.name and may_respell(made.id, id):
        return Record(made.id, channel.cl_id, created=made.created or None)
    return None


async def note_deletion(channel: RegistryChannel, kind: Kind, id: str) -> None:
    """Another object may take the id, and must not pass for the caller's."""
    with if_possible(channel):
        made = await _creation(channel, channel.store.impatient())
        if made and made.kind == kind.name and may_respell(made.id, id):
            channel.store.note_creation(channel.registry_id, channel.cl_id, made._replace(id=""))


async def _creation(channel: RegistryChannel, store: Store) -> Creation | None:
    made = (await store.logins(channel.registry_id)).get(channel.cl_id, Login()).creation
    return made if made and made.id else None


async def wrote_base(channel: RegistryChannel, seen: ObjectInfo) -> bool:
    """Whether the caller's latest create is known to have given this object the base address shown."""
    made = await _creation(channel, channel.store)
    return bool(made and seen.base and made.id in seen.spellings and made.base == _digest(seen.base))


async def recognise(
    channel: RegistryChannel, seen: ObjectInfo, record: Record | None, store: Store | None = None
) -> None:
    """Tell `seen` the ids that logins go by, and learn the caller's if the caller created the object."""
    logins = await (store or channel.store).logins(channel.registry_id)
    configured, caller = channel.policy.sponsor_ids, channel.cl_id
    seen.other_ids = {
        login: {*configured.get(login, ()), *logins.get(login, Login()).ids}
        for login in {*configured, *logins}
    }
    if seen.sponsored_by(caller):
        return
    made = record if record and record.author == caller and record.follows is None else None
    if _shows_own_id(caller, made or _as_record(caller, logins, seen), seen, logins):
        await _learn(channel, seen, seen.text("clID"))


async def inquire(channel: RegistryChannel, seen: ObjectInfo) -> None:
    """After `recognise`: if the caller's id is still unknown, read it from its latest create."""
    caller = channel.cl_id
    if seen.sponsored_by(caller) or not seen.text("clID") or seen.other_ids.get(caller):
        return
    logins = await channel.store.logins(channel.registry_id)
    made = logins.get(caller, Login()).creation
    if made is None or not made.id or made.id in seen.spellings:
        return
    _, own = await kind_named(made.kind, channel.mapping).read(channel, made.id)
    if own and _shows_own_id(caller, _as_record(caller, logins, own), own, logins):
        await _learn(channel, seen, own.text("clID"))


def _as_record(caller: str, logins: Mapping[str, Login], seen: ObjectInfo) -> Record | None:
    made = logins.get(caller, Login()).creation
    if made is None or made.kind != seen.kind.name:
        return None
    base = seen.base if made.base == _digest(seen.base) else None
    return Record(made.id, caller, created=made.created or None, base=base)


def _shows_own_id(caller: str, made: Record | None, seen: ObjectInfo, logins: Mapping[str, Login]) -> bool:
    """A wrong id would let the caller write another registrar's records, so a near date is not enough."""
    shown = seen.text("clID").lower()
    if not (shown and made and restoring.same_object(made, seen)) or seen.was_transferred:
        return False
    # RFC 5733, section 3.1.2: only the sponsor is shown the authInfo.
    if seen.part("authInfo") is not None or (clocks.shared_precision(made.created, seen.created) or 1) < 1:
        return True
    others = (id for cl_id, login in logins.items() if cl_id != caller for id in (cl_id, *login.ids))
    return restoring.has_its_very_date(made, seen) and not any(id.lower() in shown for id in others)


async def _learn(channel: RegistryChannel, seen: ObjectInfo, id: str) -> None:
    caller = channel.cl_id
    seen.other_ids = {**seen.other_ids, caller: {*seen.other_ids.get(caller, ()), id}}
    with if_possible(channel):
        await channel.store.impatient().learn(channel.registry_id, caller, id)
    if id.lower() != caller.lower():
        channel.note("sponsor-id-learnt", f"The registry calls {caller} {id}.")


def _digest(address: str | None) -> str:
    """Short enough that it tells a mask from an address, and does not identify the address."""
    return hashlib.sha256((address or "").lower().encode()).hexdigest()[:6]
