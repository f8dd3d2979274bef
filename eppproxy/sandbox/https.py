"""The sandbox registry over HTTPS, as .pl, .it and .gr deploy EPP: a POST for each frame, and a cookie."""

import secrets
import socket
import ssl
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Mapping, MutableSequence
from contextlib import suppress
from dataclasses import dataclass, field
from http.cookies import SimpleCookie
from http.server import BaseHTTPRequestHandler
from pathlib import Path
from socketserver import ThreadingTCPServer
from typing import Any, Self

from eppproxy.sandbox.backend.connection import Connection
from eppproxy.sandbox.certificates import Identity
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.server import MAX_FRAME, Watcher, listening_on, read_pem

PATH = "/epp"
COOKIE = "JSESSIONID"


@dataclass(frozen=True, slots=True)
class HttpAnswer:
    status: int
    body: bytes = b""
    headers: Mapping[str, str | None] = field(default_factory=dict)
    """They replace the usual ones, so a Content-Length that is too long cuts a body short. None drops one."""


@dataclass(frozen=True, slots=True)
class Post:
    frame: bytes
    cookie: str | None
    headers: Mapping[str, str]
    """By name in lower case."""
    peer: tuple[str, int]
    certificate: str | None
    """The common name in the client's certificate."""


Script = Callable[[bytes, Callable[[bytes], bytes]], bytes | HttpAnswer | None]


class HttpsServer(ThreadingTCPServer):
    """Serves from threads of its own until `close`. Without `client_ca`, it asks for no certificate.

    A registrar may have `slots` sessions, and only a logout or `expire` frees one.
    Set `script` to a function of (frame, answer) to stand in the way: `answer(frame)` asks the registry.
    It returns a frame, an HttpAnswer such as a 502 or a redirect, or None to break the connection.
    """

    daemon_threads = allow_reuse_address = True
    request_queue_size = 512

    def __init__(
        self,
        registry: Registry,
        identity: Identity,
        client_ca: Path | None = None,
        *,
        host: str = "127.0.0.1",
        port: int = 0,
        slots: int | None = None,
        watcher: Watcher | None = None,
        keep_posts: bool = True,
    ) -> None:
        self.registry, self.slots, self.watcher = registry, slots, watcher
        self.script: Script | None = None
        self.sessions: dict[str, Connection] = {}
        """By cookie."""
        self.posts: MutableSequence[Post] = [] if keep_posts else deque(maxlen=0)
        self.sockets: set[socket.socket] = set()
        self.context = _context(identity, client_ca)
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        with listening_on(host, port):
            super().__init__((host, port), _Handler)
        self.port: int = self.socket.getsockname()[1]
        self.url = f"https://{f'[{host}]' if ':' in host else host}:{self.port}{PATH}"
        threading.Thread(target=self.serve_forever, args=(0.05,), daemon=True).start()

    @property
    def logged_in(self) -> list[str]:
        """The registrar of each session that takes a slot."""
        return [each.cl_id for each in list(self.sessions.values()) if each.cl_id and not each.closed]

    def expire(self) -> None:
        """Forget every session, as a restart or a time limit does."""
        self.sessions.clear()

    def hang_up(self) -> None:
        """Close every connection. The sessions live on."""
        for each in list(self.sockets):
            with suppress(OSError):
                socket.socket.shutdown(each, socket.SHUT_RDWR)

    def close(self) -> None:
        self.shutdown()
        self.server_close()
        self.hang_up()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def finish_request(self, request: Any, client_address: Any) -> None:
        # A failed handshake or a lost client is the client's to report.
        with suppress(OSError), self.context.wrap_socket(request, server_side=True) as secured:
            self.sockets.add(secured)
            try:
                super().finish_request(secured, client_address)
            finally:
                self.sockets.discard(secured)

    def answer(self, post: Post) -> HttpAnswer | None:
        self.posts.append(post)
        cookie = post.cookie or ""
        session = self.sessions.get(cookie) or Connection(self.registry, self._has_slot)
        before, session.peer = session.cl_id, post.peer[0]
        answer = self.script(post.frame, session.handle) if self.script else session.handle(post.frame)
        headers = {}
        # As servlet containers do, a login gets a fresh cookie.
        if session.closed or cookie not in self.sessions or session.cl_id != before:
            self.sessions.pop(cookie, None)
            if not session.closed:
                self.sessions[cookie := secrets.token_hex(16)] = session
                headers["Set-Cookie"] = f"{COOKIE}={cookie}; Path=/; Secure; HttpOnly"
        if not isinstance(answer, bytes):
            return answer
        if self.watcher:
            self.watcher(post.frame, answer)
        return HttpAnswer(200, answer, headers) if answer else None

    def _has_slot(self, cl_id: str) -> bool:
        return self.slots is None or self.logged_in.count(cl_id) < self.slots


class _Handler(BaseHTTPRequestHandler):
    server: HttpsServer
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_POST(self) -> None:
        length = self.headers.get("Content-Length", "")
        if not length.isdecimal() or int(length) > MAX_FRAME:
            self.send_error(413 if length.isdecimal() else 411)
            return
        frame = self.rfile.read(int(length))
        if self.headers.get_content_type() != "text/xml":
            self.send_error(415)
            return
        cookie = SimpleCookie(self.headers.get("Cookie", "")).get(COOKIE)
        names = dict(part[0] for part in (self.connection.getpeercert() or {}).get("subject", ()))
        headers = {name.lower(): value for name, value in self.headers.items()}
        post = Post(
            frame, cookie.value if cookie else None, headers, self.client_address[:2], names.get("commonName")
        )
        self._send(self.server.answer(post) if len(frame) == int(length) else None)

    def _send(self, answer: HttpAnswer | None) -> None:
        if answer is None:
            self.close_connection = True
            return
        usual = {"Content-Type": "text/xml; charset=UTF-8", "Content-Length": str(len(answer.body))}
        self.send_response(answer.status)
        for name, value in {**usual, **answer.headers}.items():
            if value is not None:
                self.send_header(name, value)
        self.end_headers()
        self.wfile.write(answer.body)
        self.close_connection |= "Content-Length" in answer.headers

    def log_message(self, format: str, *args: object) -> None:
        """`posts` and the watcher are the log."""


def _context(identity: Identity, client_ca: Path | None) -> ssl.SSLContext:
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    wanted = f"the PEM key of {identity.certificate}, without a passphrase"
    with (
        read_pem(identity.certificate, "a PEM certificate") as chain,
        read_pem(identity.key, wanted) as key,
        tempfile.NamedTemporaryFile() as plain,
    ):
        # The ssl module reads these from a file only, and only in plain ASCII.
        Path(plain.name).write_bytes(chain if key == chain else chain + b"\n" + key)
        context.load_cert_chain(plain.name, password="")
    if client_ca:
        context.verify_mode = ssl.CERT_REQUIRED
        with read_pem(client_ca, "a file of PEM certificates") as authorities:
            context.load_verify_locations(cadata=authorities.decode())
    return context
