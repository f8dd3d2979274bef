import logging
import os
import threading

import pytest

from eppproxy.store.interface import StoreError
from eppproxy.store.serving import readers, writer
from eppproxy.store.serving.blocking import run
from tests.store.databases import eventually, works
from tests.store.samples import ADDRESS, ALIAS, holding, intent, key, write


def patiently(call):
    """For a store whose timeout is so short that a busy machine could exceed it."""
    eventually(lambda: works(call))


def test_a_locked_database_fails_writes_and_leaves_reads_alone(database):
    store, patient = database.open(0.2), database.open()
    write(patient, intent("t1"))

    with database.locked():
        stuck = threading.Thread(target=write, args=(patient, intent("t3", "c3")))
        stuck.start()
        with pytest.raises(StoreError):
            run(store.begin(key(), intent("t2", aliases={ALIAS: ADDRESS})))
        assert run(patient.load(key())).records
        assert stuck.is_alive()
    stuck.join()

    patiently(store.ping)
    assert run(patient.load(key())).intents == ()
    assert run(patient.resolve(ALIAS)) is None
    assert run(patient.load(key("c3"))).records


def test_a_begin_that_lands_after_its_caller_gave_up_is_taken_back(database):
    async def gives_up_late(future, timeout):
        future.result(timeout)
        raise TimeoutError

    store, witness = database.open(waiter=gives_up_late), database.open()

    with pytest.raises(StoreError, match="did not answer"):
        run(store.begin(key(), intent(aliases={ALIAS: ADDRESS})))

    eventually(lambda: store.unrecorded == 0)
    assert not run(witness.load(key()))
    assert run(witness.resolve(ALIAS)) is None


def test_outcomes_wait_out_a_locked_database(database, caplog):
    caplog.set_level(logging.INFO)
    store, witness = database.open(0.1), database.open()
    for id in ("c1", "c2", "c3"):
        run(witness.begin(key(id), intent(id=id)))

    with database.locked():
        assert not works(lambda: store.commit(key("c1"), intent()))
        assert not works(lambda: store.abandon(key("c2"), ["t1"]))
        assert not works(lambda: store.postpone(key("c3"), intent(id="c3", pending=True)))
        assert store.unrecorded == 3
        eventually(lambda: "outcomes wait in memory" in caplog.text)

    eventually(lambda: "takes writes again" in caplog.text and store.unrecorded == 0)
    assert run(witness.load(key("c1"))).records
    assert not run(witness.load(key("c2")))
    assert run(witness.load(key("c3"))).intents[0].pending


def test_closing_writes_what_is_still_owed(database):
    store = database.open()
    run(store.begin(key(), intent()))
    with database.locked():
        assert not works(lambda: store.impatient().commit(key(), intent()))

    store.close()

    assert database.sql("SELECT preferred FROM records") == [(ADDRESS,)]


def test_a_full_disk_fails_writes_until_there_is_room(database, caplog):
    store = database.open()
    run(store.begin(key(), intent()))

    with database.full(os.getpid()):
        with pytest.raises(StoreError, match="full") as refused:
            run(store.begin(key("c2"), intent(id="c2")))
        committed = works(lambda: store.impatient().commit(key(), intent()))
        during = run(store.load(key()))

    assert (committed, during.intents, during.records) == (False, (intent(),), ())
    assert "example.com" not in str(refused.value)
    assert {record.name for record in caplog.records} <= {"eppproxy.store"}
    run(store.ping())
    assert run(store.load(key())).records
    assert not run(store.load(key("c2")))


def test_work_does_not_pile_up_without_bound(database, monkeypatch):
    async def never_waits(future, timeout):
        raise TimeoutError

    monkeypatch.setattr(writer, "MAX_QUEUED", 20)
    store, errors = database.open(waiter=never_waits), []
    run(database.open().begin(key(), intent()))

    with database.locked():
        works(lambda: store.commit(key(), intent()))
        for number in range(writer.MAX_BATCH + 100):
            with pytest.raises(StoreError) as refused:
                run(store.begin(key(f"n{number}"), intent(id=f"n{number}")))
            errors.append(str(refused.value))
    store.close()

    assert "too many writes are waiting for the database" in errors
    assert database.sql("SELECT count(*) FROM intents") == [(0,)]


def test_a_server_that_is_down_at_the_start_is_used_once_it_is_up(postgresql, caplog):
    with postgresql.server.stopped():
        store = postgresql.open()
        assert "the store is down" in caplog.text
        for call in (store.ping, lambda: store.load(key()), lambda: store.begin(key(), intent())):
            with pytest.raises(StoreError, match="may not be running"):
                run(call())
        with pytest.raises(StoreError, match="may not be running"), holding(store):
            pass

    with holding(store):
        write(store, intent())
    assert run(store.load(key())).records


def test_no_call_fails_for_a_crash_that_is_over(postgresql):
    store = postgresql.open()
    run(store.begin(key(), intent()))
    for _ in range(20):
        run(store.load(key()))

    with postgresql.server.stopped(crash=True):
        assert not works(lambda: store.impatient().commit(key(), intent()))

    write(store, intent(id="c2"))
    assert all(run(store.load(key())).records for _ in range(20))


def test_a_frozen_server_costs_a_timeout_and_its_connections(postgresql, monkeypatch):
    monkeypatch.setattr(readers, "MAX_QUEUED", 1)
    store, witness = postgresql.open(0.1), postgresql.open()
    patiently(store.ping)
    writers = "SELECT DISTINCT pid FROM pg_locks WHERE locktype = 'advisory'"
    before = set(postgresql.sql(writers))

    with postgresql.server.frozen():
        with pytest.raises(StoreError, match="did not answer"):
            run(store.begin(key(), intent()))
        errors = set()
        for _ in range(14):
            with pytest.raises(StoreError) as refused:
                run(store.load(key()))
            errors.add(str(refused.value))
            if "too many" in str(refused.value):
                assert not works(lambda: store.abandon(key(), ["none"]))

    assert "too many reads are waiting for the database" in errors
    patiently(store.ping)
    assert set(postgresql.sql(writers)) - before, "the writer should have given up its silent connection"
    assert not run(witness.load(key()))
