"""`eppproxy sandbox`: a registry on loopback to try things against."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from eppproxy.sandbox.habits import HABITS, Habits

if TYPE_CHECKING:
    from eppproxy.sandbox.certificates import Certificates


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
) -> None:
    """Run a small, strict registry on loopback. It keeps its objects in memory."""
    from twisted.internet import reactor

    from eppproxy.sandbox.certificates import Identity
    from eppproxy.sandbox.registry import Registry
    from eppproxy.sandbox.server import SandboxError, Tls, listen

    if unknown := set(habit or ()) - HABITS.keys():
        raise typer.BadParameter(f"{min(unknown)} is not one of {', '.join(HABITS)}", param_hint="--habit")
    if not 6 <= len(password) <= 16:
        raise typer.BadParameter("EPP wants 6 to 16 characters", param_hint="--password")
    if (certificate or key or client_ca) and not (certificate and client_ca):
        raise typer.BadParameter("your own certificates need both --certificate and --client-ca")
    habits = Habits.named(*habit or (), delay=delay)
    registry = Registry(dialect, idn, habits=habits, password=password, keep_frames=False)
    try:
        if certificate and client_ca:
            made, tls = None, Tls(Identity(certificate, key or certificate), client_ca)
        else:
            made = _make_certificates(folder)
            tls = Tls(made.registry, made.ca)
        port = listen(reactor, registry, tls, host, port, _show if show_frames else None)
    except SandboxError as error:
        typer.echo(f"{error}.", err=True)
        raise typer.Exit(1) from None
    address = f"[{host}]:{port}" if ":" in host else f"{host}:{port}"
    lines = [
        f"The sandbox registry is on {address} (email: {dialect}, IDN: {idn}).",
        f"Log in with any clID, such as ClientX, and the password {password}.",
        *_instructions(address, port, dialect, made),
        "\nCtrl-C stops the sandbox.",
    ]
    # Announced from the running reactor, which by then handles Ctrl-C.
    running: Any = reactor
    running.callWhenRunning(typer.echo, "\n".join(lines))
    running.run()


def _make_certificates(folder: Path) -> Certificates:
    from eppproxy.sandbox.certificates import make_certificates
    from eppproxy.sandbox.server import SandboxError

    try:
        return make_certificates(folder.resolve())
    except OSError as error:
        raise SandboxError(f"{error.filename}: {error.strerror}. Choose another --folder") from None
    except (ValueError, TypeError):
        raise SandboxError(
            f"{folder} has a ca.pem or ca.key that is unusable. Choose another --folder"
        ) from None


def _instructions(address: str, port: int, dialect: Dialect, made: Certificates | None) -> list[str]:
    import textwrap

    import yaml

    from eppproxy.sandbox.demo.stage import route

    settings = route("127.0.0.1:7702" if port == 7700 else "127.0.0.1:7700", address, made)
    if dialect == Dialect.EAI_15:
        settings["registry"]["eai_draft"] = 15
    configuration = yaml.safe_dump({"routes": {"sandbox": settings}}, sort_keys=False, allow_unicode=True)
    if made:
        files = [
            "\nA client needs, with or without the proxy:",
            f"  authority    {made.ca}",
            f"  certificate  {made.client.certificate}",
            f"  key          {made.client.key}",
        ]
    else:
        files = ["\nA client needs a certificate from your --client-ca. Name your own files below."]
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
