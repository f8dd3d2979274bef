import socket
import subprocess
import sys

import pytest
import typer

from eppproxy.cli.check import check, settings_or_exit
from eppproxy.config.schema import Settings
from tests.config.site import Site
from tests.outside import shared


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


def summary(site, capsys):
    check(site.path)
    return capsys.readouterr().out.splitlines()[:-1]


@pytest.mark.parametrize(
    ("mode", "own", "said"),
    [
        ("observe", "observe", ["  observes, so nothing is offered, translated or stored"]),
        (
            "observe",
            "translate",
            ["  observes, so nothing is offered, translated or stored, except for ClientX"],
        ),
        ("translate", "observe", ["  translates, but only observes ClientX"]),
        ("translate", "translate", []),
    ],
)
def test_it_says_who_is_only_observed(tmp_path, capsys, mode, own, said):
    registrars = {"ClientX": {"fingerprints": "ab" * 32, "mode": own}, "ClientY": {"fingerprints": "cd" * 32}}

    assert summary(Site(tmp_path).write(mode=mode, registrars=registrars), capsys)[1:] == said


def test_it_says_what_is_unusual_about_the_registry_and_never_the_token(tmp_path, capsys):
    registry = {
        "address": "https://epp.example.net/epp",
        "fingerprints": "ab" * 32,
        "namespaces": {"contact": "urn:example:contact"},
        "ignore_extensions": "idn",
        "accepts_utf8": True,
    }
    top = {"lookup": {"address": "127.0.0.1:9702", "token": "0123456789abcdef"}}
    site = Site(tmp_path).write(top, registry=registry, idn={"tables": {"latn": {"script": "Latin"}}})

    assert summary(site, capsys) == [
        "route example: mutual TLS; offers addlEmail, idn; 1 IDN table",
        "  speaks EPP over HTTPS to the registry",
        "  knows the registry's certificate by 1 fingerprint",
        "  takes urn:example:contact for the registry's contact namespace",
        "  treats the registry as not having urn:ietf:params:xml:ns:idn-1.0",
        "  sends the registry non-ASCII addresses with no extension",
        "also listens: lookup on 127.0.0.1:9702",
    ]


def test_what_is_doubtful_in_a_named_file_is_a_warning_with_that_files_line(tmp_path, capsys):
    files = shared("data/operator-files")
    tables = {"a": str(files / "table-without-ascii.txt"), "b": str(files / "lgr-count-around-end.xml")}
    site = Site(tmp_path).write(
        registrars={"ClientX": {"fingerprints": "0" * 64}},
        email={"directory": str(files / "utf8-read-as-latin1.csv")},
        idn={"tables": tables, "tags": {"verisign": {"a": "FRE"}}},
    )

    check(site.path)

    out, err = capsys.readouterr()
    assert out.endswith("is valid, with 5 warnings.\n")
    for words in (
        "placeholder",
        "Latin-1",
        "a to z",
        "lgr-count-around-end.xml:4",
        '"b" has no verisign tag',
    ):
        assert words in err
