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
from eppproxy.ledger import clocks, restoring
from eppproxy.ledger.objects import Kind, ObjectInfo, may_respell
from eppproxy.store.records import Intent, Record

# No registry takes this long over a command that it does not call pending.
_CREATION_WINDOW = 600
# These change by themselves, are judged apart, or are secret.
_NOT_COMPARED = frozenset({"upID", "upDate", "trDate", "email", "authInfo"})
_SERVER_SET = frozenset({"ok", "linked", "pendingUpdate", "pendingTransfer"})
# What shows an update that leaves the registry's addresses as they were. Any later update spoils it.
_TRACES = ("updated", "touched", "untouched")

ANSWERED = {"answered": "yes"}
"""The evidence of a write that the registry has no part in. It is a fact once it is saved."""


class Outcome(Enum):
    APPLIED = auto()
    PENDING = auto()
    """The registry shows that it has yet to decide."""
    UNSEEN = auto()


def digest(token: str, parts: Iterable[str]) -> str:
    return hashlib.sha256("\0".join((token, *parts)).encode()).hexdigest()[:32]


def for_create(registry_time: float) -> dict[str, str]:
    return {"entitled": "yes", "earliest": repr(registry_time)}


def for_change(
    token: str, author: str, command: Command, seen: ObjectInfo, record: Record | None = None
) -> dict[str, str]:
    """Describe the object that an update or a delete is about to be sent for."""
    named, lifted = _named(command)
    forbidding = {f"{party}{command.verb.title()}Prohibited" for party in ("client", "server")} - lifted
    in_the_way = forbidding | {"pendingUpdate", "pendingDelete"}
    evidence = {
        "roid": seen.text("roid"),
        "created": seen.text("crDate"),
        "transferred": seen.text("trDate"),
        "named": " ".join(sorted(named)),
        "values": " ".join(sorted(_values(token, command.field(command.object, "chg")))),
        **_traces(token, named, seen),
        **for_addresses(token, seen.kind, seen.base, seen.second, "old "),
    }
    if seen.sponsored_by(author, record.author if record else None) and not seen.statuses & in_the_way:
        evidence["entitled"] = "yes"
    return evidence


def for_unread_change(token: str, author: str, kind: Kind, record: Record) -> dict[str, str]:
    """The same with no read. The record's author is taken to be the sponsor still."""
    return {
        "roid": record.roid or "",
        "created": record.created or "",
        **for_addresses(token, kind, record.base, record.second, "old "),
        **({"entitled": "yes"} if record.author == author else {}),
    }


def while_pending(intent: Intent, seen: ObjectInfo) -> Mapping[str, str]:
    """Start the traces afresh: some registries count the request itself as an update."""
    if "updated" not in intent.evidence:
        return intent.evidence
    return {**intent.evidence, **_traces(intent.token, intent.evidence["named"].split(), seen)}


def without_traces(intent: Intent) -> Mapping[str, str]:
    return {name: value for name, value in intent.evidence.items() if name not in _TRACES}


def can_be_proven(intent: Intent) -> bool:
    """Whether anything could show that it was applied, once a later write has spoilt its traces."""
    return intent.pending or intent.action == "create" or _changes_an_address(intent)


def judge(intent: Intent, seen: ObjectInfo | None, caller: str) -> Outcome:
    """`seen` is None when the registry has told the caller that there is no such object."""
    evidence = intent.evidence
    if "answered" in evidence:
        mine = seen is None or (intent.record and restoring.same_object(intent.record, seen))
        return Outcome.APPLIED if mine else Outcome.UNSEEN
    if "entitled" not in evidence:
        return Outcome.UNSEEN
    if seen is None:
        # Some registries deny that another registrar's object exists, so only the author is believed.
        gone = intent.action == "delete" and caller == intent.author
        return Outcome.APPLIED if gone else Outcome.UNSEEN
    # A create that got 1001 has told which object it made, whoever sponsors that now.
    entitled = seen.sponsored_by(intent.author, intent.author) or _made_this_very_object(intent, seen)
    if not (entitled and is_about(intent, seen)):
        return Outcome.UNSEEN
    if f"pending{intent.action.title()}" in seen.statuses:
        return Outcome.PENDING
    applied = intent.action == "create" or (intent.action == "update" and _was_updated(intent, seen))
    return Outcome.APPLIED if applied else Outcome.UNSEEN


def can_judge(intent: Intent, kind: Kind) -> bool:
    """A session that is not shown second addresses cannot judge a write that changed one."""
    return kind.second is not None or intent.evidence.get("second") == intent.evidence.get("old second")


def is_about(intent: Intent, seen: ObjectInfo) -> bool:
    if intent.action == "create":
        # The registry may spell the id otherwise than the client did, or tell the two spellings apart.
        dated = intent.record and intent.record.created and seen.created
        named = intent.id in seen.spellings or not dated or _made_this_very_object(intent, seen)
        return named and may_respell(intent.id, seen.id) and made(intent, seen)
    roid, created = intent.evidence.get("roid"), intent.evidence.get("created")
    if roid and seen.roid:
        return roid == seen.roid
    return may_respell(intent.id, seen.id) and clocks.near(created, seen.created) is not False


def made(intent: Intent, seen: ObjectInfo) -> bool:
    """Whether the object is the one that this create made, not one that made it fail with 2302."""
    record = intent.record
    if record and record.roid and seen.roid:
        return record.roid == seen.roid
    if seen.text("crID") and not seen.names("crID", intent.author):
        return False
    if record and clocks.shared_precision(record.created, seen.created):
        return True
    if record and "pendingCreate" in seen.statuses and clocks.near(record.created, seen.created):
        # The 1001 gave the date, and the base address may be masked.
        return True
    return _has_addresses(intent, seen) and _was_made_since(intent, seen)


def _made_this_very_object(intent: Intent, seen: ObjectInfo) -> bool:
    record = intent.record
    return intent.action == "create" and record is not None and restoring.has_its_very_date(record, seen)


def _was_made_since(intent: Intent, seen: ObjectInfo) -> bool:
    created = moment(seen.created)
    if created is None or (intent.record and clocks.near(intent.record.created, seen.created)):
        return True
    age, slack = created.seconds - float(intent.evidence["earliest"]), created.precision
    # A registry may date an object from its approval.
    if age > -slack and (intent.pending or age < _CREATION_WINDOW + slack):
        return True
    return clocks.zone_in(age, slack, clocks.TOLERANCE + slack) is not None


def _was_updated(intent: Intent, seen: ObjectInfo) -> bool:
    evidence = intent.evidence
    # Between two transfers another sponsor may have made the same change.
    if evidence.get("transferred", seen.text("trDate")) != seen.text("trDate"):
        return False
    if not _has_addresses(intent, seen):
        return False
    if _changes_an_address(intent):
        return True
    if "updated" not in evidence or (seen.text("upID") and not seen.names("upID", intent.author)):
        return False
    # A lagging replica may have answered the read, and an earlier update then explains what has moved.
    if not _values(intent.token, seen.data).issuperset(evidence.get("values", "").split()):
        return False
    now = _traces(intent.token, evidence["named"].split(), seen)
    moved = now["updated"] != evidence["updated"] or now["touched"] != evidence["touched"]
    return moved and now["untouched"] == evidence["untouched"]


def _changes_an_address(intent: Intent) -> bool:
    evidence = intent.evidence
    given = (name for name in ("base", "second") if name in evidence and f"old {name}" in evidence)
    return any(evidence[name] != evidence[f"old {name}"] for name in given)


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


def _values(token: str, holder: Element | None) -> set[str]:
    """Describe each value in a `<chg>` or an info, by its letters and digits: registries respell the rest."""
    parts = [] if holder is None else xml.children(holder)
    compared = (part for part in parts if xml.local_name(part) not in _NOT_COMPARED)
    texts = ((xml.local_name(part), xml.token(leaf)) for part in compared for leaf in part.iter("{*}*"))
    return {
        digest(token, [name, "".join(filter(str.isalnum, text.casefold()))]) for name, text in texts if text
    }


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
