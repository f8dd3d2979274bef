"""Telling from what the registry shows whether a write with no known outcome was applied.

The evidence is gathered before the write is sent. It is all digests salted with the intent's token, or
dates and ids. When in doubt the answer is no: a write that was refused must never come true.
"""

import hashlib
from collections.abc import Collection, Iterable, Mapping
from enum import Enum, auto

from eppproxy.epp import xml
from eppproxy.epp.dates import moment
from eppproxy.epp.frames import Command
from eppproxy.epp.xml import Element
from eppproxy.ledger.objects import Kind, ObjectInfo
from eppproxy.store.records import Intent

# No registry takes this long over a command that it does not call pending.
_CREATION_WINDOW = 600
# These change by themselves, are judged apart, or are secret.
_NOT_COMPARED = frozenset({"upID", "upDate", "trDate", "email", "authInfo"})
_SERVER_SET = frozenset({"ok", "linked", "pendingUpdate", "pendingTransfer"})
# What shows an update that leaves the registry's addresses as they were. Any later update spoils it.
_TRACES = ("updated", "touched", "untouched")


class Outcome(Enum):
    APPLIED = auto()
    PENDING = auto()
    """The registry shows that it has yet to decide."""
    UNSEEN = auto()


def digest(token: str, parts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join((token, *parts)).encode()).hexdigest()[:32]


def for_create(registry_time: float) -> dict[str, str]:
    return {"entitled": "yes", "earliest": repr(registry_time)}


def for_change(token: str, author: str, command: Command, seen: ObjectInfo) -> dict[str, str]:
    """Describe the object that an update or a delete is about to be sent for."""
    named, lifted = _named(command)
    forbidding = {f"{party}{command.verb.title()}Prohibited" for party in ("client", "server")} - lifted
    in_the_way = forbidding | {"pendingUpdate", "pendingDelete"}
    evidence = {
        "roid": seen.text("roid"),
        "created": seen.text("crDate"),
        "transferred": seen.text("trDate"),
        "named": " ".join(sorted(named)),
        **_traces(token, named, seen),
        **for_addresses(token, seen.kind, seen.base, seen.second, "old "),
    }
    if seen.sponsored_by(author) and not seen.statuses & in_the_way:
        evidence["entitled"] = "yes"
    return evidence


def while_pending(intent: Intent, seen: ObjectInfo) -> Mapping[str, str]:
    """Start the traces afresh: some registries count the request itself as an update."""
    if "updated" not in intent.evidence:
        return intent.evidence
    return {**intent.evidence, **_traces(intent.token, intent.evidence["named"].split(), seen)}


def without_traces(intent: Intent) -> Mapping[str, str]:
    return {name: value for name, value in intent.evidence.items() if name not in _TRACES}


def judge(intent: Intent, seen: ObjectInfo | None, caller: str) -> Outcome:
    """`seen` is None when the registry has told the caller that there is no such object."""
    evidence = intent.evidence
    if "entitled" not in evidence:
        return Outcome.UNSEEN
    if seen is None:
        # Some registries deny that another registrar's object exists, so only the author is believed.
        gone = intent.action == "delete" and caller == intent.author
        return Outcome.APPLIED if gone else Outcome.UNSEEN
    if not seen.sponsored_by(intent.author):
        return Outcome.UNSEEN
    waiting = f"pending{intent.action.title()}" in seen.statuses
    if intent.action == "create":
        if not (made(intent, seen) and _has_addresses(intent, seen)):
            return Outcome.UNSEEN
        return Outcome.PENDING if waiting else Outcome.APPLIED
    if not seen.is_object(evidence["roid"], evidence["created"]):
        return Outcome.UNSEEN
    if waiting:
        return Outcome.PENDING
    if intent.action == "update" and seen.text("trDate") == evidence["transferred"]:
        return Outcome.APPLIED if _was_updated(intent, seen) else Outcome.UNSEEN
    return Outcome.UNSEEN


def can_judge(intent: Intent, kind: Kind) -> bool:
    """A session that is not shown second addresses cannot judge a write that changed one."""
    return kind.second is not None or intent.evidence.get("second") == intent.evidence.get("old second")


def made(intent: Intent, seen: ObjectInfo) -> bool:
    """Whether the object is the one that this create made, not one that made it fail with 2302."""
    if intent.record is not None and seen.is_object(None, intent.record.created):
        return True
    created = moment(seen.text("crDate"))
    if created is None or (seen.text("crID") and not seen.names("crID", intent.author)):
        return False
    age = created.seconds - float(intent.evidence["earliest"])
    return age > -created.precision and (intent.pending or age < _CREATION_WINDOW + created.precision)


def _was_updated(intent: Intent, seen: ObjectInfo) -> bool:
    evidence = intent.evidence
    if not _has_addresses(intent, seen):
        return False
    shown = for_addresses(intent.token, seen.kind, seen.base, seen.second, "old ")
    if any(evidence.get(name, value) != value for name, value in shown.items()):
        return True
    if "updated" not in evidence or (seen.text("upID") and not seen.names("upID", intent.author)):
        return False
    now = _traces(intent.token, evidence["named"].split(), seen)
    moved = now["updated"] != evidence["updated"] or now["touched"] != evidence["touched"]
    return moved and now["untouched"] == evidence["untouched"]


def _has_addresses(intent: Intent, seen: ObjectInfo) -> bool:
    shown = for_addresses(intent.token, seen.kind, seen.base, seen.second)
    return all(intent.evidence.get(name, value) == value for name, value in shown.items())


def for_addresses(
    token: str, kind: Kind, base: str | None, second: str | None, prefix: str = ""
) -> dict[str, str]:
    """Describe the addresses that the registry holds once the write is applied, or ("old ") before."""
    held = {"base": base, "second": second} if kind.second else {"base": base}
    return {prefix + name: digest(token, [kind.fold(address or "")]) for name, address in held.items()}


def _named(command: Command) -> tuple[set[str], set[str]]:
    """Return the names of the properties that an update changes, and the statuses that it removes."""
    named, lifted = set(), set()
    for verb in ("add", "rem", "chg"):
        holder = command.field(command.object, verb)
        for element in [] if holder is None else xml.children(holder):
            name = xml.local_name(element)
            named.add(name)
            if (verb, name) == ("rem", "status"):
                lifted.add(element.get("s") or xml.token(element))
    return named, lifted


def _traces(token: str, named: Collection[str], seen: ObjectInfo) -> dict[str, str]:
    touched: list[str] = []
    untouched: list[str] = []
    (touched if "status" in named else untouched).extend(seen.statuses - _SERVER_SET)
    for element in xml.children(seen.data):
        name = xml.local_name(element)
        if name not in _NOT_COMPARED and name != "status":
            (touched if name in named else untouched).append(_flatten(element))
    return {
        "updated": seen.text("upDate"),
        "touched": digest(token, sorted(touched)),
        "untouched": digest(token, sorted(untouched)),
    }


def _flatten(element: Element) -> str:
    # An organisation's role becomes "linked" by itself.
    parts = (part for part in element.iter("{*}*") if xml.local_name(part) != "status")
    return repr([(part.tag, sorted(part.items()), xml.token(part)) for part in parts])
