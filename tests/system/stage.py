"""Stops writes at each of their steps, from outside the proxy: at the registry, or at the database's lock."""

import re
import threading
from contextlib import contextmanager
from functools import partial

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.client import Client, Closed, client_context
from eppproxy.sandbox.https import HttpsServer
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from tests.rig import PATIENCE, Rig
from tests.system.writes import ROUTE, create, id_for

STEPS = (
    "reading",  # the registry has the proxy's info, which comes before some updates
    "saving",  # the intent waits for the database
    "lost",  # the registry has the command, and never carries it out
    "late",  # it carries it out only after the fault, and after the object has been read again
    "applied",  # it has carried it out, and holds the answer
    "recording",  # the outcome waits for the database
    "answered",
)
# The database and the way to the registry have no code in common, so they are not tried in every pairing.
SETTINGS = {"sqlite": ("sqlite", "tcp"), "postgresql": ("postgresql", "tcp"), "https": ("sqlite", "https")}
_TARGET = re.compile(rb"<(?:\w+:)?(info|create|update|delete)\b.*?:(?:id|name)>([^<]+)", re.DOTALL)
_PROHIBITED = {"serverUpdateProhibited", "serverDeleteProhibited"}


def steps_of(write):
    steps = ("reading", "saving", "answered") if write.local else STEPS
    return [step for step in steps if write.reads or step != "reading"]


class Case:
    """One write to its own object, to be stopped at one step."""

    def __init__(self, stage, write, step, name, cl_id):
        self.stage, self.write, self.step, self.cl_id = stage, write, step, cl_id
        self.id = id_for(write.kind, name)
        self.reached, self.released, self.handled = (threading.Event() for _ in range(3))
        self.sent = 0
        """How many times the registry got the command."""
        self.verdict = None
        """The registry's result code, once it has seen the command."""
        self.answer = None
        """The result code that the client got."""
        self.instead = lambda answer: answer
        """What becomes of an answer that was held."""

    def __repr__(self):
        return f"{self.write.name}, {self.step} ({self.id}: registry {self.verdict}, client {self.answer})"

    def start(self):
        self.stage.cases[self.id] = self
        self.client.send(self.write.frame(self.id))

    def hear(self):
        try:
            self.answer = self.client.receive().code
        except Closed:
            self.answer = None

    def at_registry(self, verb, frame, handle):
        if verb == "info":
            if self.step in ("reading", "saving") and self.write.reads and not self.reached.is_set():
                self._hold()
                return self.instead(handle(frame))
            return handle(frame)
        self.sent += 1
        if self.step in ("lost", "late"):
            self._hold()
        if self.step == "lost":
            return self.instead(None)
        if self.step == "late":
            # Over HTTPS the proxy may have logged out by now, which does not stop a command under way.
            handle = self.stage.registry.connect().handle
            handle(commands.login(self.cl_id))
        answer = self._carry_out(verb, frame, handle)
        self.verdict = Reply(answer).code
        self.handled.set()
        if self.step in ("applied", "recording"):
            self._hold()
        return self.instead(answer)

    def _hold(self):
        self.reached.set()
        self.released.wait()

    def _carry_out(self, verb, frame, handle):
        registry = self.stage.registry
        with registry.lock:
            if self.write.verdict == "refused":
                # Only for this instant, so that nothing that the proxy reads gives the refusal away.
                statuses = registry.contact(self.id).statuses
                statuses |= _PROHIBITED
                answer = handle(frame)
                statuses -= _PROHIBITED
                return answer
            registry.habits.pending = () if self.write.verdict == "applied" else (verb,)
            answer = handle(frame)
            registry.habits.pending = ()
            return answer


class Stage:
    """A legacy registry, and a proxy on the given database."""

    def __init__(self, rig, database, transport="tcp", **settings):
        self.rig, self.database, self.transport, self.cases = rig, database, transport, {}
        self._dialling = threading.Lock()
        self._tls = client_context(rig.certificates.ca, rig.certificates.client)
        self.registry = Registry("legacy")
        self.upstream = (rig.https_upstream if transport == "https" else rig.upstream)(self.registry)
        self.upstream.script = self._script
        self.settings = {"store": database.url, "store_timeout": PATIENCE} | settings
        self.proxy = self.serve()
        rig.callback(lambda: [case.released.set() for case in self.cases.values()])

    def serve(self):
        return self.rig.serve({"main": self.rig.route(self.upstream, **ROUTE)}, **self.settings)

    def log_in(self, dialect="addlEmail", cl_id="ClientX", proxy=None):
        """Threads may call it together."""
        with self._dialling:
            sock = (proxy or self.proxy).dial()
        client = self.rig.enter_context(Client(self._tls.wrap_socket(sock, server_hostname="localhost")))
        assert client.ask(commands.login(cl_id, dialect=dialect, idn="idn-1.0")).code == 1000
        return client

    def prepare(self, write, step, name, cl_id="ClientX"):
        case = Case(self, write, step, name, cl_id)
        case.client = self.log_in(write.dialect, cl_id)
        if write.before:
            assert case.client.ask(create(write.kind, write.dialect, case.id, write.before)).code == 1000
        return case

    @contextmanager
    def stopped(self, cases):
        """Inside this block, every case is at its step."""
        early = [case for case in cases if case.step != "saving" or case.write.reads]
        for case in early:
            case.start()
        for case in early:
            if case.step == "answered":
                case.hear()
            else:
                assert case.reached.wait(PATIENCE), case
        bystander = self.log_in()
        with self.database.locked():
            for case in cases:
                if case.step in ("saving", "recording"):
                    case.released.set()
                if case not in early:
                    case.start()
            self.catch_up(bystander)
            yield
            assert not [case for case in cases if case.step == "saving" and case.verdict]

    def catch_up(self, client):
        """Give the proxy the time of several round trips to act on what it has been sent."""
        for _ in range(20):
            assert client.ask(commands.check("domain", "a.example")).code == 1000

    def sessions(self):
        """How many the registry has."""
        if isinstance(self.upstream, HttpsServer):
            return len(self.upstream.logged_in)
        return sum(not call.ended for call in self.upstream.calls)

    def _script(self, frame, handle):
        found = _TARGET.search(frame)
        if case := found and self.cases.get(found[2].decode()):
            return case.at_registry(found[1].decode(), frame, handle)
        return handle(frame)


@pytest.fixture(params=SETTINGS)
def new_stage(request, tmp_path):
    """Takes the proxy's settings."""
    name, transport = SETTINGS[request.param]
    database = request.getfixturevalue(name)
    with Rig(tmp_path) as rig:
        yield partial(Stage, rig, database, transport)


@pytest.fixture
def stage(new_stage):
    return new_stage()
