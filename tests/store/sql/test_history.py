"""Versions, displaced records, retention and notes, on both databases."""

import time
from dataclasses import replace

import pytest

from eppproxy.store.interface import StoreError
from eppproxy.store.records import Creation, DomainLink, Ending, Login, Record
from eppproxy.store.serving.blocking import run
from eppproxy.store.sql import bulk, retention
from tests.store.samples import ADDRESS, ALIAS, endings, fill_history, intent, key, record_of, write


def with_roid(token, roid, id="c1", **fields):
    return intent(token, id, record=Record(id, "ClientX", roid=roid, preferred=ADDRESS), **fields)


@pytest.fixture
def days_pass(monkeypatch):
    def by(days, now=time.time):
        monkeypatch.setattr(time, "time", lambda: now() + days * 86_400)

    return by


def test_a_version_says_who_wrote_it_and_who_ended_it(store):
    before = time.time()
    record = fill_history(store)

    first, second, third = run(store.history(key("R:H1")))

    assert first.record == replace(record, stamp="h1", cl_trid="ABC-1", sv_trid="SV-1")
    assert (first.number, first.ending, first.ended_by, first.cl_trid) == (1, "replaced", "ClientX", "ABC-2")
    assert before - 1 < first.ended < time.time() + 1
    assert (second.number, second.ending, second.ended_by) == (2, "displaced", "ClientY")
    assert (third.number, third.ending, third.record.stamp) == (3, "unproven", "h4")
    assert run(store.load(key("R:H1"))).displaced == (second.record,)


def test_a_displaced_record_is_found_again_by_its_roid(store):
    write(store, with_roid("live", "P-1"))
    write(store, with_roid("test", "T-1"))
    (displaced,) = run(store.load(key("other"), "P-1")).displaced
    assert not run(store.load(key("other", "elsewhere"), "P-1"))
    assert not run(store.load(key("other", kind="org"), "P-1"))

    run(store.identify(key(), displaced, "P-1"))

    assert record_of(store) == displaced
    assert endings(store) == [("test", "displaced")]


def test_a_record_follows_its_object_to_another_id(store):
    record = Record("c1", "ClientX", base=ALIAS, preferred=ADDRESS)
    write(store, intent(record=record, aliases={ALIAS: ADDRESS}))

    run(store.identify(key(), record_of(store), "P-1", "R:C1", "2020-01-01T00:00:00Z"))

    assert not run(store.load(key()))
    moved = replace(record, id="R:C1", asked="c1", roid="P-1", created="2020-01-01T00:00:00Z", stamp="t1")
    assert run(store.load(key("r:c1"))).records == run(store.load(key(), "P-1")).records == (moved,)
    assert [use.id for use in run(store.load(key("r:c1"))).aliases] == ["R:C1"]


@pytest.mark.parametrize("roid, ending", [("P-1", "replaced"), ("P-2", "displaced"), (None, "displaced")])
def test_an_update_that_did_not_see_a_record_replaces_only_its_own_objects(store, roid, ending):
    write(store, with_roid("t1", "P-1"))

    write(store, with_roid("t2", roid, action="update"))

    assert endings(store) == [("t1", ending)]


def test_only_the_record_that_was_read_is_retired(store):
    write(store, intent("t1"))
    old = record_of(store)
    write(store, intent("t2", action="update", replaces="t1"))

    assert not run(store.retire(key(), old, Ending.HANDED_OVER))
    assert run(store.retire(key(), record_of(store), Ending.HANDED_OVER))

    assert endings(store) == [("t1", "replaced"), ("t2", "handed-over")]


def test_a_scan_pages_through_one_registry(store, monkeypatch):
    monkeypatch.setattr(bulk, "CHUNK", 2)
    write(store, intent(id="a"))
    run(store.lend(key("b"), "b", {ALIAS: ADDRESS}))
    run(store.begin(key("c"), intent(id="c")))
    run(store.set_aside(key("c"), ["t1"]))
    write(store, intent(id="d"), key("d", "other"))

    first = run(store.scan("example"))
    ((last, stored),) = run(store.scan("example", first[-1][0]))

    assert [where.name for where, _ in first] == ["a", "b"]
    assert (last, stored.history[0].ending) == (key("c"), "unproven")
    assert run(store.scan("example", last)) == []


def test_history_ends_with_age_but_what_was_set_aside_waits_for_an_audit(store, days_pass, monkeypatch):
    monkeypatch.setattr(retention, "STEP", 1)
    fill_history(store)
    write(store, intent("t1"))
    write(store, intent("t2", preferred=None, action="delete", replaces="t1"))
    where = key("R:H1")

    days_pass(399)
    assert run(store.expire(400, {})) == (0, 0)
    days_pass(401)
    assert run(store.expire(400, {})) == (2, 0)
    assert (endings(store), endings(store, where)) == ([], [("h2", "displaced"), ("h4", "unproven")])

    run(store.prune(where, [3]))
    run(store.retire(where, run(store.load(where)).displaced[0], Ending.PRUNED))
    assert run(store.expire(400, {})) == (0, 0)
    days_pass(802)
    assert run(store.expire(400, {})) == (2, 0)
    assert record_of(store, where).stamp == "h3"


def test_an_alias_ends_with_age_only_where_that_is_set_and_no_record_holds_it(store, days_pass, monkeypatch):
    monkeypatch.setattr(retention, "STEP", 2)
    aliases = {name: f"{name}@relay.example.net" for name in ("held", "gone", "seen", "old", "other")}
    record = Record("held", "ClientX", base=aliases["held"], preferred=ADDRESS)
    write(store, intent(id="held", record=record, aliases={aliases["held"]: ADDRESS}))
    for name in ("gone", "seen", "old"):
        run(store.lend(key(name), name, {aliases[name]: ADDRESS}))
    run(store.lend(key("other", "other"), "other", {aliases["other"]: ADDRESS}))

    days_pass(20)
    run(store.lend(key("seen"), "seen", {aliases["seen"]: ADDRESS}))
    days_pass(31)

    assert run(store.expire(400, {"example": 30})) == (0, 2)
    assert [name for name, alias in aliases.items() if run(store.resolve(alias))] == ["held", "seen", "other"]


def test_an_audit_does_not_release_an_alias_that_was_used_while_it_ran(store):
    began = time.time() - 1
    run(store.lend(key(), "c1", {ALIAS: ADDRESS}))

    run(store.release(key(), "c1", [ALIAS], unused_since=began))

    assert run(store.resolve(ALIAS)) == ADDRESS


def test_another_process_knows_of_records_once_a_write_has_returned(database):
    one, other = database.open(), database.open()
    assert not run(other.has_records("example"))

    run(one.begin(key(), intent()))

    assert run(other.has_records("example"))
    assert not run(other.has_records("other"))


def test_a_store_that_is_down_gives_its_last_answer_about_records(postgresql):
    write(postgresql.open(), intent())
    store = postgresql.open()

    with postgresql.server.stopped():
        assert (run(store.has_records("example")), run(store.has_records("other"))) == (True, False)
        with pytest.raises(StoreError):
            run(postgresql.open().has_records("example"))


def test_a_login_keeps_its_ids_and_one_creation_a_minute(database):
    store = database.open()
    first, second = (Creation("contact", id, "2020-01-01T00:00:00Z", "9f2c") for id in ("c1", "c2"))

    store.note_creation("example", "ClientX", first)
    store.note_creation("example", "ClientX", second)
    for id in ("A", "B"):
        run(store.learn("example", "ClientX", id))

    assert run(store.logins("example")) == {"ClientX": Login(frozenset("AB"), second)}
    assert run(database.open().logins("example")) == {"ClientX": Login(frozenset("AB"), first)}
    assert run(store.logins("other")) == {}
    assert not run(store.has_records("example"))


def test_links_are_found_by_domain_or_by_who_asked(store):
    links = [DomainLink(f"d{n}.example", "ClientX", (("admin", "c1"),), n, "ClientY") for n in range(22)]
    for link in links:
        run(store.link("example", link))

    run(store.link("example", links[21]._replace(contacts=())))

    assert run(store.links("example", domain="d0.example")) == [links[0]]
    assert run(store.links("example", gaining="ClientY")) == links[20:0:-1]
    assert (
        run(store.links("other", gaining="ClientY")) == run(store.links("example", gaining="ClientZ")) == []
    )
