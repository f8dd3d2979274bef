import queue
import threading
from concurrent.futures import Future
from contextlib import closing
from functools import partial

import pytest
from twisted.internet.task import Clock

from eppproxy.net.streams.batching import batcher_of
from eppproxy.net.streams.futures import GATHER, TICK, ReactorWaiter
from eppproxy.session.coroutines import run
from eppproxy.store.interface import StoreError
from eppproxy.store.open import open_store
from eppproxy.store.records import Key, StoredObject
from eppproxy.store.sql import statements


class Reactor(Clock):
    def callFromThread(self, function):
        self.callLater(0, function)

    def doIteration(self, timeout):
        """There are no sockets."""


def wait(waiter, future, timeout=1):
    results = []

    async def flow():
        results.append(await waiter(future, timeout))

    run(flow(), lambda error: results.append(type(error)))
    return results


def test_results_come_on_the_reactor_with_one_wake_up():
    waiter, one, other = ReactorWaiter(reactor := Reactor()), Future(), Future()
    first, second = wait(waiter, one), wait(waiter, other)

    one.set_result("found")
    other.set_exception(StoreError())
    assert (first, second, len(reactor.getDelayedCalls())) == ([], [], 2)

    reactor.advance(0)
    assert (first, second) == (["found"], [StoreError])
    reactor.advance(TICK)
    assert not reactor.getDelayedCalls()


def test_each_wait_has_its_own_timeout_and_cancels_nothing():
    waiter, one, other = ReactorWaiter(reactor := Reactor()), Future(), Future()
    patient, hasty = wait(waiter, one, 5), wait(waiter, other, 0.5)

    reactor.pump([TICK] * 9)
    assert hasty == []
    reactor.pump([TICK] * 2)
    assert (patient, hasty) == ([], [TimeoutError])

    other.set_result("late")
    one.set_result("in time")
    reactor.advance(0)
    assert (patient, hasty) == (["in time"], [TimeoutError])


def test_all_who_wait_for_one_future_get_its_result():
    waiter, future = ReactorWaiter(reactor := Reactor()), Future()
    first, second = wait(waiter, future), wait(waiter, future)

    future.set_result("found")
    reactor.advance(0)

    assert first == second == ["found"]


def test_loads_that_share_a_query_each_time_out_by_their_own_patience(tmp_path, monkeypatch):
    def slow(connection, keys):
        assert thaw.wait(30)
        return [[] for _ in keys]

    async def load(name, store):
        try:
            results[name] = await store.load(Key("r", "contact", name))
        except StoreError as error:
            results[name] = str(error)

    monkeypatch.setattr(statements, "find", slow)
    reactor, thaw, results, woken = Reactor(), threading.Event(), {}, queue.SimpleQueue()
    reactor.callFromThread = woken.put
    with closing(open_store(f"sqlite:///{tmp_path}/s.db", ReactorWaiter(reactor), 5)) as store:
        # The first holds the one reader up, so that the others' query is cancelled while it is queued.
        for name, which in {"patient": store, "a": store.impatient(), "b": store.impatient()}.items():
            run(load(name, which), pytest.fail)
        reactor.pump([TICK] * 12)
        assert results == dict.fromkeys("ab", "the database did not answer within 0.5 s")

        thaw.set()
        while "patient" not in results:
            woken.get(timeout=30)()

    assert results["patient"] == StoredObject()


@pytest.mark.parametrize("busy_turns, called_in", [(0, 2), (3, 4), (1000, 8)])
def test_a_query_waits_only_while_sockets_are_being_read_and_not_for_long(busy_turns, called_in):
    calls, due, turns = [], [], 0
    reactor = Reactor()
    reactor.callLater = lambda _, *call: due.append(partial(*call))
    ReactorWaiter(reactor).soon(lambda: calls.append(turns))

    while due:
        turns += 1
        batcher_of(reactor).reads += turns <= busy_turns
        reactor.advance(GATHER / 7.5)
        due.pop()()

    assert calls == [called_in]


def test_a_result_that_is_ready_needs_no_reactor():
    (future := Future()).set_result("ready")

    assert wait(ReactorWaiter(None), future) == ["ready"]
