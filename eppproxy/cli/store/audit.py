"""`eppproxy store audit`: compare the store with its registry."""

from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated

import typer

from eppproxy.cli.check import ConfigOption
from eppproxy.cli.failure import fail
from eppproxy.terminal import printable

RouteOption = Annotated[
    str | None, typer.Option("--route", metavar="NAME", help="Whose registry, if there are several.")
]
RateOption = Annotated[
    float, typer.Option("--rate", metavar="N", min=0.001, help="Commands a second to the registry, at most.")
]
RATE = 10.0
LOGIN = "Log in to the registry as this registrar. The password is read from EPP_PASSWORD."


def audit(
    config: ConfigOption,
    login: Annotated[str | None, typer.Option(metavar="CLID", help=LOGIN)] = None,
    against: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The registry's list of all contacts: a CSV of id, roid, email."),
    ] = None,
    as_of: Annotated[
        str | None,
        typer.Option(metavar="TIME", help="When the list was made, in ISO 8601. Default: the file's date."),
    ] = None,
    prune: Annotated[
        bool,
        typer.Option("--prune", help="Move what is gone to history, and end the aliases that nothing holds."),
    ] = False,
    force: Annotated[bool, typer.Option("--force", help="Prune even if that is most of the store.")] = False,
    as_json: Annotated[bool, typer.Option("--json", help="Print every finding, as JSON Lines.")] = False,
    route: RouteOption = None,
    rate: RateOption = RATE,
) -> None:
    """Compare the store with the registry: what matches, is hidden, or is gone."""
    if (login is None) == (against is None):
        raise typer.BadParameter("give one of the two", param_hint="--login or --against")
    if as_of and not against:
        raise typer.BadParameter("it dates the list of --against", param_hint="--as-of")

    from eppproxy.cli.store.access import opened
    from eppproxy.cli.store.auditing import Auditing
    from eppproxy.cli.store.registry import choose_route, converse
    from eppproxy.reconcile.interface import Stopped

    made, chosen = _moment(as_of) if as_of else None, choose_route(config, route, login)
    with opened(config, writes=prune) as store:
        auditing = Auditing(store, chosen.policy, prune, force, as_json)
        try:
            if against:
                auditing.against(against, made)
            elif login:
                converse(chosen, store, login, rate, auditing.over_epp)
        except Stopped as error:
            fail(printable(str(error)))


def _moment(text: str) -> float:
    try:
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter("write it like 2026-05-01T02:00:00Z", param_hint="--as-of") from None
    return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
