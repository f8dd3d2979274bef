"""The transport on a reactor of the test's own, turned by hand, against real sockets."""

import os
import random
import socket
import ssl
import struct
import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import trustme
from OpenSSL import SSL
from twisted.internet.pollreactor import PollReactor

from eppproxy.net.streams import stream as transport
from eppproxy.net.streams.openssl import direct
from eppproxy.net.streams.stream import Stream


@pytest.fixture(scope="module")
def contexts():
    authority = trustme.CA()
    server = SSL.Context(SSL.TLS_SERVER_METHOD)
    authority.issue_cert("localhost").configure_cert(server)
    client = ssl.create_default_context()
    authority.configure_trust(client)
    return server, client


def test_pyopenssl_still_allows_direct_calls(contexts):
    tls = SSL.Connection(contexts[0])

    assert direct(tls) is not tls


class Bench:
    """A stream under test, with small socket buffers, and a blocking peer in another thread."""

    def __init__(self, contexts):
        self.server_context, self.client_context = contexts
        self.reactor = PollReactor()
        self.thread = ThreadPoolExecutor(1)
        self.opened = []

    def accept(self):
        with socket.create_server(("127.0.0.1", 0)) as listener:
            peer = socket.socket()
            peer.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 65536)
            peer.settimeout(10)
            peer.connect(listener.getsockname())
            sock, _ = listener.accept()
        sock.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 65536)
        stream = Stream(self.reactor, sock)
        stream.got, stream.ends, stream.events = bytearray(), [], []
        stream.on_data, stream.on_end = stream.got.extend, stream.ends.append
        stream.on_drained = lambda: stream.events.append("drained")
        self.opened += [peer, sock]
        return stream, peer

    def secure(self, stream):
        tls = SSL.Connection(self.server_context, stream.socket)
        tls.set_accept_state()
        stream.start_tls(tls, lambda: stream.events.append("secured"))

    def connect(self, kind="tls"):
        stream, peer = self.accept()
        if kind == "tls":
            self.secure(stream)
            wrap = self.client_context.wrap_socket
            peer = self.run(lambda: wrap(peer, server_hostname="localhost", suppress_ragged_eofs=False))
            self.opened.append(peer)
            self.until(lambda: "secured" in stream.events)
            # A handshake that ends in its first turn is followed by a "drained", with nothing written yet.
            stream.events.clear()
        return stream, peer

    def until(self, condition):
        deadline = time.monotonic() + 10
        while not condition():
            assert time.monotonic() < deadline
            self.reactor.iterate(0.002)

    def iterate(self):
        for _ in range(10):
            self.reactor.iterate(0.001)

    def run(self, action):
        future = self.thread.submit(action)
        self.until(future.done)
        return future.result()

    def watched(self, stream):
        return stream in self.reactor.getReaders() + self.reactor.getWriters()


@pytest.fixture
def bench(contexts):
    bench = Bench(contexts)
    yield bench
    bench.thread.shutdown()
    for sock in bench.opened:
        sock.close()


both = pytest.mark.parametrize("kind", ["tls", "plain"])


def read_to_end(peer):
    return b"".join(iter(lambda: peer.recv(65536), b""))


def reset(peer):
    peer.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
    peer.close()


@both
def test_a_write_leaves_at_once_without_a_turn_of_the_reactor(bench, kind):
    stream, peer = bench.connect(kind)

    stream.write(b"frame")

    assert peer.recv(100) == b"frame"
    assert stream not in bench.reactor.getWriters()


@both
def test_partial_writes_arrive_whole_and_in_order(bench, kind):
    stream, peer = bench.connect(kind)
    chance = random.Random(1)
    pieces = [chance.randbytes(chance.choice([1, 400, 16384, 16385, 300_000])) for _ in range(60)]
    reading = bench.thread.submit(read_to_end, peer)

    for piece in pieces:
        stream.write(piece)
        if chance.random() < 0.5:
            bench.reactor.iterate(0)
    stream.close()

    bench.until(reading.done)
    assert reading.result() == b"".join(pieces)


@both
def test_a_peer_that_does_not_read_shows_as_unsent_until_it_does(bench, kind):
    stream, peer = bench.connect(kind)

    stream.write(bytes(2_000_000))
    bench.iterate()
    assert stream.unsent > 1_000_000
    assert "drained" not in stream.events

    assert len(bench.run(lambda: peer.makefile("rb").read(2_000_000))) == 2_000_000
    assert (stream.unsent, stream.events.count("drained")) == (0, 1)
    assert stream not in bench.reactor.getWriters()


@both
def test_a_paused_stream_holds_the_peer_back_and_loses_nothing(bench, kind):
    stream, peer = bench.connect(kind)
    data = random.Random(2).randbytes(12_000_000)
    stream.pause(True)

    sending = bench.thread.submit(peer.sendall, data)
    bench.iterate()
    assert not stream.got
    assert not sending.done()

    stream.pause(False)
    bench.until(lambda: len(stream.got) == len(data))
    assert stream.got == data


def test_records_that_arrive_together_are_all_read_though_nothing_follows(bench):
    stream, peer = bench.connect()

    for piece in (b"a", bytes(40_000), b"z"):
        peer.sendall(piece)

    bench.until(lambda: stream.got == b"a" + bytes(40_000) + b"z")


@both
def test_the_last_frame_survives_a_close_with_unread_input(bench, kind):
    stream, peer = bench.connect(kind)
    stream.pause(True)
    peer.sendall(b"never read" * 1000)
    last = random.Random(3).randbytes(500_000)

    stream.write(last)
    stream.close(lambda: stream.events.append("closed"))

    # Over TLS this read fails unless a close_notify ends it.
    assert bench.run(lambda: read_to_end(peer)) == last
    assert "closed" not in stream.events
    peer.close()
    bench.until(lambda: "closed" in stream.events)
    assert (stream.fileno(), stream.got, bench.watched(stream)) == (-1, b"", False)
    assert not bench.reactor.getDelayedCalls()


@both
def test_a_peer_that_closes_its_own_half_still_gets_everything(bench, kind):
    stream, peer = bench.connect(kind)
    stream.write(bytes(1_000_000))
    stream.close()

    socket.socket.shutdown(peer, socket.SHUT_WR)
    bench.iterate()

    assert len(bench.run(lambda: read_to_end(peer))) == 1_000_000
    bench.until(lambda: stream.fileno() < 0)


@pytest.mark.parametrize("size", [10, 2_000_000])
def test_a_close_does_not_wait_for_ever(bench, monkeypatch, size):
    monkeypatch.setattr(transport, "LINGER", 0.05)
    stream, _silent = bench.connect()

    stream.write(bytes(size))
    stream.close(lambda: stream.events.append("closed"))

    bench.until(lambda: "closed" in stream.events)
    assert not bench.watched(stream)


@both
def test_what_the_peer_said_before_a_reset_is_read(bench, kind):
    stream, peer = bench.connect(kind)
    peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    peer.sendall(b"the outcome")
    reset(peer)

    bench.until(lambda: stream.ends)
    assert stream.got == b"the outcome"


@both
def test_a_failed_write_ends_even_a_paused_stream_once_and_not_inside_the_call(bench, kind):
    stream, peer = bench.connect(kind)
    stream.pause(True)
    reset(peer)

    stream.write(b"a command")
    stream.write(b"and another")
    assert not stream.ends

    bench.until(lambda: stream.ends)
    bench.iterate()
    assert [type(end) for end in stream.ends] == [ConnectionResetError]
    assert not bench.watched(stream)


def test_one_connections_failure_is_not_taken_for_anothers(bench):
    doomed, gone = bench.connect()
    healthy, _peer = bench.connect()
    reset(gone)

    doomed.write(b"lost")
    healthy.write(bytes(2_000_000))
    healthy.doRead()

    assert healthy.unsent > 0
    assert not healthy.ends


@both
@pytest.mark.parametrize("closing", [False, True])
def test_a_reset_frees_what_was_unsent(bench, kind, closing):
    stream, peer = bench.connect(kind)
    stream.pause(True)
    stream.write(bytes(2_000_000))
    if closing:
        stream.close()

    reset(peer)

    bench.until(lambda: stream.fileno() < 0 if closing else stream.ends)
    bench.iterate()
    assert (stream.unsent, bench.watched(stream)) == (0, False)


@pytest.mark.parametrize("leave", [socket.socket.close, reset])
@pytest.mark.parametrize("sent", [0, 1, 5, 60, -1, None])
def test_a_handshake_aborted_at_any_point_ends_once(bench, sent, leave):
    hello = ssl.MemoryBIO()
    with pytest.raises(ssl.SSLWantReadError):
        bench.client_context.wrap_bio(ssl.MemoryBIO(), hello, server_hostname="localhost").do_handshake()
    stream, peer = bench.accept()
    bench.secure(stream)

    peer.sendall(hello.read()[:sent])
    bench.iterate()
    leave(peer)

    bench.until(lambda: stream.ends)
    stream.close(lambda: stream.events.append("closed"))
    bench.until(lambda: "closed" in stream.events)
    assert (len(stream.ends), stream.events, bench.watched(stream)) == (1, ["closed"], False)


def test_a_forged_record_is_an_error_and_gives_no_data(bench):
    stream, peer = bench.connect()

    os.write(peer.fileno(), b"\x17\x03\x03\x00\x20" + bytes(32))

    bench.until(lambda: stream.ends)
    assert isinstance(stream.ends[0], SSL.Error)
    assert not stream.got


@both
def test_what_handlers_write_is_held_back_without_changing_its_order(bench, kind):
    (stream, peer), (other, listener) = bench.connect(kind), bench.connect(kind)
    pieces = [b"held", b"x" * 20_000, b"last"]
    stream.on_data = lambda _: list(map(other.write, pieces))

    peer.sendall(b"go")

    with listener.makefile("rb") as received:
        assert bench.run(lambda: received.read(20_008)) == b"".join(pieces)


def test_a_handler_that_raises_ends_its_own_stream_and_no_other_of_that_turn(bench):
    (faulty, one), (sound, other) = bench.connect("plain"), bench.connect("plain")
    faulty.on_data, sound.on_data = lambda _: 1 / 0, sound.write

    one.sendall(b"first")
    other.sendall(b"second")
    bench.until(lambda: faulty.ends)
    bench.iterate()

    assert other.recv(100) == b"second"
    assert (len(faulty.ends), sound.ends) == (1, [])
