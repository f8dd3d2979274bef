"""A proxy with records, and the operator's own session with its registry, all without sockets."""

import time
from contextlib import closing
from dataclasses import replace

from eppproxy.reconcile.asking import Asking
from eppproxy.reconcile.audit import Audit
from eppproxy.reconcile.client import RegistryClient
from eppproxy.reconcile.handover import Handover
from eppproxy.reconcile.listing import Listing
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from eppproxy.store.records import Key
from eppproxy.store.serving.blocking import run
from tests.link import ADDL_EMAIL, EAI_20, Proxy

U, V, A, B = "麥克風@example.com", "josé@example.com", "mike@example.com", "new@example.com"


def pass_a_millisecond():
    """The store rounds its times, and an audit leaves alone what seems to be written after it began."""
    time.sleep(0.001)


class Site:
    def __init__(self, *habits, mapping="ietf"):
        self.registry = Registry(habits=Habits.named(*habits), mapping=mapping)
        self.proxy = Proxy(self.registry, alias_domain="relay.example.net")
        self.store = self.proxy.store
        self.addl, self.eai = self.connect(ADDL_EMAIL), self.connect(EAI_20)
        self.intercept = lambda frame, answer: answer(frame)
        self.on_sleep = lambda seconds: None
        self.sent = []

    def connect(self, dialect):
        link = self.proxy.open(dialect)
        send = link.send
        link.send = lambda frame: send(self.registry.mapping.spell(frame))
        assert link.send(commands.login(dialect=dialect)).code == 1000
        return link

    def speak_draft(self, draft):
        self.proxy.policy = replace(self.proxy.policy, registry_eai_draft=draft)

    def client(self, cl_id="ClientX", rate=1e9, other_ids=()):
        connection = self.registry.connect()

        async def ask(frame):
            self.sent.append(frame)
            return self.intercept(frame, connection.handle)

        async def sleep(seconds):
            self.on_sleep(seconds)

        client = RegistryClient(connection.greeting(), self.proxy.policy, ask, sleep, rate)
        run(client.log_in(cl_id, commands.PASSWORD, other_ids))
        return client

    def asking(self, cl_id="ClientX", copies_contacts=False):
        pass_a_millisecond()
        return Asking(self.client(cl_id), copies_contacts)

    def listing(self):
        pass_a_millisecond()
        contacts = self.registry.repository.objects["contact"].values()
        return Listing([(each.key, each.roid, each.email) for each in contacts], time.time())

    def audit(self, source, prune=False, between=lambda: None):
        """Return each finding by its id."""
        findings = []
        with closing(Audit(self.store, "example", source, self.proxy.policy.mail)) as audit:
            run(audit.run(findings.append))
            between()
            if prune:
                run(audit.prune())
        return {finding.id: finding for finding in findings}

    def hand_over(self, cl_id="ClientX", dry_run=False, **options):
        """Return each result by its id."""
        results = []
        handover = Handover(
            self.store, "example", self.client(cl_id, **options), self.proxy.policy.mail, wait=2
        )
        run(handover.run(results.append, dry_run))
        return {result.id: result for result in results}

    def direct(self, id, dialect, kind="contact"):
        """Read an object straight from the registry."""
        connection = self.registry.connect()
        connection.handle(commands.login(dialect=dialect))
        return Reply(connection.handle(commands.info(kind, id)))

    def records(self, id, kind="contact"):
        return run(self.store.load(Key.of("example", kind, id))).records

    def endings(self, id):
        return [version.ending for version in run(self.store.history(Key.of("example", "contact", id)))]

    def everything(self):
        return run(self.store.scan("example"))

    def updates(self):
        return [frame for frame in self.sent if b"<update>" in frame]
