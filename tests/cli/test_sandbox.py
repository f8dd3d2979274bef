import re
import signal
import socket
import ssl
import subprocess
import sys
import textwrap

import pytest
import typer
from typer.testing import CliRunner

from eppproxy.cli.sandbox import sandbox
from eppproxy.config.load import load
from eppproxy.sandbox import commands as c
from eppproxy.sandbox.certificates import Identity, make_certificates
from eppproxy.sandbox.client import Client, Closed
from eppproxy.sandbox.server import Tls


def test_serves_mutual_tls_and_prints_a_configuration_that_loads(tmp_path):
    options = ["--port", "0", "--dialect", "eai-15", "--habit", "upper-case-ids", "--show-frames"]
    command = [sys.executable, "-m", "eppproxy", "sandbox", *options]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, encoding="utf-8") as process:
        try:
            said = ""
            while "Ctrl-C" not in said and (line := process.stdout.readline()):
                said += line
            port = int(re.search(r"127.0.0.1:(\d+)", said)[1])
            made = make_certificates(tmp_path / "eppproxy-sandbox")
            for stranger in (None, make_certificates(tmp_path / "other").client):
                with pytest.raises((ssl.SSLError, ConnectionError)):
                    Client.connect(port, made.ca, stranger)
            with Client.connect(port, made.ca, made.client) as client:
                client.send(c.login(dialect="eai-15"), c.create_contact("con1", "é@example.com"), c.logout())
                replies = [client.receive() for _ in range(3)]
                with pytest.raises(Closed):
                    client.receive()
        finally:
            process.send_signal(signal.SIGTERM)
        assert "é@example.com" in process.stdout.read()

    assert process.returncode == 0
    assert ([reply.code for reply in replies], replies[1].field("id")) == ([1000, 1000, 1500], "CON1")
    (tmp_path / "eppproxy.yaml").write_text(textwrap.dedent(re.search(r"(?s)  routes:.*\n\n", said)[0]))
    assert load(tmp_path / "eppproxy.yaml").routes["sandbox"].policy.registry_eai_draft == 15


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--host 192.0.2.1", "loopback only"),
        ("--port {taken}", "Choose another --port"),
        ("--habit sulks", "sulks is not one of"),
        ("--password short", "6 to 16"),
        ("--certificate registry.pem", "need both"),
        ("--certificate absent.pem --client-ca ca.pem", "absent.pem cannot be read"),
        ("--certificate registry.pem --key client.key --client-ca ca.pem", "not the PEM key of registry.pem"),
        ("--folder ca.pem", "Choose another --folder"),
    ],
)
def test_mistakes_are_named(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    make_certificates(tmp_path)
    app = typer.Typer()
    app.command()(sandbox)

    with socket.create_server(("127.0.0.1", 0)) as taken:
        result = CliRunner().invoke(app, options.format(taken=taken.getsockname()[1]), catch_exceptions=False)

    assert result.exit_code != 0
    assert message in result.output


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_one_pem_file_as_windows_saves_it(tmp_path, encoding):
    made, saved = make_certificates(tmp_path), tmp_path / "saved.pem"
    text = "".join(path.read_text() for path in (made.registry.certificate, made.ca, made.registry.key))
    saved.write_text(text, encoding, newline="\r\n")

    Tls(Identity(saved, saved), saved).getContext().check_privatekey()
