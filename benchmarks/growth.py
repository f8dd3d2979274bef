"""How cost grows with sessions, records, history, frame size and time."""

import itertools
import time
from functools import partial
from statistics import median

from benchmarks import canned, load
from benchmarks.load import connected
from benchmarks.run import NAMES, restored


def idle(run):
    count = run.options.sessions
    proxy = run.bench.eppproxy(limits={"connections_per_certificate": count + 1})
    with connected(run.bench, proxy, 1):
        before = proxy.memory()
        with connected(run.bench, proxy, count) as connections:
            for connection in connections:
                connection.ask(*next(load.check(*NAMES)))
            time.sleep(1)
            each = (proxy.memory() - before) / count
    run.target(f"{count:,} idle sessions", "at most 150 KB each", f"{each:.0f} KB", each <= 150)


def records(run):
    sizes = (1000, run.options.records)
    starts = [[], []]
    for _, (place, size) in itertools.product(range(run.options.rounds), enumerate(sizes)):
        proxy = run.bench.eppproxy(run.filled(size))
        starts[place].append(proxy.startup)
        proxy.stop()
    few, many = run.interleaved(
        [(run.bench.eppproxy(run.filled(size)), partial(restored, size)) for size in sizes]
    )
    work, ratio = f"{sizes[1]:,} records", many.cpu / few.cpu
    run.target(work, "info within 1.2 × its CPU at 1,000", f"{ratio:.2f} ×", ratio <= 1.2)
    measured = f"{median(starts[1]):.2f} s; {min(starts[0]):.2f} to {max(starts[0]):.2f} s at 1,000"
    run.target(work, "start-up no slower", measured, median(starts[1]) <= max(starts[0]))


def history(run):
    field = [run.bench.eppproxy(run.filled(10_000, versions)) for versions in (5, 50)]
    few, many = run.interleaved([(proxy, partial(restored, 10_000)) for proxy in field])
    ratio = many.cpu / few.cpu
    run.target(
        "50 versions of 10,000 records", "info within 1.2 × its CPU at 5", f"{ratio:.2f} ×", ratio <= 1.2
    )


def size(run):
    usual = len(next(load.check(*NAMES))[0])
    names = list(NAMES)
    while len(next(load.check(*names))[0]) < 10 * usual:
        names.append(f"example{len(names)}.com")
    proxy = run.bench.eppproxy()
    small, large = run.interleaved([(proxy, partial(load.check, *each)) for each in (NAMES, names)])
    memory = [_in_flight(run.bench, next(load.check(canned.HELD, *each[1:]))) for each in (NAMES, names)]
    ratios = large.cpu / small.cpu, memory[1] / memory[0]
    measured = "{:.1f} × the CPU, {:.1f} × the memory".format(*ratios)
    run.target(f"a frame 10 × {usual} bytes", "at most 10 × the time and memory", measured, max(ratios) <= 10)


def _in_flight(bench, frame):
    """Return the kilobytes that 2,000 unanswered commands add to sessions that are already open."""
    proxy = bench.eppproxy()
    with connected(bench, proxy, 50) as connections:
        before = proxy.memory()
        for connection, _ in itertools.product(connections, range(40)):
            connection.send(*frame)
        time.sleep(2)
        grown = proxy.memory() - before
    proxy.stop()
    return grown


def mixed(run):
    proxy, samples, commands = run.bench.eppproxy(), [], 0
    # Every sample starts new sessions, so that a leak per connection shows too.
    for _ in range(100):
        seconds = run.options.minutes * 60 / 100
        commands += load.measure(run.bench, proxy, load.mixed, 32, seconds).rate * seconds
        samples.append(proxy.memory() / 1024)
    early, late = median(samples[10:20]), median(samples[90:])
    measured = f"{early:.1f} MB in the second tenth, {late:.1f} MB in the last; {commands:,.0f} commands"
    goal = "flat memory (within 2%)"
    run.target(f"a mixed run of {run.options.minutes:g} minutes", goal, measured, late <= early * 1.02)
