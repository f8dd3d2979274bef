"""Who a session belongs to, and what it has negotiated."""

import time
from collections.abc import Callable, Collection

from eppproxy.epp import xml
from eppproxy.epp.dates import moment
from eppproxy.epp.frames import Command, Response
from eppproxy.epp.results import EPP, Refusal
from eppproxy.ledger.channel import Flow, RegistryChannel
from eppproxy.session import negotiation
from eppproxy.session.negotiation import Menu, Terms
from eppproxy.session.policy import Policy
from eppproxy.session.translator import Translator


class LoginState:
    """Changed by the greeting, the login and the logout, and by nothing else."""

    def __init__(
        self, policy: Callable[[], Policy], identities: Callable[[], Collection[str] | None]
    ) -> None:
        self._policy = policy
        self._identities = identities
        self._menu = Menu()
        self._failures = 0
        self._clock = time.time() - time.monotonic() - 1
        self._translator = Translator(Terms(), policy())
        self.foreign = False
        """The registry's envelope is not the IETF's, so frames are relayed whole."""
        self.envelope = EPP
        self.observing = False
        self.logged_in = False
        self.cl_id = ""

    @property
    def translator(self) -> Translator:
        policy = self._policy()
        if policy is not self._translator.policy:
            self._translator = Translator(self._translator.terms, policy)
        return self._translator

    def registry_time(self) -> float:
        return self._clock + time.monotonic()

    def greeted(self, greeting: Response) -> None:
        self.envelope = greeting.envelope
        if not greeting.broken and greeting.envelope != EPP:
            self.foreign = True
            return
        self._menu = negotiation.greet(greeting, self._policy())
        if now := moment(xml.token(greeting.part("svDate"))):
            self._clock = now.seconds - now.precision - time.monotonic()

    def plan(self, command: Command) -> Flow | None:
        """Return the command's flow, or None if it is relayed as it is. Raises a Refusal."""
        verb = command.verb
        if verb in ("login", "logout", "hello"):
            return {"login": self._login, "logout": self._logout, "hello": self._hello}[verb]
        if self.foreign:
            return None
        if self.logged_in:
            return self.translator.plan(command)
        # The registry will say 2002 itself, but must not be sent what was never negotiated.
        try:
            self.translator.plan(command)
        except Refusal:
            raise Refusal(2002, "not-logged-in", "Log in first.") from None
        return None

    async def _hello(self, channel: RegistryChannel, command: Command) -> Response:
        response = await channel.forward(command)
        if negotiation.is_greeting(response):
            self.greeted(response)
        return response

    async def _logout(self, channel: RegistryChannel, command: Command) -> Response:
        response = await channel.forward(command)
        if response.succeeded:
            self.logged_in = False
        return response

    async def _login(self, channel: RegistryChannel, command: Command) -> Response:
        policy = self._policy()
        # Every clID counts, so that no registry can read a different one than the proxy did.
        elements = list(command.root.iter("{*}clID"))
        named = {xml.token(element) for element in elements}
        cl_id = xml.token(xml.child(command.action, "{*}clID"))
        if not self.logged_in:
            self.cl_id = cl_id
        allowed = self._identities()
        if allowed is not None and (cl_id not in allowed or named != {cl_id} or any(map(len, elements))):
            reason = "This certificate may not log in with this clID. Use the registrar's own certificate."
            raise self._failed(policy) or Refusal(2200, "wrong-registrar", reason)
        terms = Terms() if self.foreign else negotiation.log_in(command, self._menu, policy)
        response = await channel.forward(command)
        if response.succeeded:
            self.logged_in, self.cl_id = True, cl_id
            self._translator = Translator(terms, policy)
            if command.changed:
                channel.note("negotiated")
        elif 2200 <= response.code <= 2202 and (refusal := self._failed(policy)):
            raise refusal
        return response

    def _failed(self, policy: Policy) -> Refusal | None:
        self._failures += 1
        if self._failures < policy.max_failed_logins:
            return None
        return Refusal(2501, "failed-logins", "Too many failed logins. Check the clID and password.")
