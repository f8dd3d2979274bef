"""The real thing, for tests: certificates, sandbox registries on loopback, `eppproxy serve` and clients.

with Rig(tmp_path) as rig:
    upstream = rig.upstream(Registry("legacy"))
    proxy = rig.serve({"main": rig.route(upstream, limits={"depth": 8})}, workers=2)
    client = proxy.log_in("main", dialect="addlEmail")
    assert client.ask(commands.check("domain", "a.example")).code == 1000
    proxy.wait_for("exchange", command="domain:check")

Starting a proxy takes about a second, so give one many routes and share it between tests.
"""

import json
import os
import signal
import socket
import ssl
import subprocess
import sys
import threading
import time
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path

import pytest
import yaml
from prometheus_client.parser import text_string_to_metric_families

from eppproxy.epp.framing import Deframer, pack
from eppproxy.net.streams import proxyheader
from eppproxy.sandbox import commands
from eppproxy.sandbox.certificates import make_certificates
from eppproxy.sandbox.client import Client, client_context
from eppproxy.sandbox.https import HttpsServer
from eppproxy.sandbox.registry import Registry

PATIENCE = 30
"""Seconds before any wait fails. It is long because the machine may be busy."""


def until(condition, what="the condition"):
    """Return the condition's first true value."""
    deadline = time.monotonic() + PATIENCE
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


def merged(base, overrides):
    """Sections are merged key by key. A value of None removes its key."""
    result = dict(base)
    for key, value in overrides.items():
        if value is None:
            result.pop(key, None)
        else:
            result[key] = merged(result.get(key, {}), value) if isinstance(value, dict) else value
    return result


@dataclass
class Call:
    """One connection, as the registry saw it."""

    socket: socket.socket
    host: str
    header: bytes = b""
    server_name: str | None = None
    certificate: str | None = None
    """The common name of the certificate that the proxy showed."""
    ended: bool = False


class Upstream:
    """A sandbox registry behind mutual TLS, with a thread for each connection.

    Set `script` to a function of (frame, handle) to stand between the socket and the registry.
    `handle(frame)` carries the command out and gives the answer. The script may wait before or after,
    and returns the frame to send, or None to hang up.
    """

    def __init__(self, registry, identity, ca, *, host="127.0.0.1", proxy_protocol=False):
        self.registry = registry
        self.script = None
        self.greeting = None
        """A first frame to send instead of the registry's."""
        self.calls = []
        self.context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=ca)
        self.context.load_cert_chain(identity.certificate, identity.key)
        self.context.verify_mode = ssl.CERT_REQUIRED
        self.context.sni_callback = lambda sock, name, _: setattr(sock, "asked_for", name)
        self._proxy_protocol = proxy_protocol
        self._listener = socket.create_server((host, 0), family=_family(host), backlog=1024)
        self.port = self._listener.getsockname()[1]
        self.address = f"[{host}]:{self.port}" if ":" in host else f"{host}:{self.port}"
        threading.Thread(target=self._accept, daemon=True).start()

    def hang_up(self):
        """Drop every connection."""
        for call in self.calls:
            _hang_up(call.socket)

    def close(self):
        _hang_up(self._listener)
        self._listener.close()
        self.hang_up()

    def _accept(self):
        with suppress(OSError):
            while True:
                sock, peer = self._listener.accept()
                self.calls.append(Call(sock, peer[0]))
                threading.Thread(target=self._serve, args=(self.calls[-1],), daemon=True).start()

    def _serve(self, call):
        with suppress(OSError, EOFError):
            call.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            while self._proxy_protocol and proxyheader.measure(call.header) != len(call.header):
                call.header += _receive(call.socket, 1)
            sock = self.context.wrap_socket(call.socket, server_side=True, do_handshake_on_connect=False)
            call.socket = sock
            sock.do_handshake()
            call.server_name = getattr(sock, "asked_for", None)
            call.certificate = dict(part[0] for part in sock.getpeercert()["subject"]).get("commonName")
            self._converse(sock)
        # Read to the end before closing, so that the last answer is not lost to a reset.
        with suppress(OSError):
            call.socket.shutdown(socket.SHUT_WR)
            while call.socket.recv(65536):
                pass
        call.socket.close()
        call.ended = True

    def _converse(self, sock):
        connection, deframer = self.registry.connect(), Deframer(1 << 26)
        answer = self.greeting or connection.greeting()
        while answer:
            sock.sendall(pack(answer))
            if connection.closed:
                return
            while (frame := deframer.take()) is None:
                deframer.feed(_receive(sock, 65536))
            script = self.script
            answer = script(frame, connection.handle) if script else connection.handle(frame)


class Proxy:
    """An `eppproxy serve` process. `settings` is what `write` puts in its file, at `path`."""

    def __init__(self, rig, folder, settings):
        folder.mkdir()
        self.rig, self.folder, self.settings = rig, folder, settings
        self.path, self.log_path = folder / "eppproxy.yaml", folder / "eppproxy.log"
        self.command = [sys.executable, "-m", "eppproxy", "serve", "-c", str(self.path)]
        self.environment = dict(os.environ)
        self.process = None
        self._lines, self._read = [], 0
        self.log_path.touch()
        self.write()

    def write(self, **overrides):
        self.settings = merged(self.settings, overrides)
        plain = json.loads(json.dumps(self.settings, default=str))
        self.path.write_text(yaml.safe_dump(plain, sort_keys=False, allow_unicode=True), encoding="utf-8")

    def patch(self, code):
        """Run this code in the process before the proxy starts, to inject a fault or shrink a bound."""
        launch = f"{code}\nfrom eppproxy.cli.main import main\nmain()"
        self.command = [sys.executable, "-c", launch, *self.command[3:]]

    def start(self):
        """Start, or start again, and wait until it serves. Ports that were 0 are new each time."""
        seen = len(self.log())
        with self.log_path.open("ab") as log:
            self.process = subprocess.Popen(
                self.command, stdout=log, stderr=log, env=self.environment, start_new_session=True
            )
        self.wait_for("ready", since=seen)
        return self

    def signal(self, number):
        self.process.send_signal(number)

    def reload(self, **overrides):
        """Change the file if asked to, send SIGHUP, and say whether the file was accepted."""
        if overrides:
            self.write(**overrides)
        seen = len(self.log())
        self.signal(signal.SIGHUP)
        return self.wait_for("reloaded", "reload-failed", since=seen)["event"] == "reloaded"

    def stop(self):
        """Drain, and return the exit status."""
        self.signal(signal.SIGTERM)
        return self.process.wait(PATIENCE)

    def kill(self):
        """SIGKILL the process and its workers."""
        if self.process and self.process.returncode is None:
            os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()

    def restart(self):
        """Drain it, unless it is already dead, and start it again."""
        if self.process.poll() is None:
            assert self.stop() == 0
        return self.start()

    def log(self, *events, since=0, **fields):
        """Return the lines so far, of any of these events, that have these values.

        Lines are written in batches, so use `wait_for` for one that is due.
        """
        with self.log_path.open("rb") as file:
            file.seek(self._read)
            fresh = file.read()
        fresh = fresh[: fresh.rfind(b"\n") + 1]
        assert all(line.startswith(b"{") for line in fresh.splitlines()), fresh.decode(errors="replace")
        self._read += len(fresh)
        self._lines += map(json.loads, fresh.splitlines())
        return [
            line
            for line in self._lines[since:]
            if (not events or line["event"] in events) and all(line.get(k) == v for k, v in fields.items())
        ]

    def wait_for(self, *events, since=0, **fields):
        """Return the first such line. `since` is a number of lines to skip, such as `len(proxy.log())`."""

        def found():
            alive = self.process.poll() is None
            lines = self.log(*events, since=since, **fields)
            assert lines or alive, f"the proxy has exited. Its log ends:\n{self.log_path.read_text()[-3000:]}"
            return lines

        return until(found, f"{events} with {fields} in {self.log_path}")[0]

    def workers(self):
        """Return the process ids of the live workers, where there are several."""
        lines = self.log("worker-started", "worker-died")
        return [
            pid for pid, event in {x["pid"]: x["event"] for x in lines}.items() if event == "worker-started"
        ]

    @contextmanager
    def stopped(self, pid):
        """Freeze one of its workers meanwhile."""
        os.kill(pid, signal.SIGSTOP)
        try:
            yield
        finally:
            os.kill(pid, signal.SIGCONT)

    def memory(self, kind="VmRSS"):
        """Return the process's resident bytes: now or, with `VmHWM`, at their peak."""
        status = Path(f"/proc/{self.process.pid}/status")
        if not status.exists():
            pytest.skip("there is no /proc")
        return int(status.read_text().split(f"{kind}:")[1].split()[0]) * 1024

    def address(self, listener="main"):
        """Return (host, port), or a socket's path, of a route (its last), or of a port such as `admin`."""
        name = listener if listener in ("admin", "aliases", "control", "lookup") else f"routes.{listener}"
        address = self.log("listening", listener=name)[-1]["address"]
        host, _, port = address.rpartition(":")
        return address.removeprefix("unix:") if address.startswith("unix:") else (host.strip("[]"), int(port))

    def port(self, listener="main"):
        return self.address(listener)[1]

    def dial(self, listener="main", *, source=None):
        """Return a bare socket, with nothing said yet. `source` is a loopback address to come from."""
        address = self.address(listener)
        sock = socket.socket(socket.AF_UNIX if isinstance(address, str) else _family(address[0]))
        self.rig.callback(sock.close)
        sock.settimeout(PATIENCE)
        if sock.family != socket.AF_UNIX:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        if source:
            sock.bind((source, 0))
        sock.connect(address)
        return sock

    def secure(self, route="main", identity=True, *, source=None, header=b"", context=None):
        """Return a socket after its handshake. `identity` is the rig's client, another, or None."""
        made = self.rig.certificates
        context = context or client_context(made.ca, made.client if identity is True else identity)
        sock = self.dial(route, source=source)
        sock.sendall(header)
        return self.rig.enter_context(context.wrap_socket(sock, server_hostname="localhost"))

    def connect(self, route="main", identity=True, **options):
        """Return a Client that has read its first frame. The options are those of `secure`."""
        return Client(self.secure(route, identity, **options))

    def log_in(self, route="main", cl_id="ClientX", *, identity=True, **login):
        """Other keywords, such as `dialect` and `idn`, go to `commands.login`."""
        client = self.connect(route, identity)
        reply = client.ask(commands.login(cl_id, **login))
        assert reply.code == 1000, reply
        return client

    def get(self, path):
        """Return the status and the text of an admin page."""
        connection = HTTPConnection(*self.address("admin"), timeout=PATIENCE)
        try:
            connection.request("GET", path)
            response = connection.getresponse()
            return response.status, response.read().decode()
        finally:
            connection.close()

    def metric(self, name, **labels):
        """Return the sum of the samples with this full name and these labels."""
        return sum(
            sample.value
            for family in text_string_to_metric_families(self.get("/metrics")[1])
            for sample in family.samples
            if sample.name == name and labels.items() <= sample.labels.items()
        )


class Rig(ExitStack):
    """Owns all that it makes, and ends it on exit."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        self.certificates = make_certificates(folder / "certificates")
        self._proxies = 0

    def upstream(self, registry=None, *, identity=None, **options):
        made = self.certificates
        upstream = Upstream(registry or Registry(), identity or made.registry, made.ca, **options)
        self.callback(upstream.close)
        return upstream

    def https_upstream(self, registry=None, *, identity=None, **options):
        """Return the sandbox's HttpsServer, which takes a `script` as an Upstream does."""
        made = self.certificates
        server = HttpsServer(registry or Registry(), identity or made.registry, made.ca, **options)
        return self.enter_context(server)

    def route(self, upstream, **overrides):
        """Return a route's settings, with mutual TLS on both sides. `upstream` may be an address."""
        made = self.certificates
        address = getattr(upstream, "url", None) or getattr(upstream, "address", upstream)
        own = {"certificate": made.proxy.certificate, "key": made.proxy.key}
        route = {
            "offer": ["addlEmail", "eai"],
            "listen": {"address": "127.0.0.1:0", **own, "client_ca": made.ca},
            "registry": {"address": address, "ca": made.ca, **own},
        }
        return merged(route, overrides)

    def configure(self, routes, **overrides):
        """Return a proxy that is not started. It has an admin port, and a SQLite store in its folder."""
        self._proxies += 1
        settings = merged({"admin": {"address": "127.0.0.1:0"}, "routes": routes}, overrides)
        proxy = Proxy(self, self.folder / f"proxy{self._proxies}", settings)
        self.callback(proxy.kill)
        return proxy

    def serve(self, routes, **overrides):
        return self.configure(routes, **overrides).start()

    def dead_address(self):
        """Return a loopback address that refuses connections, and that nobody else can take."""
        sock = self.enter_context(socket.socket())
        sock.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{sock.getsockname()[1]}"


def _family(host):
    return socket.AF_INET6 if ":" in host else socket.AF_INET


def _receive(sock, size):
    if not (data := sock.recv(size)):
        raise EOFError
    return data


def _hang_up(sock):
    with suppress(OSError):
        socket.socket.shutdown(sock, socket.SHUT_RDWR)
