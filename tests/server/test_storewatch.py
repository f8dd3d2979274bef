"""A serving proxy and its store: making it, knowing it again, losing it, and retention."""

import os
import signal
import sqlite3
from contextlib import closing

import pytest

from eppproxy.config.load import load
from eppproxy.sandbox import commands
from eppproxy.server.storewatch import alias_days
from tests.postgres import postgres  # noqa: F401
from tests.rig import until
from tests.server.workers import fail_to_start, on_each_worker

QUICK = "from eppproxy.server import storewatch; storewatch.CHECK_EVERY = 0.2"


def second(address):
    return commands.second("addlEmail", address)


@pytest.fixture(scope="module")
def upstream(rig):
    return rig.upstream()


@pytest.fixture(scope="module")
def proxy(rig, upstream):
    proxy = rig.configure({"main": rig.route(upstream)}, workers=2)
    proxy.patch(f"{QUICK}; storewatch.EXPIRE_EVERY = 0.2")
    return proxy.start()


def test_a_store_that_vanishes_is_down_even_for_a_new_worker(proxy):
    create = commands.create_contact("v100", "a@example.com", second("é@example.com"))

    (file := proxy.folder / "eppproxy.db").rename(moved := proxy.folder / "moved.db")
    os.kill(doomed := proxy.workers()[0], signal.SIGKILL)
    until(lambda: len(proxy.workers()) == 2 and doomed not in proxy.workers())

    clients = on_each_worker(proxy, lambda: proxy.log_in(dialect="addlEmail"))
    assert [client.ask(create).code for client in clients] == [2400, 2400]
    assert [client.ask(commands.check("domain", "a.example")).code for client in clients] == [1000, 1000]
    until(lambda: on_each_worker(proxy, lambda: proxy.get("/readyz?store")[0]) == [503, 503])
    assert not file.exists()

    moved.rename(file)
    until(lambda: on_each_worker(proxy, lambda: proxy.get("/readyz?store")[0]) == [200, 200])
    assert [client.ask(create).code for client in clients] == [1000, 2302]
    assert (len(proxy.log("store-created")), len(proxy.log("worker-died"))) == (1, 1)


def test_retention_runs_while_serving_and_spares_the_record_in_use(proxy):
    client = proxy.log_in(dialect="addlEmail")
    client.ask(commands.create_contact("r100", "a@example.com", second("é1@example.com")))
    for address in ("é2@example.com", "é3@example.com"):
        assert client.ask(commands.update("contact", "r100", second(address))).code == 1000

    with closing(sqlite3.connect(proxy.folder / "eppproxy.db", isolation_level=None)) as database:
        database.execute(f"UPDATE history SET ended = ended - {401 * 86400_000} WHERE number = 1")
        assert proxy.wait_for("expired")["versions"] == 1
        assert database.execute("SELECT number FROM history").fetchall() == [(2,)]

    assert client.ask(commands.info("contact", "r100")).second == "é3@example.com"


def test_a_new_store_is_announced_once_and_store_id_refuses_any_other(proxy):
    file, made = proxy.folder / "eppproxy.db", proxy.wait_for("store-created", level="warning")["store_id"]
    other = made[:-1] + ("1" if made.endswith("0") else "0")

    assert proxy.reload(store_id=other)
    assert proxy.wait_for("restart-needed")["key"] == "store_id"
    assert proxy.get("/readyz?store")[0] == 200
    assert proxy.stop() == 0
    assert f"is {made}, and store_id asks for {other}" in fail_to_start(proxy)

    proxy.write(store_id=made)
    file.rename(moved := proxy.folder / "moved.db")
    assert fail_to_start(proxy).startswith("store: there is no store at ")
    assert not file.exists()

    moved.rename(file)
    assert proxy.start().get("/readyz?store")[0] == 200
    assert len(proxy.log("store-created")) == 1


def test_aliases_end_only_when_every_route_of_their_registry_agrees(rig):
    def route(registry, days=None, **more):
        email = {"alias_domain": "relay.example.net", "alias_days": days}
        return rig.route("127.0.0.1:700", registry={"id": registry}, email=email, **more)

    routes = [
        *(route("both", 30), route("both", 90)),
        *(route("one", 30), route("one")),
        *(route("observed", 30), route("observed", 30, mode="observe")),
    ]
    config = load(rig.configure({f"r{number}": each for number, each in enumerate(routes)}).path)

    assert alias_days(config) == {"both": 90}


def test_a_read_only_database_is_read_and_is_not_ready(rig, upstream, postgres):  # noqa: F811
    proxy = rig.configure({"main": rig.route(upstream)}, store=(url := postgres.new_store()))
    proxy.patch(QUICK)
    client = proxy.start().log_in(dialect="addlEmail")
    assert client.ask(commands.create_contact("p100", "a@example.com", second("é@example.com"))).code == 1000
    proxy.wait_for("store-created")
    proxy.stop()

    proxy.write(store=f"{url}%20-cdefault_transaction_read_only%3Don")
    client = proxy.start().log_in(dialect="addlEmail")

    proxy.wait_for("store-down", state="read-only")
    assert proxy.get("/readyz?store") == (503, "serving\nstore read-only\n")
    assert "PostgreSQL, read-only" in proxy.get("/")[1]
    assert client.ask(commands.info("contact", "p100")).second == "é@example.com"
    assert client.ask(commands.update("contact", "p100", second("ñ@example.com"))).code == 2400
