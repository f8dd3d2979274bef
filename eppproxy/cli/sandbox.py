"""`eppproxy sandbox`: a registry on loopback to try things against."""

from __future__ import annotations

import re
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from enum import StrEnum
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eppproxy.sandbox.habits import HABITS, Habits
from eppproxy.sandbox.mappings import MAPPINGS, custom

if TYPE_CHECKING:
    from eppproxy.sandbox.certificates import Certificates
    from eppproxy.sandbox.mappings.row import RegistryMapping
    from eppproxy.sandbox.registry import Registry

_NAMESPACE = re.compile(r"(envelope|contact|domain)=([A-Za-z][A-Za-z0-9+.-]*:[\w./:?=%#~+@-]+)", re.ASCII)


class Dialect(StrEnum):
    LEGACY = "legacy"
    EAI_15 = "eai-15"
    EAI_20 = "eai-20"
    ADDL_EMAIL = "addlEmail"
    BOTH = "both"


class IdnDialect(StrEnum):
    NONE = "none"
    IDN = "idn-1.0"
    VERISIGN = "verisign"
    AFILIAS = "afilias"
    TANGO = "tango"
    CORE = "core"
    ARI = "ari"
    ARI_AND_IDN = "ari+idn-1.0"


def sandbox(
    dialect: Annotated[
        Dialect, typer.Option(metavar="NAME", help=f"The email dialect: {', '.join(Dialect)}.")
    ] = Dialect.LEGACY,
    idn: Annotated[
        IdnDialect, typer.Option(metavar="NAME", help=f"The IDN dialect: {', '.join(IdnDialect)}.")
    ] = IdnDialect.NONE,
    host: Annotated[str, typer.Option(help="A loopback address.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=0, max=65535, help="0 picks a free one.")] = 7701,
    folder: Annotated[
        Path, typer.Option(help="Where throwaway certificates are made, or found again.")
    ] = Path("eppproxy-sandbox"),
    certificate: Annotated[Path | None, typer.Option(help="Your own server certificate, in PEM.")] = None,
    key: Annotated[Path | None, typer.Option(help="Its key, if not in the same file.")] = None,
    client_ca: Annotated[Path | None, typer.Option(help="Your own authority for clients.")] = None,
    password: Annotated[str, typer.Option(help="Every registrar's password.")] = "foo-BAR2",
    habit: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help=f"Repeatable: {', '.join(HABITS)}.")
    ] = None,
    show_frames: Annotated[bool, typer.Option("--show-frames", help="Print frames, passwords too.")] = False,
    delay: Annotated[
        float, typer.Option(min=0, metavar="SECONDS", help="How long habits that act later wait.")
    ] = 10,
    mapping: Annotated[
        str, typer.Option(metavar="NAME", help=f"Whose namespaces and frames: {', '.join(MAPPINGS)}.")
    ] = "ietf",
    namespace: Annotated[
        list[str] | None,
        typer.Option(metavar="KIND=URI", help="Repeatable: another envelope, contact or domain namespace."),
    ] = None,
    https: Annotated[bool, typer.Option("--https", help="Take each frame as a POST to /epp.")] = False,
    slots: Annotated[
        int | None, typer.Option(min=1, help="With --https: how many sessions a registrar may have.")
    ] = None,
    no_client_certificate: Annotated[
        bool, typer.Option("--no-client-certificate", help="With --https: ask for none.")
    ] = False,
) -> None:
    """Run a small, strict registry on loopback. It keeps its objects in memory."""
    from twisted.internet import reactor

    from eppproxy.sandbox.certificates import Identity
    from eppproxy.sandbox.https import HttpsServer
    from eppproxy.sandbox.registry import Registry
    from eppproxy.sandbox.server import SandboxError, Tls, listen

    if not 6 <= len(password) <= 16:
        raise typer.BadParameter("EPP wants 6 to 16 characters", param_hint="--password")
    if not https and (slots or no_client_certificate):
        raise typer.BadParameter("--slots and --no-client-certificate need --https")
    if client_ca and no_client_certificate:
        raise typer.BadParameter("give --client-ca or --no-client-certificate, not both")
    if (certificate or key or client_ca) and not (certificate and (client_ca or no_client_certificate)):
        raise typer.BadParameter("your own certificates need both --certificate and --client-ca")
    habits, row = _habits(habit or [], delay), _mapping(mapping, namespace or [])
    if certificate and habits.certificate:
        raise typer.BadParameter("a habit that makes a certificate cannot go with --certificate")
    registry = Registry(dialect, idn, habits=habits, password=password, keep_frames=False, mapping=row)
    watcher = _show if show_frames else None
    try:
        if certificate:
            made, identity = None, Identity(certificate, key or certificate)
        else:
            made = _make_certificates(folder, habits, host)
            identity, client_ca = made.registry, None if no_client_certificate else made.ca
        if client_ca and not https:
            port = listen(reactor, registry, Tls(identity, client_ca), host, port, watcher)
            address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
        else:
            server = HttpsServer(
                registry,
                identity,
                client_ca,
                host=host,
                port=port,
                slots=slots,
                watcher=watcher,
                keep_posts=False,
            )
            port, address = server.port, server.url
    except SandboxError as error:
        typer.echo(f"{error}.", err=True)
        raise typer.Exit(1) from None
    spoken = "" if row.name == "ietf" else f", mapping: {row.name}"
    lines = [
        f"The sandbox registry is on {address} (email: {dialect}, IDN: {idn}{spoken}).",
        f"Log in with any clID, such as ClientX, and the password {password}.",
        *_instructions(address, port, registry, made),
        "\nCtrl-C stops the sandbox.",
    ]
    # Announced from the running reactor, which by then handles Ctrl-C.
    running: Any = reactor
    running.callWhenRunning(typer.echo, "\n".join(lines))
    running.run()


def _habits(names: list[str], delay: float) -> Habits:
    if unknown := set(names) - HABITS.keys():
        raise typer.BadParameter(f"{min(unknown)} is not one of {', '.join(HABITS)}", param_hint="--habit")
    for one, other in combinations(names, 2):
        if Habits.named(one, other) != Habits.named(other, one):
            raise typer.BadParameter(f"{one} and {other} exclude each other", param_hint="--habit")
    return Habits.named(*names, delay=delay)


def _mapping(name: str, namespaces: list[str]) -> RegistryMapping:
    if name not in MAPPINGS:
        raise typer.BadParameter(f"{name} is not one of {', '.join(MAPPINGS)}", param_hint="--mapping")
    uris = {}
    for each in namespaces:
        if not (given := _NAMESPACE.fullmatch(each)):
            raise typer.BadParameter(
                f"expected envelope=URI, contact=URI or domain=URI, not {each}", param_hint="--namespace"
            )
        uris[given[1]] = given[2]
    row = custom(**uris, like=MAPPINGS[name]) if uris else MAPPINGS[name]
    if len({row.envelope, row.contact, row.domain}) < 3:
        raise typer.BadParameter("each kind needs a URI of its own", param_hint="--namespace")
    return row


def _make_certificates(folder: Path, habits: Habits, host: str) -> Certificates:
    from eppproxy.sandbox.certificates import make_certificates
    from eppproxy.sandbox.server import SandboxError

    try:
        made = make_certificates(folder.resolve())
        if habits.certificate == "common-name":
            return replace(made, registry=made.authority.issue_by_common_name("registry-common-name", host))
        if habits.certificate == "expired":
            yesterday = datetime.now(UTC) - timedelta(days=1)
            return replace(made, registry=made.authority.issue("registry-expired", not_after=yesterday))
        return made
    except OSError as error:
        raise SandboxError(f"{error.filename}: {error.strerror}. Choose another --folder") from None
    except (ValueError, TypeError):
        raise SandboxError(
            f"{folder} has a ca.pem or ca.key that is unusable. Choose another --folder"
        ) from None


def _instructions(address: str, port: int, registry: Registry, made: Certificates | None) -> list[str]:
    import textwrap

    import yaml

    from eppproxy.sandbox.configuration import registry_settings, route

    settings = route("127.0.0.1:7702" if port == 7700 else "127.0.0.1:7700", address, made)
    settings["registry"] |= registry_settings(registry, made)
    configuration = yaml.safe_dump({"routes": {"sandbox": settings}}, sort_keys=False, allow_unicode=True)
    if made:
        files = [
            "\nA client needs, with or without the proxy:",
            f"  authority    {made.ca}",
            f"  certificate  {made.client.certificate}",
            f"  key          {made.client.key}",
        ]
    else:
        files = ["\nA client needs a certificate from your --client-ca, if any. Name your own files below."]
    return [
        *files,
        "\nTo put the proxy in front, save this as eppproxy.yaml",
        "and run `eppproxy serve -c eppproxy.yaml`:\n",
        textwrap.indent(configuration.rstrip(), "  "),
    ]


def _show(command: bytes, answer: bytes) -> None:
    for side, frame in (("C", command), ("S", answer)):
        for line in frame.decode(errors="replace").splitlines():
            # A client's control characters must not reach the terminal.
            typer.echo(f"{side}: " + "".join(c if c.isprintable() else ascii(c)[1:-1] for c in line))
