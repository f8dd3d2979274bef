"""What `sessions` and `trace` share: finding the control socket, and printing peers' text safely."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated

import typer

from eppproxy.cli.check import settings_or_exit
from eppproxy.cli.failure import fail
from eppproxy.server.control.client import ControlClient, ControlError

ConfigOption = Annotated[
    Path | None,
    typer.Option("-c", "--config", metavar="FILE", readable=False, help="The proxy's configuration file."),
]
SocketOption = Annotated[
    Path | None,
    typer.Option(
        "--socket", metavar="PATH", readable=False, help="Its control socket, in place of the file."
    ),
]


def call(
    config: Path | None, socket: Path | None, request: Mapping[str, object], *, follow: bool = False
) -> ControlClient:
    if socket is None:
        if config is None:
            raise typer.BadParameter("name the proxy, with -c FILE or --socket PATH")
        address = settings_or_exit(config).control.address
        if address is None or address.path is None:
            fail(
                f"{config} has no control.address. Add one, such as unix:control.sock, and reload the proxy."
            )
        socket = address.path
    try:
        return ControlClient(socket, request, follow=follow)
    except ControlError as error:
        fail(str(error))
