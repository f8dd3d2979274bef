import subprocess

import pytest

from eppproxy.epp.results import Refusal
from eppproxy.sandbox.markup import ADDL_EMAIL, EAI
from eppproxy.sandbox.registry import Registry
from tests.rig import PATIENCE, Rig


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        yield rig


def probe(proxy, *options):
    command = [part if part != "serve" else "probe" for part in proxy.command]
    return subprocess.run([*command, *options], capture_output=True, text=True, timeout=PATIENCE)


def test_it_shows_the_registry_with_each_certificate_and_sends_nothing(rig):
    made, upstream = rig.certificates, rig.upstream(Registry("eai-20"))
    upstream.greeting = (
        upstream.registry.connect().greeting().replace(b"eppproxy sandbox", "[b]a\x9bz".encode())
    )
    own = made.authority.issue("own")
    registrars = {
        "ClientX": {"fingerprints": ["1" * 64]},
        "ClientY": {"fingerprints": ["2" * 64], "certificate": own.certificate, "key": own.key},
    }
    proxy = rig.configure(
        {"main": rig.route(upstream, registrars=registrars), "other": rig.route(rig.dead_address())}
    )

    result = probe(proxy, "--route", "main")

    assert (result.returncode, result.stderr) == (0, "")
    shown = " ".join(result.stdout.split())
    for expected in (
        f"route main: {upstream.address} TLS TLSv1.3, TLS_",
        "subject CN=registry,",
        "names localhost, 127.0.0.1, ::1",
        f"SHA-256 {made.registry.fingerprint}",
        r"server [b]a\x9bz",
        f"extensions {EAI}",
        f"proxy adds {ADDL_EMAIL}",
        "addlEmail clients are translated to and from eai-20.",
        "with the certificate of ClientY ok the same as above",
    ):
        assert expected in shown
    assert [call.certificate for call in upstream.calls] == ["proxy", "own"]
    assert upstream.registry.received == []
    assert not (proxy.folder / "eppproxy.db").exists()


def test_it_tries_every_address_and_says_why_each_failed(rig):
    full = rig.upstream()
    full.greeting = Refusal(2502, "", "").render()
    misnamed = rig.upstream(identity=rig.certificates.authority.issue("misnamed", "other.test"))
    addresses = [rig.dead_address(), rig.upstream().address, misnamed.address, full.address]

    result = probe(rig.configure({"main": rig.route(addresses)}))

    assert (result.returncode, result.stderr) == (1, "3 of 4 connections failed.\n")
    failures = [line for line in result.stdout.splitlines() if "FAILED" in line]
    for failure, words in zip(failures, ("refused", "no subjectAltName for 127.0.0.1", "2502"), strict=True):
        assert words in failure


def test_an_unknown_route_is_named(rig):
    result = probe(rig.configure({"main": rig.route(rig.dead_address())}), "--route", "mian")

    assert result.returncode == 2
    assert "mian is not one of main" in result.stderr
