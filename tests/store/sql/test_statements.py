"""The Store's contract, on both databases."""

import asyncio
import gc
import secrets
import threading
from dataclasses import replace

import pytest

from eppproxy.store.interface import StoreError
from eppproxy.store.open import open_store
from eppproxy.store.records import Alias, StoredObject
from eppproxy.store.serving.blocking import blocking, run
from eppproxy.store.sql import statements
from tests.store.databases import eventually
from tests.store.samples import (
    ADDRESS,
    ALIAS,
    EVERYTHING,
    assert_has_everything,
    endings,
    fill,
    intent,
    key,
    undated,
    write,
)


class OnAsyncio:
    def __call__(self, future, timeout):
        return asyncio.wrap_future(future)

    def soon(self, function):
        asyncio.get_running_loop().call_soon(function)


def tokens(store, where=None):
    return [each.token for each in run(store.load(where or key())).intents]


def test_everything_reads_back_from_another_instance(database):
    first = database.open()
    fill(first)
    secret = run(first.alias_secret())
    first.close()

    second = database.open()

    assert_has_everything(second)
    assert run(second.alias_secret()) == secret
    assert run(second.registries()) == {"example", "other"}
    assert (
        run(second.load(key("Sh8013", "other")))
        == run(second.load(key("Sh8013", kind="org")))
        == StoredObject()
    )


def test_a_store_in_memory_is_its_own_and_goes_with_its_last_reference():
    before = set(threading.enumerate())
    one, other = (open_store("sqlite:///:memory:", blocking, 5) for _ in range(2))
    fill(one)

    assert_has_everything(one.impatient())
    assert run(other.registries()) == set()
    assert len({run(one.alias_secret()), run(other.alias_secret())}) == 2

    del one, other
    gc.collect()
    eventually(lambda: set(threading.enumerate()) <= before)


def test_an_intent_is_no_record_until_it_is_committed(store):
    written = intent(aliases={ALIAS: ADDRESS})

    run(store.begin(key(), written))
    assert run(store.load(key())) == StoredObject(intents=(written,))
    assert run(store.resolve(ALIAS.upper())) == ADDRESS

    run(store.commit(key(), written))
    assert undated(run(store.load(key()))) == StoredObject(
        records=(replace(written.record, stamp="t1"),), aliases=(Alias("c1", ALIAS, ADDRESS),)
    )


def test_an_abandoned_intent_leaves_nothing_and_cannot_come_back(store):
    written = intent(aliases={ALIAS: ADDRESS})
    run(store.begin(key(), written))

    run(store.abandon(key(), ["t1", "unknown"]))
    run(store.commit(key(), written))
    run(store.postpone(key(), written))

    assert not run(store.load(key()))
    assert run(store.resolve(ALIAS)) is None
    assert run(store.registries()) == set()


def test_a_repeated_commit_does_not_undo_a_later_write(store):
    write(store, intent("t1"))
    write(store, intent("t2", preferred="later@example.com"))

    run(store.commit(key(), intent("t1")))

    assert run(store.load(key())).records[0].preferred == "later@example.com"


def test_a_commit_takes_only_the_intents_that_it_supersedes(store):
    for token in ("c", "b", "a", "d"):
        run(store.begin(key(), intent(token, aliases={f"{token}@relay.example.net": ADDRESS})))
    assert tokens(store) == ["c", "b", "a", "d"]

    run(store.commit(key(), intent("d"), supersedes=["b"]))

    assert tokens(store) == ["c", "a"]
    assert endings(store) == [("b", "unproven")]
    # The registry may have been given b's. Only d's own commit says that it uses none.
    assert [run(store.resolve(f"{token}@relay.example.net")) for token in "abcd"] == [*[ADDRESS] * 3, None]


def test_an_object_is_filed_under_the_id_that_the_registry_assigned(store):
    run(store.begin(key(), intent(aliases={ALIAS: ADDRESS})))
    run(store.postpone(key(), intent(id="R-1", aliases={ALIAS: ADDRESS}, pending=True)))

    assert not run(store.load(key()))
    assert run(store.load(key("R-1"))).intents[0].pending
    assert run(store.resolve(ALIAS)) == ADDRESS

    run(store.commit(key("R-1"), intent(id="R-2", aliases={ALIAS: ADDRESS})))

    assert not run(store.load(key("R-1")))
    assert undated(run(store.load(key("R-2")))).aliases == (Alias("R-2", ALIAS, ADDRESS),)
    assert run(store.load(key("R-2"))).records[0].id == "R-2"


def test_a_postponed_intent_keeps_its_place_and_changes_its_aliases(store):
    run(store.begin(key(), intent("b", aliases={ALIAS: ADDRESS})))
    run(store.begin(key(), intent("a")))

    run(store.postpone(key(), intent("b", pending=True)))

    assert run(store.load(key())).intents == (intent("b", pending=True), intent("a"))
    assert run(store.resolve(ALIAS)) is None


def test_ids_that_differ_in_case_are_two_objects(store):
    write(store, intent("t1", "abc", aliases={ALIAS: ADDRESS}))
    write(store, intent("t2", "ABC"))

    write(store, intent("t3", "ABC", None, "delete", replaces="t2"))

    assert [record.id for record in run(store.load(key("abc"))).records] == ["abc"]
    assert run(store.resolve(ALIAS)) == ADDRESS


@pytest.mark.parametrize("replaces, removed", [("t1", True), ("t0", False), (None, False)])
def test_a_delete_ends_only_the_record_that_its_author_found(store, replaces, removed):
    write(store, intent("t1", aliases={ALIAS: ADDRESS}))

    write(store, intent("t2", preferred=None, action="delete", replaces=replaces))

    stored = run(store.load(key()))
    assert (not stored.records, stored.intents) == (removed, ())
    assert endings(store) == [("t1", "deleted")] * removed
    assert run(store.resolve(ALIAS)) == ADDRESS


def test_an_object_with_no_record_still_gets_and_keeps_its_aliases(store):
    write(store, intent("t1", preferred=None, aliases={ALIAS: ADDRESS}))
    write(store, intent("t2", preferred=None, action="delete"))

    assert undated(run(store.load(key()))) == StoredObject(aliases=(Alias("c1", ALIAS, ADDRESS),))


def test_a_roid_goes_only_to_the_record_that_was_read(store):
    write(store, intent("t1"))
    (old,) = run(store.load(key())).records
    write(store, intent("t2", action="update", replaces="t1"))
    (new,) = run(store.load(key())).records

    run(store.identify(key(), old, "OLD-REP"))
    assert run(store.load(key())).records == (new,)

    run(store.identify(key(), new, "NEW-REP"))
    assert run(store.load(key())).records == (replace(new, roid="NEW-REP"),)


def test_an_alias_resolves_until_its_last_use_ends(store):
    run(store.lend(key("c1"), "c1", {ALIAS: ADDRESS}))
    run(store.lend(key("c1"), "c1", {ALIAS.upper(): ADDRESS}))
    run(store.lend(key("c2"), "c2", {ALIAS: ADDRESS}))

    run(store.release(key("c1"), "c1", [ALIAS]))
    assert run(store.resolve(ALIAS)) == ADDRESS

    run(store.release(key("c2"), "c2", [ALIAS.upper()]))
    assert run(store.resolve(ALIAS)) is None
    assert run(store.resolve("\0@relay.example.net")) is None


def test_a_value_that_the_database_refuses_fails_alone(database):
    store, errors = database.open(), {}
    bad = "\ud800@example.com" if database.name == "sqlite" else "\0@example.com"

    def lend(id, address):
        try:
            run(store.lend(key(id), id, {f"{id}@relay.example.net": address}))
        except StoreError as error:
            errors[id] = str(error)

    threads = [threading.Thread(target=lend, args=(f"c{n}", bad if n == 5 else ADDRESS)) for n in range(10)]
    with database.locked():
        for thread in threads:
            thread.start()
    for thread in threads:
        thread.join()

    assert list(errors) == ["c5"]
    assert "example.com" not in errors["c5"]
    assert [n for n in range(10) if not run(store.load(key(f"c{n}")))] == [5]


def test_an_outcome_that_can_never_be_written_blocks_nothing(postgresql):
    store = postgresql.open()
    run(store.begin(key(), intent()))

    with pytest.raises(StoreError, match="refused a value"):
        run(store.commit(key(), intent(id=secrets.token_hex(10_000))))

    assert store.unrecorded == 0
    assert tokens(store) == ["t1"]
    write(store, intent(id="c2"))


def test_the_observer_hears_of_each_call(store):
    heard = []
    store.observe(lambda name, seconds, succeeded: heard.append((name, succeeded)))

    write(store, intent())
    run(store.impatient().load(key()))
    with pytest.raises(StoreError):
        run(store.lend(key(), "c1", {ALIAS: "\ud800"}))

    assert heard == [("begin", True), ("commit", True), ("load", True), ("lend", False)]


def test_a_closed_store_says_so(store):
    store.close()

    with pytest.raises(StoreError, match="closed"):
        run(store.load(key()))


def test_run_refuses_a_coroutine_that_suspends():
    with pytest.raises(RuntimeError, match="event loop"):
        run(asyncio.sleep(0))


def test_the_loads_of_one_moment_share_queries_and_keep_their_own_results(database, monkeypatch):
    def find(connection, keys, find=statements.find):
        sizes.append(len(keys))
        return find(connection, keys)

    async def load_all():
        return await asyncio.gather(*map(store.load, keys), return_exceptions=True)

    fill(database.open())
    write(database.open(), intent(id=(odd := "é\"\\'%_😀")))
    run(database.open().begin(key("damaged"), intent(id="damaged")))
    database.sql("UPDATE intents SET body = '{' WHERE name = 'damaged'")
    store, sizes, keys = (
        database.open(waiter=OnAsyncio()),
        [],
        [key("damaged"), key(odd), *[*EVERYTHING, key()] * 10],
    )
    monkeypatch.setattr(statements, "find", find)

    damaged, with_odd_id, *rest = asyncio.run(load_all())

    assert isinstance(damaged, StoreError) and with_odd_id.records[0].id == odd
    assert list(map(undated, rest)) == [*EVERYTHING.values(), StoredObject()] * 10
    assert sorted(sizes) == [10, 32]


def test_closing_writes_an_outcome_that_was_waiting_for_company(database):
    class NeverQuiet:
        async def __call__(self, future, timeout):
            raise TimeoutError

        def soon(self, function):
            pass

    run(database.open().begin(key(), intent()))
    store = database.open(waiter=NeverQuiet())
    with pytest.raises(StoreError):
        run(store.commit(key(), intent()))
    assert database.sql("SELECT id FROM records") == []

    store.close()

    assert database.sql("SELECT id FROM records") == [("c1",)]
