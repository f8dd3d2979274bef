"""A session whose registry is played by the test, frame by frame."""

from dataclasses import replace

from eppproxy.sandbox import commands
from eppproxy.sandbox.reply import Reply
from eppproxy.session.inline import InlineTransport
from eppproxy.session.session import Session
from tests.link import LEGACY, Proxy


def proxy_with(registry=LEGACY, *, more=None, **policy):
    """`policy` takes Policy's fields, and `more` Proxy's arguments."""
    proxy = Proxy(registry, **more or {})
    proxy.policy = replace(proxy.policy, **policy)
    return proxy


class Scripted(InlineTransport):
    """With `cl_id=None` it does not log in."""

    def __init__(self, proxy, client=LEGACY, cl_id="ClientX", greeting=None, quota=None, **login):
        super().__init__()
        self._connection = proxy.registry.connect()
        self.session = Session(self, lambda: proxy.policy, proxy.store, quota=quota)
        self.session.from_registry(greeting or self._connection.greeting())
        if cl_id:
            self.session.from_client(commands.login(cl_id, dialect=client, **login))
            self.answer()
        self.to_the_client.clear()

    def answer(self, frame=None):
        """Answer the oldest unanswered command, with this frame or as the sandbox would."""
        command = self.to_the_registry.pop(0)
        self.session.from_registry(self._connection.handle(command) if frame is None else frame)
        return command

    @property
    def codes(self):
        return [Reply(frame).code for frame in self.to_the_client]
