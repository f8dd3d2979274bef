"""Limits, timeouts and back-pressure on an admitted connection."""

import random
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from eppproxy.epp.framing import pack
from eppproxy.sandbox import commands
from eppproxy.sandbox.client import Client, Closed
from tests.rig import PATIENCE, until

LIMITS = {
    "main": {},
    "small": {"login_bytes": 2000, "command_bytes": 5000, "response_bytes": 5000, "depth": 8, "pipelined": 4},
    "login": {"login_timeout": 0.5},
    "frame": {"frame_timeout": 0.3},
    "idle": {"idle_timeout": 0.5},
    "answer": {"answer_timeout": 0.5},
    "rate": {"command_rate": 40, "frame_timeout": 0.3},
}


@pytest.fixture(scope="module")
def shared(rig, tmp_path_factory):
    upstream = rig.upstream()
    routes = {name: rig.route(upstream, limits=limits) for name, limits in LIMITS.items()}
    plain = {"security": "none", "certificate": None, "key": None, "client_ca": None}
    plain["address"] = f"unix:{tmp_path_factory.mktemp('s') / 'epp'}"
    routes["observed"] = rig.route(upstream, mode="observe", limits=LIMITS["small"])
    return rig.serve({**routes, "plain": rig.route(upstream, listen=plain)}), upstream


@pytest.fixture
def it(shared):
    proxy, upstream = shared
    received = upstream.registry.received
    received.clear()
    gate, since = threading.Event(), len(proxy.log())

    def hold(frame, handle):
        answer = handle(frame)
        gate.wait(PATIENCE)
        return answer

    def ended(reason):
        return proxy.wait_for("disconnected", since=since, reason=reason)

    yield SimpleNamespace(
        proxy=proxy, upstream=upstream, received=received, gate=gate, hold=hold, ended=ended
    )
    upstream.script = None
    gate.set()
    assert not proxy.log("internal-error")


def check(number=0, size=0):
    frame = commands.check("domain", "a.example", cl_trid=f"number-{number}")
    return frame.ljust(size - 4)


def expelled(client):
    farewell = client.receive()
    assert farewell.code == 2500
    with pytest.raises(Closed):
        client.receive()
    return farewell.reason


def flood(sock, data, most):
    """Send until the peer stops taking it, and return how many bytes it took."""
    sock.settimeout(0.4)
    sent = 0
    with suppress(TimeoutError):
        while sent < most:
            sock.sendall(data)
            sent += len(data)
    return sent


def test_pipelined_commands_in_any_split_are_relayed_whole_and_answered_in_order(it):
    client, chance = it.proxy.log_in("small"), random.Random(4)
    frames = [b"<unclosed" if number % 7 == 3 else check(number) for number in range(100)]
    stream = b"".join(map(pack, frames))

    while stream:
        cut = chance.choice([1, 2, 3, 5, 300, 3000])
        client.socket.sendall(stream[:cut])
        stream = stream[cut:]

    answers = [client.receive() for _ in frames]
    assert [a.cl_trid or a.code for a in answers] == [
        2001 if n % 7 == 3 else f"number-{n}" for n in range(100)
    ]
    assert it.received[1:] == [frame for frame in frames if frame != b"<unclosed"]


def test_any_bytes_get_refusals_or_a_close_and_never_reach_the_registry(it):
    chance = random.Random(5)
    for _ in range(25):
        client = Client(it.proxy.dial("plain"))
        pieces = [chance.choice([pack, pack, bytes])(chance.randbytes(chance.randrange(9))) for _ in range(5)]
        # However the noise is framed, it ends in a length that cannot be accepted.
        client.socket.sendall(b"".join(pieces) + b"\xff" * 40_000)

        while (code := client.receive().code) != 2500:
            assert code == 2001
        client.close()
    assert it.received == []


@pytest.mark.parametrize("length", [0, 3, 5001, 2**32 - 1])
def test_a_bad_length_is_refused_from_the_header_after_earlier_commands_are_answered(it, length):
    client = it.proxy.log_in("small")

    client.socket.sendall(pack(check(size=5000)) + length.to_bytes(4, "big"))

    assert client.receive().code == 1000
    assert f"the length header says {length}" in expelled(client)


def test_frames_are_smaller_before_login(it):
    client = it.proxy.connect("small")

    client.send(check(size=2001))

    assert "the limit is 2000" in expelled(client)
    assert it.received == []


@pytest.mark.parametrize(
    ("password", "codes"), [(commands.PASSWORD, [1000, 1000]), ("wrong-pw", [2200, 2500])]
)
def test_a_large_frame_behind_a_login_waits_for_its_result(it, password, codes):
    client = it.proxy.connect("small")

    client.send(commands.login(password=password), check(size=5000))

    assert [client.receive().code for _ in codes] == codes


def test_an_oversized_response_closes_with_no_answer(it):
    client = it.proxy.log_in("small")
    it.upstream.script = lambda frame, handle: handle(frame).ljust(5000)

    with pytest.raises(Closed):
        client.ask(check())
    it.ended("response-size")


@pytest.mark.parametrize(
    "frame",
    [
        check().replace(b"a.example", b"<a>" * 5 + b"</a>" * 5),
        check().replace(b"<epp", b'<!DOCTYPE epp [<!ENTITY e "a">]><epp', 1),
    ],
    ids=["nesting", "doctype"],
)
def test_deep_nesting_and_a_doctype_get_2001_and_are_not_forwarded(it, frame):
    client = it.proxy.log_in("small")

    assert [client.ask(frame).code, client.ask(check()).code] == [2001, 1000]
    assert frame not in it.received


def test_the_limits_apply_while_observing(it):
    early, client = it.proxy.connect("observed"), it.proxy.log_in("observed")

    client.send(check().replace(b"a.example", b"<a>" * 5 + b"</a>" * 5), check(size=5001))
    early.send(check(size=2001))

    assert client.receive().code == 2001
    assert "the limit is 5000" in expelled(client)
    assert "the limit is 2000" in expelled(early)
    assert len(it.received) == 1


@pytest.mark.parametrize("route", ["main", "observed"])
def test_an_unasked_greeting_leaves_the_session_in_step(it, route):
    client, greeting = it.proxy.connect(route), it.upstream.registry.connect().greeting()
    call = it.upstream.calls[-1]
    it.upstream.script = lambda frame, handle: call.socket.sendall(pack(greeting)) or handle(frame)

    client.send(commands.login(), check(1), check(2, size=3000))

    frames = [client.receive() for _ in range(6)]
    assert [frame.code for frame in frames] == [None, 1000] * 3
    assert [frame.cl_trid for frame in frames[3::2]] == ["number-1", "number-2"]


def test_both_connections_are_probed_within_a_minute_of_silence(it):
    client = it.proxy.log_in()
    if not (table := Path("/proc/net/tcp")).exists():
        pytest.skip("there is no /proc")
    peers = {
        f"0100007F:{each.getsockname()[1]:04X}" for each in (client.socket, it.upstream.calls[-1].socket)
    }

    def timers():
        rows = (line.split() for line in table.read_text().splitlines())
        found = [row[5].split(":") for row in rows if row[2] in peers and row[3] == "01"]
        # The kernel's timer 2 is keep-alive, and is in hundredths of a second.
        return {kind for kind, _ in found} == {"02"} and [int(left, 16) / 100 for _, left in found]

    assert len(seconds := until(timers)) >= 2
    assert max(seconds) <= 60


@pytest.mark.parametrize("route", ["main", "observed"])
def test_the_third_failed_login_gets_2501_and_a_close(it, route):
    client = it.proxy.connect(route)

    client.send(*(commands.login(password="wrong-pw") for _ in range(4)))

    assert [client.receive().code for _ in range(3)] == [2200, 2200, 2501]
    with pytest.raises(Closed):
        client.receive()
    assert len(it.received) == 3


def test_only_so_many_commands_are_outstanding_at_the_registry(it):
    client = it.proxy.log_in("small")
    it.upstream.script = it.hold

    client.send(*map(check, range(20)))
    until(lambda: len(it.received) == 2)
    it.upstream.calls[-1].socket.shutdown(socket.SHUT_RDWR)

    session = it.ended("registry-closed")["session"]
    assert len(it.proxy.log("exchange", session=session, action="unanswered")) == 4


def test_a_login_has_a_deadline(it):
    assert "Log in within 0.5 seconds" in expelled(it.proxy.connect("login"))


def test_hello_does_not_put_off_the_login_deadline(it):
    idler, client = it.proxy.log_in("login"), it.proxy.connect("login")

    it.upstream.script = lambda frame, handle: time.sleep(0.01) or handle(frame)

    # One is always outstanding, so the session is never seen at rest.
    client.send(commands.hello(), commands.hello())
    until(lambda: client.ask(commands.hello()).code == 2500)

    it.ended("login-timeout")
    assert idler.ask(check()).code == 1000


def test_a_trickle_does_not_put_off_the_frame_deadline(it):
    client = it.proxy.log_in("frame")
    client.socket.sendall((100_000).to_bytes(4, "big"))

    until(lambda: client.socket.send(b" ") and it.proxy.log("disconnected", reason="frame-timeout"))

    assert "must arrive within 0.3 seconds" in expelled(client)


def test_a_session_is_idle_only_while_nothing_is_asked(it):
    client = it.proxy.log_in("idle")
    it.upstream.script = lambda frame, handle: time.sleep(0.8) or handle(frame)

    assert client.ask(check()).code == 1000
    it.upstream.script = None
    assert client.ask(check()).code == 1000

    assert "idle for 0.5 seconds" in expelled(client)


def test_when_the_answer_times_out_the_client_gets_none(it):
    client = it.proxy.log_in("answer")
    it.upstream.script = it.hold

    with pytest.raises(Closed):
        client.ask(commands.create_domain("paid.example", cl_trid="paid"))

    assert it.upstream.registry.has("domain", "paid.example")
    it.ended("answer-timeout")
    assert it.proxy.wait_for("exchange", clTRID="paid")["action"] == "unanswered"


def test_the_rate_delays_commands_and_refuses_none(it):
    started, client = time.monotonic(), it.proxy.log_in("rate")

    client.send(*map(check, range(60)))

    assert [client.receive().code for _ in range(60)] == [1000] * 60
    # A floor that no busy machine can miss: 40 at once, and the other 21 at 40 a second.
    assert time.monotonic() - started > 0.5


def test_a_close_on_either_side_closes_the_other(it):
    it.proxy.log_in().close()
    until(lambda: it.upstream.calls[-1].ended)

    client = it.proxy.log_in()
    it.upstream.calls[-1].socket.shutdown(socket.SHUT_RDWR)
    with pytest.raises(Closed):
        client.receive()


def test_the_answer_to_logout_arrives_though_more_was_sent(it):
    client = it.proxy.log_in()

    client.send(commands.logout(), *map(check, range(500)))

    assert client.receive().code == 1500
    it.ended("logout")


def test_a_write_is_recorded_though_its_client_has_gone(it):
    client = it.proxy.log_in(dialect="addlEmail")
    it.upstream.script = it.hold
    client.send(
        commands.create_contact("gone", "a@example.com", commands.second("addlEmail", "é@example.com"))
    )
    until(lambda: it.upstream.registry.has("contact", "gone"))

    client.close()
    it.proxy.get("/healthz")
    it.gate.set()

    session = it.ended("client-closed")["session"]
    assert it.proxy.log("exchange", session=session, command="contact:create", code=1000)
    assert (
        it.proxy.log_in(dialect="addlEmail").ask(commands.info("contact", "gone")).second == "é@example.com"
    )


def test_a_client_that_stops_reading_costs_little_memory_and_then_gets_everything(it):
    client, before = it.proxy.log_in("answer"), it.proxy.memory()
    it.upstream.script = lambda frame, handle: handle(frame) + b" " * 1_000_000

    client.send(*map(check, range(80)))
    time.sleep(1)  # Longer than answer_timeout, for which the registry is not to blame.

    assert it.proxy.memory() - before < 15_000_000
    assert len(it.received) < 40
    assert [client.receive().cl_trid for _ in range(80)] == [f"number-{n}" for n in range(80)]


def test_a_client_that_never_reads_its_refusals_is_held_back(it):
    client, before = Client(it.proxy.dial("plain")), it.proxy.memory()

    assert flood(client.socket, pack(b"x" * 4000) * 25, 100_000_000) < 100_000_000
    assert it.proxy.memory() - before < 5_000_000
    client.close()


def test_names_that_a_client_makes_up_are_not_remembered(it):
    client, before = it.proxy.log_in(), it.proxy.memory()

    for frame in range(100):
        names = b"".join(b"<n%d-%d%s/>" % (frame, name, b"x" * 4000) for name in range(100))
        assert client.ask(b"<epp>%s</epp>" % names).code == 2001

    assert it.proxy.memory() - before < 15_000_000


def test_a_client_that_never_reads_is_dropped(it):
    client = it.proxy.log_in("frame")
    it.upstream.script = lambda frame, handle: handle(frame) + b" " * 1_000_000

    client.send(*map(check, range(20)))

    it.ended("client-stalled")
    until(lambda: it.upstream.calls[-1].ended)


def test_a_registry_that_stops_reading_holds_the_client_back(it):
    client, before = it.proxy.log_in(), it.proxy.memory()
    it.upstream.script = it.hold

    assert flood(client.socket, pack(check(size=900_000)), 100_000_000) < 30_000_000
    assert it.proxy.memory() - before < 30_000_000
    it.upstream.hang_up()
