import os
import subprocess

import pytest
from typer.testing import CliRunner

from eppproxy.cli.main import app
from eppproxy.epp.results import Refusal
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.mappings import MAPPINGS
from eppproxy.sandbox.markup import ADDL_EMAIL, EAI
from eppproxy.sandbox.registry import Registry
from tests.rig import PATIENCE, Rig


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        yield rig


def probe(proxy, *options, password="foo-BAR2"):
    command = [part if part != "serve" else "probe" for part in proxy.command]
    env = {**os.environ, "EPP_PASSWORD": password}
    return subprocess.run([*command, *options], capture_output=True, text=True, timeout=PATIENCE, env=env)


def test_it_shows_the_registry_with_each_certificate_and_sends_nothing(rig):
    made, upstream = rig.certificates, rig.upstream(Registry("eai-20"))
    upstream.greeting = (
        upstream.registry.connect().greeting().replace(b"eppproxy sandbox", "[b]a\x9bz".encode())
    )
    own = made.authority.issue("own")
    registrars = {
        "ClientX": {"fingerprints": ["1" * 64]},
        "ClientZ": {"fingerprints": ["3" * 64], "source_address": "127.0.0.2"},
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
        "not offered The greeting does not offer idn, because no tables are configured.",
        "refuses 2005 for a non-ASCII base address from legacy and addlEmail clients.",
        "from 127.0.0.2 ok the same as above",
        "with the certificate of ClientY ok the same as above",
    ):
        assert expected in shown
    assert [call.certificate for call in upstream.calls] == ["proxy", "proxy", "own"]
    assert [call.host for call in upstream.calls] == ["127.0.0.1", "127.0.0.2", "127.0.0.1"]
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


def test_it_logs_in_and_out_in_every_mapping_and_over_https(rig):
    upstreams = [rig.upstream(Registry(mapping=name)) for name in MAPPINGS]
    secure = [rig.https_upstream(Registry(mapping=name)) for name in ("pl", "ietf")]

    for group, addresses in ((upstreams, [u.address for u in upstreams]), (secure, [s.url for s in secure])):
        result = probe(rig.configure({"main": rig.route(addresses)}), "--login", "ClientX")

        assert (result.returncode, result.stderr) == (0, "")
        assert result.stdout.count("accepted as ClientX") == len(group)
        assert all(b"logout" in each.registry.received[-1] for each in group)
        named = [line.split()[1] for line in result.stdout.splitlines() if line.startswith("  mapping")]
        assert named == (list(MAPPINGS) if group is upstreams else ["pl", "ietf"])


def test_a_failed_login_is_not_tried_again_nor_its_password_shown(rig):
    first, second = rig.upstream(), rig.upstream()
    first.script = lambda frame, handle: handle(frame).replace(b"</msg>", b": wrong-pw</msg>")
    own = rig.certificates.authority.issue("own")
    registrars = {"ClientX": {"fingerprints": ["2" * 64], "certificate": own.certificate, "key": own.key}}
    proxy = rig.configure({"main": rig.route([first.address, second.address], registrars=registrars)})

    result = probe(proxy, "--login", "ClientX", password="wrong-pw")

    assert result.returncode == 1 and "the login as ClientX got 2200" in result.stdout
    assert "wrong-pw" not in result.stdout + result.stderr
    assert ([call.certificate for call in first.calls], second.calls) == (["own"], [])


def test_a_refused_extension_and_a_table_with_no_tag_are_named_at_a_pinned_registry(rig):
    identity = rig.certificates.authority.issue_by_common_name("old", "other.test")
    upstream = rig.upstream(
        Registry("eai-15", "verisign", habits=Habits.named("refuses-extensions")), identity=identity
    )
    pinned, tables = (
        {"fingerprints": [identity.fingerprint], "ca": None},
        {"tables": {"mine": {"script": "Latin"}}},
    )

    result = probe(
        rig.configure({"main": rig.route(upstream, registry=pinned, idn=tables)}), "--login", "ClientX"
    )

    assert result.returncode == 1 and "registry.ignore_extensions" in result.stdout
    assert "other.test" in result.stdout and '"mine" has no verisign tag' in result.stdout


@pytest.mark.parametrize(
    ("options", "password", "said"),
    [
        (["--login", "ClientX"], "foo-BAR2", "one --route"),
        (["--login", "ClientY", "--route", "a"], "foo-BAR2", "not among the registrars"),
        (["--login", "ClientX", "--route", "a"], "", "put the password"),
        (["--login", "ClientX", "--route", "a"], "foo\bBAR2", "control character"),
    ],
)
def test_a_login_that_cannot_be_meant_is_not_sent(rig, options, password, said):
    route = rig.route(rig.dead_address(), registrars={"ClientX": {"fingerprints": ["1" * 64]}})
    path = str(rig.configure({"a": route, "b": route}).path)

    result = CliRunner().invoke(app, ["probe", "-c", path, *options], env={"EPP_PASSWORD": password})

    assert result.exit_code == 2 and said in " ".join(result.output.replace("│", " ").split())
