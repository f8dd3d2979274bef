import asyncio
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager

import pytest

from eppproxy.store.interface import StoreError
from eppproxy.store.serving.blocking import run
from eppproxy.store.sql import statements
from tests.store.samples import holding, intent, key

HOLDER = """
import sys
from eppproxy.store.databases import postgresql
from eppproxy.store.serving import writer
from eppproxy.store.open import open_store
from eppproxy.store.records import Intent, Key
from eppproxy.store.serving.blocking import blocking, run

postgresql.SILENCE, writer.HEARTBEAT = 1, 0.1

async def hold(store, key):
    async with store.lock(key, "ClientX"):
        print("held", flush=True)
        input()
        await store.begin(key, Intent("t1", "create", "c1", "ClientX", 0.0))

run(hold(open_store(sys.argv[1], blocking, 20), Key.of("example", "contact", "c1")))
"""


@contextmanager
def holder(database):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    with subprocess.Popen([sys.executable, "-c", HOLDER, database.url], text=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "held\n", process.stderr.read()
            yield process
        finally:
            process.kill()


async def on_asyncio(future, timeout):
    return await asyncio.wait_for(asyncio.shield(asyncio.wrap_future(future)), timeout)


def assert_taken(store):
    with pytest.raises(StoreError, match="lock was not free"), holding(store):
        pass


def test_waiters_go_in_order_and_take_no_threads(database):
    store, order, threads = database.open(waiter=on_asyncio), [], []

    async def take(number):
        async with store.lock(key(), "ClientX"):
            order.append(number)
            await asyncio.sleep(0)
            order.append(number)
            threads.append(threading.active_count())

    async def crowd():
        await asyncio.gather(*map(take, range(100)))

    before = threading.active_count()
    asyncio.run(crowd())

    assert order == sorted([*range(100)] * 2)
    assert max(threads) <= before


def test_a_lock_is_one_authors_on_one_key(database):
    one, other = database.open(), database.open()

    with holding(one):
        assert_taken(database.open(0.1))
        with holding(one, key("c2")), holding(other, author="ClientY"), holding(other, key(registry="other")):
            pass
    with holding(other):
        pass


def test_waiters_that_gave_up_leave_no_trace(database):
    one, other = database.open(), database.open()

    with holding(one):
        assert_taken(one.impatient())
        assert_taken(database.open(0.05))

    with holding(other):
        pass
    with holding(one):
        pass


def test_a_busy_instance_does_not_starve_another(database):
    busy, other = database.open(waiter=on_asyncio), database.open(waiter=on_asyncio)
    inside, done = [], []

    async def take(store):
        async with store.lock(key(), "ClientX"):
            inside.append(store)
            await asyncio.sleep(0.002)
            assert inside == [store]
            inside.pop()

    async def hog():
        while not done:
            await take(busy)

    async def race():
        hogs = asyncio.gather(*(hog() for _ in range(4)))
        for _ in range(10):
            await take(other)
        done.append(True)
        await hogs

    asyncio.run(race())


def test_a_killed_process_frees_its_lock(database):
    with holder(database) as process:
        assert_taken(database.open(0.1))
        process.kill()

        with holding(database.open()):
            pass


def test_a_silent_host_loses_its_lock_and_cannot_begin(postgresql):
    with holder(postgresql) as process:
        # Longer than the server's patience: a holder that is only idle keeps its lock.
        assert_taken(postgresql.open(1.2))
        process.send_signal(signal.SIGSTOP)

        with holding(store := postgresql.open()):
            process.send_signal(signal.SIGCONT)
            assert "lock was lost" in process.communicate("\n")[1]
            assert not run(store.load(key()))


def test_a_lock_lost_in_a_restart_fails_the_next_begin(postgresql):
    store = postgresql.open()

    with holding(store):
        with postgresql.server.stopped():
            pass
        with pytest.raises(StoreError, match="lock was lost"):
            run(store.begin(key(), intent("t1")))

    with holding(store):
        run(store.begin(key(), intent("t2")))
    assert run(store.load(key())).intents == (intent("t2"),)


def test_a_lock_outlasts_its_holder_until_the_outcome_is_recorded(database):
    store, other = database.open(), database.open()

    lock = store.lock(key(), "ClientX")
    run(lock.__aenter__())
    run(store.begin(key(), intent()))
    with database.locked():
        with pytest.raises(StoreError):
            run(store.impatient().commit(key(), intent()))
        run(lock.__aexit__(None, None, None))
        assert_taken(database.open(0.2))

    with holding(other):
        assert run(other.load(key())).records


def test_after_an_outage_the_next_holder_finds_the_outcome_recorded(postgresql, monkeypatch):
    # Once the server is back, the commit is slow where a lock would be quick.
    commit = statements.commit
    monkeypatch.setattr(statements, "commit", lambda *arguments: time.sleep(0.2) or commit(*arguments))
    store, down = postgresql.open(waiter=on_asyncio), postgresql.server.stopped()

    async def write_and_lock_again():
        with ExitStack() as outage:
            async with store.lock(key(), "ClientX"):
                await store.begin(key(), intent())
                outage.enter_context(down)
                with pytest.raises(StoreError):
                    await store.impatient().commit(key(), intent())
            lock = store.lock(key(), "ClientX")
            entering = asyncio.ensure_future(lock.__aenter__())
            await asyncio.sleep(0)
        await entering
        found = await store.load(key())
        await lock.__aexit__(None, None, None)
        return found

    assert asyncio.run(write_and_lock_again()).records
