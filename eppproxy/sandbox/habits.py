"""What some real registries do, and a proxy must allow for. All are off by default."""

from collections.abc import Collection
from dataclasses import dataclass
from datetime import datetime, timedelta, timezone
from typing import Any, Literal, Self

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

    resets_omitted: bool = False
    """A <contact:chg> resets the voice, fax and disclose that it leaves out."""
    blanks_email: bool = False
    """A <contact:chg> with no base address empties it."""
    confirms_email: bool = False
    """A contact keeps its old base address until `confirm`."""
    updates_while_pending: bool = False
    """pendingCreate does not stop an update, which takes effect at once."""
    copies_contacts: bool = False
    """A transferred domain gets copies of its contacts, under new ids."""
    accepts_utf8: bool = False
    """A base address may be SMTPUTF8 with no extension."""

    masks_email: bool = False
    """Every base address reads as REDACTED, and only the sponsor sees a second one."""
    hides_base_only: bool = False
    """A second address is shown even where the base is hidden, against RFC 9873, section 3."""
    lags: bool = False
    """An info is answered from a replica, which stands still until `catch_up`."""
    refuses_info: bool = False
    """A contact's info gets 2101."""
    junk_in_names: str = ""
    """Written unescaped after each contact's name, so that the response is not well-formed."""

    omits_cr_date: bool = False
    """An info has no crDate."""
    cr_date_drift: timedelta = timedelta()
    """How much later an info's crDate is than the create response's."""
    clock_offset: timedelta = timedelta()
    """Every date but the greeting's is local time, this far from UTC, and marked as UTC."""

    echoes_id: Literal["create", "always"] | None = None
    """With `id_case`: the create response, or an info too, spells the id as the command did."""
    prefixes_ids: bool = False
    """A new id becomes `REGISTRAR:ID`, in upper case. That registrar may leave the prefix out."""
    auto_ids: bool = False
    """A create for the id `auto` gets the caller's contact with that address and postalInfo, or a new id."""
    sponsor_prefix: str = ""
    """Responses name a registrar by this and its login."""
    roid_suffix: str = "SANDBOX"

    no_contacts: bool = False
    """The greeting offers neither contacts nor organisations."""
    requires_namestore: bool = False
    """Every command on an object needs Verisign's namestoreExt."""
    takes_documents: bool = False
    """A command may carry an attachment, in .ee's extension."""
    drops: Collection[str] = ()
    """Extension URIs that a login may name, to no effect."""
    refuses_at_login: Collection[str] = ()
    """Extension URIs that fail a login, even if the greeting lists them."""
    greets_twice: bool = False
    """A greeting comes, unasked, before the answer to a login."""
    utf8_in_poll: bool = False
    """A registrar's first login queues a message of the registry's own, with a non-ASCII address in it."""
    commands_per_address: int | None = None
    """In any second, from all of an address's sessions together. One more gets 2502, and ends its session."""
    certificate: Literal["common-name", "expired"] | None = None
    """What is odd about the certificate that `eppproxy sandbox` makes for itself."""

    delay: float | None = None
    """Seconds after which what waits for `catch_up`, `confirm` or `approve` happens by itself.

    The next three need it. Without it, `edit`, `purge_unused` and `gain` do the same on demand.
    """
    portal_edits: bool = False
    """The registrant changes a new contact's base address, and the sponsor gets a change poll message."""
    purges_unused: bool = False
    """A new contact is deleted unless something refers to it by then."""
    gains: str | None = None
    """An email dialect that the registry begins to speak."""

    @classmethod
    def named(cls, *names: str, **more: Any) -> Self:
        """The habits with these names in HABITS, and any other fields."""
        return cls(**{field: value for name in names for field, value in HABITS[name].items()} | more)


# Not taken from `markup`: the command line imports this module for its help, and starts without lxml.
_TRANSLATED = [f"urn:ietf:params:xml:ns:{name}-1.0" for name in ("epp:eai", "epp:addlEmail", "idn")]
HABITS: dict[str, dict[str, Any]] = {
    "assigns-ids": {"assigns_ids": True},
    "upper-case-ids": {"id_case": "upper"},
    "echoes-created-id": {"id_case": "upper", "echoes_id": "create"},
    "echoes-any-id": {"id_case": "upper", "echoes_id": "always"},
    "prefixes-ids": {"prefixes_ids": True},
    "auto-id": {"auto_ids": True},
    "sponsor-ids": {"sponsor_prefix": "R-"},
    "test-system": {"roid_suffix": "OTE"},
    "uneven-dates": {"create_dates": "offset", "info_dates": "second"},
    "no-crdate": {"omits_cr_date": True},
    "drifting-crdate": {"cr_date_drift": timedelta(seconds=1)},
    "local-time": {"clock_offset": timedelta(hours=2)},
    "lowers-email": {"lowers_email": True},
    "accepts-utf8": {"accepts_utf8": True},
    "resets-omitted": {"resets_omitted": True},
    "blanks-email": {"blanks_email": True},
    "confirms-email": {"confirms_email": True},
    "pending-create": {"pending": ("create",), "updates_while_pending": True},
    "instant-transfers": {"instant_transfers": True},
    "copies-contacts": {"copies_contacts": True},
    "open-info": {"open_info": True},
    "redacts": {"redacts": True},
    "hides-base-only": {"redacts": True, "hides_base_only": True},
    "masks-email": {"masks_email": True},
    "lags": {"lags": True},
    "refuses-info": {"refuses_info": True},
    "form-feed": {"junk_in_names": "\f"},
    "bare-less-than": {"junk_in_names": "<"},
    "portal-edits": {"portal_edits": True},
    "purges-unused": {"purges_unused": True},
    "gains-addlemail": {"gains": "addlEmail"},
    "gains-eai": {"gains": "eai-20"},
    "no-contacts": {"no_contacts": True},
    "requires-namestore": {"requires_namestore": True},
    "takes-documents": {"takes_documents": True},
    "ignores-extensions": {"ignores_extensions": True},
    "drops-extensions": {"drops": _TRANSLATED},
    "refuses-extensions": {"refuses_at_login": _TRANSLATED},
    "greets-twice": {"greets_twice": True},
    "utf8-in-poll": {"utf8_in_poll": True},
    "limits-by-address": {"commands_per_address": 20},
    "common-name-only": {"certificate": "common-name"},
    "expired-certificate": {"certificate": "expired"},
    "unique-cltrid": {"hangs_up_on_repeated_cl_trid": True},
}


def write_date(moment: datetime, style: DateStyle) -> str:
    if style == "offset":
        moment = moment.astimezone(timezone(timedelta(hours=2)))
    return moment.isoformat(timespec="seconds" if style == "second" else "microseconds").replace(
        "+00:00", "Z"
    )
