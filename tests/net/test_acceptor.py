"""Client certificates as they are in the field, and the TLS sessions that carry them."""

import ssl
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import pytest
from cryptography.hazmat.primitives.serialization import BestAvailableEncryption, pkcs12
from cryptography.x509.oid import ExtendedKeyUsageOID as Usage

from eppproxy.sandbox import commands
from eppproxy.sandbox.client import Client, client_context
from tests.config.pki import Party
from tests.outside import program
from tests.rig import PATIENCE, until

SECOND = 1 / 86400
VERSIONS = ssl.TLSVersion.TLSv1_2, ssl.TLSVersion.TLSv1_3


@pytest.fixture(scope="module")
def world(rig):
    ca, other = Party("Registrars' CA", ca=True), Party("Another CA", ca=True)
    public = Party("Public issuer", ca, ca=True, usage=Usage.SERVER_AUTH)
    pinned = {
        "plain": Party("plain", ca),
        "server-only": Party("server-only", ca, usage=Usage.SERVER_AUTH),
        "public": Party("public", public, usage=Usage.SERVER_AUTH),
        "expired": Party("expired", ca, start=-9, end=-2, usage=Usage.SERVER_AUTH),
        "revoked": Party("revoked", ca, usage=Usage.SERVER_AUTH),
        "foreign": Party("foreign", other, usage=Usage.SERVER_AUTH),
        "self-signed": Party("self-signed", usage=Usage.SERVER_AUTH),
    }
    pinned["by-a-leaf"] = Party("by-a-leaf", pinned["plain"], usage=Usage.SERVER_AUTH)
    unpinned = {
        "stranger": Party("stranger", ca, usage=Usage.SERVER_AUTH),
        "public-stranger": Party("public-stranger", public),
    }
    chains = {"public": [public], "public-stranger": [public], "by-a-leaf": [pinned["plain"]]}
    who = {name: each.files(rig.folder, *chains.get(name, ())) for name, each in (pinned | unpinned).items()}
    (crl := rig.folder / "crl.pem").write_bytes(ca.crl(pinned["revoked"]) + public.crl())
    listen = {"client_ca": ca.files(rig.folder).certificate}
    registrars = {"ClientX": {"fingerprints": [each.fingerprint for each in pinned.values()]}}
    upstream = rig.upstream()
    routes = {
        "main": rig.route(upstream, listen={**listen, "crl": crl}, registrars=registrars),
        "observed": rig.route(upstream, listen={**listen, "crl": crl}, registrars=registrars, mode="observe"),
        "open": rig.route(upstream, listen=listen),
        "listed": rig.route(upstream, listen=listen),
    }
    return SimpleNamespace(proxy=rig.serve(routes), who=who, ca=ca, other=other, upstream=upstream)


def refusal(world, connect):
    """Return why a handshake failed, having checked that the registry was not called."""
    since, calls = len(world.proxy.log()), len(world.upstream.calls)
    with pytest.raises((ssl.SSLError, ConnectionError)):
        connect()
    assert len(world.upstream.calls) == calls
    return world.proxy.wait_for("refused", since=since, reason="handshake")["detail"]


def resumer(rig, world, route, identity, version=ssl.TLSVersion.TLSv1_3):
    """Connect once, and return a function that connects again with that TLS session."""
    context = client_context(rig.certificates.ca, identity)
    context.maximum_version = version
    session = world.proxy.connect(route, context=context).socket.session

    def resume():
        sock = context.wrap_socket(world.proxy.dial(route), server_hostname="localhost", session=session)
        return rig.enter_context(Client(sock))

    return resume


@pytest.mark.parametrize("route", ["main", "observed"])
@pytest.mark.parametrize("name", ["server-only", "public"])
def test_a_pinned_certificate_needs_no_client_auth(world, route, name):
    client = world.proxy.log_in(route, identity=world.who[name])

    assert client.ask(commands.check("domain", "a.example")).code == 1000


@pytest.mark.parametrize("route", ["main", "observed"])
@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("stranger", "is not meant for this use"),
        ("public-stranger", "is not meant for this use"),
        ("expired", "has expired"),
        ("revoked", "has been revoked"),
        (
            "foreign",
            "(subject: CN=foreign; issuer: CN=Another CA) was not issued by an authority in client_ca",
        ),
        ("self-signed", "is self-signed"),
        ("by-a-leaf", "an authority in the client's chain (subject: CN=plain;"),
    ],
)
def test_a_pin_excuses_nothing_else_and_nobody_else(world, route, name, words):
    assert words in refusal(world, lambda: world.proxy.connect(route, world.who[name]))


def test_a_pin_counts_only_on_its_own_route(world):
    detail = refusal(world, lambda: world.proxy.connect("open", world.who["server-only"]))

    assert "is not in any registrar's fingerprints" in detail


@pytest.mark.parametrize("version", VERSIONS)
def test_a_pinned_certificates_session_can_be_resumed(rig, world, version):
    client = resumer(rig, world, "main", world.who["server-only"], version)()

    assert client.socket.session_reused
    assert client.ask(commands.login()).code == 1000


def test_no_session_is_resumed_once_its_certificate_or_the_crl_has_expired(rig, world):
    crl = rig.folder / "brief-crl.pem"

    def sessions_before(seconds):
        """On a busy machine the time may run out first. Then there are none."""
        brief = Party("brief", world.ca, end=seconds * SECOND)
        crl.write_bytes(world.ca.crl(end=seconds * SECOND))
        expired = time.time() + seconds + 1
        if not world.proxy.reload(routes={"listed": {"listen": {"crl": crl}}}):
            return None
        cases = ("open", brief.files(rig.folder)), ("listed", world.who["plain"])
        try:
            resumers = [resumer(rig, world, *case, version) for case in cases for version in VERSIONS]
            return all(resume().socket.session_reused for resume in resumers) and (resumers, expired)
        except (ssl.SSLError, ConnectionError):
            return None

    resumers, expired = next(filter(None, map(sessions_before, (2, 6, 20))))
    until(lambda: time.time() > expired)

    details = [refusal(world, resume) for resume in resumers]
    assert [each.rpartition(") ")[2] for each in details] == [
        *["has expired"] * 2,
        *["cannot be checked for revocation, because the list in crl has expired"] * 2,
    ]
    assert world.proxy.connect("open", world.who["plain"]).greeting.is_greeting
    assert world.proxy.reload(routes={"listed": {"listen": {"crl": None}}})


def test_no_session_is_resumed_once_its_certificate_is_revoked(rig, world):
    party = Party("leaked", world.ca)
    resumers = [resumer(rig, world, "listed", party.files(rig.folder), version) for version in VERSIONS]

    (crl := rig.folder / "later-crl.pem").write_bytes(world.ca.crl(party))
    assert world.proxy.reload(routes={"listed": {"listen": {"crl": crl}}})

    assert all("has been revoked" in refusal(world, resume) for resume in resumers)


def test_java_finds_the_right_certificate_in_a_keystore_of_two(rig, world):
    java, secret = program("java"), BestAvailableEncryption(b"secret")
    parties = Party("right", world.ca), Party("wrong", world.other)
    for stem, party in zip(("right", "wrong"), parties, strict=True):
        bundle = pkcs12.serialize_key_and_certificates(b"it", party.key, party.certificate, None, secret)
        (rig.folder / f"{stem}.p12").write_bytes(bundle)
    source, since = Path(__file__).with_name("TwoCertificates.java"), len(world.proxy.log())

    run = subprocess.run(
        [java, "-XX:TieredStopAtLevel=1", source, str(world.proxy.port("open")), rig.certificates.ca],
        cwd=rig.folder,
        capture_output=True,
        text=True,
        timeout=4 * PATIENCE,
    )

    assert run.stdout.split() == ["greeted"] * 4, run.stderr
    until(lambda: len(world.proxy.log("connected", since=since)) == 4)
    assert {line["subject"] for line in world.proxy.log("connected", since=since)} == {"CN=right"}
