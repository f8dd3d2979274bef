"""What some real registries do, and a proxy must allow for. All are off by default."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Literal

DateStyle = Literal["microsecond", "second", "offset"]
REDACTED = "redacted@registry.invalid"


@dataclass(slots=True)
class Habits:
    """Any of them may be switched while the registry runs."""

    assigns_ids: bool = False
    """A new contact or organisation gets an id of the registry's own making."""
    id_case: Literal["upper", "lower"] | None = None
    """Such ids are kept in this case, and found in any."""
    lowers_email: bool = False
    """The base address is kept in lower case."""
    create_dates: DateStyle = "microsecond"
    """How a create response writes dates. `offset` is two hours east of UTC."""
    info_dates: DateStyle = "microsecond"
    """How every other response writes them."""
    open_info: bool = False
    """Any registrar may read a contact without authInfo, and gets REDACTED if `disclose` says so."""
    redacts: bool = False
    """Any registrar may read a contact, and all but its sponsor get REDACTED."""
    hangs_up_on_repeated_cl_trid: bool = False
    ignores_extensions: bool = False
    """Unknown extensions, in a login or a command, are dropped instead of refused."""
    pending: Collection[str] = ()
    """Of `create`, `update` and `delete`, those that get 1001 and wait for `approve` or `reject`."""
    instant_transfers: bool = False
    """A transfer request is approved at once."""


def write_date(moment: datetime, style: DateStyle) -> str:
    if style == "offset":
        moment = moment.astimezone(timezone(timedelta(hours=2)))
    return moment.isoformat(timespec="seconds" if style == "second" else "microseconds").replace(
        "+00:00", "Z"
    )
