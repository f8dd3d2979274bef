"""Who a session belongs to, and what it has negotiated."""

import time
from collections.abc import Callable, Collection

from eppproxy.epp import xml
from eppproxy.epp.dates import moment
from eppproxy.epp.frames import Command, Response
from eppproxy.epp.mappings import IETF
from eppproxy.epp.results import EPP, Refusal
from eppproxy.session import identity, negotiation
from eppproxy.session.checks import CheckTemplates
from eppproxy.session.exchange import Exchange, ExchangeFlow
from eppproxy.session.negotiation import Menu, Terms
from eppproxy.session.policy import Policy
from eppproxy.session.translator import Translator
from eppproxy.session.transport import LoginQuota, Negotiated, Report

_LIMITS = ("too-deep", "too-much-markup")
"""The causes of the 2001s that protect the proxy itself."""


class LoginState:
    """Changed by the greeting, the login and the logout, and by nothing else."""

    def __init__(
        self,
        policy: Callable[[], Policy],
        identities: Callable[[], Collection[str] | None],
        quota: LoginQuota | None = None,
    ) -> None:
        self._policy, self._identities, self._quota = policy, identities, quota
        self._opened_under = first = policy()
        """A reload does not change a session's mode, because its client has relied on the greeting."""
        self._menu = Menu()
        self._failures = 0
        self._clock = time.time() - time.monotonic() - 1
        self._adopt(Terms(), first)
        self.mapping = IETF
        self.envelope = first.namespaces.get("envelope", EPP)
        self.foreign = False
        """The registry's envelope is unknown, so frames are relayed whole."""
        # Until the login says which registrar this is, it is observed if any that it may be is.
        self.observing = any(map(first.observes, identities() or ("",)))
        self.echo = False
        """The login asked for every extension that the greeting listed."""
        self.logged_in = False
        self.cl_id = ""
        self.dialects = "legacy", "legacy"
        """The client's and the registry's, on the wire."""

    @property
    def translator(self) -> Translator:
        """In an observed session, the one that translating would use."""
        policy = self._policy()
        if policy is not self._translator.policy:
            self._adopt(self._translator.terms, policy)
        return self._translator

    @property
    def max_depth(self) -> int:
        return self._policy().max_depth

    @property
    def warning(self) -> tuple[str, str] | None:
        """What the operator should know of the greeting, as an event and a message."""
        if self.foreign:
            return "foreign-envelope", negotiation.FOREIGN_ENVELOPE
        return ("not-offered", self._menu.why_withheld) if self._menu.withheld else None

    def registry_time(self) -> float:
        return self._clock + time.monotonic()

    def greeted(self, greeting: Response) -> None:
        """Learn what the registry speaks, and add the offer to its greeting."""
        policy = self._policy()
        self._menu = menu = negotiation.greet(greeting, policy)
        if now := moment(xml.token(greeting.part("svDate"))):
            self._clock = now.seconds - now.precision - time.monotonic()
        if not self.logged_in:
            self.mapping, self.foreign = menu.mapping or IETF, menu.mapping is None
            self.envelope = greeting.envelope or self.envelope
            if self.mapping != self._translator.terms.mapping:
                self._adopt(Terms(mapping=self.mapping), policy)

    def welcome(self, exchange: Exchange, response: Response) -> Response:
        """Return what the client gets for a frame that should be a greeting."""
        if negotiation.is_greeting(response):
            self.greeted(response)
            if self.observing and response.changed:
                exchange.report.would, response.changed = "rewritten", False
        return response

    def is_known_check(self, raw: bytes, report: Report) -> bool:
        """Whether the frame can be relayed unparsed. If so, the report is filled in."""
        return self._policy() is self._translator.policy and self._checks.recognise(raw, report)

    def plan(self, command: Command) -> ExchangeFlow | None:
        """Return the command's flow, or None if it is relayed as it is. Raises a Refusal."""
        verb = command.verb
        if verb in ("login", "logout", "hello"):
            return {"login": self._login, "logout": self._logout, "hello": self._hello}[verb]
        return None if self.observing else self.translation(command)

    def translation(self, command: Command) -> ExchangeFlow | None:
        """The same for a command that is not about the session itself, whatever the mode."""
        if self.foreign:
            return None
        if self.logged_in:
            flow = self.translator.plan(command)
            if flow is None and command.verb == "check":
                self._checks.learn(command)
            return flow
        # The registry will say 2002 itself, but must not be sent what was never negotiated.
        try:
            self.translator.plan(command)
        except Refusal:
            raise Refusal(2002, "not-logged-in", "Log in first.") from None
        return None

    def lets_through(self, raw: bytes, refusal: Refusal) -> bool:
        """Whether a frame that cannot be read is relayed all the same."""
        if not self.observing or refusal.cause in _LIMITS:
            return False
        return self._identities() is None or not identity.may_be_login(raw, expected=not self.logged_in)

    def _adopt(self, terms: Terms, policy: Policy) -> None:
        self._translator, self._checks = Translator(terms, policy), CheckTemplates()

    async def _hello(self, exchange: Exchange, command: Command) -> Response:
        return self.welcome(exchange, await exchange.forward(command))

    async def _logout(self, exchange: Exchange, command: Command) -> Response:
        response = await exchange.forward(command)
        if response.succeeded:
            self.logged_in = False
        return response

    async def _login(self, exchange: Exchange, command: Command) -> Response:
        policy, cl_id, report = self._policy(), identity.named_in(command), exchange.report
        if not self.logged_in:
            self.cl_id = cl_id
        self._admit(command, cl_id, policy)
        observing = report.observed = self.observing if self.logged_in else self._opened_under.observes(cl_id)
        menu, asked = self._menu, negotiation.asked_in(command)
        shown = (*menu.registry, *(menu.ignored if self.observing else menu.added))
        echo = negotiation.echoes(command, shown, menu.objects)
        if observing:
            # A client that copies the greeting would copy the offer too.
            terms, gained = negotiation.settle((*asked, *menu.added) if echo else asked, menu, policy)
            rewrites = bool(gained or (echo and menu.added) or {*menu.added, *menu.ignored} & {*asked})
            report.would = "rewritten" if rewrites else ""
        else:
            terms, rewrites = negotiation.log_in(command, menu, policy), command.changed

        response = await exchange.forward(command)
        if not response.succeeded:
            self._rejected(exchange, response, set(negotiation.asked_in(command)).difference(asked), policy)
            return response
        self._claim(command, cl_id)
        self.logged_in, self.cl_id, self.observing, self.echo = True, cl_id, observing, echo
        self._adopt(terms, policy)
        self.dialects = terms.mail.client.dialect.name, terms.mail.registry.dialect.name
        if observing:
            spoken = negotiation.side(set(asked).intersection(shown), policy.registry_eai_draft).dialect
            self.dialects = spoken.name, spoken.name
        report.echo, report.login = echo, Negotiated(*self.dialects, tuple(uri[:100] for uri in asked[:40]))
        if rewrites:
            exchange.note("negotiated")
        return response

    def _admit(self, command: Command, cl_id: str, policy: Policy) -> None:
        try:
            identity.check(command, self._identities())
        except Refusal:
            self._count_failure(policy)
            raise
        if self._quota and not self.logged_in:
            self._quota.check(cl_id)

    def _claim(self, login: Command, cl_id: str) -> None:
        try:
            if self._quota:
                self._quota.claim(cl_id)
        except Refusal:
            # Closing the connection undoes a login, but not the change of password that it carried.
            if next(login.root.iter("{*}newPW"), None) is None:
                raise

    def _rejected(self, exchange: Exchange, response: Response, gained: set[str], policy: Policy) -> None:
        if 2200 <= response.code <= 2202:
            self._count_failure(policy)
        elif gained and response.code in negotiation.REFUSES_URI:
            exchange.note(
                "gained-uri-refused",
                f"The proxy added {', '.join(sorted(gained))} to the login, as the registry's greeting "
                "allows. If the registry refuses it, name it in registry.ignore_extensions.",
            )

    def _count_failure(self, policy: Policy) -> None:
        self._failures += 1
        if self._failures >= policy.max_failed_logins:
            raise Refusal(2501, "failed-logins", "Too many failed logins. Check the clID and password.")
