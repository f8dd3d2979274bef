"""A store cannot be swapped or lost in silence."""

import os
import shutil
import subprocess
from contextlib import closing

import pytest

from eppproxy.store.interface import StoreError
from eppproxy.store.serving.blocking import run
from eppproxy.store.sql import schema
from tests.outside import program
from tests.store.databases import Sqlite, works
from tests.store.operator import Operator
from tests.store.samples import ALIAS, intent, key, record_of, write

ANOTHER = "00000000-0000-0000-0000-000000000000"


def assert_down(store, cause):
    for call in (lambda: store.begin(key("c2"), intent(id="c2")), lambda: store.load(key()), store.ping):
        with pytest.raises(StoreError, match=cause):
            run(call())
    assert not works(lambda: store.resolve(ALIAS))


def test_init_makes_a_store_once_and_prints_its_id(operator, database):
    made, again = operator.store("init"), operator.store("init")
    store = database.open(store_id=made.stdout.strip().upper())

    assert made.stdout == again.stdout == f"{store.id}\n"
    assert "store-created" in made.stderr and "store-created" not in again.stderr
    assert not store.created


def test_only_the_process_that_made_a_store_says_so(database):
    assert [database.open().created for _ in range(2)] == [True, False]


def test_store_id_refuses_no_store_and_any_other(database, tmp_path):
    operator = Operator(database, tmp_path, f"store_id: {ANOTHER}")

    with pytest.raises(StoreError, match=f"there is no store .* store_id asks for {ANOTHER}"):
        database.open(store_id=ANOTHER)
    assert "there is no store" in operator.store("init", status=1).stderr
    assert not (tmp_path / "store.db").exists()

    found = database.open().id
    with pytest.raises(StoreError, match=f"is {found}, and store_id asks for {ANOTHER}"):
        database.open(store_id=ANOTHER)
    assert f"is {found}" in operator.store("export", status=1).stderr


def test_a_lost_store_comes_back_only_from_its_own_backup(database, tmp_path):
    with closing(Sqlite(tmp_path / "lost.db")) as lost:
        write(original := lost.open(), intent())
        Operator(lost, tmp_path).store("backup", tmp_path / "backup.db")

    wrong = Operator(database, tmp_path, f"store_id: {ANOTHER}").store(
        "import", tmp_path / "backup.db", status=1
    )
    assert f"it is from the store {original.id}" in wrong.stderr
    Operator(database, tmp_path, f"store_id: {original.id}").store("import", tmp_path / "backup.db")

    assert record_of(database.open(store_id=original.id)).stamp == "t1"


@pytest.mark.parametrize("words", ["export", "addresses", "show c1", "history c1", "erase c1", "vacuum"])
def test_no_other_command_makes_a_store(operator, database, words):
    assert "there is no store" in operator.store(*words.split(), status=1).stderr
    assert database.open().created


def test_an_emptied_file_is_a_new_store(sqlite):
    (old := sqlite.open()).close()
    sqlite.path.write_bytes(b"")

    with pytest.raises(StoreError, match="there is no store"):
        sqlite.open(store_id=old.id)
    new = sqlite.open()
    assert new.created and new.id != old.id


@pytest.mark.parametrize("how", ["removed", "replaced", "emptied", "overwritten"])
def test_a_file_that_is_lost_while_in_use_is_down(sqlite, tmp_path, how):
    write(store := sqlite.open(), intent())
    assert record_of(store)
    Operator(sqlite, tmp_path).store("backup", copy := tmp_path / "copy.db")

    if how == "removed":
        sqlite.path.unlink()
    elif how == "replaced":
        copy.replace(sqlite.path)
    elif how == "emptied":
        os.truncate(sqlite.path, 0)
    else:
        # In another process, because closing the file here would drop SQLite's locks.
        subprocess.run([program("cp"), copy, sqlite.path], check=True)

    assert_down(store, f"was {how} while in use")
    assert sqlite.path.exists() == (how != "removed")


def test_no_write_is_acknowledged_into_a_removed_log(sqlite, tmp_path):
    write(store := sqlite.open(), intent())

    (tmp_path / "store.db-wal").unlink()

    with pytest.raises(StoreError, match="db-wal was removed"):
        run(store.begin(key("c2"), intent(id="c2")))
    assert not works(store.ping)


def test_a_file_that_is_put_back_works_again(sqlite, tmp_path):
    write(store := sqlite.open(), intent())
    shutil.move(sqlite.path, tmp_path / "aside")
    assert_down(store, "removed")
    successor = sqlite.open(store_id=store.id, known=True)
    assert_down(successor, "the store has gone")

    shutil.move(tmp_path / "aside", sqlite.path)

    write(store, intent(id="c2"))
    assert record_of(successor) and record_of(successor, key("c2"))


def test_tables_that_are_dropped_while_in_use_are_not_made_again(postgresql):
    write(store := postgresql.open(), intent())
    assert record_of(store)

    postgresql.sql(f"DROP TABLE {', '.join(schema.TABLES)}")
    assert_down(store, "gone")

    assert postgresql.open().created
    assert_down(store, f"where it was {store.id}")
