"""`eppproxy store handover`: give each record to a registry that can now hold it."""

from typing import TYPE_CHECKING, Annotated

import typer

from eppproxy.cli.check import ConfigOption
from eppproxy.cli.failure import fail
from eppproxy.cli.store.audit import LOGIN, RATE, RateOption, RouteOption
from eppproxy.terminal import printable

if TYPE_CHECKING:
    from eppproxy.reconcile.client import RegistryClient
    from eppproxy.reconcile.handover import Result

_LEGACY = (
    "The registry offers neither addlEmail nor eai, so it cannot hold the records yet. "
    "`eppproxy probe` shows its greeting, and what registry.ignore_extensions leaves out."
)


def handover(
    config: ConfigOption,
    login: Annotated[str, typer.Option(metavar="CLID", help=LOGIN)],
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Only read, and say what would be moved.")
    ] = False,
    wait: Annotated[
        float, typer.Option(metavar="SECONDS", min=0, help="How long the registry may take to show a write.")
    ] = 10,
    route: RouteOption = None,
    rate: RateOption = RATE,
) -> None:
    """Write a registrar's records into a registry that has gained addlEmail or eai, and retire them."""
    from eppproxy.cli.store.access import count, opened
    from eppproxy.cli.store.progress import Meter
    from eppproxy.cli.store.registry import choose_route, converse, say
    from eppproxy.reconcile.handover import Handover, Outcome
    from eppproxy.reconcile.interface import Stopped

    chosen = choose_route(config, route, login)
    policy, meter = chosen.policy, Meter("Handing over")
    outcomes, aliases = dict.fromkeys(Outcome, 0), 0
    labels = {outcome: outcome.value for outcome in Outcome} | {Outcome.HELD: "already held"}
    if dry_run:
        labels |= {Outcome.MOVED: "would move", Outcome.FAILED: "would fail"}

    def tell(result: "Result") -> None:
        nonlocal aliases
        outcomes[result.outcome] += 1
        aliases += result.keeps_alias
        meter.clear()
        say(f"{labels[result.outcome]:<12}", f"{result.kind} {result.id}{result.why and ': '}{result.why}")
        meter.tick()

    async def work(client: "RegistryClient") -> None:
        if client.side.dialect.uri is None:
            raise Stopped(_LEGACY)
        await Handover(store, policy.registry_id, client, policy.mail, wait).run(tell, dry_run)

    stopped = ""
    with opened(config, writes=not dry_run) as store:
        try:
            converse(chosen, store, login, rate, work)
        except Stopped as error:
            stopped = str(error)
    meter.clear()
    totals = ", ".join(f"{number:,} {labels[outcome]}" for outcome, number in outcomes.items() if number)
    if totals or not stopped:
        say(f"{policy.registry_id}: {totals or 'the store has no records'}.")
    if aliases:
        say(
            f"An alias stays the base address of {count(aliases, 'contact')}, so keep the aliases forwarding."
        )
    if stopped:
        fail(printable(stopped))
    if outcomes[Outcome.FAILED]:
        raise typer.Exit(1)
