"""What is filed under one key while a transaction changes it. No record leaves but for the history."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from eppproxy.store.records import Alias, Ending, Intent, Record, Version


@dataclass(slots=True)
class Draft:
    records: dict[str, Record]
    """By id."""
    intents: dict[str, Intent]
    """By token, oldest first."""
    aliases: dict[tuple[str, str], Alias]
    """By id and alias."""
    versions: dict[int, Version]
    """By number: the displaced ones, and those that end in this transaction."""
    last: int
    """The highest number in the history."""
    now: float

    def copy(self) -> "Draft":
        parts = self.records.copy(), self.intents.copy(), self.aliases.copy(), self.versions.copy()
        return Draft(*parts, self.last, self.now)

    @property
    def displaced(self) -> list[Version]:
        return [version for version in self.versions.values() if version.ending is Ending.DISPLACED]

    def find(self, id: str, stamp: str) -> Record | None:
        """Return the record or displaced record with this stamp. An imported one may have only its id."""
        for record in (*self.records.values(), *(version.record for version in self.displaced)):
            if record.stamp == stamp and (stamp or record.id == id):
                return record
        return None

    def install(self, record: Record, ending: Ending, cause: Intent | None = None) -> None:
        """Make it the record of its id. One that is there ends so."""
        if former := self.records.get(record.id):
            self.end(former, ending, cause)
        self.records[record.id] = record

    def take(self, record: Record) -> int | None:
        """Remove what `find` returned, to put it elsewhere. Return its number if it was displaced."""
        if self.records.get(record.id) is record:
            del self.records[record.id]
            return None
        number = next(version.number for version in self.displaced if version.record is record)
        del self.versions[number]
        return number

    def end(self, record: Record, ending: Ending, cause: Intent | None = None) -> None:
        """Move what `find` returned to the history, where a displaced one keeps its number."""
        self._remember(record, ending, cause, self.take(record))
        self.lend(record.id, {use.alias: use.address for use in self.uses_of(record)})

    def uses_of(self, record: Record) -> list[Alias]:
        """Return the aliases that the registry was given for this record."""
        held = held_by([record]) if self.aliases else ()
        return [use for use in self.aliases.values() if use.id == record.id and use.alias in held]

    def set_aside(self, token: str, ending: Ending) -> None:
        if intent := self.intents.pop(token, None):
            if intent.record:
                self._remember(record_of(intent), ending)
            self.lend(intent.id, intent.aliases)

    def lend(self, id: str, aliases: Mapping[str, str]) -> None:
        for alias, address in aliases.items():
            self.aliases[id, alias.lower()] = Alias(id, alias.lower(), address, self.now)

    def _remember(
        self, record: Record, ending: Ending, cause: Intent | None = None, number: int | None = None
    ) -> None:
        if number is None:
            number = self.last = self.last + 1
        whose = (cause.author, cause.cl_trid, cause.sv_trid) if cause else ("", "", "")
        self.versions[number] = Version(number, record, ending, self.now, *whose)


def record_of(intent: Intent) -> Record:
    assert intent.record
    return replace(
        intent.record, id=intent.id, stamp=intent.token, cl_trid=intent.cl_trid, sv_trid=intent.sv_trid
    )


def given(record: Record) -> list[str]:
    """Return the values that the registry was given."""
    values = (record.base, record.second, *(value for value, _ in record.fields.values()))
    return [value for value in values if value]


def held_by(records: Iterable[Record]) -> set[str]:
    """Return the addresses that the registry was given, in lower case."""
    return {each.lower() for record in records for each in listed_in(given(record))}


def listed_in(values: Iterable[str | None]) -> set[str]:
    """Return each value and its parts: FRED's addresses come in lists, and a local part may quote a comma."""
    return {each.strip() for value in values if value for each in (value, *value.split(","))}
