"""The contexts, in handshakes with the standard library's TLS."""

import ssl
from contextlib import suppress

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    NoEncryption,
    PrivateFormat,
    pkcs7,
    pkcs12,
)
from OpenSSL import SSL

from tests.config.pki import Party

pytestmark = pytest.mark.filterwarnings("ignore:ssl.TLSVersion:DeprecationWarning")
LOCKED = BestAvailableEncryption("pässword".encode())
REFUSED = (SSL.Error, ssl.SSLError)


def peer(site, stem="client", version=None, ciphers="ALL", server=False):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER if server else ssl.PROTOCOL_TLS_CLIENT)
    context.check_hostname = False
    context.verify_mode = ssl.CERT_OPTIONAL if server else ssl.CERT_REQUIRED
    context.set_ciphers(ciphers + ":@SECLEVEL=0")
    context.load_verify_locations(site.folder / "ca.pem")
    if stem:
        context.load_cert_chain(site.folder / f"{stem}.pem", site.folder / f"{stem}.key")
    if version:
        context.minimum_version = context.maximum_version = ssl.TLSVersion[version]
    return context


def shake(our_context, their_context, session=None):
    """Return both ends once a byte has crossed, or raise what either end raised."""
    they_serve = their_context.protocol == ssl.PROTOCOL_TLS_SERVER
    incoming, outgoing = ssl.MemoryBIO(), ssl.MemoryBIO()
    theirs = their_context.wrap_bio(incoming, outgoing, server_side=they_serve, session=session)
    ours = SSL.Connection(our_context)
    (ours.set_connect_state if they_serve else ours.set_accept_state)()
    for _ in range(4):
        with suppress(ssl.SSLWantReadError):
            theirs.do_handshake()
        if outgoing.pending:
            ours.bio_write(outgoing.read())
        with suppress(SSL.WantReadError):
            ours.do_handshake()
        with suppress(SSL.WantReadError):
            incoming.write(ours.bio_read(65536))
    ours.send(b"!")
    incoming.write(ours.bio_read(65536))
    assert theirs.read() == b"!"
    return ours, theirs


def shown(end):
    return end.getpeercert()["subject"][0][0][1]


def test_the_listener_demands_a_certificate_from_its_authority(site):
    Party("stranger", Party("other", ca=True)).save(site.folder, "stranger")
    Party("lapsed", site.ca, start=-9, end=-2).save(site.folder, "lapsed")
    context = site.write().route().server_context

    assert shown(shake(context, peer(site))[1]) == "proxy"
    for stem in (None, "stranger", "lapsed"):
        with pytest.raises(SSL.Error, match="certificate"):
            shake(context, peer(site, stem))


def named(site):
    """Return the authorities that a client is told of."""
    ours, theirs = SSL.Connection(site.route().server_context), SSL.Connection(SSL.Context(SSL.TLS_METHOD))
    ours.set_accept_state()
    theirs.set_connect_state()
    for speaker, hearer in ((theirs, ours), (ours, theirs), (theirs, ours)):
        with suppress(SSL.WantReadError):
            speaker.do_handshake()
        hearer.bio_write(speaker.bio_read(1 << 20))
    return [name.CN for name in theirs.get_client_ca_list()]


def test_the_listener_names_each_authority_and_the_issuer_of_a_clients_own_certificate(site):
    issuer, stranger = Party("issuer", site.ca, ca=True), Party("stranger", Party("elsewhere", ca=True))
    site.file("all.pem", site.ca.pem + issuer.pem + stranger.pem + site.client.pem)

    assert named(site.write(listen={"client_ca": "all.pem"})) == ["root", "issuer", "elsewhere"]


def test_too_many_authorities_for_a_handshake_are_not_named_in_part(site):
    site.file("all.pem", b"".join(Party(f"{n:064}", ca=True).pem for n in range(200)) + site.ca.pem)
    site.write(listen={"client_ca": "all.pem"})

    assert named(site) == []
    assert any("too many authorities to name" in warning for warning in site.warnings())
    assert shown(shake(site.route().server_context, peer(site))[1]) == "proxy"


def test_security_server_asks_for_no_certificate(site):
    context = site.write(listen={"security": "server", "client_ca": None}).route().server_context

    assert shake(context, peer(site))[0].get_peer_certificate() is None


@pytest.mark.parametrize("version", ["TLSv1_2", "TLSv1_3"])
def test_a_resumed_session_keeps_its_certificate_and_does_not_outlive_a_reload(site, version):
    context, client = site.write().route().server_context, peer(site, version=version)
    session = shake(context, client)[1].session

    ours, theirs = shake(context, client, session)

    assert theirs.session_reused
    assert ours.get_peer_certificate(as_cryptography=True) == site.client.certificate
    assert not shake(site.route().server_context, client, session)[1].session_reused


def test_the_registry_is_verified_and_sees_the_registrars_own_certificate(site):
    Party("x", site.ca).save(site.folder, "x")
    Party("impostor", Party("root", ca=True)).save(site.folder, "impostor")
    site.write(
        registry={"certificate": "client.pem", "key": "client.key"},
        registrars={
            "X": {"fingerprints": "ab" * 32, "certificate": "x.pem", "key": "x.key"},
            "Y": {"fingerprints": "cd" * 32},
        },
    )
    route = site.route()

    for cl_id, expected in (("X", "x"), ("Y", "client")):
        context = route.registrars[cl_id].client_context
        assert shown(shake(context, peer(site, "proxy", server=True))[1]) == expected
        with pytest.raises(SSL.Error, match="verify failed"):
            shake(context, peer(site, "impostor", server=True))


def test_with_no_ca_the_systems_roots_decide(site, monkeypatch):
    site.write(registry={"ca": None})
    with pytest.raises(SSL.Error, match="verify failed"):
        shake(site.route().client_context, peer(site, server=True))

    monkeypatch.setenv("SSL_CERT_FILE", str(site.folder / "ca.pem"))
    shake(site.route().client_context, peer(site, server=True))


@pytest.mark.parametrize(
    ("tls", "version", "cipher"),
    [
        ({"min_version": 1.0}, "TLSv1", "ECDHE-RSA-AES128-SHA"),
        ({"min_version": "TLSv1.1", "max_version": 1.1}, "TLSv1_1", "AES256-SHA"),
        ({"min_version": 1.0, "ciphers": "DEFAULT"}, "TLSv1", "AES128-SHA"),
        ({"ciphers": "AES128-SHA256:AES256-SHA"}, "TLSv1_2", "AES128-SHA256"),
    ],
)
def test_old_peers_work_only_when_asked_for(site, rsa_key, tls, version, cipher):
    Party("proxy", site.ca, key=rsa_key).save(site.folder, "proxy")
    strict = site.write().route()
    lenient = site.write(listen={"tls": tls}, registry={"tls": tls}).route()
    client, server = peer(site, "client", version, cipher), peer(site, "proxy", version, cipher, server=True)

    assert shake(lenient.server_context, client)[1].cipher()[0] == cipher
    assert shake(lenient.client_context, server)[1].cipher()[0] == cipher
    for ours, theirs in ((strict.server_context, client), (strict.client_context, server)):
        with pytest.raises(REFUSED):
            shake(ours, theirs)


def test_a_listener_can_use_dhe(site, rsa_key):
    # Some builds of the standard library have no DHE, so the proxy's two sides meet each other.
    Party("proxy", site.ca, key=rsa_key).save(site.folder, "proxy")
    tls = {"max_version": 1.2, "ciphers": ["DHE-RSA-AES128-GCM-SHA256"]}
    route = site.write(listen={"tls": tls}, registry={"tls": tls}).route()
    server, client = SSL.Connection(route.server_context), SSL.Connection(route.client_context)
    server.set_accept_state()
    client.set_connect_state()

    for speaker, hearer in ((client, server), (server, client), (client, server)):
        with suppress(SSL.WantReadError):
            speaker.do_handshake()
        hearer.bio_write(speaker.bio_read(65536))

    assert client.get_cipher_name() == "DHE-RSA-AES128-GCM-SHA256"


@pytest.fixture(scope="module")
def rsa_key():
    return rsa.generate_private_key(65537, 2048)


def test_the_default_ciphers_are_those_of_rfc_9325(site):
    offered = SSL.Connection(site.write().route().server_context).get_cipher_list()

    assert {name for name in offered if not name.startswith("TLS_")} == {
        f"ECDHE-{key}-{cipher}"
        for key in ("ECDSA", "RSA")
        for cipher in ("AES128-GCM-SHA256", "AES256-GCM-SHA384")
    }


def test_a_ceiling_and_tls_13_suites_are_honoured(site):
    capped = site.write(listen={"tls": {"max_version": 1.2}}).route().server_context
    chosen = site.write(listen={"tls": {"ciphers": "TLS_CHACHA20_POLY1305_SHA256"}}).route().server_context

    assert shake(capped, peer(site))[1].version() == "TLSv1.2"
    assert shake(chosen, peer(site))[1].cipher()[0] == "TLS_CHACHA20_POLY1305_SHA256"


def test_no_cipher_list_can_switch_off_verification(site):
    context = site.write(registry={"tls": {"ciphers": "ALL:@SECLEVEL=0"}}).route().client_context

    with pytest.raises(REFUSED):
        shake(context, peer(site, None, "TLSv1_2", "aNULL", server=True))


def test_renegotiation_is_off(site):
    ours, _ = shake(site.write().route().server_context, peer(site, version="TLSv1_2"))

    with pytest.raises(SSL.Error, match="no renegotiation"):
        ours.renegotiate()


@pytest.mark.parametrize(
    ("tls", "error"),
    [
        ({"ciphers": "AES128-SHA:AES128-SHAA"}, 'ciphers: unknown cipher "AES128-SHAA"'),
        ({"ciphers": "TLS_AES_128"}, 'ciphers: unknown cipher "TLS_AES_128"'),
        ({"ciphers": "é"}, 'ciphers: unknown cipher "é"'),
        ({"ciphers": "!ALL"}, "ciphers: this list leaves no cipher"),
        ({"max_version": 1.1}, "max_version: this is below min_version"),
        ({"min_version": "SSLv3"}, "min_version: expected 1.0, 1.1, 1.2 or 1.3"),
    ],
)
def test_tls_settings_that_cannot_work(site, tls, error):
    assert site.write(listen={"tls": tls}).error().startswith(f"listen.tls.{error}")


def forms(leaf, issuer):
    """Each way to save a certificate with its issuer, and its key if that is in a file apart."""
    key, chain, both = leaf.key, leaf.pem + issuer.pem, [issuer.certificate, leaf.certificate]

    def bundle(encryption):
        return pkcs12.serialize_key_and_certificates(b"", key, leaf.certificate, both[:1], encryption)

    return {
        "full chain": (chain, leaf.key_pem),
        "combined, issuer first": (issuer.pem + leaf.key_pem + b"Bag Attributes \xe9\n" + leaf.pem, None),
        "joined with no line end": (leaf.pem.strip() + issuer.pem.strip() + leaf.key_pem, None),
        "Notepad": (
            chain.decode().replace("\n", "\r\n").encode("utf-8-sig"),
            leaf.key_pem.decode().encode("utf-16"),
        ),
        "indented": (chain.replace(b"\n", b" \n    "), leaf.key_pem.replace(b"\n", b"\r")),
        "encrypted PKCS#8": (chain, key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, LOCKED)),
        "encrypted SEC 1": (chain, key.private_bytes(Encoding.PEM, PrivateFormat.TraditionalOpenSSL, LOCKED)),
        "encrypted DER": (chain, key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, LOCKED)),
        "PKCS#7": (pkcs7.serialize_certificates(both, Encoding.DER), leaf.key_pem),
        "PKCS#7 in PEM": (pkcs7.serialize_certificates(both, Encoding.PEM), leaf.key_pem),
        "PKCS#12": (bundle(LOCKED), None),
        "PKCS#12 with no password": (bundle(NoEncryption()), None),
    }


def test_every_form_of_file_presents_the_whole_chain(site):
    issuer = Party("issuer", site.ca, ca=True)
    for name, (certificate, key) in forms(Party("leaf", issuer), issuer).items():
        site.file("certificate", certificate)
        site.file("key", key or b"")
        site.write(listen={"certificate": "certificate", "key": key and "key", "key_password": "pässword"})

        assert shown(shake(site.route().server_context, peer(site))[1]) == "leaf", name


def test_der_files(site):
    site.file("ca.cer", site.ca.certificate.public_bytes(Encoding.DER))
    site.file("proxy.cer", site.proxy.certificate.public_bytes(Encoding.DER))
    site.file("key.der", site.proxy.key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption()))
    site.file("ca.crl", site.ca.crl(encoding=Encoding.DER))
    site.write(listen={"certificate": "proxy.cer", "key": "key.der", "client_ca": "ca.cer", "crl": "ca.crl"})

    assert shown(shake(site.route().server_context, peer(site))[1]) == "proxy"


def test_an_intermediate_or_a_peers_own_certificate_can_be_the_authority(site):
    issuer = Party("issuer", site.ca, ca=True)
    Party("below", issuer).save(site.folder, "below")
    pinned = Party("pinned").save(site.folder, "pinned")
    site.file("trusted.pem", issuer.pem + pinned.pem)
    context = site.write(listen={"client_ca": "trusted.pem"}).route().server_context

    shake(context, peer(site, "below"))
    shake(context, peer(site, "pinned"))
    with pytest.raises(SSL.Error, match="verify failed"):
        shake(context, peer(site, "client"))


def test_revoked_certificates_are_refused_on_both_sides(site):
    good, bad = Party("good", site.ca, ca=True), Party("bad", site.ca, ca=True)
    Party("kept", good).save(site.folder, "kept", good)
    Party("orphan", bad).save(site.folder, "orphan", bad)
    site.file("crl.pem", site.ca.crl(site.client, bad) + good.crl() + bad.crl())
    route = site.write(listen={"crl": "crl.pem"}, registry={"crl": "crl.pem"}).route()

    for context, server in ((route.server_context, False), (route.client_context, True)):
        shake(context, peer(site, "kept", server=server))
        for stem in ("client", "orphan"):
            with pytest.raises(SSL.Error, match="verify failed"):
                shake(context, peer(site, stem, server=server))
