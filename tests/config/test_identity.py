"""Certificates, keys and CRLs that cannot work, or soon will not."""

from pathlib import Path

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa
from cryptography.hazmat.primitives.serialization import (
    BestAvailableEncryption,
    Encoding,
    PrivateFormat,
    pkcs12,
)
from cryptography.x509.oid import ExtendedKeyUsageOID

from tests.config.pki import Party, day

LOCKED = BestAvailableEncryption(b"hunter2")


def test_a_key_that_is_not_the_certificates(site):
    assert site.write(listen={"key": "client.key"}).error() == (
        'listen.key: this is not the key of the certificate "proxy". Use the pair that belongs together'
    )


@pytest.mark.parametrize(
    ("dates", "words"), [({"start": -9, "end": -2}, "expired on"), ({"start": 2}, "is not valid until")]
)
def test_a_certificate_out_of_its_dates(site, dates, words):
    Party("proxy", site.ca, **dates).save(site.folder, "proxy")

    assert site.write().error().startswith(f'listen.certificate: the certificate "proxy" {words} 20')


def test_a_certificate_near_expiry_is_a_warning(site):
    Party("someone@example.com", site.ca, end=29).save(site.folder, "proxy")

    [warning] = site.write().warnings()

    assert warning.startswith(f"listen.certificate: the certificate expires on {day(29):%Y-%m-%d}")


def test_a_server_certificate_shown_to_the_registry_is_a_warning(site):
    Party("client", site.ca, usage=ExtendedKeyUsageOID.SERVER_AUTH).save(site.folder, "client")
    own = {"fingerprints": "ab" * 32, "certificate": "client.pem", "key": "client.key"}

    [warning] = site.write(registrars={"X": own}).warnings()

    assert "was not issued for TLS clients" in warning


def test_an_expired_authority_is_an_error_only_when_it_is_the_last(site):
    old = Party("old", ca=True, start=-9, end=-2).save(site.folder, "old")
    assert "expired on" in site.write(registry={"ca": "old.pem"}).error()

    old.save(site.folder, "old", site.ca)
    assert "expired on" in site.warnings()[0]


def test_the_look_up_service_needs_a_servers_certificate(site):
    lookup = {"address": "127.0.0.1:9701", "token": "t" * 32, "certificate": "web.pem", "key": "web.key"}

    def warnings(usage):
        Party("web", site.ca, usage=usage).save(site.folder, "web")
        return [each for each in site.write({"lookup": lookup}).warnings() if each.startswith("lookup")]

    assert warnings(ExtendedKeyUsageOID.SERVER_AUTH) == []
    assert "was not issued for TLS servers" in warnings(ExtendedKeyUsageOID.CLIENT_AUTH)[0]


def test_expiries_are_kept_by_key(site):
    own = Party("x", site.ca, end=40).save(site.folder, "x")
    site.file("crl.pem", site.ca.crl(end=5))
    site.write(
        listen={"crl": "crl.pem"},
        registrars={"X": {"fingerprints": "ab" * 32, "certificate": "x.pem", "key": "x.key"}},
    )

    expiries = site.route().expiries

    assert expiries.pop("listen.crl").date() == day(5).date()
    assert expiries == {
        "listen.certificate": site.proxy.certificate.not_valid_after_utc,
        "listen.client_ca": site.ca.certificate.not_valid_after_utc,
        "registry.ca": site.ca.certificate.not_valid_after_utc,
        "registrars.X.certificate": own.certificate.not_valid_after_utc,
    }


@pytest.mark.parametrize(
    ("listen", "error"),
    [
        (
            {"key": None},
            'listen.certificate: proxy.pem: there is no private key in it. Name its file under "key"',
        ),
        ({"key": "proxy.pem"}, "listen.key: proxy.pem: there is no private key in it"),
        ({"certificate": "proxy.key"}, "listen.certificate: proxy.key: there is no certificate in it"),
        (
            {"certificate": "eppproxy.yaml"},
            "listen.certificate: eppproxy.yaml: there is no certificate in it",
        ),
        ({"certificate": "cut.pem"}, "listen.certificate: cut.pem: a BEGIN line has no END line"),
        ({"client_ca": "damaged.pem"}, "listen.client_ca: damaged.pem: PEM block 2 is damaged"),
        ({"crl": "ca.pem"}, "listen.crl: ca.pem: there is no CRL in it"),
        ({"key": "locked.key"}, "listen.key: locked.key: the key is encrypted. Set key_password"),
        ({"key": "locked.key", "key_password": "x"}, "listen.key: locked.key: key_password does not decrypt"),
        (
            {"key": "locked.key", "key_password": "${NOT_SET}"},
            "listen.key_password: the environment variable",
        ),
        (
            {"certificate": "p12", "key": None},
            "listen.certificate: p12: this is a PKCS#12 file, and it needs a",
        ),
    ],
)
def test_the_wrong_file_is_one_error(site, listen, error):
    proxy = site.proxy
    site.file("cut.pem", proxy.pem + site.ca.pem[:200])
    site.file("damaged.pem", site.ca.pem + proxy.pem[:100] + proxy.pem[200:])
    site.file("locked.key", proxy.key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, LOCKED))
    site.file("p12", pkcs12.serialize_key_and_certificates(b"", proxy.key, proxy.certificate, [], LOCKED))

    assert site.write(listen=listen).error().startswith(error)


@pytest.mark.parametrize("key", ["certificate", "client_ca", "crl"])
def test_damage_inside_a_name_is_an_error_and_no_crash(site, key):
    der = (
        site.ca.crl(encoding=Encoding.DER) if key == "crl" else site.ca.certificate.public_bytes(Encoding.DER)
    )
    site.file("damaged", der.replace(b"root", b"r\xffot"))

    assert "damaged. Get a fresh copy" in site.write(listen={key: "damaged"}).error()


def test_an_unreadable_key(site, monkeypatch):
    opened = Path.open

    def refuse(path, *mode, **options):
        # Root may read anything, so the kernel's answer is replaced.
        if path.suffix == ".key":
            raise PermissionError
        return opened(path, *mode, **options)

    site.write()
    monkeypatch.setattr(Path, "open", refuse)

    assert site.error().startswith("listen.key: proxy.key: permission denied")


def test_a_key_too_short_for_openssl_names_the_way_out(site):
    Party("proxy", site.ca, key=rsa.generate_private_key(65537, 1024)).save(site.folder, "proxy")

    assert "key too small" in site.write().error()
    assert site.write(listen={"tls": {"ciphers": "@SECLEVEL=0"}}).route().server_context


def test_crls_that_would_shut_everybody_out(site):
    site.write(listen={"crl": "crl.pem"})

    site.file("crl.pem", site.ca.crl(end=-1))
    assert site.error().startswith('listen.crl: the CRL from "root" expired on')

    site.file("crl.pem", Party("root", ca=True).crl())
    assert "was not signed by the trusted authority" in site.error()

    site.file("crl.pem", Party("other", ca=True).crl())
    assert site.warnings() == [
        'listen.crl: there is no CRL from the certificate "root", so what it signed will be refused'
    ]
