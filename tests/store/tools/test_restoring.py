"""`eppproxy store history` and `restore`."""

import json

from eppproxy.mail.standins import alias_for
from eppproxy.store.records import Ending, Record
from eppproxy.store.serving.blocking import run
from tests.store.operator import Operator
from tests.store.samples import ADDRESS, endings, fill_history, intent, key, record_of, write


def test_history_lists_each_version_and_nothing_steers_the_terminal(sqlite, tmp_path):
    operator, store = Operator(sqlite, tmp_path), sqlite.open()
    fill_history(store)
    run(store.begin(key("R:H1"), intent("h5", "R:H1", cl_trid="\x9b2J")))

    lines = operator.store("history", "r:h1").stdout.split("\n")

    assert [line.partition(":")[0] for line in lines[1:] if line[:1].strip()] == [
        "version 1, replaced",
        "version 2, displaced",
        "version 3, unproven",
        "current",
        "create, with no outcome yet",
    ]
    assert lines[3] == "  written    2023-11-14T22:13:21.500Z, by ClientX, clTRID ABC-1, svTRID SV-1"
    assert lines[4].startswith("  ended      20") and lines[4].endswith("Z, by ClientX, clTRID ABC-2")
    assert "  preferred  a\u0300\u00e0\\u2028😀@faß.example" in lines
    assert lines[-2].endswith("clTRID \\x9b2J")
    exact = json.loads(operator.store("history", "H1-REP", "--json").stdout)
    assert [each["ending"] for each in exact["history"]] == ["replaced", "displaced", "unproven"]
    assert "nothing for 'c9'" in operator.store("history", "c9", status=1).stderr


def test_a_version_comes_back_and_so_can_the_one_that_gave_way(operator, store):
    write(store, intent("t1"))
    write(store, intent("t2", preferred="é@example.com", action="update", replaces="t1"))

    said = operator.store("restore", "C1", "--version", 1)

    assert "gave way is version 2" in said.stdout and not said.stderr
    assert record_of(store).preferred == ADDRESS
    assert endings(store) == [("t1", "replaced"), ("t2", "replaced")]
    operator.store("restore", "c1", "--version", 2)
    assert record_of(store).preferred == "é@example.com"
    assert (
        "no version 9. Its earlier versions: 1, 2, 3"
        in operator.store("restore", "c1", "--version", 9, status=1).stderr
    )


def test_a_record_that_was_pruned_comes_back_with_its_alias(sqlite, tmp_path):
    operator, store = Operator(sqlite, tmp_path), sqlite.open()
    alias = alias_for(ADDRESS, run(store.alias_secret()), "relay.example.net")
    write(
        store, intent(record=Record("c1", "ClientX", base=alias, preferred=ADDRESS), aliases={alias: ADDRESS})
    )
    run(store.retire(key(), record_of(store), Ending.PRUNED))
    run(store.release(key(), "c1", [alias]))
    assert "store history" in operator.store("show", "c1", status=1).stderr

    operator.store("restore", "c1", "--version", 1)

    assert (record_of(store).base, run(store.resolve(alias))) == (alias, ADDRESS)


def test_restoring_another_objects_version_keeps_both_to_be_found(operator, store):
    for token, roid in (("t1", "P-1"), ("t2", "P-2")):
        write(store, intent(token, record=Record("c1", "ClientX", roid=roid, preferred=ADDRESS)))

    said = operator.store("restore", "c1", "--version", 1).stderr

    assert "shown only for its own object" in said
    assert record_of(store).roid == "P-1"
    assert [record.roid for record in run(store.load(key())).displaced] == ["P-2"]


def test_an_id_at_two_registries_restores_neither(sqlite, tmp_path):
    operator, store = Operator(sqlite, tmp_path), sqlite.open()
    for registry in ("example", "other"):
        write(store, intent("t1"), key(registry=registry))
        write(store, intent("t2", preferred=None, action="delete", replaces="t1"), key(registry=registry))

    assert "Several objects" in operator.store("restore", "c1", "--version", 1, status=1).stderr
    operator.store("restore", "c1", "--version", 1, "--registry", "other")

    assert run(store.load(key(registry="other"))) and not run(store.load(key()))
