"""What a peer's certificate says."""

import pytest
from OpenSSL import crypto

from eppproxy.net.streams import x509
from tests.config.pki import Party


def certificate(name, **options):
    return crypto.X509.from_cryptography(Party(name, **options).certificate)


@pytest.mark.parametrize(
    ("common_name", "host", "matches"),
    [
        ("EPP.Example.net.", "epp.example.net", True),
        ("*.example.net", "epp.example.net", True),
        ("192.0.2.1", "192.0.2.1", True),
        ("*.example.net", "example.net", False),
        ("*.example.net", "a.epp.example.net", False),
        ("*.net", "example.net", False),
        ("e*.example.net", "epp.example.net", False),
        ("*.0.2.1", "192.0.2.1", False),
        ("epp.example.net\0.example.org", "epp.example.net", False),
        ("\N{KELVIN SIGN}.example.net", "k.example.net", False),
    ],
)
def test_a_common_name_matches_as_a_dns_name_does(common_name, host, matches):
    assert x509.is_for(certificate(common_name), host) == matches


def test_alternative_names_put_the_common_name_out_of_use():
    both = certificate("a.example.net", hosts=["b.example.net"])

    assert [x509.is_for(both, f"{label}.example.net") for label in "ab"] == [False, True]
    assert x509.host_names(both) == ["b.example.net"]


def test_an_email_address_in_a_name_is_not_shown():
    personal = certificate("jane@example.com")

    assert (x509.subject(personal), x509.issuer(personal), x509.host_names(personal)) == ("", "", [])
