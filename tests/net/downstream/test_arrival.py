"""Who gets in. The tests named for epp-01 and epp-03 follow ICANN's Registry System Testing cases."""

import socket
import ssl
import stat
from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

import pytest
import trustme
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization

from eppproxy.net.streams import proxyheader
from eppproxy.net.streams.proxyheader import End, Ends
from eppproxy.sandbox import commands
from eppproxy.sandbox.certificates import Authority
from eppproxy.sandbox.client import Client, Closed, client_context
from eppproxy.sandbox.registry import Registry
from tests.rig import until

PASSWORDS = {"ClientX": commands.PASSWORD, "ClientY": commands.PASSWORD, "ClientZ": commands.PASSWORD}
NO_TLS = {"security": "none", "certificate": None, "key": None, "client_ca": None}


def revoke(authority, identity):
    issuer = x509.load_pem_x509_certificate(authority.certificate.read_bytes())
    key = serialization.load_pem_private_key(authority.certificate.with_suffix(".key").read_bytes(), None)
    serial = x509.load_pem_x509_certificate(identity.certificate.read_bytes()).serial_number
    then = datetime.now(UTC) - timedelta(hours=1)
    entry = x509.RevokedCertificateBuilder(serial, then).build()
    builder = x509.CertificateRevocationListBuilder(issuer.subject, then, then + timedelta(days=90))
    crl = builder.add_revoked_certificate(entry).sign(key, hashes.SHA256())
    (path := authority.folder / "crl.pem").write_bytes(crl.public_bytes(serialization.Encoding.PEM))
    return path


@pytest.fixture(scope="module")
def world(rig, tmp_path_factory):
    authority = rig.certificates.authority
    who = {name: authority.issue(name) for name in ("x", "y", "z", "x-upstream", "unlisted", "revoked")}
    who["expired"] = authority.issue("expired", not_after=datetime(2020, 1, 1, tzinfo=UTC))
    who["foreign"] = Authority(rig.folder / "foreign").issue("jane@example.com")
    root = trustme.CA()
    root.cert_pem.write_to_path(rig.folder / "root.pem")
    root.create_child_ca().issue_cert("localhost").private_key_and_cert_chain_pem.write_to_path(
        rig.folder / "chain.pem"
    )
    own = who["x-upstream"]
    registrars = {
        "ClientX": {"fingerprints": [who["x"].fingerprint], "certificate": own.certificate, "key": own.key},
        "ClientY": {"fingerprints": [who["y"].fingerprint]},
        "ClientZ": {"fingerprints": [who["z"].fingerprint], "allow": ["127.0.0.2/32", "192.0.2.0/24"]},
    }
    upstream = rig.upstream(Registry(password=None, passwords=PASSWORDS))
    path = tmp_path_factory.mktemp("s") / "epp"
    routes = {
        "main": {"registrars": registrars, "listen": {"crl": revoke(authority, who["revoked"])}},
        "chain": {"listen": {"certificate": rig.folder / "chain.pem", "key": None}},
        "old": {"listen": {"tls": {"min_version": "1.0"}}},
        "six": {"listen": {"address": "[::1]:0"}},
        "balanced": {"registrars": registrars, "listen": {"proxy_protocol_from": ["127.0.0.3"]}},
        "server": {"listen": {"security": "server", "client_ca": None}},
        "plain": {"listen": {**NO_TLS, "proxy_protocol_from": ["127.0.0.3"]}},
        "unix": {"listen": {**NO_TLS, "address": f"unix:{path}"}},
        "few": {"limits": {"connections": 3, "connections_per_certificate": 2}},
        "brisk": {"limits": {"handshake_timeout": 0.2}, "listen": {"proxy_protocol_from": ["127.0.0.3"]}},
    }
    proxy = rig.serve({name: rig.route(upstream, **settings) for name, settings in routes.items()})
    return SimpleNamespace(proxy=proxy, upstream=upstream, who=who, path=path)


@pytest.fixture
def refusal(world):
    """Gives the log line of this test's refusal, having checked that the registry was not called."""
    since, calls = len(world.proxy.log()), len(world.upstream.calls)

    def find(reason, words=""):
        line = until(lambda: [x for x in world.proxy.log("refused", since=since) if words in x["detail"]])[-1]
        assert (line["reason"], len(world.upstream.calls)) == (reason, calls)
        return line

    return find


def speaking(rig, version, ciphers="ALL:@SECLEVEL=0"):
    context = client_context(rig.certificates.ca, rig.certificates.client)
    context.set_ciphers(ciphers)
    context.minimum_version = context.maximum_version = ssl.TLSVersion[version]
    return context


def claim(version, host):
    return proxyheader.build(version, Ends(End.of(host, 4444), End.of("192.0.2.200", 700)))


@pytest.mark.parametrize("route", ["chain", "six"])
@pytest.mark.parametrize("version", ["TLSv1_2", "TLSv1_3"])
def test_epp_01_serves_a_verifiable_chain_with_recommended_tls_on_ipv4_and_ipv6(rig, world, route, version):
    context = speaking(rig, version)
    context.load_verify_locations(rig.folder / "root.pem")

    client = world.proxy.connect(route, context=context)

    assert client.greeting.is_greeting
    assert client.socket.cipher()[0].startswith(("TLS_", "ECDHE-ECDSA-AES128-GCM"))


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("version", ["TLSv1", "TLSv1_1"])
def test_epp_01_refuses_old_tls_unless_the_route_asks_for_it(rig, world, refusal, version):
    with pytest.raises(ssl.SSLError, match="PROTOCOL_VERSION"):
        world.proxy.connect("chain", context=speaking(rig, version))
    refusal("handshake", "no TLS version in common")

    assert world.proxy.connect("old", context=speaking(rig, version)).greeting.is_greeting


def test_epp_01_refuses_ciphers_that_rfc_9325_does_not_recommend(rig, world, refusal):
    with pytest.raises(ssl.SSLError):
        world.proxy.connect("six", context=speaking(rig, "TLSv1_2", "ECDHE-ECDSA-AES128-SHA"))

    refusal("handshake", "no cipher in common")


@pytest.mark.parametrize(
    ("cl_id", "password", "code", "forwarded"),
    [
        ("Nobody123", commands.PASSWORD, 2200, False),
        ("ClientX", "not-the-pw", 2200, True),
        ("ClientY", commands.PASSWORD, 2200, False),
        ("ClientX", commands.PASSWORD, 1000, True),
    ],
)
def test_epp_03_accepts_only_the_certificates_own_clid_with_its_password(
    world, cl_id, password, code, forwarded
):
    client = world.proxy.connect("main", world.who["x"])
    login = commands.login(cl_id, password, extensions=client.greeting.extensions, cl_trid=f"t-{cl_id}{code}")

    assert client.ask(login).code == code
    assert (
        any(f"t-{cl_id}{code}".encode() in frame for frame in world.upstream.registry.received) == forwarded
    )


def test_epp_03_refuses_an_unlisted_certificate(world, refusal):
    client = world.proxy.connect("main", world.who["unlisted"])

    assert client.greeting.code == 2501
    with pytest.raises(Closed):
        client.ask(commands.login())
    assert refusal("unlisted-certificate")["fingerprint"] == world.who["unlisted"].fingerprint


@pytest.mark.parametrize(
    ("name", "words"),
    [
        (None, "the client sent no certificate"),
        ("foreign", "was not issued by an authority in client_ca"),
        ("expired", "has expired"),
        ("revoked", "has been revoked"),
    ],
)
def test_epp_03_refuses_a_missing_or_bad_certificate_and_says_why(world, refusal, name, words):
    with pytest.raises(ssl.SSLError, match="ALERT"):
        world.proxy.connect("main", world.who.get(name))

    assert "jane" not in refusal("handshake", words)["detail"]


@pytest.mark.parametrize(
    ("sent", "words"),
    [(b"GET / HTTP/1.1\r\n\r\n", "spoke HTTP"), (b"\0\0\0\x0a<epp/>", "something that is not TLS")],
)
def test_a_client_that_does_not_speak_tls_is_explained(world, refusal, sent, words):
    world.proxy.dial().sendall(sent)

    refusal("handshake", words)


def test_a_client_that_distrusts_the_proxy_is_explained(world, refusal):
    with pytest.raises(ssl.SSLCertVerificationError):
        world.proxy.connect("chain")

    refusal("handshake", "does not trust the issuer of the proxy's certificate")


def test_a_registrar_shows_its_own_certificate_to_the_registry(world):
    world.proxy.log_in("main", "ClientX", identity=world.who["x"])
    world.proxy.log_in("main", "ClientY", identity=world.who["y"])

    assert [call.certificate for call in world.upstream.calls[-2:]] == ["x-upstream", "proxy"]


def test_a_resumed_tls_session_is_still_bound_to_its_clid(rig, world):
    context = client_context(rig.certificates.ca, world.who["y"])
    session = world.proxy.connect("main", context=context).socket.session

    again = context.wrap_socket(world.proxy.dial(), server_hostname="localhost", session=session)

    with Client(again) as client:
        assert again.session_reused
        assert [client.ask(commands.login(cl_id)).code for cl_id in ("ClientX", "ClientY")] == [2200, 1000]


def test_a_certificate_works_only_from_its_addresses(world, refusal):
    assert world.proxy.connect("main", world.who["z"]).greeting.code == 2501
    refusal("address-not-allowed")

    assert world.proxy.connect("main", world.who["z"], source="127.0.0.2").greeting.is_greeting


@pytest.mark.parametrize("version", [1, 2])
def test_a_listed_balancers_header_gives_the_clients_address(world, refusal, version):
    def through_balancer(host):
        return world.proxy.connect(
            "balanced", world.who["z"], source="127.0.0.3", header=claim(version, host)
        )

    assert through_balancer("198.51.100.1").greeting.code == 2501
    assert refusal("address-not-allowed")["peer"] == "198.51.100.1:4444"

    assert through_balancer("192.0.2.9").greeting.is_greeting


def test_a_header_from_anyone_else_is_not_believed(world, refusal):
    with pytest.raises((ssl.SSLError, ConnectionError)):
        world.proxy.connect("balanced", world.who["z"], header=claim(1, "192.0.2.9"))

    assert refusal("handshake", "not TLS")["peer"].startswith("127.0.0.1:")


def test_a_listed_balancer_must_send_a_header(world, refusal):
    with pytest.raises((ssl.SSLError, ConnectionError)):
        world.proxy.connect("balanced", world.who["y"], source="127.0.0.3")

    refusal("proxy-header")


@pytest.mark.parametrize("version", [1, 2])
def test_a_header_may_be_split_and_run_into_the_first_command(world, version):
    sock, header, login = (
        world.proxy.dial("plain", source="127.0.0.3"),
        claim(version, "2001:db8::7"),
        commands.login(),
    )
    for byte in header[:-3]:
        sock.sendall(bytes([byte]))
    world.proxy.get("/healthz")  # By now the proxy has read the first part.
    sock.sendall(header[-3:] + (len(login) + 4).to_bytes(4, "big") + login)

    assert Client(sock).receive().code == 1000
    world.proxy.wait_for("exchange", command="login", peer="[2001:db8::7]:4444")


def test_listeners_beside_a_client_need_no_certificate(world):
    clients = [world.proxy.connect("server", None), *(Client(world.proxy.dial(r)) for r in ("plain", "unix"))]

    assert [client.ask(commands.login()).code for client in clients] == [1000] * 3
    assert stat.S_IMODE(world.path.stat().st_mode) == 0o660


def test_connections_are_limited_by_certificate_and_in_all(world):
    def connect(name):
        return world.proxy.connect("few", world.who[name])

    first, second, third, other, another = (connect(name) for name in "xxxyy")

    assert [c.greeting.code for c in (first, second, third, other, another)] == [None, None, 2502, None, 2502]
    assert [c.greeting.reason[:16] for c in (third, another)] == ["This certificate", "The server has a"]
    first.close()
    world.proxy.wait_for("disconnected", route="few")
    assert connect("x").greeting.is_greeting


@pytest.mark.parametrize(("source", "sent"), [(None, b""), (None, b"\x16\x03\x01"), ("127.0.0.3", b"PROXY ")])
def test_a_handshake_has_a_deadline(world, refusal, source, sent):
    sock = world.proxy.dial("brisk", source=source)
    sock.sendall(sent)

    assert sock.recv(1) == b""
    refusal("handshake-timeout")


def test_a_balancers_empty_check_is_not_logged_as_a_failure(world):
    since = len(world.proxy.log())
    with world.proxy.dial("six") as check:
        check.shutdown(socket.SHUT_WR)
        assert check.recv(1) == b""

    world.proxy.connect("server", None)
    world.proxy.wait_for("connected", since=since, route="server")
    assert not world.proxy.log("refused", since=since, route="six")


def test_silent_connections_cannot_shut_a_registrar_out(rig):
    proxy = rig.configure({"main": rig.route(rig.upstream(), limits={"handshake_timeout": 600})})
    proxy.patch("from eppproxy.net.downstream import arrival; arrival.MAX_ARRIVALS = 5")
    proxy.start()
    silent = [proxy.dial() for _ in range(8)]

    proxy.log_in()

    assert [sock.recv(1) for sock in silent[:4]] == [b""] * 4
    assert proxy.metric("eppproxy_connections_refused_total", reason="too-many-handshakes") == 4
