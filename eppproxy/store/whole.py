"""All that is filed under a key, as the operator's tools see it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime

from eppproxy.store.records import DomainLink, Ending, Login, Record, StoredObject, Version

LOGIN = "login"
LINK = "link"
"""The kinds of key under which no object is filed, but a Login or a DomainLink."""


@dataclass(frozen=True, slots=True)
class WholeObject(StoredObject):
    """A stored object, and the parts that no command waits for."""

    history: tuple[Version, ...] = ()
    """Oldest first, with the displaced ones."""
    logins: Mapping[str, Login] = field(default_factory=dict)
    """By clID."""
    link: DomainLink | None = None

    def __post_init__(self) -> None:
        if self.history:
            displaced = tuple(each.record for each in self.history if each.ending is Ending.DISPLACED)
            object.__setattr__(self, "displaced", displaced)

    def __bool__(self) -> bool:
        return bool(self.records or self.intents or self.aliases or self.history or self.logins or self.link)

    @classmethod
    def of(cls, stored: StoredObject) -> "WholeObject":
        return stored if isinstance(stored, cls) else cls(stored.records, stored.intents, stored.aliases)

    def removed(self) -> dict[str, Version]:
        """Return, by id, the last version that was shown of each object that has nothing to show now."""
        live = {record.id for record in self.records if is_listed(record)}
        shown = (each for each in self.history if each.ending not in (Ending.UNPROVEN, Ending.DUPLICATE))
        return {
            each.record.id: each for each in shown if is_listed(each.record) and each.record.id not in live
        }


def is_listed(record: Record) -> bool:
    """Whether `store addresses` has anything to say of it."""
    return bool(record.preferred or record.other or record.table)


def timestamp(seconds: float) -> str:
    return datetime.fromtimestamp(seconds, UTC).isoformat(timespec="milliseconds").replace("+00:00", "Z")
