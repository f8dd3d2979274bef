from concurrent.futures import Future

from twisted.internet.defer import Deferred
from twisted.internet.task import Clock

from eppproxy.net.waiter import TICK, ReactorWaiter
from eppproxy.store.interface import StoreError


class Reactor(Clock):
    def callFromThread(self, function):
        self.callLater(0, function)


def wait(waiter, future, timeout=1):
    results = []
    Deferred.fromCoroutine(waiter(future, timeout)).addErrback(lambda f: f.type).addCallback(results.append)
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


def test_a_result_that_is_ready_needs_no_reactor():
    (future := Future()).set_result("ready")

    assert wait(ReactorWaiter(None), future) == ["ready"]
