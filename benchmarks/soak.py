"""Kill two proxies again and again under load, and check every read against what was written.

    python -m benchmarks.soak [--kills 300] [--database sqlite|postgresql] [--https] [--sabotage]

The registry has the habits in HABITS, and registrants edit their contacts in its portal. Exits with 1 if
anything was lost, invented, shown to a stranger, misreported, or came true after a refusal.
"""

import argparse
import random
import secrets
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

from benchmarks.witness import Subject, Witness
from eppproxy.sandbox import commands
from eppproxy.sandbox.client import Client
from eppproxy.sandbox.habits import REDACTED
from eppproxy.sandbox.markup import NAMESTORE
from eppproxy.sandbox.reply import Reply
from eppproxy.store.records import Key
from eppproxy.store.serving.blocking import run
from tests.postgres import Postgres
from tests.rig import PATIENCE, Rig, merged
from tests.store.databases import Postgresql, Sqlite
from tests.system.writes import ALIAS_DOMAIN, ROUTE, View, create, kept, view

WRITERS = 12
HABITS = (
    "drifting-crdate",
    "echoes-created-id",
    "lags",
    "local-time",
    "lowers-email",
    "redacts",
    "requires-namestore",
    "resets-omitted",
    "sponsor-ids",
    "uneven-dates",
    "unique-cltrid",
)
"""Those that leave one right answer to each read. tests/system/test_habits.py draws from the others too."""


class Registrar(Client):
    """A client that adds what the registry wants on every command."""

    def ask(self, frame):
        wanted = NAMESTORE in self.greeting.extensions and b"<login>" not in frame
        return super().ask(commands.extend(frame, commands.namestore()) if wanted else frame)


class Soak:
    def __init__(self, rig, database, seed, habits, https):
        self.rig, self.database, self.seed, self.habits = rig, database, seed, habits
        self.tally, self.faults, self._counting = Counter(), [], threading.Lock()
        self.witness = Witness(seed, habits, self.faults)
        upstream = (rig.https_upstream if https else rig.upstream)(self.witness.registry)
        upstream.script = self.witness.script
        told = {"registry": {"sponsor_ids": {"ClientX": ["R-ClientX"]}}} if habits else {}
        routes = {"main": rig.route(upstream, **merged(ROUTE, told))}
        self.proxies = [rig.serve(routes, store=database.url, log={"level": "warning"}) for _ in range(2)]
        self.ports = [proxy.port() for proxy in self.proxies]
        self.over = threading.Event()

    def count(self, what):
        with self._counting:
            self.tally[what] += 1

    def log_in(self, dialect, chance, cl_id="ClientX"):
        made, deadline = self.rig.certificates, time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            client = None
            try:
                if port := chance.choice(self.ports):
                    client = Registrar.connect(port, made.ca, made.client, timeout=PATIENCE)
                    extensions = {NAMESTORE}.intersection(client.greeting.extensions)
                    login = commands.login(cl_id, dialect=dialect, idn="idn-1.0", extensions=extensions)
                    assert client.ask(login).code == 1000
                    return client
            except OSError:
                if client:
                    client.close()
            time.sleep(0.02)
        raise TimeoutError("no proxy is serving")

    def subjects(self, number):
        """Two in three writers share a contact with a neighbour: one has its base address, one its second."""
        if number % 3 == 2:
            return [Subject(kind, "eai-20", f"{kind}{number}", ["email"]) for kind in ("contact", "org")]
        start, name = View("start@example.com", "é@example.com"), f"shared{number // 3}"
        if number % 3 == 0:
            with self.log_in("addlEmail", random) as client:
                assert client.ask(create("contact", "addlEmail", name, start)).code == 1000
            self.witness.catch_up("contact", name)
        return [
            Subject("contact", "addlEmail", name, [("email", "second")[number % 3]], start),
            Subject("domain", "addlEmail", f"domain{number}", ["table"]),
            *(Subject("contact", "addlEmail", f"own{number}-{n}", ["email", "second"]) for n in range(3)),
        ]

    def work(self, number, subjects):
        chance = random.Random(f"{self.seed} {number}")
        while not self.over.is_set():
            try:
                # First, because a kill ends nearly every writer's session.
                with self.log_in(subjects[0].dialect, chance, "ClientY") as stranger:
                    self.pry(stranger, subjects[0])
                with self.log_in(subjects[0].dialect, chance) as client:
                    for _ in range(50):
                        # Half of the time a write follows a kill with no read between.
                        (act,) = chance.choices(
                            (self.read, self.write, self.edit), (10, 10, bool(self.habits))
                        )
                        act(client, chance.choice(subjects), chance)
            except TimeoutError:
                raise
            except OSError:
                continue

    def read(self, client, subject, _=None):
        self.witness.catch_up(subject.kind, subject.id)
        shown = subject.own(view(client, subject.kind, subject.id))
        self.count("reads checked")
        if shown not in subject.possible | subject.in_flight:
            self.faults.append(f"{subject.kind} {subject.id} shows {shown}, not one of {subject.possible}")
        elif shown != subject.latest and shown not in subject.in_flight:
            self.count("writes cut short, applied, and read as absent")
        subject.latest, subject.possible, subject.unread = shown, {shown}, False

    def pry(self, stranger, subject):
        reply = stranger.ask(commands.info(subject.kind, subject.id))
        self.count("strangers' reads checked")
        if seen := {reply.email, reply.second} - {None, "", REDACTED}:
            self.faults.append(f"a stranger sees {seen} of {subject.id}")

    def edit(self, _, subject, chance):
        """The registrant changes the base address. That would hide whether an unread write was applied."""
        if (
            subject.latest
            and not subject.unread
            and subject.dialect == "addlEmail"
            and "email" in subject.fields
        ):
            address = f"portal{chance.getrandbits(48):x}@example.com"
            self.witness.registry.edit(subject.kind, subject.id, email=address)
            self.count("portal edits")
            subject.apply(lambda before: before._replace(email=address))

    def write(self, client, subject, chance):
        frame, apply, local = subject.plan(chance)
        cl_trid, answer = f"soak-{secrets.token_hex(8)}", None
        self.witness.expect(cl_trid, subject.kind, subject.id, refuse=chance.random() < 0.15)
        try:
            answer = client.ask(
                frame.replace(Reply(frame).text("epp:clTRID").encode(), cl_trid.encode())
            ).code
        finally:
            verdict = self.witness.verdict(cl_trid)
            fate = {None: "never carried out", 1000: "applied"}.get(verdict, "refused")
            fate = "for the store alone" if local else fate
            self.count(f"writes {'answered' if answer else 'cut short'}, {fate}")
            if (local and verdict) or answer not in (None, verdict or 2400, 1000 if local else None):
                self.faults.append(
                    f"{subject.id}: the registry said {verdict}, and the client heard {answer}"
                )
            subject.note(apply, verdict, answer, local)

    def kill(self, times, workers):
        """One proxy is always up, so it meets the locks and the intents that the other left."""
        chance = random.Random(self.seed)
        for number in range(times):
            if any(worker.done() for worker in workers):
                return
            time.sleep(chance.uniform(0.2, 0.6))
            proxy, self.ports[number % 2] = self.proxies[number % 2], None
            proxy.kill()
            self.count("kills")
            self.ports[number % 2] = proxy.start().port()

    def run(self, kills, sabotage):
        everyone = [self.subjects(number) for number in range(WRITERS)]
        with ThreadPoolExecutor(WRITERS) as pool:
            workers = [pool.submit(self.work, *each) for each in enumerate(everyone)]
            try:
                self.kill(kills, workers)
            finally:
                self.over.set()
            for worker in workers:
                worker.result()
        if sabotage:
            self.database.sql("DELETE FROM records WHERE name = 'shared0'")
        store = self.database.open()
        for subjects in everyone:
            with self.log_in(subjects[0].dialect, random) as client:
                for subject in subjects:
                    self.read(client, subject)
                    held = self.witness.registry.repository.get(subject.kind, subject.id)
                    base = getattr(held, "email", None) or ""
                    if base.endswith(ALIAS_DOMAIN) and View(run(store.resolve(base))) != subject.latest:
                        self.faults.append(f"the alias of {subject.id} does not reach its address")
                    lost = subject.acknowledged - kept(store, Key.of("main", subject.kind, subject.id))
                    self.tally["acknowledged addresses looked for"] += len(subject.acknowledged)
                    self.faults += [f"neither the store nor its history has {address}" for address in lost]


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=300, help="for each database")
    parser.add_argument("--database", choices=["sqlite", "postgresql"], help="default: one, then the other")
    parser.add_argument("--https", action="store_true", help="reach the registry over HTTPS")
    parser.add_argument("--no-habits", action="store_true", help="a registry that keeps to the letter")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--sabotage", action="store_true", help="delete a record, to see the check fail")
    options = parser.parse_args()
    failed = False
    for name in [options.database] if options.database else ["sqlite", "postgresql"]:
        started = time.monotonic()
        with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
            if name == "sqlite":
                database = Sqlite(rig.folder / "store.db")
            else:
                database = Postgresql(rig.enter_context(closing(Postgres(durable=True))))
            habits = () if options.no_habits else HABITS
            soak = Soak(rig, rig.enter_context(closing(database)), options.seed, habits, options.https)
            soak.run(options.kills, options.sabotage)
        print(f"{name}, {time.monotonic() - started:.0f} s")
        for what, number in [*sorted(soak.tally.items()), ("faults", len(soak.faults))]:
            print(f"{number:9,}  {what}", flush=True)
        for fault in soak.faults[:20]:
            print(f"           {fault}")
        failed |= bool(soak.faults)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
