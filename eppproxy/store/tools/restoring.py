"""Making an earlier version an object's record again."""

import uuid
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import NamedTuple

from eppproxy.store.database import Connection
from eppproxy.store.records import Ending, Key, Record, Version
from eppproxy.store.sql import bulk
from eppproxy.store.sql.editing import editing


class Restored(NamedTuple):
    record: Record
    former: Version | None
    """What the record that gave way has become."""


def restore(
    connection: Connection, key: Key, number: int, aliases: Callable[[Record], Mapping[str, str]]
) -> Restored | None:
    """Return None if there is no such version. `aliases` gives those that the registry holds for a record."""
    with connection.writing([key]), editing(connection, [key]) as drafts:
        history, draft = bulk.whole(connection, [key])[0].history, drafts[key]
        if not (version := next((each for each in history if each.number == number), None)):
            return None
        if version.ending is Ending.DISPLACED:
            # It can no longer be found again, but stays in the history.
            draft.end(draft.versions[number].record, Ending.REPLACED)
        # With a stamp of its own, it is not taken for the record that an open intent replaces.
        record = replace(version.record, stamp=uuid.uuid4().hex, written=draft.now, cl_trid="", sv_trid="")
        former = draft.records.get(record.id)
        another = former and former.roid and record.roid and former.roid != record.roid
        draft.install(record, Ending.DISPLACED if another else Ending.REPLACED)
        draft.lend(record.id, aliases(record))
        return Restored(record, draft.versions[draft.last] if former else None)
