"""The restoring rule for the operator's tools, which see an object as its sponsor does."""

from typing import NamedTuple

from eppproxy.epp.frames import Response
from eppproxy.ledger import clocks
from eppproxy.ledger.objects import may_respell
from eppproxy.mail import elements, restoring
from eppproxy.mail.dialects import Addresses, View
from eppproxy.mail.policy import MailPolicy
from eppproxy.store.records import Record


class Verdict(NamedTuple):
    same_object: bool
    hidden: str | None
    """The log's reason for not showing the record, or all of it."""


def verdict(
    record: Record,
    *,
    id: str,
    roid: str | None,
    base: str | None,
    created: str | None = None,
    second: str | None = None,
    policy: MailPolicy,
) -> Verdict:
    """Judge a record by the object that the registry has for its id."""
    if record.roid and roid:
        same_object = record.roid == roid
    else:
        near = clocks.near(record.created, created)
        alike = record.base is None or restoring.same(record.base, base)
        same_object = may_respell(record.id, id) and (alike if near is None else near)
    if not same_object:
        return Verdict(False, "hidden-other-object")
    # A source that does not show second addresses says nothing against the one that the registry was given.
    return Verdict(True, restoring.current(record, View(base, second or record.second), policy).hidden)


def addresses(record: Record, response: Response, policy: MailPolicy) -> Addresses:
    """Return what the sponsor reads of the object in an info response."""
    assert response.data is not None
    return restoring.current(record, elements.shown_in(response, response.data), policy).value
