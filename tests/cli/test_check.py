import socket
import subprocess
import sys

import pytest
import typer

from eppproxy.cli.check import check, settings_or_exit
from eppproxy.config.schema import Settings
from tests.config.site import Site


def test_a_sound_file_is_summarised_with_no_connection_and_no_store(tmp_path, capsys, monkeypatch):
    site = Site(tmp_path).write(registry={"certificate": "client.pem", "key": "client.key"})
    before = set(tmp_path.iterdir())
    monkeypatch.delattr(socket, "socket")
    monkeypatch.delattr(socket, "getaddrinfo")

    check(site.path)

    out, err = capsys.readouterr()
    assert out == f"route example: mutual TLS; offers addlEmail\n{site.path} is valid, with 1 warning.\n"
    assert err.startswith(f"warning: {site.path}:2: routes.example.registrars: any certificate")
    assert set(tmp_path.iterdir()) == before


def test_the_command_prints_every_error_as_plain_text_and_exits_1(tmp_path):
    Site(tmp_path).append('      crl: absent.pem\n"[bold]\\e": 1\nworkers: 0\n')

    done = subprocess.run(
        [sys.executable, "-m", "eppproxy", "check", "-c", "eppproxy.yaml"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )

    assert (done.returncode, done.stdout) == (1, "")
    assert done.stderr.splitlines() == [
        f"eppproxy.yaml:11: routes.example.listen.crl: {tmp_path}/absent.pem: no such file",
        'eppproxy.yaml:12: unknown key "[bold]\\x1b". The keys here are ' + ", ".join(Settings.model_fields),
        "eppproxy.yaml:13: workers: expected a value greater than 0",
        "The configuration has 3 errors.",
    ]


def test_settings_alone_ignore_the_certificates_but_not_the_schema(tmp_path, capsys):
    site = Site(tmp_path).write(listen={"certificate": "absent.pem"})
    assert settings_or_exit(site.path).store == f"sqlite:///{tmp_path}/eppproxy.db"

    with pytest.raises(typer.Exit):
        settings_or_exit(site.write({"store": "x"}).path)
    assert "store: expected sqlite:///" in capsys.readouterr().err
