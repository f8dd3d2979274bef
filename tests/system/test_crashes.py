"""Every kind of write, cut short at every step, by the death of the proxy or of either connection.

Set EPPPROXY_EXAMPLES to anything to try every kind over HTTPS too.
"""

import itertools
import os
from concurrent.futures import ThreadPoolExecutor

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.https import HttpAnswer
from eppproxy.store.records import Key
from eppproxy.store.serving.blocking import run
from tests.rig import PATIENCE, until
from tests.store.databases import postgres, postgresql, sqlite
from tests.system.stage import new_stage, stage, steps_of
from tests.system.writes import ALIAS_DOMAIN, WRITES, kept, view

__all__ = ["new_stage", "postgres", "postgresql", "sqlite", "stage"]


def every_case(stage):
    # The way to the registry does not depend on the kind of write, so a sample of them does for HTTPS.
    writes = WRITES[::3] if stage.transport == "https" and "EPPPROXY_EXAMPLES" not in os.environ else WRITES
    pairs = [(write, step) for write in writes for step in steps_of(write)]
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
        assert case.answer in (None, 1000 if write.local else case.verdict), case
        assert case.sent <= (not write.local), f"{case} was invented or repeated"
        if write.local:
            # Only its answer says whether the store took it.
            unknown = case.answer is None and case.step != "reading"
            expect(case, "at the end", write.after if case.answer else write.before, *[write.after] * unknown)
        elif case.verdict in (1000, 1001) and write.verdict != "rejected":
            # Each of these writes shows at the registry, so one whose answer was lost counts too.
            expect(case, "at the end", write.after)
        else:
            expect(case, "at the end", write.before)

    # The registry's notices of what it decided must change nothing that is right already.
    reader = readers["addlEmail"]
    while (message := reader.ask(commands.poll())).code == 1301:
        reader.ask(commands.poll(message.message_id))
    for case in cases:
        if case.write.verdict == "rejected" or (case.answer == 1001):
            write = case.write
            expect(case, "after its notice", write.after if write.verdict == "approved" else write.before)
    for case in cases:
        write = case.write
        acknowledged = [write.before, write.after if case.answer == 1000 else None]
        owed = {x for value in filter(None, acknowledged) for x in value[:2] if x and not x.isascii()}
        if lost := owed - kept(store, Key.of("main", write.kind, case.id)):
            faults.append(f"{case}: neither the store nor its history has {lost}")
    assert not faults, "\n".join(faults)

    verdicts = {"applied": {1000}, "refused": {2302, 2304}, "approved": {1001}, "rejected": {1001}}
    for case in cases:
        if case.step in ("late", "applied", "recording", "answered") and not case.write.local:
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


@pytest.mark.parametrize("new_stage", ["https"], indirect=True)
def test_a_gateway_answers_for_the_registry(stage):
    cases, statuses = every_case(stage), itertools.cycle((500, 502, 503, 504, 307))

    with stage.stopped(cases):
        held = [case for case in cases if case.step in ("lost", "late", "applied")]
        for case in held:
            failure = HttpAnswer(next(statuses), b"<html/>", {"Location": stage.upstream.url})
            case.instead = lambda _, failure=failure: failure
    for case in cases:
        case.released.set()
        case.step = "applied" if case.step == "late" else case.step
        if case.step != "answered":
            case.hear()
        assert (case.answer is None) == (case in held), case

    check(stage, cases)


def test_the_client_hangs_up(stage):
    cases, store = every_case(stage), stage.database.open()

    with stage.stopped(cases):
        for case in cases:
            case.client.close()
        stage.catch_up(stage.log_in())
    for case in cases:
        case.released.set()
    until(lambda: stage.sessions() == 2, "the sessions to end")

    # The proxy heard every answer, so it has recorded each outcome with no reader's help.
    for case in cases:
        if case.verdict not in (None, 1001):
            assert not run(store.load(Key.of("main", case.write.kind, case.id))).intents, case
            case.answer = case.verdict
        # An update that waited for the registry's info may still be carried out.
        case.step = {"late": "applied", "reading": "saving"}.get(case.step, case.step)
    check(stage, cases)
