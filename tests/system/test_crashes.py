"""Every kind of write, cut short at every step, by the death of the proxy or of either connection."""

import itertools
from concurrent.futures import ThreadPoolExecutor

import pytest

from eppproxy.sandbox import commands
from eppproxy.store.records import Key
from eppproxy.store.serving.blocking import run
from tests.rig import PATIENCE, Rig, until
from tests.store.databases import database, postgres, postgresql, sqlite
from tests.system.stage import STEPS, Stage
from tests.system.writes import ALIAS_DOMAIN, WRITES, view

__all__ = ["database", "postgres", "postgresql", "sqlite"]


@pytest.fixture
def stage(tmp_path, database):
    with Rig(tmp_path) as rig:
        yield Stage(rig, database)


def every_case(stage):
    pairs = [(w, step) for w, step in itertools.product(WRITES, STEPS) if w.before or step != "reading"]
    with ThreadPoolExecutor(8) as pool:
        return list(
            pool.map(lambda pair, number: stage.prepare(*pair, f"case{number}"), pairs, itertools.count())
        )


def let_go(cases):
    for case in cases:
        if case.step != "late":
            case.released.set()


def check(stage, cases):
    """Finish what the registry still has to do, reading every object at each turn."""
    readers = {dialect: stage.log_in(dialect) for dialect in ("addlEmail", "eai-20")}
    store, faults = stage.database.open(), []

    def expect(case, when, *allowed):
        write = case.write
        if (shown := view(readers[write.dialect], write.kind, case.id)) not in allowed:
            faults.append(f"{case}, {when}: shows {shown}, not {allowed}")
        held = stage.registry.repository.get(write.kind, case.id)
        if (base := getattr(held, "email", None) or "").endswith(ALIAS_DOMAIN):
            assert run(store.resolve(base)) == shown.email, case

    for case in cases:
        write = case.write
        if case.step == "late":
            expect(case, "before it is applied", write.before)
            case.released.set()
            assert case.handled.wait(PATIENCE)
        if case.verdict == 1001:
            # A registry shows an object whose creation is pending.
            expect(case, "while pending", write.before or write.after)
            decide = stage.registry.approve if write.verdict == "approved" else stage.registry.reject
            decide(write.kind, case.id)
        took_effect = case.verdict in (1000, 1001) and write.verdict != "rejected"
        assert case.answer in (None, case.verdict), case
        if not took_effect:
            expect(case, "at the end", write.before)
        elif case.answer:
            expect(case, "at the end", write.after)
        else:
            expect(case, "at the end", write.before, write.after)

    # The registry's notices of what it decided must change nothing that is right already.
    reader = readers["addlEmail"]
    while (message := reader.ask(commands.poll())).code == 1301:
        reader.ask(commands.poll(message.message_id))
    for case in cases:
        if case.write.verdict == "rejected" or (case.answer == 1001):
            write = case.write
            expect(case, "after its notice", write.after if write.verdict == "approved" else write.before)
    assert not faults, "\n".join(faults)

    verdicts = {"applied": {1000}, "refused": {2302, 2304}, "approved": {1001}, "rejected": {1001}}
    for case in cases:
        if case.step in ("late", "applied", "recording", "answered"):
            assert case.verdict in verdicts[case.write.verdict], case
        assert case.answer or case.step != "answered", case


def test_the_proxy_is_killed(stage):
    cases = every_case(stage)

    with stage.stopped(cases):
        stage.proxy.kill()
    let_go(cases)
    stage.proxy.start()

    for case in cases:
        if case.step != "answered":
            case.hear()
            assert case.answer is None, case
    check(stage, cases)


def test_the_registry_hangs_up(stage):
    cases = every_case(stage)

    with stage.stopped(cases):
        stage.upstream.hang_up()
        stage.catch_up(stage.log_in())
    for case in cases:
        if case.step != "answered":
            case.hear()
    let_go(cases)

    check(stage, cases)


def test_the_client_hangs_up(stage):
    cases, store = every_case(stage), stage.database.open()

    with stage.stopped(cases):
        for case in cases:
            case.client.close()
        stage.catch_up(stage.log_in())
    for case in cases:
        case.released.set()
    until(lambda: sum(not call.ended for call in stage.upstream.calls) == 2, "the sessions to end")

    # The proxy heard every answer, so it has recorded each outcome with no reader's help.
    for case in cases:
        if case.verdict not in (None, 1001):
            assert not run(store.load(Key.of("main", case.write.kind, case.id))).intents, case
            case.answer = case.verdict
        case.step = "applied" if case.step == "late" else case.step
    check(stage, cases)
