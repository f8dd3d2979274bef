"""Kill two proxies again and again under load, and check every read against what was written.

    python -m benchmarks.soak [--kills 200] [--database sqlite|postgresql] [--sabotage]

Exits with 1 if anything was lost, came true after a refusal, or was misreported.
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

from eppproxy.sandbox import commands
from eppproxy.sandbox.client import Client
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from eppproxy.store.serving.blocking import run
from tests.postgres import Postgres
from tests.rig import PATIENCE, Rig
from tests.store.databases import Postgresql, Sqlite
from tests.system.writes import ALIAS_DOMAIN, ROUTE, View, change, create, id_for, view

WRITERS = 12
PROHIBITED = {"serverUpdateProhibited", "serverDeleteProhibited"}


class Witness:
    """Stands at the registry, and so knows what really became of each write."""

    def __init__(self, seed):
        self.registry = Registry("legacy", keep_frames=False)
        self._random = random.Random(seed)
        self._expected = {}

    def expect(self, cl_trid, kind, id, refuse):
        self._expected[cl_trid] = {"object": (kind, id), "refuse": refuse}

    def verdict(self, cl_trid):
        """Return the registry's code, or None if it has not seen the write and now never will."""
        with self.registry.lock:
            return self._expected.pop(cl_trid).get("code")

    def script(self, frame, handle):
        cl_trid = frame.rpartition(b"</clTRID>")[0].rpartition(b">")[2].decode()
        if not cl_trid.startswith("soak-"):
            return handle(frame)
        # A registry's own latency, which is where most kills fall in real life.
        time.sleep(self._random.uniform(0, 0.01))
        with self.registry.lock:
            if (write := self._expected.get(cl_trid)) is None:
                return None
            assert "code" not in write, "the proxy sent a write twice"
            held = self.registry.repository.get(*write["object"])
            statuses = held.statuses if held and write["refuse"] else set()
            statuses |= PROHIBITED
            answer = handle(frame)
            statuses -= PROHIBITED
            write["code"] = Reply(answer).code
        time.sleep(self._random.uniform(0, 0.01))
        return answer


class Subject:
    """One object as one writer knows it. `fields` are those that only this writer changes."""

    def __init__(self, kind, dialect, name, fields, shared=None):
        self.kind, self.dialect, self.id, self.fields = kind, dialect, id_for(kind, name), fields
        self.shared = shared is not None
        self.latest = self.own(shared)
        """What it shows if every write that the registry applied has taken effect."""
        self.possible = {self.latest}

    def own(self, shown):
        return shown and View(**{field: getattr(shown, field) for field in self.fields})

    def plan(self, chance):
        """Return a command, and what it makes of a view."""
        known = self.latest
        if known and not self.shared and (self.kind == "domain" or chance.random() < 0.2):
            return commands.delete(self.kind, self.id), lambda _: None
        unique = f"{chance.getrandbits(48):x}@example.com"
        fresh = {"email": ("b" if self.dialect == "addlEmail" else "基") + unique, "second": f"é{unique}"}
        fields = chance.sample(self.fields, chance.randint(1, len(self.fields))) if known else self.fields
        values = {field: fresh.get(field, "chosen") for field in fields}
        after = (known or View())._replace(**values)
        frame = change(self.kind, self.dialect, self.id, known, after)
        return frame, lambda before: (before or View())._replace(**values)


class Soak:
    def __init__(self, rig, database, seed):
        self.rig, self.database, self.seed = rig, database, seed
        self.witness = Witness(seed)
        upstream = rig.upstream(self.witness.registry)
        upstream.script = self.witness.script
        routes = {"main": rig.route(upstream, **ROUTE)}
        self.proxies = [rig.serve(routes, store=database.url, log={"level": "warning"}) for _ in range(2)]
        self.ports = [proxy.port() for proxy in self.proxies]
        self.over = threading.Event()
        self.tally, self.faults, self._counting = Counter(), [], threading.Lock()

    def count(self, what):
        with self._counting:
            self.tally[what] += 1

    def log_in(self, dialect, chance):
        made, deadline = self.rig.certificates, time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            client = None
            try:
                if port := chance.choice(self.ports):
                    client = Client.connect(port, made.ca, made.client, timeout=PATIENCE)
                    assert client.ask(commands.login(dialect=dialect, idn="idn-1.0")).code == 1000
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
        return [
            Subject("contact", "addlEmail", name, [("email", "second")[number % 3]], start),
            Subject("domain", "addlEmail", f"domain{number}", ["table"]),
            *(Subject("contact", "addlEmail", f"own{number}-{n}", ["email", "second"]) for n in range(3)),
        ]

    def work(self, number, subjects):
        chance = random.Random(f"{self.seed} {number}")
        while not self.over.is_set():
            try:
                with self.log_in(subjects[0].dialect, chance) as client:
                    for _ in range(50):
                        # Half of the time a write follows a kill with no read between.
                        act = chance.choice((self.read, self.write))
                        act(client, chance.choice(subjects), chance)
            except TimeoutError:
                raise
            except OSError:
                continue

    def read(self, client, subject, _=None):
        shown = subject.own(view(client, subject.kind, subject.id))
        self.count("reads checked")
        if shown not in subject.possible:
            self.faults.append(f"{subject.kind} {subject.id} shows {shown}, not one of {subject.possible}")
        elif shown != subject.latest:
            self.count("writes cut short, applied, and read as absent")
        subject.latest, subject.possible = shown, {shown}

    def write(self, client, subject, chance):
        frame, apply = subject.plan(chance)
        cl_trid, answer = f"soak-{secrets.token_hex(8)}", None
        self.witness.expect(cl_trid, subject.kind, subject.id, refuse=chance.random() < 0.15)
        try:
            answer = client.ask(
                frame.replace(Reply(frame).text("epp:clTRID").encode(), cl_trid.encode())
            ).code
        finally:
            verdict = self.witness.verdict(cl_trid)
            fate = {None: "never carried out", 1000: "applied"}.get(verdict, "refused")
            self.count(f"writes {'answered' if answer else 'cut short'}, {fate}")
            if answer and answer != (verdict or 2400):
                self.faults.append(
                    f"{subject.id}: the registry said {verdict}, and the client heard {answer}"
                )
            if verdict == 1000:
                subject.latest = apply(subject.latest)
                after = {apply(before) for before in subject.possible}
                # An update that nobody heard of may be wholly absent; whether the object exists is plain.
                doubtful = not answer and None not in after | subject.possible
                subject.possible = after | subject.possible if doubtful else after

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


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=200, help="for each database")
    parser.add_argument("--database", choices=["sqlite", "postgresql"], help="default: one, then the other")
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
            soak = Soak(rig, rig.enter_context(closing(database)), options.seed)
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
