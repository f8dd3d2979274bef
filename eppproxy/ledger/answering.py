"""An update with nothing left for the registry. The proxy judges it from a read, as the registry would."""

import time
from collections.abc import Collection
from dataclasses import replace

from eppproxy.epp import xml
from eppproxy.epp.dates import moment
from eppproxy.epp.frames import Command, Response
from eppproxy.epp.results import Refusal, fresh_trid
from eppproxy.ledger import clocks, restoring, sponsors
from eppproxy.ledger.channel import RegistryChannel
from eppproxy.ledger.objects import Kind, ObjectInfo
from eppproxy.store.interface import StoreError
from eppproxy.store.records import Intent, Key, Record

# RFC 5733, section 2.2, and RFC 8543, section 3.4; the last is FRED's. pendingCreate is not among them:
# RFC 5733 does not forbid an update then, and some registries take one.
_PROHIBITING = frozenset(
    {"clientUpdateProhibited", "serverUpdateProhibited", "pendingDelete", "pendingTransfer", "pendingUpdate"}
    | {"hold", "terminated", "deleteCandidate"}
)
_OTHER_CURE = "send it with another change, which the registry then judges"
# By this much, `registry_time` may trail a clock that agrees with the proxy's.
_GREETING_LAG = 5


def has_nothing_left(command: Command, context: Collection[str]) -> bool:
    """Whether an update has only its id, empty holders and extensions of these namespaces."""
    assert command.object is not None
    for part in xml.children(command.object):
        if xml.local_name(part) not in ("id", "add", "rem", "chg") or xml.children(part):
            return False
    holders = (command.part("extension"), xml.child(command.action, "{*}extension"))
    extensions = (each for holder in holders if holder is not None for each in xml.children(holder))
    return all(xml.name_of(each)[0] in context for each in extensions)


def check(command: Command, seen: ObjectInfo, caller: str, record: Record | None) -> None:
    id, kind = command.field(command.object, "id"), seen.kind.name
    if not seen.sponsored_by(caller, record.author if record else None):
        reason = (
            f"This login is not known to sponsor the {kind}. If the registry names it by another id, ask "
            f"the proxy's operator to list that in registry.sponsor_ids, or {_OTHER_CURE}."
        )
        raise Refusal(2201, "not-sponsor", reason, id)
    if prohibiting := seen.statuses & _PROHIBITING:
        reason = f"The {kind} has the status {min(prohibiting)}. Try again once that is lifted."
        raise Refusal(2304, "status-prohibits", reason, id)


async def unseen(
    channel: RegistryChannel, kind: Kind, command: Command, answer: Response, record: Record | None
) -> Record:
    """Refuse an update whose read failed, unless the object is the caller's and too new for a replica.

    Return what is known of that object.
    """
    if not await is_lagging(channel, kind, command, answer, record):
        raise refusal(kind, command, answer)
    made = record or await sponsors.as_created(channel, kind, kind.id_in(command))
    if made is None:
        raise refusal(kind, command, answer, lagging=True)
    return made


async def is_lagging(
    channel: RegistryChannel, kind: Kind, command: Command, answer: Response, record: Record | None
) -> bool:
    """Whether a read's 2303 came from a replica. A check then says that the id is taken."""
    if answer.code != 2303 or (
        record and not (record.author == channel.cl_id and restoring.is_recent(record))
    ):
        return False
    return await is_taken(channel, kind, command)


async def is_taken(channel: RegistryChannel, kind: Kind, command: Command) -> bool:
    """Whether a check says that an object has the command's id."""
    context = command.within(channel.policy.context_extensions)
    checked = await channel.ask(kind.query(kind.id_in(command), command.envelope, context, verb="check"))
    verdict = xml.child(xml.child(checked.data, "{*}cd"), "{*}" + kind.id_name)
    return verdict is not None and xml.collapse(verdict.get("avail", "")) in ("0", "false")


def refusal(kind: Kind, command: Command, answer: Response, *, lagging: bool = False) -> Refusal:
    """For an update that needed a read, and did not get one."""
    id = command.field(command.object, kind.id_name)
    if answer.code == 2303 and not lagging:
        return Refusal(2303, "no-such-object", f"The registry shows no {kind.name} with this id.", id)
    # 2202 is about authInfo, which an update does not carry.
    code = {2201: 2201, 2202: 2201, 2002: 2002, 2304: 2304, 2307: 2307}.get(answer.code, 2400)
    said = xml.token(xml.child(answer.part("result"), "{*}msg"))
    quoted = f" ({said})" if said and said.isascii() else ""
    reason = (
        f"The update was not sent: it needs the {kind.name} as it is now, and the registry answered "
        f"{answer.code}{quoted} when asked for it. Try again later, or {_OTHER_CURE}."
    )
    return Refusal(code, "read-refused", reason, id)


def update_time(channel: RegistryChannel, seen: ObjectInfo | None, record: Record | None) -> str:
    """Return an `upDate` that comes after all the object's dates, whatever zone those are really in."""
    now, theirs = time.time(), channel.registry_time()
    dates = (seen.latest if seen else None, record.updated if record else None)
    earliest = max(map(clocks.seconds, dates)) + 0.002
    return clocks.written(max(now if abs(now - theirs) < _GREETING_LAG else theirs, earliest))


async def acknowledge(
    channel: RegistryChannel, key: Key, intent: Intent, superseded: Collection[str]
) -> Response:
    intent = replace(intent, sv_trid=fresh_trid())
    await channel.store.begin(key, intent)
    try:
        await channel.store.commit(key, intent, superseded)
    except StoreError as error:
        # The intent is durable, and any read of the object makes it take effect.
        channel.note("outcome-deferred", str(error))
    channel.note("answered-by-proxy")
    channel.note("record-removed" if intent.record and intent.record.bare else "stored")
    return channel.acknowledge(intent.sv_trid)


def show_update(response: Response, seen: ObjectInfo, record: Record) -> None:
    """Show the later of the registry's and the record's `upDate`, with its `upID`."""
    if not (record.updated and record.updated_by):
        return
    theirs = moment(seen.text("upDate"))
    since = theirs is not None and theirs.seconds > clocks.seconds(record.follows)
    if theirs and since and theirs.seconds + theirs.precision > clocks.seconds(record.updated):
        return
    previous = next(
        (part for name in ("crDate", "crID", "clID") if (part := seen.part(name)) is not None), None
    )
    if previous is None:
        return
    for name, text in (("upID", record.updated_by), ("upDate", record.updated)):
        element = seen.part(name)
        if element is None:
            previous.addnext(element := xml.insert(seen.data, name))
        response.set_text(element, text)
        previous = element
