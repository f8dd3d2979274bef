"""Which email flow a command takes."""

from collections.abc import Mapping
from functools import partial

from eppproxy.epp.frames import Command, marks_of
from eppproxy.epp.xml import Element
from eppproxy.ledger import writing as ledger
from eppproxy.ledger.channel import Flow, relay
from eppproxy.mail import elements, fields, reading, validation, writing
from eppproxy.mail.dialects import URIS, Pair
from eppproxy.mail.policy import MailPolicy
from eppproxy.mail.rules import ObjectRules

_MARKS = marks_of(URIS)


def plan(
    command: Command, pair: Pair, subjects: Mapping[str, ObjectRules], policy: MailPolicy, flow: Flow | None
) -> Flow | None:
    """Return the command's flow, built on `flow`; None means that it is relayed. Raises a Refusal."""
    if command.may_use(_MARKS):
        validation.check_elements(command, pair)
    base = None
    if subject := subjects.get(command.namespace):
        flow, base = _for_object(command, subject)
    if not command.plain and not pair.native and not (pair.client.wide and pair.registry.wide):
        found = [element for element in fields.international(command.body, policy) if element is not base]
        if found:
            fields.check(found, pair, policy)
            flow = partial(fields.send, found, policy, flow or relay)
    if policy.alias_domain and command.verb == "delete":
        flow = partial(fields.forget, flow or relay)
    return flow


def _for_object(command: Command, subject: ObjectRules) -> tuple[Flow | None, Element | None]:
    verb = command.verb
    if verb == "info":
        return partial(reading.info, subject) if reading.concerns_info(subject.pair) else None, None
    if verb == "delete":
        return partial(ledger.delete, subject.kind), None
    if verb in ("create", "update"):
        named = elements.named_in(command)
        validation.check_named(named, subject.pair, subject.policy)
        if verb == "create":
            return partial(writing.create, subject, named), named.base
        if named.base is not None or named.second:
            return partial(writing.update, subject, named), named.base
    if verb == "update" or (verb == "transfer" and command.op == "approve"):
        return partial(ledger.settle_first, subject.kind), None
    return None, None
