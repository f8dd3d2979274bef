"""An audit's source that asks the registry over EPP, object by object."""

import time

from eppproxy.mail.standins import fold
from eppproxy.reconcile.client import Info, RegistryClient, refusal
from eppproxy.reconcile.interface import Absent, Answer, Shown, Unknown
from eppproxy.store.records import Alias, Ending, Record
from eppproxy.store.whole import WholeObject

_KINDS = ("contact", "org", "domain")
_REPLICA_LAG = 60.0
"""An info may come from a replica, so an answer about a write younger than this proves nothing."""


class Asking:
    def __init__(self, client: RegistryClient, copies_contacts: bool) -> None:
        self.as_of = time.time()
        self._client, self._copies_contacts = client, copies_contacts

    async def look(self, kind: str, record: Record) -> Answer:
        found = await self._client.info(kind, record.id)
        if isinstance(found, Info):
            view = found.view
            doubt = "" if self._client.sponsors(found, record.author) else "another registrar sponsors it"
            roid, created = found.text("roid") or None, found.text("crDate") or None
            return Shown(found.id, roid, view.base, created, view.second, doubt)
        if found.code != 2303:
            return Unknown(f"the registry answers an info with {refusal(found)}")
        # 2303 is also what a lagging replica says, and what some registries say to all but the sponsor.
        free = await self._client.is_free(kind, record.id)
        settled = (record.written or 0) < self.as_of - _REPLICA_LAG
        if free or (free is None and settled and record.author == self._client.cl_id):
            return Absent("the registry has no such object")
        return Unknown("an info finds nothing, but no check finds the id free")

    async def may_hold(self, kind: str, use: Alias, stored: WholeObject) -> bool:
        # EPP cannot search by address, so a copy is out of sight.
        if kind not in _KINDS or self._copies_contacts:
            return True
        past = [version for version in stored.history if version.record.id == use.id]
        found = await self.look(kind, past[-1].record if past else Record(use.id, ""))
        if not isinstance(found, Shown):
            return isinstance(found, Unknown)
        shown = {fold(each) for text in (found.base, found.second) for each in (text or "").split(",")}
        if found.doubt or use.alias in shown or fold(use.address) in shown:
            return True
        # Another address may be a mask. It counts only if a client is known to have replaced the alias.
        return not any(v.ending is Ending.REPLACED and use.alias in fold(v.record.base or "") for v in past)
