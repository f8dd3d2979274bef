"""A store that tells how it was used, and fails on request."""

from eppproxy.sandbox.markup import CHANGE_POLL
from eppproxy.store.interface import StoreError
from tests.ledger.samples import RELAY
from tests.link import Proxy


class Watched:
    """A store that lists its calls, and fails those that are named."""

    def __init__(self, store, failing=(), calls=None, patient=True):
        self._store, self._failing, self._patient = store, failing, patient
        self.calls = [] if calls is None else calls

    def impatient(self):
        return Watched(self._store, self._failing, self.calls, False)

    def __getattr__(self, name):
        if name not in ("has_records", "note_creation"):
            self.calls.append((name, self._patient))
        if name in self._failing:
            raise StoreError("it is down")
        return getattr(self._store, name)


def watch(link, client, *failing, cl_id="ClientX"):
    store = Watched(link.proxy.store, failing)
    proxy = Proxy(link.registry, store=store, alias_domain=RELAY)
    return proxy.connect(client, cl_id, extensions=[CHANGE_POLL]), store.calls
