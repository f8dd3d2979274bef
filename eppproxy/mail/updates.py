"""What a partial update makes of a contact's addresses. It changes only the address that it names."""

from eppproxy.epp.results import Refusal
from eppproxy.mail import address, standins
from eppproxy.mail.dialects import Addresses, Dialect, View
from eppproxy.mail.elements import Named
from eppproxy.mail.policy import MailPolicy


def updated(value: Addresses, shown: View, named: Named, dialect: Dialect, policy: MailPolicy) -> Addresses:
    """`shown` is what a client of this dialect reads today."""
    base = named.view.base
    stood_in = shown.base not in (value.preferred, value.other)
    if base == shown.base or (
        stood_in and base and base.isascii() and shown.base and standins.alike(base, shown.base)
    ):
        base = None
    if not dialect.ascii_base:
        other = named.view.second if named.second else value.other
        return _with(value, value.preferred if base is None else base, other)
    if dialect.has_primary:
        return _by_addl_email(value, shown, base, named, stood_in)
    if base is None:
        return value
    if standins.stands_for_other(shown.base, value, policy):
        return _with(value, value.preferred, base)
    return _with(value, base, value.other)


def _with(value: Addresses, preferred: str | None, other: str | None) -> Addresses:
    # An address that has just become ASCII is what a legacy side reads, ahead of the other one.
    was_hidden = not value.is_ascii and (preferred or "").isascii()
    other_is_base = value.other_is_base and not was_hidden and other is not None and other.isascii()
    return Addresses(preferred, other or None, other_is_base)


def _by_addl_email(
    value: Addresses, shown: View, base: str | None, named: Named, stood_in: bool
) -> Addresses:
    wanted = shown._replace(second=named.view.second, primary=named.view.primary) if named.second else shown
    if base is not None:
        return Addresses.of(wanted._replace(base=base))
    if wanted == shown:
        return value
    if not stood_in and shown.base is not None:
        return Addresses.of(wanted)
    # The stand-in's own address is going, so the stand-in becomes the base address that it seemed to be.
    hidden = value.other is not None and address.to_ascii(value.other) != shown.base
    if shown.base is None or hidden:
        reason = (
            "The contact has no ASCII base address of its own, so its second address cannot be changed "
            "in this way without losing one. Give a new base address in the same update."
        )
        raise Refusal(2306, "would-lose-address", reason, named.second.email if named.second else None)
    return Addresses.of(wanted)
