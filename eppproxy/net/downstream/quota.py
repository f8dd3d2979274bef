"""One session's share of its registrar's limits, which hold over all sessions and workers.

Nothing is spent until the registry has accepted the login, so a clID alone uses up nobody's allowance.
"""

from eppproxy.config.load import Route
from eppproxy.epp.results import Refusal
from eppproxy.net.counters import tag
from eppproxy.net.state import WorkerState

_NO_TAG = bytes(len(tag()))


class Quota:
    def __init__(self, worker: WorkerState, route: Route) -> None:
        self.route = route
        self._worker = worker
        self._slot = 0
        self._tag = _NO_TAG

    # The session's side: LoginQuota.

    def check(self, cl_id: str) -> None:
        self._refuse_beyond(cl_id, coming=1)

    def claim(self, cl_id: str) -> None:
        # Add first and count after, so that two workers cannot both take the last place.
        self.release()
        self._tag = self._tag_of(cl_id)
        self._slot = self._worker.counters.add_connection(self._tag, _NO_TAG)
        self._refuse_beyond(cl_id, coming=0)

    def release(self) -> None:
        if self._slot:
            self._worker.counters.remove_connection(self._slot)
            self._slot = 0

    def book(self, rate: float, now: float) -> float:
        """Book the registrar's next free moment for one command, and return it."""
        own = self._worker.counters
        earliest, others = max(now, own.booked_until(self._tag)), self._booked_elsewhere()
        while True:
            moment = max(earliest, others)
            own.book_until(self._tag, moment + 1 / rate)
            # With no lock, another worker may have booked the same moment meanwhile.
            if (others := self._booked_elsewhere()) <= moment:
                return moment

    def _booked_elsewhere(self) -> float:
        others = (each for each in self._worker.all_counters if each is not self._worker.counters)
        return max((each.booked_until(self._tag) for each in others), default=0.0)

    def _refuse_beyond(self, cl_id: str, coming: int) -> None:
        if most := self.route.limits_for(cl_id).registrar_sessions:
            wanted = self._tag_of(cl_id)
            if sum(each.count(wanted) for each in self._worker.all_counters) + coming > most:
                raise Refusal(
                    2502, "session-limit", f"This registrar has its {most} sessions. Close one first."
                )

    def _tag_of(self, cl_id: str) -> bytes:
        # Some registries take a clID in any case, which must not multiply the allowance.
        return tag(self.route.name, "registrar", cl_id.casefold())
