"""What two infos of one object differ in, apart from its addresses and the marks of an update."""

from collections import defaultdict
from collections.abc import Collection

from eppproxy.epp import xml
from eppproxy.epp.xml import Element
from eppproxy.mail.dialects import URIS
from eppproxy.reconcile.client import Info

_EXPECTED = ("upDate", "upID")
_SERVER_STATUSES = ("ok", "linked")
"""These come and go with the object's domains."""


def differences(before: Info, after: Info, written: Collection[str]) -> list[str]:
    """Return a sentence for each property that differs, with its old value unless that is a password."""
    old, new = _properties(before), _properties(after)
    return [
        f"{name} changed." if name == "authInfo" else f"{name} was {' and '.join(old[name]) or 'unset'}."
        for name in sorted(
            {*old, *new}.difference(_EXPECTED, [n for n in written if _is_write(n, before, after)])
        )
        if old[name] != new[name]
    ]


def _is_write(name: str, before: Info, after: Info) -> bool:
    """An address that is emptied was not written."""
    return bool(after.text(name)) or not before.text(name)


def _properties(info: Info) -> defaultdict[str, list[str]]:
    extension = info.response.part("extension")
    others = (
        [] if extension is None else [e for e in xml.children(extension) if xml.name_of(e)[0] not in URIS]
    )
    found = defaultdict(list)
    for element in (*xml.children(info.data), *others):
        name = xml.local_name(element)
        if name != "status" or (element.get("s") or xml.token(element)) not in _SERVER_STATUSES:
            found[name].append(_spelled(element))
    for values in found.values():
        values.sort()
    return found


def _spelled(element: Element) -> str:
    """Write an element's attributes and content, whatever its prefixes and indentation."""
    parts = [f"{name}={value}" for name, value in sorted(element.items()) if not name.startswith("{")]
    parts += filter(None, [xml.token(element)])
    parts += (f"{xml.local_name(child)}({_spelled(child)})" for child in xml.children(element))
    return " ".join(parts)
