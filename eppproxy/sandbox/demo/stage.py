"""The demo's stage: two sandbox registries, and a real `eppproxy serve` process in front of them."""

import json
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from twisted.internet import reactor

from eppproxy.sandbox import commands
from eppproxy.sandbox.certificates import Certificates, make_certificates
from eppproxy.sandbox.client import Client
from eppproxy.sandbox.configuration import route
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.server import SandboxError, Tls, listen

HOST = "127.0.0.1"
PATIENCE = 60


@dataclass(frozen=True, slots=True)
class Route:
    registry: Registry
    registry_port: int
    port: int


@dataclass(frozen=True, slots=True)
class Stage:
    certificates: Certificates
    routes: dict[str, Route]
    """By the registry's dialect."""
    configuration: Path
    log: Path
    proxy: subprocess.Popen[bytes]

    def log_in(self, port: int, dialect: str, idn: str = "none") -> Client:
        client = Client.connect(port, self.certificates.ca, self.certificates.client)
        reply = client.ask(commands.login(dialect=dialect, idn=idn))
        if reply.code != 1000:
            client.close()
            raise SandboxError(f"a login as {dialect} got {reply.code}: {reply.reason}")
        return client


@contextmanager
def set_stage(folder: Path) -> Iterator[Stage]:
    """Start everything, with its files in a folder. Twisted's reactor allows this once in a process."""
    made = make_certificates(folder)
    tls = Tls(made.registry, made.ca)
    registries = {dialect: Registry(dialect, keep_frames=False) for dialect in ("legacy", "eai-20")}
    behind = {name: listen(reactor, registry, tls, HOST, 0) for name, registry in registries.items()}
    settings = {name: route(f"{HOST}:0", f"{HOST}:{port}", made) for name, port in behind.items()}
    configuration, log = folder / "eppproxy.yaml", folder / "eppproxy.log"
    configuration.write_text(yaml.safe_dump({"routes": settings}, sort_keys=False))
    with _reactor_thread(), _serve(configuration, log) as proxy:
        ports = _await_ports(proxy, log)
        routes = {name: Route(registries[name], behind[name], ports[f"routes.{name}"]) for name in registries}
        yield Stage(made, routes, configuration, log, proxy)


@contextmanager
def _reactor_thread() -> Iterator[None]:
    running: Any = reactor
    thread = threading.Thread(target=running.run, kwargs={"installSignalHandlers": False}, daemon=True)
    thread.start()
    try:
        yield
    finally:
        running.callFromThread(running.stop)
        thread.join(PATIENCE)


@contextmanager
def _serve(configuration: Path, log: Path) -> Iterator[subprocess.Popen[bytes]]:
    command = [sys.executable, "-m", "eppproxy", "serve", "-c", str(configuration)]
    with log.open("wb") as output:
        proxy = subprocess.Popen(
            command, cwd=configuration.parent, stdin=subprocess.DEVNULL, stdout=output, stderr=output
        )
    try:
        yield proxy
    finally:
        proxy.terminate()
        try:
            proxy.wait(10)
        except subprocess.TimeoutExpired:
            proxy.kill()
            proxy.wait()


def _await_ports(proxy: subprocess.Popen[bytes], log: Path) -> dict[str, int]:
    """Return each listener's port, once the proxy's log says that it is ready."""
    deadline = time.monotonic() + PATIENCE
    while proxy.poll() is None and time.monotonic() < deadline:
        whole_lines = log.read_bytes().split(b"\n")[:-1]
        events = [json.loads(line) for line in whole_lines if line.startswith(b"{")]
        if any(event["event"] == "ready" for event in events):
            listening = (event for event in events if event["event"] == "listening")
            return {event["listener"]: int(event["address"].rpartition(":")[2]) for event in listening}
        time.sleep(0.02)
    raise SandboxError(f"the proxy did not start. It said:\n{log.read_text(errors='replace')}")
