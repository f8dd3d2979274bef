"""`eppproxy init`: writes an example configuration to start from."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from eppproxy.cli.failure import fail

_PACKAGE = Path(__file__).parent.parent
# A wheel carries the examples inside the package. In the source tree they are beside it.
_EXAMPLES = (_PACKAGE / "examples", _PACKAGE.parent / "config")


class Role(StrEnum):
    REGISTRY = "registry"
    REGISTRAR = "registrar"


def init(
    role: Annotated[
        Role,
        typer.Argument(
            metavar="ROLE", help='"registry" to stand before your EPP server, "registrar" beside your client.'
        ),
    ],
    config: Annotated[
        Path, typer.Option("-c", "--config", metavar="FILE", readable=False, help="The file to write.")
    ],
) -> None:
    """Write an example configuration, with each setting explained. Never overwrites a file."""
    example = next(folder for folder in _EXAMPLES if folder.is_dir()) / f"{role}.yaml"
    try:
        _write_new(config, example.read_bytes())
    except FileExistsError:
        fail(f"{config} already exists, and is left as it is. Name another file with -c.")
    except FileNotFoundError:
        fail(f"{config} cannot be written: there is no folder {config.parent}. Make it first.")
    except OSError as error:
        fail(f"{config} cannot be written: {error.strerror}.")
    typer.echo(f"Wrote {config}. Put your own addresses and certificates in it, then run:")
    for command in ("check", "probe", "serve"):
        typer.echo(f"  eppproxy {command} -c {shlex.quote(str(config))}")


def _write_new(path: Path, content: bytes) -> None:
    # Exclusive creation also refuses a symbolic link, even one that leads nowhere.
    file = path.open("xb")
    try:
        with file:
            file.write(content)
    except OSError:
        path.unlink()
        raise
