"""Whether a caller may have a connection: when it arrives, and again after each reload."""

from eppproxy.config.load import Route
from eppproxy.epp.results import Refusal
from eppproxy.net.caller import Caller
from eppproxy.net.counters import tag
from eppproxy.net.state import WorkerState


def check_identity(route: Route, caller: Caller) -> None:
    needs_pin = caller.certificate and caller.certificate.needs_pin
    if (route.registrars or needs_pin) and not route.registrars_for(caller.fingerprint):
        words = "This certificate is not listed for any registrar. Ask the operator to list it."
        raise Refusal(2501, "unlisted-certificate", words)
    if route.registrars and not caller.registrars(route):
        words = "This certificate may not be used from this address. Ask the operator to allow it."
        raise Refusal(2501, "address-not-allowed", words)


def check_trust(worker: WorkerState, route: Route, caller: Caller) -> None:
    """Judge a certificate that was verified under an earlier configuration."""
    if caller.certificate and worker.acceptor(route).distrusts(caller.certificate):
        words = "This certificate has been revoked, or its authority is no longer trusted. Use another."
        raise Refusal(2501, "revoked-certificate", words)


def count_connection(worker: WorkerState, route: Route, caller: Caller) -> int:
    """Return the connection's slot in the counters, or raise a Refusal if a limit has no room for it."""
    # Add first and count after, so that two workers cannot both take the last place.
    slot = worker.counters.add_connection(tag(route.name), tag(route.name, caller.fingerprint))
    try:
        _check_counts(worker, route, caller)
    except Refusal:
        worker.counters.remove_connection(slot)
        raise
    return slot


def _check_counts(worker: WorkerState, route: Route, caller: Caller) -> None:
    def count(*fingerprint: str) -> int:
        wanted = tag(route.name, *fingerprint)
        return sum(counters.count(wanted) for counters in worker.all_counters)

    limits = [route.limits_for(each.cl_id) for each in caller.registrars(route)] or [route.limits]
    most = max(each.connections_per_certificate for each in limits)
    if caller.fingerprint and count(caller.fingerprint) > most:
        words = f"This certificate has its {most} connections. Close one first."
        raise Refusal(2502, "certificate-limit", words)
    # A registrar's own `connections` is its share of the route's.
    registrar, share = caller.registrar(route), limits[0].connections
    if registrar and share < route.limits.connections and sum(map(count, registrar.fingerprints)) > share:
        raise Refusal(
            2502, "connection-limit", f"This registrar has its {share} connections. Close one first."
        )
    if count() > route.limits.connections:
        raise Refusal(2502, "connection-limit", "The server has all the connections it allows. Try later.")
