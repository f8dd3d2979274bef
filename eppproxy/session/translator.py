"""The path of a frame in a session whose terms are settled: plan the command, review the response."""

from dataclasses import dataclass

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response, marks_of
from eppproxy.epp.results import Refusal
from eppproxy.epp.xml import Element
from eppproxy.idn import flows as idn_flows
from eppproxy.ledger import copies, messages
from eppproxy.ledger.channel import Flow, RegistryChannel, relay
from eppproxy.mail import fields
from eppproxy.mail import flows as mail_flows
from eppproxy.mail import reading as mail_reading
from eppproxy.mail.policy import MailPolicy
from eppproxy.mail.rules import object_rules
from eppproxy.session import broken
from eppproxy.session.negotiation import Terms
from eppproxy.session.policy import Policy


@dataclass(frozen=True, slots=True)
class Steps:
    """The path of a command that needs more than its object's flow."""

    flow: Flow
    addresses: list[Element]
    """Those in other extensions that need stand-ins."""
    links_contacts: bool
    """It bears on a domain's contacts, at a registry that copies them."""
    may_read: bool
    policy: MailPolicy

    async def __call__(self, channel: RegistryChannel, command: Command) -> Response:
        if self.links_contacts and self.may_read:
            await copies.before(channel, command)
        if self.addresses:
            response = await fields.send(self.addresses, self.policy, self.flow, channel, command)
        else:
            response = await self.flow(channel, command)
        if self.links_contacts:
            await copies.after(channel, command, response)
        return response


class Translator:
    __slots__ = ("_marks", "_narrows", "_rules", "policy", "terms")

    def __init__(self, terms: Terms, policy: Policy) -> None:
        self.terms = terms
        self.policy = policy
        self._rules = object_rules(terms.mail, policy.mail, terms.mapping)
        self._marks = marks_of(terms.hidden)
        # What a registry sends with no extension, its clients get with no proxy too.
        self._narrows = terms.mail.narrowing and not terms.mail.accepts_utf8

    def plan(self, command: Command) -> Flow | None:
        """Return the command's flow, or None if it is relayed as it is. Raises a Refusal."""
        terms, policy = self.terms, self.policy
        # A domain's flow is about its IDN table, and a contact's or an organisation's about its addresses.
        flow = idn_flows.plan(command, terms.idn, policy.idn) if terms.idn else None
        flow = mail_flows.plan(command, terms.mail, self._rules, policy.mail, flow)
        addresses = fields.to_substitute(command, terms.mail, policy.mail)
        links_contacts = policy.ledger.copies_contacts and copies.concerns(command)
        if addresses or links_contacts:
            return Steps(flow or relay, addresses, links_contacts, not terms.mail.relayed, policy.mail)
        # Any flow leads to `review`, which a message always needs.
        return relay if command.verb == "poll" and command.op != "ack" else flow

    def may_need_review(self, raw: bytes) -> bool:
        """False only for a response that `review` would leave as it is, so that it need not be parsed."""
        if not (self.terms.hidden or self._narrows):
            return False
        return not xml.is_plain(raw) or self._marks.search(raw) is not None

    async def review(
        self, channel: RegistryChannel, response: Response, *, polled: bool, asked_for: str = ""
    ) -> None:
        """Leave in a response only what the client negotiated. Raises a Refusal or a StoreError.

        `asked_for` is the kind of object that an info named.
        """
        if response.broken:
            pair, shows_addresses = self.terms.mail, polled or asked_for in ("contact", "org")
            restorable = shows_addresses and pair.client.dialect.uri is not None and not pair.native
            broken.check(response, self.terms, restorable=restorable)
            return
        if polled and response.data is not None:
            await self._translate_message(channel, response)
        self._conceal(channel, response)
        if self._narrows and not xml.is_plain(response.raw):
            store = channel.store.impatient() if polled else channel.store
            await fields.show(channel, store, response, self.policy.mail)
            self._mask(response, everywhere=polled)

    def withhold(self, channel: RegistryChannel, response: Response, refusal: Refusal) -> None:
        """Reduce a response to what is safe, for one whose result code must get through."""
        response.withhold(refusal)
        self._conceal(channel, response)
        if self._narrows:
            self._mask(response, everywhere=False)

    async def _translate_message(self, channel: RegistryChannel, response: Response) -> None:
        await messages.heed_notice(channel, response)
        for rules in self._rules.values():
            await mail_reading.message(rules, channel, response)
        if self.terms.idn:
            await idn_flows.message(self.terms.idn, self.policy.idn, channel, response)

    def _conceal(self, channel: RegistryChannel, response: Response) -> None:
        for element in response.within(self.terms.hidden):
            response.remove(element)
            channel.note("element-removed")

    def _mask(self, response: Response, *, everywhere: bool) -> None:
        parts = [] if response.body is None else xml.children(response.body)
        names = ("result", "msgQ", "resData", "extension") if everywhere else ("result", "msgQ")
        fields.mask(response, [part for part in parts if xml.local_name(part) in names], self.policy.mail)
