"""Whether an export's entry is one that a proxy could have written. A message never quotes an address."""

from collections.abc import Callable, Iterator

from eppproxy.store.draft import given
from eppproxy.store.records import Key, Record
from eppproxy.store.whole import LINK, LOGIN, WholeObject, is_listed

AddressCheck = Callable[[str], object]
"""Raises ValueError, with the cause, for text that is no address."""

_OBJECTS = ("contact", "org", "domain")
_KINDS = (*_OBJECTS, "fields", LOGIN, LINK)
_YEAR_9999 = 253_370_764_800
_MOST_VERSIONS = 1 << 30


def fault(key: Key, stored: WholeObject, check: AddressCheck | None) -> str | None:
    """Return the first thing that is wrong."""
    if not stored:
        return "the entry has no records, intents or aliases. Remove the line"
    if key.kind not in _KINDS:
        return f"kind: it must be one of {', '.join(_KINDS)}, in lower case"
    if key.registry != key.registry.strip() or key.name != key.name.strip():
        return '"registry" and "name" must have no space around them'
    faults = [*_filing(key, stored), *_values(stored), *(_addresses(stored, check) if check else ())]
    return faults[0] if faults else None


def _records(stored: WholeObject) -> Iterator[tuple[str, Record]]:
    for place, record in enumerate(stored.records):
        yield f"records.{place}", record
    for place, intent in enumerate(stored.intents):
        if intent.record:
            yield f"intents.{place}.record", intent.record
    for place, version in enumerate(stored.history):
        yield f"history.{place}.record", version.record


def _filing(key: Key, stored: WholeObject) -> Iterator[str]:
    """What is filed in the wrong place would never be found."""
    ids = [*(record.id for record in stored.records), *stored.logins]
    ids += [stored.link.domain] if stored.link else []
    if key.name != key.name.lower() or any(id.lower() != key.name for id in ids):
        yield '"name" must be the id of each record, in lower case'
    if (key.kind == LOGIN) != bool(stored.logins) or (key.kind == LINK) != bool(stored.link):
        yield f'"logins" goes with the kind {LOGIN}, and "link" with the kind {LINK}'
    for place, record in _records(stored):
        shown = record.table if key.kind == "domain" else record.preferred or record.other
        if key.kind not in _OBJECTS or (is_listed(record) and not shown):
            yield f"{place}: a contact or an org has addresses, and a domain a table. Correct the kind"
    for what, names in (
        ("records have the same id", [record.id for record in stored.records]),
        ("intents have the same token", [intent.token for intent in stored.intents]),
        ("aliases are the same", [use[:2] for use in stored.aliases]),
        ("versions have the same number", [version.number for version in stored.history]),
    ):
        if len(set(names)) < len(names):
            yield f"two {what}. Keep one"


def _values(stored: WholeObject) -> Iterator[str]:
    if not all(intent.token for intent in stored.intents):
        yield "an intent's token is empty"
    if not all(record.id and record.author for record in stored.records):
        yield "a record's id or author is empty"
    if any(use.alias != use.alias.lower() for use in stored.aliases):
        yield "an alias must be in lower case"
    if not all(0 < version.number < _MOST_VERSIONS for version in stored.history):
        yield "versions are numbered from 1"
    times = [
        *(record.written or 0 for _, record in _records(stored)),
        *(intent.at for intent in stored.intents),
        *(use.used for use in stored.aliases),
        *(version.ended for version in stored.history),
        stored.link.at if stored.link else 0,
    ]
    if not all(0 <= time < _YEAR_9999 for time in times):
        yield "a time is out of range. Give it in seconds since 1970"


def _addresses(stored: WholeObject, check: AddressCheck) -> Iterator[str]:
    texts = []
    for place, record in _records(stored):
        for name, text in (("preferred", record.preferred), ("other", record.other)):
            # What the registry was given was the registry's to judge.
            if text and text not in given(record):
                texts.append((f"{place}.{name}", text))
    for number, use in enumerate(stored.aliases):
        texts += [(f"aliases.{number}.alias", use.alias), (f"aliases.{number}.address", use.address)]
    for number, intent in enumerate(stored.intents):
        texts += [(f"intents.{number}.aliases", text) for pair in intent.aliases.items() for text in pair]
    for place, text in texts:
        # FRED's addresses come in lists, and a quoted local part may have a comma of its own.
        if (cause := _cause(text, check)) and any(_cause(each, check) for each in text.split(",")):
            yield f"{place} is no address: {cause}"


def _cause(text: str, check: AddressCheck) -> str | None:
    try:
        check(text)
    except ValueError as error:
        return str(error).rstrip(".")
    return None
