"""`eppproxy demo`: the real proxy between a real client and the sandbox, side by side."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from rich.console import Console

    from eppproxy.sandbox.demo.scenes import Scene
    from eppproxy.sandbox.demo.stage import Stage

WIDTH = 80
PROBLEM = "Much EPP software cannot handle an email address like 麥克風@example.com."


def demo(
    keep_running: Annotated[
        bool, typer.Option("--keep-running", help="Leave everything up for your own client, until Ctrl-C.")
    ] = False,
) -> None:
    """Watch the proxy translate, with throwaway certificates and a sandbox registry."""
    import io
    import signal
    import sys
    import tempfile
    from pathlib import Path

    from rich.console import Console

    from eppproxy.sandbox.demo.stage import set_stage
    from eppproxy.sandbox.server import SandboxError

    # Each must unwind the stack, as Ctrl-C does, or the proxy and the folder would be left behind.
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    console = Console(markup=False, highlight=False, emoji=False)
    console.width = min(console.width, WIDTH)
    try:
        with tempfile.TemporaryDirectory(prefix="eppproxy-demo-") as folder, set_stage(Path(folder)) as stage:
            _play(console, stage)
            if keep_running:
                _wait(console, stage)
    except (SandboxError, OSError) as error:
        typer.echo(f"The demo failed: {error}", err=True)
        raise typer.Exit(1) from None


def _play(console: Console, stage: Stage) -> None:
    from eppproxy.sandbox.demo.scenes import SCENES
    from eppproxy.sandbox.server import SandboxError

    console.print(PROBLEM, style="bold")
    console.print("\nclient  <-- TLS -->  eppproxy serve  <-- TLS -->  sandbox registry")
    wrong = []
    for number, play in enumerate(SCENES, 1):
        scene = play(stage)
        _show(console, number, scene)
        if not scene.is_right:
            wrong.append(f"scene {number} should have ended in {scene.expected}")
    if wrong:
        raise SandboxError("; ".join(wrong) + f"\nThe proxy's log:\n{stage.log.read_text(errors='replace')}")
    console.print(f"\nAll {len(SCENES)} scenes ended as they should.", style="bold green")


def _show(console: Console, number: int, scene: Scene) -> None:
    import textwrap

    from rich import box
    from rich.table import Table

    table = Table(box=box.ROUNDED, expand=True, border_style="dim")
    table.add_column(width=7, style="dim")
    for heading, colour in zip(scene.headings, ("cyan", "yellow", "green"), strict=True):
        table.add_column(heading, ratio=1, style=colour, overflow="fold")
    for name in scene.rows:
        table.add_row(name, *(column.get(name, "-") for column in scene.columns))
    console.print(f"\n{number}. {scene.title}", style="bold" if scene.is_right else "bold red")
    console.print(table)
    if scene.is_right:
        console.print(textwrap.indent(textwrap.fill(scene.caption, max(console.width - 2, 1)), "  "))


def _wait(console: Console, stage: Stage) -> None:
    from eppproxy.sandbox.commands import PASSWORD
    from eppproxy.sandbox.demo.stage import HOST
    from eppproxy.sandbox.server import SandboxError

    made = stage.certificates
    facts = {
        **{
            f"{name} registry": f"{HOST}:{route.port} through the proxy, port {route.registry_port} directly"
            for name, route in stage.routes.items()
        },
        "login": f"ClientX (or any clID), password {PASSWORD}",
        "authority": made.ca,
        "certificate": made.client.certificate,
        "key": made.client.key,
        "configuration": stage.configuration,
        "proxy's log": stage.log,
    }
    try:
        console.print("\nConnect your own client:", style="bold")
        for name, value in facts.items():
            console.print(f"  {name:16} {value}", soft_wrap=True)
        console.print("\nCtrl-C stops everything and removes these files.")
        status = stage.proxy.wait()
    except KeyboardInterrupt:
        return
    # A terminal's Ctrl-C reaches the proxy too, which may be the first to act on it.
    if status:
        raise SandboxError(f"the proxy stopped. Its log:\n{stage.log.read_text(errors='replace')[-2000:]}")
