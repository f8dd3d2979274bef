"""A small blocking EPP client over TLS (RFC 5734), and one over HTTPS."""

import socket
import ssl
from http.client import HTTPException, HTTPSConnection
from http.cookies import SimpleCookie
from pathlib import Path
from typing import Self
from urllib.parse import urlsplit

from eppproxy.epp.framing import Deframer, pack
from eppproxy.sandbox import commands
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


class HttpsClient:
    """One session with a registry that takes EPP over HTTPS. It asks for `greeting` as soon as it is made."""

    def __init__(self, url: str, ca: Path, identity: Identity | None, *, timeout: float = 10) -> None:
        parts = urlsplit(url)
        self._path = parts.path
        self._cookies = SimpleCookie()
        self._http = HTTPSConnection(parts.netloc, timeout=timeout, context=client_context(ca, identity))
        self.greeting = self._post(commands.hello())
        if not self.greeting.is_greeting:
            # Its refusal shows the envelope in which to ask again.
            self.greeting = self._post(self.greeting.mapping.spell(commands.hello()))
        self.mapping = self.greeting.mapping

    def ask(self, frame: bytes) -> Reply:
        """Raises Closed if the answer is anything but a whole 200."""
        return self._post(self.mapping.spell(frame))

    def _post(self, frame: bytes) -> Reply:
        cookies = "; ".join(f"{name}={each.value}" for name, each in self._cookies.items())
        try:
            self._http.request("POST", self._path, frame, {"Content-Type": "text/xml", "Cookie": cookies})
            response = self._http.getresponse()
            body = response.read()
        except (HTTPException, OSError) as error:
            self.close()
            if isinstance(error, TimeoutError | ssl.SSLCertVerificationError):
                raise
            raise Closed("the server closed the connection") from error
        if response.status != 200:
            raise Closed(f"the server answered with HTTP status {response.status}")
        for cookie in response.headers.get_all("Set-Cookie", ()):
            self._cookies.load(cookie)
        return Reply(body)

    def close(self) -> None:
        """Close the connection. The session lasts until its logout."""
        self._http.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()
