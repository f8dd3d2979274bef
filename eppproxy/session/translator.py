"""The path of a frame in a session whose terms are settled: plan the command, review the response."""

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response, marks_of
from eppproxy.epp.results import Refusal
from eppproxy.idn import flows as idn_flows
from eppproxy.ledger import reading
from eppproxy.ledger.channel import Flow, RegistryChannel, relay
from eppproxy.mail import fields
from eppproxy.mail import flows as mail_flows
from eppproxy.mail import reading as mail_reading
from eppproxy.mail.rules import subjects
from eppproxy.session.negotiation import Terms
from eppproxy.session.policy import Policy


class Translator:
    __slots__ = ("_marks", "_subjects", "policy", "terms")

    def __init__(self, terms: Terms, policy: Policy) -> None:
        self.terms = terms
        self.policy = policy
        self._subjects = subjects(terms.mail, policy.mail)
        self._marks = marks_of(terms.hidden)

    def plan(self, command: Command) -> Flow | None:
        """Return the command's flow, or None if it is relayed as it is. Raises a Refusal."""
        terms, policy = self.terms, self.policy
        flow = idn_flows.plan(command, terms.idn, policy.idn) if terms.idn else None
        flow = mail_flows.plan(command, terms.mail, self._subjects, policy.mail, flow)
        if command.verb == "poll" and command.op != "ack":
            return flow or relay
        return flow

    def may_need_review(self, raw: bytes) -> bool:
        """False only for a response that `review` would leave as it is, so that it need not be parsed."""
        if not (self.terms.hidden or self.terms.mail.narrowing):
            return False
        return not xml.is_plain(raw) or self._marks.search(raw) is not None

    async def review(self, channel: RegistryChannel, response: Response, *, polled: bool) -> None:
        """Leave in a response only what the client negotiated. Raises a Refusal or a StoreError."""
        # A legacy client cannot get past a message that it chokes on, whoever put the address there.
        client = self.terms.mail.client
        narrowing = self.terms.mail.narrowing or (polled and client.dialect.uri is None)
        if response.broken:
            self._check_broken(response, narrowing)
            return
        if polled and response.data is not None:
            await self._translate_message(channel, response)
        self._conceal(channel, response)
        if narrowing and not xml.is_plain(response.raw):
            store = channel.store.impatient() if polled else channel.store
            await fields.show(channel, store, response, self.policy.mail)
            self._mask(response, everywhere=polled)

    def withhold(self, channel: RegistryChannel, response: Response, refusal: Refusal) -> None:
        """Reduce a response to what is safe, for one whose result code must get through."""
        response.withhold(refusal)
        self._conceal(channel, response)
        if not self.terms.mail.client.wide:
            self._mask(response, everywhere=False)

    async def _translate_message(self, channel: RegistryChannel, response: Response) -> None:
        await reading.heed_notice(channel, response)
        for subject in self._subjects.values():
            await mail_reading.message(subject, channel, response)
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

    def _check_broken(self, response: Response, narrowing: bool) -> None:
        """Registries do send form feeds and undeclared prefixes. Such a frame goes on if it is harmless."""
        raw = response.raw.replace(b"\0", b"")
        wide = len(raw) < len(response.raw.rstrip(b"\0"))
        # Wide characters, references, comments and CDATA can each part an address from its at sign.
        texts = [raw] if b"<!" in raw else raw.split(b"<")
        disguised = b"&#" in raw or b"<!ENTITY" in raw or (wide and b"@" in raw)
        address = disguised or any(b"@" in text and not text.isascii() for text in texts)
        # An element with an undeclared prefix has no URI to search for.
        prefixes = [f"<{uri.rpartition(':')[2].partition('-')[0]}:" for uri in self.terms.hidden]
        if (narrowing and address) or marks_of([*self.terms.hidden, *prefixes]).search(raw):
            reason = (
                "The registry's response is not well-formed, and may hold what this session did not "
                "negotiate, so it is not shown. Ask the registry to correct it."
            )
            raise Refusal(2400, "unparseable-response", reason)
