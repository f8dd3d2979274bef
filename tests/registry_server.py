"""The sandbox registry behind TLS, in threads of the test process, with hooks on single frames.

with RegistryServer(Registry("legacy"), certificates) as server:
    hook = server.hold(b"contact:create", after=True)  # applied; the answer waits
    ...
    hook.wait()
    hook.release()                                     # or hook.release(drop=True)
"""

import contextlib
import hashlib
import socket
import ssl
import threading
from dataclasses import dataclass, field

from eppproxy.epp.framing import Deframer, FramingError, pack
from eppproxy.sandbox.registry import Registry

PATIENCE = 20


@dataclass
class Hook:
    """Acts on the next `times` commands that match: bytes that the frame contains, or a predicate."""

    match: object
    after: bool
    times: float
    holds: bool = False
    drops: bool = False
    answer: object = None
    frame: bytes | None = None
    reached: threading.Event = field(default_factory=threading.Event)
    released: threading.Event = field(default_factory=threading.Event)

    def wait(self):
        """Return the command, once it has got this far."""
        assert self.reached.wait(PATIENCE), f"no command matched {self.match!r}"
        return self.frame

    def release(self, drop=False):
        self.drops = self.drops or drop
        self.released.set()


@dataclass
class Peer:
    """One TCP connection. `name` and `fingerprint` are its certificate's, once the handshake is done."""

    address: tuple
    socket: socket.socket
    preamble: object = None
    name: str | None = None
    fingerprint: str | None = None
    tls_version: str | None = None
    error: Exception | None = None
    session: object = None
    received: list = field(default_factory=list)
    closed: threading.Event = field(default_factory=threading.Event)

    def hang_up(self):
        with contextlib.suppress(OSError):
            socket.socket.shutdown(self.socket, socket.SHUT_RDWR)


class RegistryServer:
    """Listens at once. These attributes may be set at any time:

    `greeting`: bytes to send first instead of the registry's (b"" sends nothing);
    `preamble`: a function that reads from the plain socket before TLS, its result kept on the Peer;
    `context`: the ssl.SSLContext.
    """

    def __init__(self, registry, certificates, *, identity=None, host="127.0.0.1", port=0):
        self.registry = registry or Registry()
        identity = identity or certificates.registry
        self.context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=certificates.ca)
        self.context.verify_mode = ssl.CERT_REQUIRED
        self.context.load_cert_chain(identity.certificate, identity.key)
        self.greeting = None
        self.preamble = None
        self.connections = []
        self._hooks = []
        self._lock = threading.Lock()
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        self._listener = socket.create_server((host, port), family=family, backlog=512)
        self.port = self._listener.getsockname()[1]
        self.address = f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"
        self._acceptor = threading.Thread(target=self._accept, daemon=True)
        self._acceptor.start()

    def hold(self, match=b"", *, after=False, times=1):
        """Keep a command waiting, before or after it is applied, until the hook is released."""
        return self._add(Hook(match, after, times, holds=True))

    def drop(self, match=b"", *, after=False, times=1):
        """Close the connection without an answer, before or after the command is applied."""
        return self._add(Hook(match, after, times, drops=True))

    def replace(self, match, answer, *, after=False, times=1):
        """Send another answer: bytes, or a function of the command (before) or of the real answer (after)."""
        return self._add(Hook(match, after, times, answer=answer))

    def clear_hooks(self):
        with self._lock:
            hooks, self._hooks = self._hooks, []
        for hook in hooks:
            hook.release(drop=not hook.released.is_set())

    def hang_up(self):
        """Close every connection, and keep listening."""
        for peer in list(self.connections):
            peer.hang_up()

    def close(self):
        with contextlib.suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._listener.close()
        self._acceptor.join(PATIENCE)
        self.hang_up()
        self.clear_hooks()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    def _add(self, hook):
        with self._lock:
            self._hooks.append(hook)
        return hook

    def _accept(self):
        with contextlib.suppress(OSError):
            while True:
                plain, address = self._listener.accept()
                peer = Peer(address, plain)
                self.connections.append(peer)
                threading.Thread(target=self._serve, args=(peer,), daemon=True).start()

    def _serve(self, peer):
        try:
            self._shake_hands(peer)
            self._converse(peer)
        except (OSError, FramingError) as error:
            peer.error = error
        finally:
            peer.socket.close()
            peer.closed.set()

    def _shake_hands(self, peer):
        peer.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if self.preamble:
            peer.preamble = self.preamble(peer.socket)
        peer.socket = tls = self.context.wrap_socket(peer.socket, True, do_handshake_on_connect=False)
        tls.do_handshake()
        peer.tls_version = tls.version()
        if certificate := tls.getpeercert(binary_form=True):
            peer.fingerprint = hashlib.sha256(certificate).hexdigest()
            peer.name = dict(part[0] for part in tls.getpeercert()["subject"]).get("commonName")

    def _converse(self, peer):
        peer.session = session = self.registry.connect()
        if first := session.greeting() if self.greeting is None else self.greeting:
            peer.socket.sendall(pack(first))
        deframer = Deframer(1 << 26)
        while not session.closed:
            if (frame := deframer.take()) is None:
                if not (data := peer.socket.recv(65536)):
                    return
                deframer.feed(data)
                continue
            peer.received.append(frame)
            answer = self._run_hook(frame, None)
            if answer is None:
                answer = self._run_hook(frame, session.handle(frame))
            if not answer:
                return
            peer.socket.sendall(pack(answer))

    def _run_hook(self, frame, answer):
        """Return the answer: None if there is none yet, and empty to hang up."""
        with self._lock:
            waiting = (hook for hook in self._hooks if hook.times > 0 and hook.after == (answer is not None))
            hook = next(
                (h for h in waiting if (h.match(frame) if callable(h.match) else h.match in frame)), None
            )
            if hook is None:
                return answer
            hook.times -= 1
        hook.frame = frame
        hook.reached.set()
        if hook.holds:
            hook.released.wait()
        if hook.drops:
            return b""
        if callable(hook.answer):
            return hook.answer(frame if answer is None else answer)
        return answer if hook.answer is None else hook.answer
