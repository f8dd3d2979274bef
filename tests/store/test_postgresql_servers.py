"""What operators do to PostgreSQL, on real servers."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import pytest

from eppproxy.store.database import ReadOnly
from eppproxy.store.interface import StoreError
from eppproxy.store.serving.blocking import run
from tests.postgres import Postgres
from tests.store.databases import Postgresql, eventually, works
from tests.store.operator import Operator
from tests.store.samples import assert_has_everything, fill, holding, intent, key, record_of, write
from tests.store.test_open import DUMPS


@pytest.fixture
def owned(postgres):
    """A database with a user of its own. Both are called `owned.owner`."""
    name = postgres.new_owner()
    with closing(Postgresql(postgres, postgres.url(name, f"{name}:{name}"))) as database:
        database.owner = name
        yield database
    postgres.sql(f"DROP DATABASE {name} WITH (FORCE)")


def assert_reads_but_is_not_ready(database, store, folder):
    def says_read_only():
        try:
            run(store.ping())
        except StoreError as error:
            return isinstance(error, ReadOnly)

    eventually(says_read_only)
    assert_has_everything(store)
    with pytest.raises(ReadOnly):
        run(store.begin(key(), intent()))
    assert "Copied 3 entries" in Operator(database, folder).store("backup", folder / "copy.db").stdout
    assert "read-only" in Operator(database, folder).store("erase", "o1", status=1).stderr


def test_a_standby_is_read_and_readers_follow_the_writer_in_a_switchover(postgresql, tmp_path):
    primary = postgresql.server
    fill(postgresql.open())

    def named(*servers):
        hosts = ",".join(str(server.folder) for server in servers)
        return closing(Postgresql(primary, postgresql.url.replace(str(primary.folder), hosts)))

    with (
        closing(Postgres(primary=primary)) as standby,
        named(standby) as alone,
        named(primary, standby) as both,
    ):
        standby.catch_up(primary)
        assert_reads_but_is_not_ready(alone, on_standby := alone.open(), tmp_path)
        writer, idle = both.open(), both.open()
        for store in (writer, idle) * 3:
            assert_has_everything(store)

        with primary.read_only():
            standby.sql("SELECT pg_promote(wait => false)")
            eventually(lambda: standby.sql("SELECT pg_is_in_recovery()") == [(False,)])
            eventually(lambda: works(writer.ping))
            with holding(writer):
                write(writer, intent())

            # Every reader's connection, in a process that has written nothing too.
            assert all(record_of(store) for store in (writer, idle) * 6)
            eventually(lambda: works(on_standby.ping))
            assert postgresql.sql("SELECT id FROM records WHERE id = 'c1'") == []


def test_a_database_made_read_only_is_read_and_recovers(owned, tmp_path):
    fill(store := owned.open())

    owned.server.sql(f"ALTER DATABASE {owned.owner} SET default_transaction_read_only = on")
    assert_reads_but_is_not_ready(owned, store, tmp_path)
    assert_has_everything(owned.open())

    owned.server.sql(f"ALTER DATABASE {owned.owner} RESET ALL")
    eventually(lambda: works(store.ping))
    write(store, intent())


def test_a_schema_made_later_does_not_hide_the_store(owned, tmp_path, caplog):
    fill(first := owned.open())
    name, operator = owned.owner, Operator(owned, tmp_path)

    owned.server.sql(f"CREATE SCHEMA {name} AUTHORIZATION {name}", name)

    assert "Copied 3 entries" in operator.store("backup", tmp_path / "copy.db").stdout
    assert_has_everything(second := owned.open())
    write(second, intent())
    assert record_of(first)
    assert owned.sql(f"SELECT tablename FROM pg_tables WHERE schemaname = '{name}'") == []

    # What the first release left there.
    owned.script((DUMPS / "postgresql-1.sql").read_text("utf-8") + "; TRUNCATE records, intents, aliases")
    assert owned.open().id == first.id
    assert "the one in public is used" in caplog.text


def test_no_command_fails_under_a_connection_limit(owned, tmp_path):
    owned.server.sql(f"ALTER ROLE {owned.owner} CONNECTION LIMIT 4")
    stores = [owned.open(), owned.open()]

    def create_and_read(number):
        store, where = stores[number % 2], key(f"c{number}")
        with holding(store, where):
            write(store, intent(id=where.name))
        return record_of(stores[number % 2 - 1], where).id

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(create_and_read, range(40))) == [f"c{number}" for number in range(40)]
    assert "Copied 40" in Operator(owned, tmp_path).store("backup", tmp_path / "copy.db").stdout


def test_pgbouncer_is_refused_by_name_unless_it_pools_sessions(owned):
    with owned.server.pgbouncer(owned.owner, ("transaction", "statement", "session")) as (*shared, session):
        for url in shared:
            with pytest.raises(StoreError, match=r"PgBouncer.*transaction mode"):
                Postgresql(owned.server, url).open()
        assert owned.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'") == []

        with closing(Postgresql(owned.server, session)) as pooled:
            with holding(store := pooled.open()):
                fill(store)
            assert_has_everything(store)
