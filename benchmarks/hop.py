"""What the extra hop costs, beside HAProxy and stunnel. Run it with `make bench`; it prints Markdown."""

import argparse
import itertools
import random
import resource
import sys
import tempfile
import time
from contextlib import closing
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks import canned, load
from benchmarks.candidates import Bench
from benchmarks.load import Result, connected, contact_id
from eppproxy.store.open import open_database
from eppproxy.store.records import Key, Record
from eppproxy.store.sql import rows
from tests import postgres

NAMES = ("example.com", "example.net")


class Run:
    def __init__(self, bench, options):
        self.bench, self.options = bench, options
        self.targets = []

    def interleaved(self, entries, count=32):
        """Measure each (candidate, work) in turn, round after round, and return each one's medians."""
        rounds = [
            [load.measure(self.bench, *entry, count, self.options.seconds) for entry in entries]
            for _ in range(self.options.rounds)
        ]
        return [Result.median(results) for results in zip(*rounds, strict=True)]

    def target(self, work, goal, measured, met):
        self.targets.append(f"| {work} | {goal} | {measured} | {'met' if met else '**missed**'} |")

    def filled(self, records):
        """Return the URL of a SQLite store with this many contacts."""
        url = f"sqlite:///{self.bench.folder}/filled-{records}.db"
        if not Path(url.removeprefix("sqlite:///")).exists():
            database = open_database(url)
            with closing(database), closing(database.connect("write")) as connection, connection.writing():
                connection.execute_many(rows.INSERT_RECORD, map(_row, range(records)))
        return url

    def compare(self):
        bench = self.bench
        proxy = bench.eppproxy(self.filled(1000))
        field = [bench.direct, bench.haproxy(), bench.stunnel(), proxy]
        works = {
            "domain:check": lambda _: load.check(*NAMES),
            "contact:info": lambda each: load.info(_any_of(1000), restored=each is proxy),
        }
        print("| work | connections | through | commands/s | CPU µs/command | added p50 µs | added p99 µs |")
        print("|---|--:|---|--:|--:|--:|--:|")
        cpu = {}
        for (name, work), count in itertools.product(works.items(), (1, 32)):
            results = self.interleaved([(each, partial(work, each)) for each in field], count)
            for each, result in zip(field, results, strict=True):
                added = result.cpu, result.p50 - results[0].p50, result.p99 - results[0].p99
                costs = " | ".join(f"{cost:,.0f}" if each.process else "" for cost in added)
                print(f"| `{name}` | {count} | {each.name} | {result.rate:,.0f} | {costs} |", flush=True)
            cpu[name] = {each.name: result.cpu for each, result in zip(field[1:], results[1:], strict=True)}
        haproxy, stunnel, own = cpu["domain:check"].values()
        goal = "at most 3 × HAProxy's CPU, and less than stunnel's"
        measured = f"{own / haproxy:.1f} × HAProxy's, {own / stunnel:.2f} × stunnel's"
        self.target(
            "`domain:check`, translated session", goal, measured, own <= 3 * haproxy and own < stunnel
        )
        haproxy, _, own = cpu["contact:info"].values()
        self.target(
            "`contact:info`, restored",
            "at most 8 × HAProxy's CPU",
            f"{own / haproxy:.1f} ×",
            own <= 8 * haproxy,
        )
        if self.options.chart:
            _draw(cpu, self.options.chart)

    def create(self):
        field = [self.bench.eppproxy(name="SQLite")]
        if postgres.binaries():
            server = self.bench.enter_context(closing(postgres.Postgres(durable=True)))
            field.append(self.bench.eppproxy(server.url(), "PostgreSQL"))
        results = self.interleaved([(each, lambda: load.create(load.fresh_ids())) for each in field])
        measured = "; ".join(f"{e.name} {r.rate:,.0f}/s" for e, r in zip(field, results, strict=True))
        self.target("`contact:create`, durable", "at least 500/s on SQLite", measured, results[0].rate >= 500)

    def idle(self):
        count = self.options.sessions
        proxy = self.bench.eppproxy(connections_per_certificate=count + 1)
        each = self._growth(proxy, count, lambda connection: connection.ask(*next(load.check(*NAMES))))
        self.target(f"{count:,} idle sessions", "at most 150 KB each", f"{each:.0f} KB", each <= 150)

    def logins(self):
        proxy, costs = self.bench.eppproxy(), []
        for _ in range(self.options.rounds):
            before = proxy.cpu()
            with connected(self.bench, proxy, 50):
                costs.append((proxy.cpu() - before) / 50)
            time.sleep(0.5)
        self.targets.append(f"| connecting and logging in | none | {median(costs) * 1000:.1f} ms of CPU | |")

    def _growth(self, proxy, count, use):
        """Return the kilobytes that each of so many sessions adds, once it has been used so."""
        with connected(self.bench, proxy, 1):
            before = proxy.memory()
            with connected(self.bench, proxy, count) as connections:
                for connection in connections:
                    use(connection)
                time.sleep(1)
                grown = proxy.memory() - before
        proxy.stop()
        return grown / count

    def records(self):
        sizes = (1000, self.options.records)
        starts = [[], []]
        for _, (place, size) in itertools.product(range(self.options.rounds), enumerate(sizes)):
            proxy = self.bench.eppproxy(self.filled(size))
            starts[place].append(proxy.startup)
            proxy.stop()
        entries = [(self.bench.eppproxy(self.filled(size)), partial(_restored, size)) for size in sizes]
        few, many = self.interleaved(entries)
        work, ratio = f"{sizes[1]:,} records", many.cpu / few.cpu
        self.target(work, "info within 1.2 × its CPU at 1,000", f"{ratio:.2f} ×", ratio <= 1.2)
        measured = f"{median(starts[1]):.2f} s; {min(starts[0]):.2f} to {max(starts[0]):.2f} s at 1,000"
        self.target(work, "start-up no slower", measured, median(starts[1]) <= max(starts[0]))

    def size(self):
        usual = len(next(load.check(*NAMES))[0])
        names = list(NAMES)
        while len(next(load.check(*names))[0]) < 10 * usual:
            names.append(f"example{len(names)}.com")
        proxy = self.bench.eppproxy()
        small, large = self.interleaved([(proxy, partial(load.check, *each)) for each in (NAMES, names)])
        held = [next(load.check(canned.HELD, *each[1:])) for each in (NAMES, names)]
        memory = [self._in_flight(frame) for frame in held]
        ratios = large.cpu / small.cpu, memory[1] / memory[0]
        measured = "{:.1f} × the CPU, {:.1f} × the memory".format(*ratios)
        self.target(
            f"a frame 10 × {usual} bytes", "at most 10 × the time and memory", measured, max(ratios) <= 10
        )

    def _in_flight(self, frame):
        """Return the kilobytes that 2,000 unanswered commands add to sessions that are already open."""
        proxy = self.bench.eppproxy()
        with connected(self.bench, proxy, 50) as connections:
            before = proxy.memory()
            for connection, _ in itertools.product(connections, range(40)):
                connection.send(*frame)
            time.sleep(2)
            grown = proxy.memory() - before
        proxy.stop()
        return grown

    def mixed(self):
        proxy, samples, commands = self.bench.eppproxy(), [], 0
        # Every sample starts new sessions, so that a leak per connection shows too.
        for _ in range(100):
            seconds = self.options.minutes * 60 / 100
            commands += load.measure(self.bench, proxy, load.mixed, 32, seconds).rate * seconds
            samples.append(proxy.memory() / 1024)
        early, late = median(samples[10:20]), median(samples[90:])
        measured = f"{early:.1f} MB in the second tenth, {late:.1f} MB in the last; {commands:,.0f} commands"
        goal = "flat memory (within 2%)"
        self.target(f"a mixed run of {self.options.minutes:g} minutes", goal, measured, late <= early * 1.02)


def _row(number):
    id = contact_id(number)
    held = {"roid": f"{id}-REP", "created": canned.CREATED, "base": canned.BASE}
    record = Record(
        id, "ClientX", f"{number:032x}", **held, preferred=load.SECOND, other=canned.BASE, other_is_base=True
    )
    return rows.record_row(Key.of("bench", "contact", id), record)


def _any_of(records):
    return (contact_id(random.randrange(records)) for _ in itertools.count())


def _restored(records):
    return load.info(_any_of(records), restored=True)


def _draw(cpu, path):
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "eppproxy"})
    figure = Figure(figsize=(8, 2.2), layout="constrained")
    for axes, (work, costs) in zip(figure.subplots(1, 2, sharex=True, sharey=True), cpu.items(), strict=True):
        bars = axes.barh(list(costs), list(costs.values()), color=["#9aa5b1", "#9aa5b1", "#2563eb"])
        axes.bar_label(bars, fmt="%.0f", padding=3)
        axes.set(title=work, xlabel="CPU µs per command, 32 connections", ylim=(2.6, -0.6), xmargin=0.12)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, metadata={"Date": None, "Creator": None} if path.suffix == ".svg" else None)


def main():
    parts = ("compare", "create", "idle", "logins", "records", "size", "mixed")
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--seconds", type=float, default=2, help="of each measurement")
    parser.add_argument("--sessions", type=int, default=5000)
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--minutes", type=float, default=10, help="of the mixed run")
    parser.add_argument("--chart", type=Path, help="draw the comparison into this file")
    options = parser.parse_args()
    random.seed(0)
    most = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    targets = []
    for part in options.only:
        print(f"measuring: {part}", file=sys.stderr, flush=True)
        # /tmp may be in memory, where a sync costs nothing.
        with tempfile.TemporaryDirectory(dir="/var/tmp") as folder, Bench(Path(folder)) as bench:
            run = Run(bench, options)
            getattr(run, part)()
            targets += run.targets
    print("\n| work | target | measured | |\n|---|---|---|---|", *targets, sep="\n")


if __name__ == "__main__":
    main()
