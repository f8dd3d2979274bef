"""A small blocking EPP client over TLS (RFC 5734)."""

import socket
import ssl
from pathlib import Path
from typing import Self

from eppproxy.epp.framing import Deframer, pack
from eppproxy.sandbox.certificates import Identity
from eppproxy.sandbox.reply import Reply

MAX_FRAME = 1 << 26


class Closed(ConnectionError):
    """The server closed the connection instead of sending a frame."""


def client_context(ca: Path, identity: Identity | None) -> ssl.SSLContext:
    context = ssl.create_default_context(cafile=ca)
    if identity:
        context.load_cert_chain(identity.certificate, identity.key)
    return context


class Client:
    """One connection. It reads the first frame, which is `greeting`, as soon as it is made.

    Frames from `commands` go out in `mapping`, which is the one that the greeting announces.
    """

    def __init__(self, connection: socket.socket) -> None:
        self.socket = connection
        self._deframer = Deframer(MAX_FRAME)
        try:
            self.greeting = self.receive()
            self.mapping = self.greeting.mapping
        except BaseException:
            self.close()
            raise

    @classmethod
    def connect(
        cls, port: int, ca: Path, identity: Identity | None, *, host: str = "127.0.0.1", timeout: float = 10
    ) -> Self:
        context = client_context(ca, identity)
        with socket.create_connection((host, port), timeout) as plain:
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            return cls(context.wrap_socket(plain, server_hostname=host))

    def send(self, *frames: bytes) -> None:
        """Several frames go in one write, pipelined."""
        self.socket.sendall(b"".join(pack(self.mapping.spell(frame)) for frame in frames))

    def receive(self) -> Reply:
        """Raises Closed, TimeoutError, or ssl.SSLError if the server refused the certificate."""
        while (frame := self._deframer.take()) is None:
            try:
                data = self.socket.recv(65536)
            except (ConnectionError, ssl.SSLEOFError):
                data = b""
            if not data:
                raise Closed("the server closed the connection")
            self._deframer.feed(data)
        return Reply(frame)

    def ask(self, frame: bytes) -> Reply:
        try:
            self.send(frame)
        except (ConnectionError, ssl.SSLEOFError) as error:
            raise Closed("the server closed the connection") from error
        return self.receive()

    def close(self) -> None:
        self.socket.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
