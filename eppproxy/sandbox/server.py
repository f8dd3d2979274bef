"""The sandbox registry on a loopback port, with mutual TLS (RFC 5734)."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from ipaddress import ip_address
from pathlib import Path
from typing import Any

from cryptography import x509
from cryptography.hazmat.primitives.serialization import load_pem_private_key
from OpenSSL import SSL, crypto
from twisted.internet.error import CannotListenError
from twisted.internet.protocol import Factory, Protocol
from twisted.internet.ssl import ContextFactory

from eppproxy.epp.framing import Deframer, FramingError, pack
from eppproxy.sandbox.certificates import Identity
from eppproxy.sandbox.registry import Registry

MAX_FRAME = 1 << 25
Watcher = Callable[[bytes, bytes], None]


class SandboxError(Exception):
    """The sandbox cannot start. The message says why, and what to do."""


class Tls(ContextFactory):
    """The server's side of TLS. It demands a client certificate."""

    def __init__(self, identity: Identity, client_ca: Path) -> None:
        self._context = context = SSL.Context(SSL.TLS_SERVER_METHOD)
        context.set_min_proto_version(SSL.TLS1_2_VERSION)
        context.set_verify(SSL.VERIFY_PEER | SSL.VERIFY_FAIL_IF_NO_PEER_CERT)
        # Without it, OpenSSL fails a client that tries to resume a session.
        context.set_session_id(b"eppproxy sandbox")
        with read_pem(identity.certificate, "a PEM certificate") as text:
            leaf, *chain = x509.load_pem_x509_certificates(text)
            context.use_certificate(leaf)
            for link in chain:
                context.add_extra_chain_cert(link)
        with read_pem(identity.key, f"the PEM key of {identity.certificate}, without a passphrase") as text:
            key: Any = load_pem_private_key(text, None)
            context.use_privatekey(key)
            context.check_privatekey()
        with read_pem(client_ca, "a file of PEM certificates") as text:
            store: Any = context.get_cert_store()
            for authority in x509.load_pem_x509_certificates(text):
                store.add_cert(crypto.X509.from_cryptography(authority))

    def getContext(self) -> SSL.Context:
        return self._context


@contextmanager
def read_pem(path: Path, wanted: str) -> Iterator[bytes]:
    """Give a file's text, however it was saved, and name the file if that cannot be used."""
    try:
        # PEM is ASCII, so dropping all else undoes a BOM and UTF-16.
        yield b"\n".join(re.sub(rb"[\0\x80-\xff]", b"", path.read_bytes()).splitlines())
    except (OSError, ValueError, TypeError, SSL.Error):
        raise SandboxError(f"{path} cannot be read, or is not {wanted}") from None


class _Epp(Protocol):
    transport: Any

    def __init__(self, registry: Registry, watcher: Watcher | None) -> None:
        self._connection = registry.connect()
        self._watcher = watcher
        self._deframer = Deframer(MAX_FRAME)

    def connectionMade(self) -> None:
        self._connection.peer = self.transport.getPeer().host
        self.transport.setTcpNoDelay(True)
        self.transport.write(pack(self._connection.greeting()))

    def dataReceived(self, data: bytes) -> None:
        self._deframer.feed(data)
        try:
            while not self._connection.closed and (frame := self._deframer.take()) is not None:
                answers = self._connection.exchange(frame)
                if self._watcher:
                    self._watcher(frame, b"\n".join(answers))
                for answer in answers:
                    self.transport.write(pack(answer))
        except FramingError:
            self._connection.closed = True
        if self._connection.closed:
            self.transport.loseConnection()


def listen(
    reactor: Any, registry: Registry, tls: Tls, host: str, port: int, watcher: Watcher | None = None
) -> int:
    """Return the port, which the kernel picks if `port` is 0."""
    factory = Factory.forProtocol(lambda: _Epp(registry, watcher))
    with listening_on(host, port):
        return int(reactor.listenSSL(port, factory, tls, backlog=512, interface=host).getHost().port)


@contextmanager
def listening_on(host: str, port: int) -> Iterator[None]:
    """Refuse any address but loopback, and explain a failure to bind."""
    try:
        loopback = ip_address(host).is_loopback
    except ValueError:
        loopback = False
    if not loopback:
        raise SandboxError(f"the sandbox listens on loopback only, not on {host}. Use 127.0.0.1 or ::1")
    try:
        yield
    except (CannotListenError, OSError) as error:
        cause = (error if isinstance(error, OSError) else error.socketError).strerror
        raise SandboxError(
            f"cannot listen on port {port} of {host}: {cause}. Choose another --port"
        ) from None
