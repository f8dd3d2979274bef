"""`eppproxy explain`: what the other side would get for a frame, and why."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eppproxy.cli.check import load_or_exit

if TYPE_CHECKING:
    from eppproxy.idn.tables import Table
    from eppproxy.session.policy import Policy

# 1 and 2 are taken by faults in the configuration and on the command line.
REFUSED = 3
_REQUIRED: Any = ...
"""Typer's way to require an option that follows an argument with a default."""


class MailDialect(StrEnum):
    LEGACY = "legacy"
    EAI_15 = "eai-15"
    EAI_20 = "eai-20"
    ADDL_EMAIL = "addlEmail"


class ClientIdn(StrEnum):
    NONE = "none"
    IDN = "idn-1.0"


class RegistryIdn(StrEnum):
    NONE = "none"
    IDN = "idn-1.0"
    VERISIGN = "verisign"
    AFILIAS = "afilias"
    TANGO = "tango"
    CORE = "core"
    ARI = "ari"


def explain(
    frame: Annotated[
        Path, typer.Argument(help="A command, a response or a greeting. With none, or -, standard input.")
    ] = Path("-"),
    client: Annotated[
        MailDialect, typer.Option(case_sensitive=False, help="The client's email dialect.")
    ] = _REQUIRED,
    registry: Annotated[
        MailDialect, typer.Option(case_sensitive=False, help="The registry's email dialect.")
    ] = _REQUIRED,
    client_idn: Annotated[ClientIdn, typer.Option(help="The client's IDN dialect.")] = ClientIdn.NONE,
    registry_idn: Annotated[RegistryIdn, typer.Option(help="The registry's IDN dialect.")] = RegistryIdn.NONE,
    config: Annotated[
        Path | None, typer.Option("-c", "--config", metavar="FILE", help="Take a route's policy from here.")
    ] = None,
    route: Annotated[str | None, typer.Option(help="Which route, if there are several.")] = None,
    table: Annotated[
        list[str] | None, typer.Option(metavar="ID=FILE|SCRIPT", help="An IDN table. May be repeated.")
    ] = None,
    current: Annotated[
        Path | None,
        typer.Option(help="For an update: the registry's info response today."),
    ] = None,
) -> None:
    """Show, with no network, what the other side would get for a frame, as a diff, and why.

    The registry's mapping is told from the frame's namespaces. Exits with 3 if the frame would be refused.
    """
    from eppproxy.cli import explanation
    from eppproxy.cli.framefile import read_frame
    from eppproxy.idn import dialects as idn
    from eppproxy.mail import dialects as mail
    from eppproxy.session.dryrun import Peer, dry_run
    from eppproxy.store.open import open_store
    from eppproxy.store.serving.blocking import blocking

    policy = _policy(config, route, table or [])
    if not policy.idn and {client_idn.value, registry_idn.value} != {"none"}:
        raise typer.BadParameter("IDN frames are only translated with tables. Give --table or -c.")
    dialects = {dialect.name: dialect for dialect in (mail.LEGACY, *mail.DIALECTS)}
    uris = {dialect.name: dialect.uri for dialect in idn.DIALECTS}
    peers = Peer(dialects[client], uris.get(client_idn)), Peer(dialects[registry], uris.get(registry_idn))
    raw, present = read_frame(frame, "FRAME"), read_frame(current, "--current") if current else None
    store = open_store("sqlite:///:memory:", blocking)
    try:
        outcome = dry_run(raw, *peers, policy, store, present)
    finally:
        store.close()
    explanation.show(raw, outcome, assumed=current is None)
    if outcome.report.action in ("refused", "unanswered"):
        raise typer.Exit(REFUSED)


def _policy(config: Path | None, route: str | None, tables: list[str]) -> "Policy":
    from dataclasses import replace

    from eppproxy.session.policy import Policy

    policy = Policy("example")
    if config is not None:
        routes = load_or_exit(config).routes
        name = next(iter(routes)) if route is None and len(routes) == 1 else route
        if name is None or name not in routes:
            raise typer.BadParameter(f"give one of: {', '.join(routes)}", param_hint="--route")
        policy = routes[name].policy
    elif route is not None:
        raise typer.BadParameter("a route comes from a configuration. Give -c too.", param_hint="--route")
    if tables:
        policy = replace(policy, idn=replace(policy.idn, tables=dict(map(_table, tables)), zones={}))
    return policy if config else replace(policy, offer=(*policy.offer, "idn"))


def _table(option: str) -> tuple[str, "Table"]:
    from eppproxy.idn.tables import TableError, load_table, script_table

    id, _, source = option.partition("=")
    if not id or not source:
        raise typer.BadParameter("write es=tables/es.xml or cyrl=Cyrillic", param_hint="--table")
    try:
        is_script = source.replace("_", "").isalpha() and not Path(source).exists()
        return id, script_table(source) if is_script else load_table(Path(source))
    except TableError as error:
        place = f"{source}:{error.line}" if error.line else source
        raise typer.BadParameter(f"{place}: {error}", param_hint="--table") from None
