"""eppproxy beside HAProxy, stunnel and its own last release."""

import itertools
import time
from contextlib import closing
from functools import partial
from statistics import median

from benchmarks import load
from benchmarks.run import NAMES, any_of
from tests import postgres


def compare(run):
    bench = run.bench
    proxy = bench.eppproxy(run.filled(1000))
    observer = bench.eppproxy(name="eppproxy, observing", mode="observe")
    others, released = [bench.direct, bench.haproxy(), bench.stunnel()], bench.baseline()
    # The release has a schema of its own, so it is given its records by a client.
    with load.connected(bench, released, 1) as (connection,):
        for exchange in load.create(map(load.contact_id, range(1000))):
            connection.ask(*exchange)
    works = {
        "domain:check": (lambda _: load.check(*NAMES), [*others, proxy, observer, released]),
        "contact:info": (
            lambda each: load.info(any_of(1000), restored=each not in others),
            [*others, proxy, released],
        ),
    }
    print("| work | connections | through | commands/s | CPU µs/command | added p50 µs | added p99 µs |")
    print("|---|--:|---|--:|--:|--:|--:|")
    cpu = {}
    for (name, (work, field)), count in itertools.product(works.items(), (1, 32)):
        results = run.interleaved([(each, partial(work, each)) for each in field], count)
        for each, result in zip(field, results, strict=True):
            added = result.cpu, result.p50 - results[0].p50, result.p99 - results[0].p99
            costs = " | ".join(f"{cost:,.0f}" if each.process else "" for cost in added)
            print(f"| `{name}` | {count} | {each.name} | {result.rate:,.0f} | {costs} |", flush=True)
        cpu[name] = {each.name: result.cpu for each, result in zip(field[1:], results[1:], strict=True)}

    haproxy, _, own, observing, before = cpu["domain:check"].values()
    measured = f"{own / haproxy:.1f} ×; the last release {before / haproxy:.1f} ×"
    run.target("`domain:check`, translated", "at most 2.0 × HAProxy's CPU", measured, own <= 2 * haproxy)
    run.target(
        "`domain:check`, observed", "no more than translated", f"{observing / own:.2f} ×", observing <= own
    )
    haproxy, _, own, before = cpu["contact:info"].values()
    measured = f"{own / haproxy:.1f} ×; the last release {before / haproxy:.1f} ×"
    run.target("`contact:info`, restored", "at most 5 × HAProxy's CPU", measured, own <= 5 * haproxy)
    if run.options.chart:
        _draw(cpu, run.options.chart)


def logins(run):
    bench = run.bench
    field = [bench.haproxy(), bench.stunnel(), bench.eppproxy(), bench.baseline()]
    rounds = [[_login_ms(bench, each) for each in field] for _ in range(run.options.rounds)]
    haproxy, stunnel, own, released = map(median, zip(*rounds, strict=True))
    measured = f"{own:.1f} ms; the last release {released:.1f}, HAProxy {haproxy:.1f}, stunnel {stunnel:.1f}"
    goal = "no more CPU than the last release (within 5%)"
    run.target("connecting and logging in", goal, measured, own <= 1.05 * released)


def _login_ms(bench, candidate, count=100):
    before = candidate.cpu()
    with load.connected(bench, candidate, count):
        spent = candidate.cpu() - before
    time.sleep(0.5)
    return spent / count * 1000


def create(run):
    bench = run.bench
    field = [bench.eppproxy(), bench.baseline()]
    if postgres.binaries():
        server = bench.enter_context(closing(postgres.Postgres(durable=True)))
        field.append(bench.eppproxy(server.url()))
    results = run.interleaved([(each, lambda: load.create(load.fresh_ids())) for each in field])
    sqlite, released, *postgresql = (result.rate for result in results)
    measured = f"{sqlite:,.0f}/s; the last release {released:,.0f}/s"
    run.target("durable creates, SQLite", "no fewer than the last release", measured, sqlite >= released)
    for rate in postgresql:
        measured = f"{rate:,.0f}/s, {rate / sqlite:.2f} ×"
        run.target(
            "durable creates, PostgreSQL", "at least 0.8 × SQLite's rate", measured, rate >= 0.8 * sqlite
        )


def _draw(cpu, path):
    from matplotlib import rcParams
    from matplotlib.figure import Figure

    rcParams.update({"svg.fonttype": "none", "svg.hashsalt": "eppproxy"})
    figure = Figure(figsize=(8, 2.2), layout="constrained")
    names = ["HAProxy", "stunnel", "eppproxy"]
    for axes, (work, costs) in zip(figure.subplots(1, 2, sharex=True, sharey=True), cpu.items(), strict=True):
        bars = axes.barh(names, [costs[name] for name in names], color=["#9aa5b1", "#9aa5b1", "#2563eb"])
        axes.bar_label(bars, fmt="%.0f", padding=3)
        axes.set(title=work, xlabel="CPU µs per command, 32 connections", ylim=(2.6, -0.6), xmargin=0.12)
        axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, metadata={"Date": None, "Creator": None} if path.suffix == ".svg" else None)
