"""The processes that are compared, each with mutual TLS on both sides, and what they cost."""

import io
import json
import shutil
import socket
import subprocess
import sys
import tarfile
import time
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from eppproxy.sandbox.certificates import make_certificates

HAPROXY = """
global
    nbthread 1
    maxconn 1000
defaults
    mode tcp
    timeout connect 10s
    timeout client 10m
    timeout server 10m
listen epp
    bind 127.0.0.1:{port} ssl crt {both} ca-file {ca} verify required
    server registry 127.0.0.1:{registry} ssl crt {both} ca-file {ca} verify required verifyhost localhost
"""
# stunnel is either a TLS server or a TLS client, so it takes two services, here in one process.
STUNNEL = """
foreground = yes
syslog = no
cert = {both}
CAfile = {ca}
verifyChain = yes
socket = l:TCP_NODELAY=1
socket = r:TCP_NODELAY=1
[in]
accept = 127.0.0.1:{port}
connect = 127.0.0.1:{middle}
[out]
client = yes
accept = 127.0.0.1:{middle}
connect = 127.0.0.1:{registry}
checkHost = localhost
"""


@dataclass
class Candidate:
    name: str
    port: int
    process: subprocess.Popen | None = None
    settings: Path | None = None
    log: Path | None = None
    startup: float = 0.0

    def cpu(self):
        """Seconds that all its threads have used, from the kernel's clock for the process."""
        return time.clock_gettime((~self.process.pid << 3) | 2) if self.process else 0.0

    def memory(self):
        """Resident kilobytes."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmRSS:")[2].split()[0])

    def stop(self):
        self.process.kill()
        self.process.wait()


class Bench(ExitStack):
    """Owns the certificates, the canned registry and every candidate."""

    def __init__(self, folder, baseline):
        super().__init__()
        self.folder, self._baseline = folder, baseline
        self.certificates = made = make_certificates(folder)
        self._both = folder / "both.pem"
        self._both.write_bytes(made.proxy.certificate.read_bytes() + made.proxy.key.read_bytes())
        command = [sys.executable, "-m", "benchmarks.canned", folder]
        registry = self.enter_context(subprocess.Popen(command, stdout=subprocess.PIPE))
        self.callback(registry.kill)
        self.direct = Candidate("no proxy", int(registry.stdout.readline()))

    def haproxy(self):
        return self._outside("HAProxy", HAPROXY, [program("haproxy"), "-db", "-f"])

    def stunnel(self):
        return self._outside("stunnel", STUNNEL, [program("stunnel4", "stunnel")])

    def eppproxy(self, store=None, name="eppproxy", source=None, **sections):
        """With the default settings, so it logs every exchange, here to a file."""
        made, port = self.certificates, _free_port()
        own = {"certificate": made.proxy.certificate, "key": made.proxy.key}
        route = {
            "listen": {"address": f"127.0.0.1:{port}", "client_ca": made.ca, **own},
            "registry": {"address": f"127.0.0.1:{self.direct.port}", "ca": made.ca, **own},
            **sections,
        }
        settings = {"store": store or f"sqlite:///{port}.db", "routes": {"bench": route}}
        command = [sys.executable, "-m", "eppproxy", "serve", "-c"]
        return self._start(name, port, json.dumps(settings, default=str), command, source)

    def baseline(self):
        """The last release, from git's history. `python -m` finds the package in its working folder first."""
        archive = subprocess.run(["git", "archive", self._baseline, "eppproxy"], capture_output=True)
        if archive.returncode:
            sys.exit(f"git has no commit {self._baseline} here. Name another with --baseline")
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(self.folder / "baseline", filter="data")
        return self.eppproxy(name="the last release", source=self.folder / "baseline")

    def _outside(self, name, template, command):
        port = _free_port()
        places = {"registry": self.direct.port, "middle": _free_port(), "both": self._both}
        return self._start(name, port, template.format(port=port, ca=self.certificates.ca, **places), command)

    def _start(self, name, port, settings, command, folder=None):
        path, log = self.folder / f"{port}.conf", self.folder / f"{port}.log"
        path.write_text(settings)
        started = time.perf_counter()
        with log.open("ab") as output:
            process = subprocess.Popen([*command, path], stdout=output, stderr=output, cwd=folder)
        candidate = Candidate(name, port, process, path, log)
        self.callback(candidate.stop)
        while candidate.process.poll() is None and time.perf_counter() - started < 60:
            with suppress(ConnectionRefusedError), socket.create_connection(("127.0.0.1", port)):
                candidate.startup = time.perf_counter() - started
                return candidate
            time.sleep(0.002)
        sys.exit(f"{name} did not start:\n{log.read_text()}")


def program(*names):
    for name in names:
        if found := shutil.which(name) or shutil.which(name, path="/usr/sbin"):
            return found
    sys.exit(f"{names[0]} is not installed. On Debian: apt-get install haproxy stunnel4")


def _free_port():
    with socket.create_server(("127.0.0.1", 0)) as sock:
        return sock.getsockname()[1]
