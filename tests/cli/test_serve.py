"""`eppproxy serve` as a process: starting, reloading, draining and its workers."""

import fcntl
import json
import os
import signal
import socket
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import count

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.client import Client, Closed
from eppproxy.sandbox.markup import EAI
from tests.rig import PATIENCE, Rig, until
from tests.server.workers import fail_to_start, on_each_worker

CHECK = commands.check("domain", "a.example")
one_or_two = pytest.mark.parametrize("workers", [1, 2])


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        yield rig


def refuses(address):
    try:
        socket.create_connection(address).close()
    except ConnectionRefusedError:
        return True
    except ConnectionResetError:
        pass
    return False


def test_an_address_in_use_is_a_clear_error(rig):
    taken = rig.upstream()

    error = fail_to_start(
        rig.configure({"main": rig.route(rig.dead_address(), listen={"address": taken.address})})
    )

    assert error.startswith(f"routes.main: cannot listen on {taken.address}: Address already in use. Stop")


@one_or_two
def test_a_file_that_is_no_store_is_a_clear_error(rig, workers):
    proxy = rig.configure({"main": rig.route(rig.dead_address())}, workers=workers)
    (proxy.folder / "eppproxy.db").write_text("a shopping list\n" * 100)

    assert fail_to_start(proxy).startswith("store: the file is not an eppproxy store")


@one_or_two
def test_a_reload_changes_routes_and_keeps_sessions(rig, workers):
    first, second, made = rig.upstream(), rig.upstream(), rig.certificates
    routes = {name: rig.route(first, offer=["addlEmail"]) for name in ("main", "gone", "moved")}
    proxy = rig.serve(routes, workers=workers)
    kept, unlisted, waiting = proxy.log_in("main", "ClientY"), proxy.log_in(), proxy.connect()
    orphan = proxy.log_in("gone", dialect="addlEmail")
    orphan.ask(
        commands.create_contact("c100", "a@example.com", commands.second("addlEmail", "é@example.com"))
    )
    ports = {name: proxy.address(name) for name in routes}
    elsewhere = proxy.log_in("moved")
    renewed = made.authority.issue("renewed")

    assert proxy.reload(
        store_timeout=9,
        routes={
            "main": {
                "offer": ["addlEmail", "eai"],
                "listen": {"certificate": renewed.certificate, "key": renewed.key},
                "registrars": {"ClientY": {"fingerprints": [made.client.fingerprint]}},
            },
            "gone": None,
            "moved": {"listen": {"address": "[::1]:0"}, "registry": {"id": "new"}, "offer": ["eai"]},
            "added": rig.route(second),
        },
    )

    assert proxy.address("main") == ports["main"]
    assert EAI in kept.ask(commands.hello()).extensions
    assert EAI not in elsewhere.ask(commands.hello()).extensions
    assert unlisted.receive().code == 2500
    assert waiting.ask(commands.login("ClientX")).code == 2200
    assert orphan.ask(commands.info("contact", "c100")).second == "é@example.com"
    assert refuses(ports["gone"]) and refuses(ports["moved"])
    assert "renewed" in str(proxy.log_in("main", "ClientY").socket.getpeercert()["subject"])
    proxy.log_in("moved"), proxy.log_in("added")
    assert len(second.calls) == 1
    assert [line["key"] for line in proxy.log("restart-needed")] == ["store_timeout"]
    assert proxy.wait_for("stray-records")["registry"] == "gone"

    # Neither a port that is taken nor a mistake changes anything.
    assert not proxy.reload(routes={"added": None, "moved": {"listen": {"address": second.address}}})
    assert not proxy.reload(routes={"main": {"ofer": []}})
    errors = [line["detail"] for line in proxy.log("configuration-error")]
    assert "Address already in use" in errors[0] and 'Did you mean "offer"?' in errors[1]
    proxy.log_in("moved"), proxy.log_in("added")
    assert kept.ask(CHECK).code == 1000
    until(lambda: proxy.metric("eppproxy_reloads_total", outcome="failed") == 2)
    assert proxy.metric("eppproxy_last_reload_successful") == 0


# Each parse of a table is a line in the log.
COUNT_PARSES = """
import os
from eppproxy.idn import tables
real = tables.read_text_table
tables.read_text_table = lambda text: (os.write(2, b'{"event":"parsed"}\\n'), real(text))[1]
"""


@one_or_two
def test_a_route_has_many_addresses_and_a_reload_redoes_only_what_changed(rig, workers):
    (table := rig.folder / "table.txt").write_text("U+0061\nU+00E9\n")
    listen = {"address": ["127.0.0.1:0", "[::1]:0"]}
    route = rig.route(rig.upstream(), listen=listen, offer=["idn"], idn={"tables": {"fr": table}})
    proxy = rig.configure({"main": route}, workers=workers)
    proxy.patch(COUNT_PARSES)
    client = proxy.start().log_in(idn="idn-1.0")
    first = ("127.0.0.1", int(proxy.log("listening", listener="routes.main")[0]["address"].split(":")[1]))
    create = commands.create_domain("xn--a-rga.example", commands.idn_table("idn-1.0", "fr"))
    assert (proxy.address()[0], refuses(first), client.ask(create).code) == ("::1", False, 2306)

    os.killpg(proxy.process.pid, signal.SIGUSR1)
    assert proxy.reload(routes={"main": {"listen": {"address": ["[::1]:0"]}}})
    assert len(proxy.log("parsed")) == 1
    assert refuses(first) and len(proxy.log("listening", listener="routes.main")) == 2
    proxy.log_in()

    table.write_text("U+0061\nU+00F1\n")
    assert proxy.reload()
    assert client.ask(create).code == 1000
    assert not proxy.log("worker-died")


@pytest.mark.parametrize(("workers", "stop"), [(1, signal.SIGTERM), (2, signal.SIGINT)])
def test_reloads_and_a_drain_under_load_lose_no_command(rig, workers, stop):
    upstream = rig.upstream()
    proxy = rig.serve({"main": rig.route(upstream)}, workers=workers)
    numbers, created, turned_away = count(100), [], []

    def create_until_told_to_stop(client):
        while True:
            keys = [f"c{next(numbers)}" for _ in range(3)]
            seconds = [commands.second("addlEmail", f"é{key}@example.com") for key in keys]
            client.send(*map(commands.create_contact, keys, ["a@example.com"] * 3, seconds))
            for at, key in enumerate(keys):
                if (code := client.receive().code) == 2500:
                    client.close()
                    return turned_away.extend(keys[at:])
                assert code == 1000
                created.append(key)

    with ThreadPoolExecutor(6) as pool:
        load = [pool.submit(create_until_told_to_stop, proxy.log_in(dialect="addlEmail")) for _ in range(6)]
        try:
            for _ in range(3):
                assert proxy.reload()
                enough = len(created) + 20
                until(lambda enough=enough: len(created) > enough)
            assert not any(client.done() for client in load)
        finally:
            os.killpg(proxy.process.pid, stop)
        for client in load:
            client.result()

    assert proxy.process.wait(PATIENCE) == 0
    assert not any(upstream.registry.has("contact", key) for key in turned_away)
    assert len(proxy.log("exchange", command="contact:create", code=1000)) == len(created)
    reader = proxy.start().log_in(dialect="addlEmail")
    assert [reader.ask(commands.info("contact", key)).second for key in created] == [
        f"é{key}@example.com" for key in created
    ]


@one_or_two
def test_a_drain_waits_for_answers_but_not_for_ever(rig, workers):
    upstream, gates = rig.upstream(), {b"slow": threading.Event(), b"stuck": threading.Event()}
    proxy = rig.serve({"main": rig.route(upstream)}, workers=workers, drain_timeout=2)
    slow, stuck, idle = (proxy.log_in() for _ in range(3))
    upstream.script = lambda frame, handle: (
        handle(frame),
        gates[b"slow" if b"slow" in frame else b"stuck"].wait(),
    )[0]
    rig.callback(gates[b"stuck"].set)
    slow.send(commands.create_domain("slow.example"))
    stuck.send(commands.create_domain("stuck.example"))
    until(lambda: all(upstream.registry.has("domain", f"{name}.example") for name in ("slow", "stuck")))

    proxy.signal(signal.SIGTERM)

    assert idle.receive().code == 2500
    until(lambda: refuses(proxy.address()) and proxy.get("/readyz")[0] == 503)
    gates[b"slow"].set()
    assert [slow.receive().code, slow.receive().code] == [1000, 2500]
    with pytest.raises(Closed):
        stuck.receive()
    assert proxy.process.wait(PATIENCE) == 0
    assert proxy.log("disconnected", reason="drain-timeout")


def test_workers_share_limits_and_metrics_and_are_replaced_and_do_not_outlive_their_parent(rig):
    route = rig.route(rig.upstream(), limits={"connections_per_certificate": 2})
    proxy = rig.serve({"main": route}, workers=2)
    (doomed, _), admin = proxy.workers(), proxy.address("admin")

    lost, kept = on_each_worker(proxy, proxy.log_in)
    assert on_each_worker(proxy, lambda: proxy.connect().greeting.code) == [2502, 2502]
    until(lambda: on_each_worker(proxy, lambda: proxy.metric("eppproxy_sessions")) == [2, 2])

    proxy.path.write_text("routes: [")
    os.kill(doomed, signal.SIGKILL)
    assert proxy.wait_for("worker-died")["detail"] == "it was killed by signal 9"
    until(lambda: len(proxy.workers()) == 2)
    with pytest.raises(Closed):
        lost.receive()
    assert kept.ask(CHECK).code == 1000
    # The replacement comes last. It has the old configuration, and the dead worker's place is free.
    os.kill(survivor := proxy.workers()[0], signal.SIGSTOP)
    fresh = proxy.log_in()
    assert proxy.metric("eppproxy_exchanges_total", command="login") == 3
    os.kill(survivor, signal.SIGCONT)
    assert (proxy.metric("eppproxy_workers"), proxy.metric("eppproxy_worker_restarts_total")) == (2, 1)

    proxy.signal(signal.SIGKILL)
    for client in (kept, fresh):
        with pytest.raises(Closed):
            client.receive()
    until(lambda: refuses(admin))


def test_a_unix_socket_is_taken_over_only_from_the_dead_and_removed_at_exit(rig, tmp_path_factory):
    path = tmp_path_factory.mktemp("s") / "epp"
    listen = {
        "address": f"unix:{path}",
        "security": "none",
        "certificate": None,
        "key": None,
        "client_ca": None,
    }
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind(str(path))
    proxy = rig.serve({"main": rig.route(rig.upstream(), listen=listen)}, log={"level": "error"})

    assert "Address already in use" in fail_to_start(proxy)
    with Client(proxy.dial()) as client:
        assert client.ask(commands.login()).code == 1000

    assert (proxy.stop(), path.exists()) == (0, False)
    assert {line["level"] for line in proxy.log()} == {"notice"}


def test_a_log_reader_that_stalls_or_leaves_stops_nothing(rig):
    proxy = rig.configure({"main": rig.route(rig.upstream())})
    proxy.patch("from eppproxy.telemetry import log; log.MAX_WAITING = 50")
    proxy.process = subprocess.Popen(proxy.command, stderr=subprocess.PIPE, start_new_session=True)
    with suppress(AttributeError):
        fcntl.fcntl(proxy.process.stderr, fcntl.F_SETPIPE_SZ, 4096)
    with proxy.log_path.open("wb") as copy:
        while json.loads(line := proxy.process.stderr.readline())["event"] != "ready":
            copy.write(line)
    client = proxy.log_in()

    until(lambda: [client.ask(CHECK) for _ in range(50)] and proxy.metric("eppproxy_log_lines_dropped_total"))
    proxy.process.stderr.close()

    assert client.ask(CHECK).code == 1000
    client.close()
    assert proxy.stop() == 0


def test_the_file_limit_is_raised_and_reaching_it_is_survived(rig):
    proxy = rig.configure({"main": rig.route(rig.upstream())})
    proxy.patch("import resource; resource.setrlimit(resource.RLIMIT_NOFILE, (40, 80))")
    client = proxy.start().log_in()
    assert proxy.wait_for("file-limit")["files"] == 80

    crowd = [proxy.dial() for _ in range(80)]
    proxy.wait_for("cannot-accept")
    assert client.ask(CHECK).code == 1000
    for sock in crowd:
        sock.close()

    proxy.log_in()
