"""What `store audit` and `store handover` share: the route, the login, and lines of output."""

import os
from collections.abc import Awaitable, Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import typer
from twisted.internet import task
from twisted.internet.defer import Deferred
from twisted.internet.error import ReactorNotRunning
from twisted.python.failure import Failure

from eppproxy.cli.check import load_or_exit
from eppproxy.cli.failure import fail
from eppproxy.config.route import Route
from eppproxy.net.upstream.conversation import Conversation, NoAnswer
from eppproxy.net.upstream.dial import Unreachable, dial
from eppproxy.net.upstream.interface import Upstream
from eppproxy.reconcile.client import RegistryClient
from eppproxy.reconcile.interface import OperatorStore, Stopped
from eppproxy.terminal import printable


def choose_route(config: Path, name: str | None, login: str | None) -> Route:
    routes = load_or_exit(config).routes
    if name is not None and name not in routes:
        raise typer.BadParameter(f"{name} is not one of {', '.join(routes)}", param_hint="--route")
    fitting = [routes[name]] if name else list(routes.values())
    if login:
        fitting.sort(key=lambda route: login not in route.registrars)
    if len({route.policy.registry_id for route in fitting}) > 1:
        raise typer.BadParameter(f"name one of {', '.join(routes)}", param_hint="--route")
    return fitting[0]


def password() -> str:
    return os.environ.get("EPP_PASSWORD", "").strip("\r\n") or fail(
        "Put the login's password in EPP_PASSWORD."
    )


def say(*cells: str) -> None:
    """Print a line. An id or a registry's message may hold control characters."""
    typer.echo(printable("  ".join(cells).rstrip()))


def converse(
    route: Route,
    store: OperatorStore,
    login: str,
    rate: float,
    work: Callable[[RegistryClient], Awaitable[None]],
) -> None:
    """Log in as the proxy would connect for this registrar, do the work, and log out. Raises Stopped."""
    from twisted.internet import reactor as installed

    reactor: Any = installed
    secret = password()

    async def session() -> None:
        policy = route.policy
        known = (await store.logins(policy.registry_id)).get(login)
        ids = (*policy.ledger.sponsor_ids.get(login, ()), *(known.ids if known else ()))
        upstream = await _reach(reactor, route, login)
        talk = Conversation(reactor, upstream, route.limits_for(login).answer_timeout)
        try:
            client = RegistryClient(upstream.first, policy, talk.ask, partial(task.deferLater, reactor), rate)
            await client.log_in(login, secret, ids)
            try:
                await work(client)
            finally:
                with suppress(NoAnswer):
                    await client.log_out()
        except NoAnswer as error:
            raise Stopped(f"Stopped: {error}. Nothing is lost, so run this again.") from None
        finally:
            await talk.close()

    outcomes: list[Failure | None] = []

    def end(outcome: Failure | None) -> None:
        # After a signal the reactor is stopping already, and has cut the connection itself.
        with suppress(ReactorNotRunning):
            reactor.stop()
            outcomes.append(outcome)

    reactor.callWhenRunning(lambda: Deferred.fromCoroutine(session()).addBoth(end))
    reactor.run()
    if not outcomes:
        raise Stopped("Interrupted. Nothing is lost, so run this again.")
    if outcomes[0]:
        outcomes[0].raiseException()


async def _reach(reactor: Any, route: Route, login: str) -> Upstream:
    registrar, failures = route.registrars.get(login), []
    for address in route.registry.address:
        try:
            return await dial(reactor, route, address, (registrar or route).client_context, None, registrar)
        except Unreachable as error:
            failures.append(f"{address}: {error}")
    raise Stopped(f"The registry cannot be reached. {'; '.join(failures)}")
