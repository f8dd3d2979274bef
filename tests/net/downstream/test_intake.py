"""Commands with a document attached, under the default limits."""

import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest

from eppproxy.config.schema import Limits
from eppproxy.epp.framing import HEADER, pack
from eppproxy.epp.results import Refusal
from eppproxy.net.downstream.intake import LARGE_FRAMES, Intake
from eppproxy.net.downstream.phases import Event, Lifecycle
from eppproxy.net.downstream.timeouts import Timeouts
from eppproxy.sandbox import commands
from tests.rig import PATIENCE, until

MIB = 1 << 20
ANSWER = Refusal(2302, "", "The domain exists.").render()


@pytest.fixture(scope="module")
def shared(rig):
    upstream = rig.upstream()
    routes = {mode: rig.route(upstream, mode=mode) for mode in ("translate", "observe")}
    return rig.serve(routes), upstream


@pytest.fixture
def it(shared):
    """The registry notes each document, and answers when the gate is open."""
    proxy, upstream = shared
    documents, gate = [], threading.Event()

    def script(frame, handle):
        if len(frame) < MIB:
            return handle(frame)
        documents.append(frame)
        gate.wait(PATIENCE)
        return ANSWER

    upstream.script = script
    yield SimpleNamespace(proxy=proxy, documents=documents, gate=gate)
    gate.set()
    assert not proxy.log("internal-error")


def with_document(size):
    """Return a create of exactly this size, header included."""

    def create(characters):
        return commands.extend(
            commands.create_domain("a.example", cl_trid="doc"), commands.attachment(characters)
        )

    return create(size - HEADER - len(create(1)) + 1)


def test_many_documents_wait_their_turn_and_hold_up_nothing_else(it):
    frame, before = pack(with_document(4 * MIB)), it.proxy.memory("VmHWM")
    clients = [it.proxy.log_in("translate") for _ in range(16)]
    other = it.proxy.log_in("translate", "ClientY")

    def ask(client):
        client.socket.sendall(frame)
        return client.receive().code

    with ThreadPoolExecutor(len(clients) + 1) as pool:
        codes = pool.map(ask, clients)
        until(lambda: len(it.documents) == LARGE_FRAMES)
        assert it.proxy.log_in("translate").ask(commands.check("domain", "a.example")).code == 1000
        last = pool.submit(ask, other)
        until(lambda: len(it.documents) > LARGE_FRAMES)
        it.proxy.get("/healthz")
        assert len(it.documents) == LARGE_FRAMES + 1
        it.gate.set()

        assert [*codes, last.result()] == [2302] * 17
    # All at once, with their parsed trees, they would take more than twice their 68 MiB.
    assert it.proxy.memory("VmHWM") - before < 110 * MIB


@pytest.mark.parametrize("mode", ["translate", "observe"])
def test_a_command_of_16_mib_is_relayed_as_it_is_and_a_larger_one_is_not(it, mode):
    client, frame = it.proxy.log_in(mode, dialect="legacy"), with_document(16 * MIB)
    it.gate.set()

    assert client.ask(frame).frame == ANSWER
    client.socket.sendall((16 * MIB + 1).to_bytes(HEADER, "big"))

    assert client.receive().code == 2500
    assert [each == frame for each in it.documents] == [True]


def test_before_login_it_is_refused_from_its_header(it):
    client = it.proxy.connect("translate")

    client.socket.sendall((2 * MIB).to_bytes(HEADER, "big"))

    assert "the limit is 32768" in client.receive().reason


def test_a_client_that_leaves_in_mid_document_gives_up_its_place(it):
    frame = with_document(3 * MIB)
    for _ in range(LARGE_FRAMES):
        with it.proxy.log_in("translate") as client:
            client.socket.sendall(pack(frame)[: 2 * MIB])
    it.gate.set()

    assert it.proxy.log_in("translate").ask(frame).code == 2302


def test_each_mib_of_a_document_has_a_frame_timeout_of_its_own():
    session, timeouts = SimpleNamespace(backlog=0, logged_in=True, cl_id="ClientX"), Timeouts()
    route, lifecycle = SimpleNamespace(name="main"), Lifecycle()
    lifecycle.advance(Event.GREETED)
    relay = SimpleNamespace(
        route=route, limits=Limits(), session=session, lifecycle=lifecycle, timeouts=timeouts, congested=False
    )
    intake = Intake(SimpleNamespace(large_frames=Counter()), relay, SimpleNamespace(paused=False))
    intake.take((3 * MIB).to_bytes(HEADER, "big"))
    timeouts.partial_since = long_ago = timeouts.partial_since - 50

    intake.take(bytes(MIB // 2))
    assert timeouts.partial_since == long_ago

    intake.take(bytes(MIB // 2))
    assert timeouts.partial_since >= long_ago + 50
