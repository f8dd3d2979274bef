"""Which email flow a command takes."""

from collections.abc import Mapping
from functools import partial

from eppproxy.epp.frames import Command, marks_of
from eppproxy.ledger import writing as ledger
from eppproxy.ledger.channel import Flow
from eppproxy.mail import elements, reading, relaying, validation, writing
from eppproxy.mail.dialects import URIS, Pair
from eppproxy.mail.policy import MailPolicy
from eppproxy.mail.rules import ObjectRules

_MARKS = marks_of(URIS)


def plan(
    command: Command, pair: Pair, rules: Mapping[str, ObjectRules], policy: MailPolicy, flow: Flow | None
) -> Flow | None:
    """Return a contact's or an organisation's flow, or `flow` for another object. Raises a Refusal."""
    if command.may_use(_MARKS):
        validation.check_elements(command, pair)
    own, verb = rules.get(command.namespace), command.verb
    if own is None:
        return flow
    if verb == "info":
        return partial(reading.info, own) if reading.concerns_info(own.pair) else None
    if verb not in ("create", "update", "delete") and command.op != "approve":
        return None

    named = relaying.named_in(own, command) if own.pair.relayed else elements.named_in(command)
    if named is None:
        return None
    if verb == "delete":
        return partial(writing.delete, own)
    if verb == "transfer" or (verb == "update" and not named):
        return partial(ledger.settle_first, own.kind)
    if not pair.relayed:
        validation.check_named(named, own.pair, policy, own.lists)
    if own.pair.relayed:
        return partial(relaying.create if verb == "create" else relaying.update, own, named)
    return partial(writing.create if verb == "create" else writing.update, own, named)
