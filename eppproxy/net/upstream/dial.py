"""Reaching a route's registry: each address in turn, until one sends a first frame."""

from functools import partial
from typing import Any

from OpenSSL import SSL

from eppproxy.config.address import Address
from eppproxy.config.load import Registrar, Route
from eppproxy.net.caller import Caller
from eppproxy.net.state import WorkerState
from eppproxy.net.streams.proxyheader import Ends
from eppproxy.net.upstream import https, tcp
from eppproxy.net.upstream.connect import Target, Unreachable, connect
from eppproxy.net.upstream.interface import Upstream

__all__ = ["Unreachable", "dial", "dial_in_order"]


async def dial_in_order(worker: WorkerState, route: Route, caller: Caller) -> Upstream | None:
    # Registrars that share a certificate also share the one shown to the registry, and a source address.
    registrar = next(iter(caller.registrars(route)), None)
    context = (registrar or route).client_context
    for address in route.registry.address:
        try:
            return await dial(worker.reactor, route, address, context, caller.ends, registrar)
        except Unreachable as error:
            worker.metrics.count("registry_connect_failures_total", route.name, error.reason)
            facts = {"address": str(address), "reason": error.reason, "detail": str(error)}
            worker.log.event("error", "registry-unreachable", caller.context, **facts)
    return None


async def dial(
    reactor: Any,
    route: Route,
    address: Address,
    context: SSL.Context,
    ends: Ends | None,
    registrar: Registrar | None = None,
) -> Upstream:
    """Reach one configured address, from the registrar's source address and within its limits."""
    limits = route.limits_for(registrar.cl_id) if registrar else route.limits
    source = (registrar and registrar.source_address) or route.registry.source_address
    target = Target(reactor, route.registry, limits, address, context, source, ends)
    if address.url:
        return await connect(target, partial(https.greet, target))
    return await connect(target, partial(tcp.greet, limit=limits.response_bytes))
