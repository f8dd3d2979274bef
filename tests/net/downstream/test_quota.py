"""What belongs to a registrar over all its sessions, on two workers."""

import time
from types import SimpleNamespace

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.client import Closed
from eppproxy.sandbox.registry import Registry
from tests.rig import until

NAMES = "ClientX", "ClientY"


@pytest.fixture(scope="module")
def world(rig):
    who = {name: rig.certificates.authority.issue(name) for name in (*NAMES, "spare")}
    upstream = rig.upstream(Registry(password=None, passwords=dict.fromkeys(NAMES, commands.PASSWORD)))

    def route(limits, own, **settings):
        registrars = {
            "ClientX": {"fingerprints": who["ClientX"].fingerprint},
            "ClientY": {"fingerprints": [who["ClientY"].fingerprint, who["spare"].fingerprint], **own},
        }
        return rig.route(upstream, limits=limits, registrars=registrars, **settings)

    sessions = {"registrar_sessions": 2}, {"limits": {"registrar_sessions": 3}}
    routes = {
        "translate": route(*sessions),
        "observe": route(*sessions, mode="observe"),
        "unlisted": rig.route(upstream, limits={"registrar_sessions": 1}),
        "race": rig.route(upstream, limits={"registrar_sessions": 2}),
        "rate": route({"registrar_command_rate": 40}, {"limits": {"registrar_command_rate": 100_000}}),
        "own": route({}, {"limits": {"connections": 2, "command_bytes": 3000, "depth": 5}}),
        "source": route({}, {"source_address": "127.0.0.9"}, registry={"source_address": "127.0.0.8"}),
    }
    proxy = rig.serve(routes, workers=2)

    def log_in(route, name):
        return proxy.log_in(route, name, identity=who[name])

    return SimpleNamespace(proxy=proxy, who=who, upstream=upstream, log_in=log_in)


def on_each_worker(world, route, name):
    """Return one session on each worker. A stopped worker accepts nothing."""
    clients = []
    for pid in world.proxy.workers():
        with world.proxy.stopped(pid):
            clients.append(world.log_in(route, name))
    return clients


def check():
    return commands.check("domain", "a.example")


@pytest.mark.parametrize("mode", ["translate", "observe"])
def test_sessions_are_counted_over_all_workers_and_each_registrar_has_its_own_limit(world, mode):
    def one_more(name):
        return world.proxy.connect(mode, world.who[name]).ask(commands.login(name, cl_trid=f"{mode}-{name}"))

    first, _ = on_each_worker(world, mode, "ClientX")
    for _ in range(3):
        world.log_in(mode, "ClientY")

    assert [(reply.code, reply.reason[:24]) for reply in map(one_more, NAMES)] == [
        (2502, "This registrar has its 2"),
        (2502, "This registrar has its 3"),
    ]
    assert not any(f"{mode}-Client".encode() in frame for frame in world.upstream.registry.received)
    first.close()
    world.proxy.wait_for("disconnected", route=mode, reason="client-closed")
    assert one_more("ClientX").code == 1000


def test_only_an_accepted_login_takes_a_place_and_its_case_makes_no_second_one(world):
    guesser = world.proxy.connect("unlisted")
    assert guesser.ask(commands.login(password="wrong-pw")).code == 2200

    world.proxy.log_in("unlisted")

    assert guesser.ask(commands.login("CLIENTX")).code == 2502


def test_logins_that_race_for_the_last_places_do_not_exceed_them(world):
    clients = [world.proxy.connect("race") for _ in range(6)]
    asked = []

    def all_at_once(frame, handle):
        asked.append(frame)
        until(lambda: len(asked) == len(clients))
        return handle(frame)

    world.upstream.script = all_at_once
    for client in clients:
        client.send(commands.login())
    codes = [client.receive().code for client in clients]
    world.upstream.script = None

    assert set(codes) <= {1000, 2502}
    assert 1 <= codes.count(1000) <= 2


def test_the_rate_is_shared_by_sessions_and_workers_and_holds_back_no_other_registrar(world):
    def run(clients):
        for client in clients:
            client.send(*(check() for _ in range(35)))
        return {client.receive().code for client in clients for _ in range(35)}

    slow, fast = on_each_worker(world, "rate", "ClientX"), [world.log_in("rate", "ClientY") for _ in "12"]
    assert run(fast) == {1000}
    assert world.proxy.metric("eppproxy_rate_delays_total", route="rate") == 0
    started = time.monotonic()

    assert run(slow) == {1000}

    # A floor that no busy machine can miss: 40 at once, and the other 30 at 40 a second.
    assert time.monotonic() - started > 0.7


def test_a_registrars_own_limits_take_the_place_of_the_routes(world):
    usual, own = (world.log_in("own", name) for name in NAMES)
    deep = check().replace(b"a.example", b"<a><a/></a>")

    assert world.proxy.connect("own", world.who["spare"]).greeting.is_greeting
    assert world.proxy.connect("own", world.who["spare"]).greeting.reason[:24] == "This registrar has its 2"
    assert [b"<svTRID>eppproxy" in client.ask(deep).frame for client in (usual, own)] == [False, True]
    assert [client.ask(check().ljust(4000)).code for client in (usual, own)] == [1000, 2500]
    with pytest.raises(Closed):
        own.receive()


def test_a_registrar_can_reach_the_registry_from_an_address_of_its_own(world):
    for name in NAMES:
        world.log_in("source", name)

    assert [call.host for call in world.upstream.calls[-2:]] == ["127.0.0.8", "127.0.0.9"]
