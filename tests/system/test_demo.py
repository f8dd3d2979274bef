import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from rich.cells import cell_len

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.certificates import Identity
from eppproxy.sandbox.client import Client

DEMO = [sys.executable, "-m", "eppproxy", "demo"]


@pytest.fixture
def elsewhere(tmp_path):
    """Arguments that run the demo in an empty folder, which is also its place for temporary files."""
    environment = os.environ | {"TMPDIR": str(tmp_path), "COLUMNS": "80", "PYTHONUTF8": "1"}
    return {"cwd": tmp_path, "env": environment, "encoding": "utf-8", "stdout": subprocess.PIPE}


def test_demo_runs_in_any_folder_and_leaves_nothing(tmp_path, elsewhere):
    result = subprocess.run(DEMO, **elsewhere)

    assert result.returncode == 0
    assert re.search(r"麥克風@example.com +│ - +│ 麥克風@example.com", result.stdout)
    assert "All 5 scenes" in result.stdout
    assert max(map(cell_len, result.stdout.splitlines())) <= 80
    assert list(tmp_path.iterdir()) == []


def test_demo_fails_when_it_sees_something_wrong(tmp_path, elsewhere):
    spoil = "import eppproxy.sandbox.backend.extensions.emails as e; e.read_base = lambda *_: 'o@example.com'"
    script = f"{spoil}; from eppproxy.cli.main import main; main()"

    result = subprocess.run([sys.executable, "-c", script, "demo"], stderr=subprocess.PIPE, **elsewhere)

    assert result.returncode == 1
    assert "scene 1 should have ended in" in result.stderr
    assert list(tmp_path.iterdir()) == []


def test_keep_running_serves_another_client_until_it_is_stopped(tmp_path, elsewhere):
    with subprocess.Popen([*DEMO, "--keep-running"], **elsewhere) as demo:
        try:
            said = ""
            while "Ctrl-C" not in said and (line := demo.stdout.readline()):
                said += line
            port = int(re.search(r"legacy registry +127.0.0.1:(\d+)", said)[1])
            names = ("authority", "certificate", "key")
            ca, certificate, key = (Path(re.search(rf"(?m)^  {name} +(.+)$", said)[1]) for name in names)
            with Client.connect(port, ca, Identity(certificate, key)) as client:
                client.ask(c.login(dialect="addlEmail"))
                assert client.ask(c.info("contact", "demo-1")).second == "麥克風@example.com"
        finally:
            demo.send_signal(signal.SIGTERM)

    assert demo.returncode == 0
    assert list(tmp_path.iterdir()) == []
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))
