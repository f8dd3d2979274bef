"""The arguments and options that several `store` commands take."""

from typing import Annotated

import typer

ID_HELP = "A contact's or an organisation's id, or a domain name, in any case. A ROID will do."

Id = Annotated[str, typer.Argument(metavar="ID", help=ID_HELP)]
Registry = Annotated[str | None, typer.Option(metavar="ID", help="Only under this registry.id.")]
Kind = Annotated[str | None, typer.Option(help="Only objects of this kind: contact, org or domain.")]
Force = Annotated[bool, typer.Option("--force", help="Replace the file if it exists.")]
