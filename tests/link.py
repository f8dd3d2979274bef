"""A client joined to the sandbox registry through the real session, with no sockets and no reactor."""

import re
from dataclasses import replace

from eppproxy.epp.frames import Command
from eppproxy.ledger.policy import LedgerPolicy
from eppproxy.mail.policy import MailPolicy
from eppproxy.sandbox import commands
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from eppproxy.session.inline import InlineTransport
from eppproxy.session.policy import Policy
from eppproxy.session.session import Session
from eppproxy.store.open import open_store
from eppproxy.store.records import Key
from eppproxy.store.serving.blocking import blocking, run

LEGACY, EAI_15, EAI_20, ADDL_EMAIL, BOTH = "legacy", "eai-15", "eai-20", "addlEmail", "both"
DIALECTS = (LEGACY, EAI_15, EAI_20, ADDL_EMAIL)

stores = []
"""Those that are open; a fixture closes them after each test."""


class Proxy:
    """One route with its store. `ledger` has LedgerPolicy's fields, and `mail` takes MailPolicy's."""

    def __init__(
        self,
        registry=LEGACY,
        *,
        idn="none",
        habits=None,
        catalogue=None,
        store=None,
        mapping="ietf",
        ledger=(),
        accepts_utf8=False,
        **mail,
    ):
        made = isinstance(registry, Registry)
        self.registry = registry if made else Registry(registry, idn, habits=habits, mapping=mapping)
        if store is None:
            store = open_store("sqlite:///:memory:", blocking)
            stores.append(store)
        self.store = store
        self.policy = Policy(
            "example",
            offer=("addlEmail", "eai", "idn"),
            registry_eai_draft=15 if registry == EAI_15 else 20,
            mail=MailPolicy(**mail),
            ledger=LedgerPolicy(**dict(ledger)),
            accepts_utf8=accepts_utf8,
            **({"idn": catalogue} if catalogue else {}),
        )

    def open(self, client=LEGACY, identities=None):
        """Connect without logging in."""
        return Link(self, client, identities)

    def connect(self, client=LEGACY, cl_id="ClientX", *, idn="none", extensions=()):
        link = self.open(client)
        assert link.send(commands.login(cl_id, dialect=client, idn=idn, extensions=extensions)).code == 1000
        return link

    def dossier(self, id, kind="contact"):
        return run(self.store.load(Key.of("example", kind, id)))

    def history(self, id, kind="contact"):
        """Each ended version, as its ending, preferred address and other address."""
        versions = run(self.store.history(Key.of("example", kind, id)))
        return [(each.ending, each.record.preferred, each.record.other) for each in versions]

    def behind(self, cl_id="ClientX", client=LEGACY):
        """A session with the same registry that this proxy and its store know nothing of."""
        return Proxy(self.registry).connect(client, cl_id)

    def resolve(self, alias):
        return run(self.store.resolve(alias))

    def close(self):
        if self.store in stores:
            stores.remove(self.store)
            self.store.close()


class Link(InlineTransport):
    """One session. `to_the_registry` and `to_the_client` are every frame that each side was sent.

    Set `intercept` to a function of (frame, answer) to stand between the proxy and the registry.
    `answer(frame)` asks the registry; what the function returns reaches the proxy, and None hangs up.
    """

    def __init__(self, proxy, dialect, identities=None):
        super().__init__()
        self.proxy, self.registry, self.dialect = proxy, proxy.registry, dialect
        self.intercept = lambda frame, answer: answer(frame)
        self._connection = proxy.registry.connect()
        policy = replace(proxy.policy, client_eai_draft=15 if dialect == EAI_15 else 20)
        self.session = Session(self, lambda: policy, proxy.store, lambda: identities)
        self.session.from_registry(self._connection.greeting())
        self.greeting = Reply(self.to_the_client[0])

    def to_registry(self, frame):
        super().to_registry(frame)
        answer = self.intercept(frame, self._connection.handle)
        if not answer:
            self.session.registry_closed()
        else:
            self.session.from_registry(answer)

    def warn(self, event, message):
        assert event != "internal-error", message
        super().warn(event, message)

    def send(self, frame):
        """Return the answer, or None if the session closed without one."""
        before = len(self.to_the_client)
        self._sent = len(self.to_the_registry)
        self.session.from_client(self.registry.mapping.spell(frame))
        answers = self.to_the_client[before:]
        assert len(answers) == 1 or (self.closed and not answers)
        return Reply(answers[0]) if answers else None

    @property
    def why(self):
        return self.reports[-1].why

    @property
    def verbs(self):
        """What the registry was sent for the last command."""
        return [Command(frame, 32).verb for frame in self.to_the_registry[self._sent :]]

    def addresses(self, id, **more):
        reply = self.contact_info(id, **more)
        return reply.email, reply.second

    def cut_off(self, *, applied):
        """Lose the connection at the next write, before or after the registry acts."""

        def intercept(frame, answer):
            if b"<info>" in frame:
                return answer(frame)
            if applied:
                answer(frame)
            return None

        self.intercept = intercept
        return self

    def rewrite(self, pattern, replacement):
        """From now on, change what the registry answers."""
        self.intercept = lambda frame, answer: re.sub(pattern, replacement, answer(frame).decode()).encode()
        return self

    def _second(self, second, primary):
        return () if second is None else (commands.second(self.dialect, second, primary=primary),)

    def create_contact(self, id, email, second=None, primary=None, **more):
        return self.send(commands.create_contact(id, email, *self._second(second, primary), **more))

    def update_contact(self, id, email=None, second=None, primary=None, **more):
        """`second=""` unsets it."""
        return self.send(commands.update("contact", id, *self._second(second, primary), email=email, **more))

    def contact_info(self, id, **more):
        return self.send(commands.info("contact", id, **more))

    def delete_contact(self, id):
        return self.send(commands.delete("contact", id))


def connect(client=LEGACY, registry=LEGACY, **more):
    return Proxy(registry, **more).connect(client)
