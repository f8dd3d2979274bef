import pytest
from twisted.internet.testing import StringTransport

from eppproxy.server.ports.socketmap import SocketmapFactory, recipient
from eppproxy.session.coroutines import Promise
from eppproxy.store.interface import StoreError


class SlowStore:
    def __init__(self):
        self.asked = []

    async def resolve(self, alias):
        self.asked.append((alias, answer := Promise()))
        if isinstance(found := await answer, Exception):
            raise found
        return found


def netstring(data):
    return b"%d:%s," % (len(data), data)


@pytest.fixture
def postfix():
    store, transport = SlowStore(), StringTransport()
    protocol = SocketmapFactory(store).buildProtocol(None)
    protocol.makeConnection(transport)
    return store, transport, protocol


def test_answers_come_in_order_whatever_the_split(postfix):
    store, transport, protocol = postfix
    keys = "a@Faß.example".encode(), b"relay.example.net", b"b@relay.example.net", b"c@relay.example.net"

    for byte in b"".join(netstring(b"aliases " + key) for key in keys):
        protocol.dataReceived(bytes([byte]))
    assert (transport.value(), transport.producerState) == (b"", "paused")
    store.asked[0][1].keep("麥克風@example.com")
    store.asked[1][1].keep(None)
    store.asked[2][1].keep(StoreError("the database is locked"))

    answers = "OK 麥克風@example.com".encode(), b"NOTFOUND ", b"NOTFOUND ", b"TEMP the database is locked"
    assert transport.value() == b"".join(map(netstring, answers))
    assert store.asked[0][0] == "a@xn--fa-hia.example"
    assert transport.producerState == "producing"


def test_a_fault_in_a_look_up_ends_the_connection_with_no_answer(postfix):
    store, transport, protocol = postfix

    protocol.dataReceived(netstring(b"aliases a@relay.example.net"))
    store.asked[0][1].keep(KeyError())

    assert transport.disconnecting and not transport.value()


def test_a_peer_that_does_not_read_is_not_read(postfix):
    _, transport, protocol = postfix

    protocol.pauseProducing()
    protocol.dataReceived(netstring(b"aliases user"))
    assert transport.producerState == "paused"

    protocol.resumeProducing()
    assert transport.producerState == "producing"


@pytest.mark.parametrize(
    "request_, answer",
    [(b"aliases \xff@example.com", b"NOTFOUND "), (b"aliases @example.com", b"NOTFOUND "), (b"", b"PERM ")],
)
def test_what_cannot_be_an_alias_does_not_reach_the_store(postfix, request_, answer):
    store, transport, protocol = postfix

    protocol.dataReceived(netstring(request_))

    assert answer in transport.value() and not store.asked


@pytest.mark.parametrize("data", [b"GET / HTTP/1.1\r\n", b"999999999:", b"1:a;"])
def test_what_is_no_netstring_ends_the_connection(postfix, data):
    _, transport, protocol = postfix

    protocol.dataReceived(data)

    assert transport.disconnecting and not transport.value()


@pytest.mark.parametrize(
    "address, spelling",
    [
        ("a\u0300\u00e0@Faß.example", "a\u0300\u00e0@xn--fa-hia.example"),
        ('"é b, c@d"@example.com', '"é b, c@d"@example.com'),
        ("é@a.example, b@example.com", '"é@a.example, b"@example.com'),
        ('é"\\@example.com', '"é\\"\\\\"@example.com'),
        ("é@example.com, root", None),
        ("é\nb c@example.com", None),
        ("@example.com", None),
        ("root", None),
    ],
)
def test_a_result_is_one_recipient_or_none(address, spelling):
    assert recipient(address) == spelling
