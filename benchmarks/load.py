"""The load generator: each connection sends its next command when the last is answered."""

import itertools
import selectors
import socket
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from statistics import median, quantiles

from benchmarks.canned import BASE
from eppproxy.epp.framing import Deframer, pack
from eppproxy.sandbox import commands
from eppproxy.sandbox.client import client_context

SECOND = "麥克風@example.com"
DONE = b'code="1000"'
_ADDITIONAL = commands.second("addlEmail", SECOND, primary=True)
_serial = itertools.count()


def check(*names):
    """A kind of work is an endless supply of frames, each with the bytes that its answer must have."""
    return itertools.repeat((pack(commands.check("domain", *names)), DONE))


def _for_ids(frame, ids, expected=DONE):
    # Ids are all of one length, so one packed frame serves as the template.
    packed = pack(frame)
    return ((packed.replace(b"c0000000000", id.encode()), expected) for id in ids)


def contact_id(number):
    return f"c{number:010}"


def fresh_ids():
    return (f"n{number:010}" for number in _serial)


def create(ids):
    return _for_ids(commands.create_contact(contact_id(0), BASE, _ADDITIONAL), ids)


def info(ids, *, restored):
    return _for_ids(commands.info("contact", contact_id(0)), ids, SECOND.encode() if restored else DONE)


def mixed():
    """One contact's whole life, with checks, a poll and a refusal, over and over."""
    other = "пошта@example.com"
    for id in fresh_ids():
        yield from create([id])
        yield from info([id, id], restored=True)
        yield pack(commands.update("contact", id, commands.second("addlEmail", other))), DONE
        yield pack(commands.info("contact", id)), other.encode()
        yield from itertools.islice(check(f"{id}.example"), 8)
        yield pack(commands.poll()), b'code="1300"'
        yield pack(commands.create_contact(id, SECOND)), b'code="2005"'
        yield pack(commands.delete("contact", id)), DONE


@dataclass
class Result:
    rate: float
    """Commands a second."""
    cpu: float
    """The candidate's, in microseconds a command, like the latencies."""
    p50: float
    p99: float

    @classmethod
    def median(cls, results):
        return cls(*map(median, zip(*(vars(result).values() for result in results), strict=True)))


class Connection:
    def __init__(self, context, port):
        sock = socket.create_connection(("127.0.0.1", port), timeout=60)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket = context.wrap_socket(sock, server_hostname="localhost")
        self._deframer = Deframer(1 << 24)
        self._expected, self.sent_at = b"<greeting>", 0.0
        self.finish()
        self.ask(pack(commands.login(dialect="addlEmail")), DONE)

    def send(self, frame, expected):
        self._expected, self.sent_at = expected, time.perf_counter()
        self.socket.sendall(frame)

    def finish(self):
        while (frame := self._deframer.take()) is None:
            data = self.socket.recv(16384)
            assert data, "the connection closed"
            self._deframer.feed(data)
        assert self._expected in frame, frame

    def ask(self, frame, expected):
        self.send(frame, expected)
        self.finish()


@contextmanager
def connected(bench, candidate, count):
    context = client_context(bench.certificates.ca, bench.certificates.client)
    with ExitStack() as stack:
        connections = []
        for _ in range(count):
            connections.append(Connection(context, candidate.port))
            stack.callback(connections[-1].socket.close)
        yield connections


def measure(bench, candidate, work, count, seconds):
    """`work()` gives one connection its frames. Handshakes and the first answers are not counted."""
    with connected(bench, candidate, count) as connections, selectors.DefaultSelector() as selector:
        for connection in connections:
            frames = work()
            connection.ask(*next(frames))
            selector.register(connection.socket, selectors.EVENT_READ, (connection, frames))
        latencies, started, cpu = [], time.perf_counter(), candidate.cpu()
        for key in selector.get_map().values():
            key.data[0].send(*next(key.data[1]))
        while selector.get_map():
            events = selector.select(60)
            assert events, f"{candidate.name} stopped answering"
            for key, _ in events:
                connection, frames = key.data
                connection.finish()
                now = time.perf_counter()
                latencies.append(now - connection.sent_at)
                if now - started < seconds:
                    connection.send(*next(frames))
                else:
                    selector.unregister(connection.socket)
        done, cuts = len(latencies), quantiles(latencies, n=100)
        return Result(
            done / (now - started), (candidate.cpu() - cpu) / done * 1e6, cuts[49] * 1e6, cuts[98] * 1e6
        )
