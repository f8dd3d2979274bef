"""Opening a store: its schema, its files, and what is refused."""

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest

from eppproxy.store.interface import StoreError
from eppproxy.store.open import open_database, open_store
from eppproxy.store.serving.blocking import blocking, run
from eppproxy.store.sql import schema
from tests.store.samples import assert_has_everything, fill, holding, intent, key, write

DUMPS = Path(__file__).parent / "dumps"


def restore(database, version):
    database.script((DUMPS / f"{database.name}-{version}.sql").read_text("utf-8"))


def columns(database):
    query = "SELECT * FROM {} LIMIT 0"
    with closing(database.connect()) as connection:
        return {t: [c[0] for c in connection.execute(query.format(t)).description] for t in schema.TABLES}


@pytest.mark.parametrize("version", range(1, len(schema.MIGRATIONS) + 1))
def test_a_dump_of_every_released_schema_opens(database, version):
    restore(database, version)

    store = database.open()

    assert_has_everything(store)
    assert run(store.alias_secret()) == bytes(range(32))
    write(store, intent())
    migrated = columns(database)
    store.close()
    database.script("".join(f"DROP TABLE {table};" for table in schema.TABLES))
    database.open()
    assert columns(database) == migrated


def test_a_dump_of_schema_2_holds_what_its_export_does(operator, database):
    restore(database, 2)

    assert "6 unchanged" in operator.store("import", DUMPS / "export-2.jsonl").stdout
    assert operator.store("export").stdout_bytes == (DUMPS / "export-2.jsonl").read_bytes()


def test_instances_that_start_together_make_one_store(database):
    with ThreadPoolExecutor(6) as pool:
        stores = list(pool.map(lambda _: database.open(), range(6)))

    assert len({run(store.alias_secret()) for store in stores}) == 1
    assert database.sql("SELECT version FROM eppproxy") == [(len(schema.MIGRATIONS),)]


def test_instances_that_start_together_migrate_once_and_stop_the_old_release(database, monkeypatch):
    fill(old := database.open())
    current = schema.MIGRATIONS
    monkeypatch.setattr(schema, "MIGRATIONS", [*current, ("CREATE TABLE later (a {key})",)])

    with ThreadPoolExecutor(4) as pool:
        stores = list(pool.map(lambda _: database.open(), range(4)))

    assert_has_everything(stores[-1])
    assert database.sql("SELECT version FROM eppproxy") == [(len(current) + 1,)]

    monkeypatch.setattr(schema, "MIGRATIONS", current)
    with pytest.raises(StoreError, match="newer eppproxy"):
        run(old.begin(key(), intent()))
    with pytest.raises(StoreError, match=f"version {len(current) + 1}.*up to {len(current)}. Upgrade"):
        database.open()


def test_a_migration_that_fails_changes_nothing(database, monkeypatch):
    fill(database.open())
    with monkeypatch.context() as patch:
        patch.setattr(schema, "MIGRATIONS", [*schema.MIGRATIONS, ("DELETE FROM records", "NONSENSE")])
        with pytest.raises(StoreError), closing(open_database(database.url)) as broken:
            broken.connect("bulk")

    assert_has_everything(database.open())


def test_another_programs_database_is_refused(database):
    database.sql("CREATE TABLE records (album TEXT)")

    with pytest.raises(StoreError, match=r"not an eppproxy store.*'records'"):
        database.open()


@pytest.mark.parametrize("content", ["text", "database"])
def test_a_file_that_is_no_store_is_left_as_it_was(sqlite, content):
    if content == "text":
        sqlite.path.write_text("routes: {}\n" * 100)
    else:
        sqlite.sql("CREATE TABLE songs (title)")
    sqlite.path.chmod(0o644)
    before = sqlite.path.read_bytes()

    with pytest.raises(StoreError, match="not an eppproxy store"):
        sqlite.open()

    assert (sqlite.path.read_bytes(), sqlite.path.stat().st_mode & 0o777) == (before, 0o644)
    assert os.listdir(sqlite.path.parent) == ["store.db"]


@pytest.mark.parametrize("existing", [False, True])
def test_only_the_owner_can_read_the_files(sqlite, existing):
    mask = os.umask(0)
    try:
        if existing:
            restore(sqlite, 1)
            sqlite.sql("PRAGMA journal_mode = WAL")
        with holding(store := sqlite.open()):
            write(store, intent())
    finally:
        os.umask(mask)

    modes = {file.name: file.stat().st_mode & 0o777 for file in sqlite.path.parent.iterdir()}
    assert modes == {f"store.db{suffix}": 0o600 for suffix in ("", "-wal", "-shm", "-locks")}


def test_sqlite_syncs_every_commit(sqlite):
    with closing(open_database(sqlite.url).connect("write")) as connection:
        settings = [
            connection.execute(f"PRAGMA {n}") for n in ("journal_mode", "synchronous", "secure_delete")
        ]

    assert settings == [[("wal",)], [(2,)], [(1,)]]


def test_postgresql_syncs_every_commit_whatever_its_default(postgresql):
    url = postgresql.url + "%20-csynchronous_commit%3Doff"
    with closing(open_database(url)) as database, closing(database.connect("write")) as connection:
        assert connection.execute("SHOW synchronous_commit") == [("on",)]


def test_a_path_is_not_a_url(tmp_path):
    name = "my störe?mode=ro#%41.db"

    open_store(f"sqlite:///{tmp_path / name}", blocking, 5).close()

    assert os.listdir(tmp_path) == [name]


@pytest.mark.parametrize(
    "url, cause",
    [
        ("sqlite:///{folder}/missing/store.db", "No such file or directory. Check its folder"),
        ("sqlite:///{folder}", "cannot be opened"),
        ("sqlite://store.db", "sqlite:///FILE"),
        ("mysql://me:hunter2@/store", "sqlite:///FILE"),
    ],
)
def test_a_bad_url_is_explained(tmp_path, url, cause):
    with pytest.raises(StoreError, match=cause):
        open_store(url.format(folder=tmp_path), blocking, 5)


def test_postgresql_without_its_extra_is_explained(monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)
    monkeypatch.delitem(sys.modules, "eppproxy.store.databases.postgresql", raising=False)

    with pytest.raises(StoreError, match="`postgresql` extra"):
        open_store("postgresql:///store", blocking, 5)


def test_postgresqls_refusals_are_explained_without_the_url(postgres):
    with postgres.connect() as connection:
        connection.execute("CREATE ROLE guest LOGIN PASSWORD 'hunter2'")
        connection.execute("CREATE DATABASE latin ENCODING 'LATIN1' TEMPLATE template0")
    causes = {
        postgres.url(user="guest:hunter3"): "refused the user or the password",
        postgres.url(user="guest:hunter%2"): "does not parse",
        postgres.url(user="guest:hunter2") + "&options=-csearch_path%3Dpg_catalog": "lacks a privilege",
        postgres.url() + "&options=-csearch_path%3Dhunter": "no schema",
        postgres.url("hunter"): "no such database",
        postgres.url("latin"): "ENCODING 'UTF8'",
        postgres.url() + "&sslmode=hunter": "an option",
    }

    for url, cause in causes.items():
        with pytest.raises(StoreError, match=cause) as refused:
            open_store(url, blocking, 5)
        assert "hunter" not in str(refused.value) and str(postgres.folder) not in str(refused.value)
        assert refused.value.__cause__ is None
