"""Registries' certificates as they are in the field."""

from types import SimpleNamespace

import pytest
from cryptography.x509.oid import ExtendedKeyUsageOID as Usage

from tests.config.pki import Party

NAME = "epp.registry.test"
CA, OTHER = Party("Registry CA", ca=True), Party("Another CA", ca=True)
CERTIFICATES = {
    "common-name": Party(NAME, CA),
    "other-common-name": Party("other.test", CA),
    "other-alternative": Party(NAME, CA, hosts=["other.test"]),
    "for-clients": Party(NAME, CA, usage=Usage.CLIENT_AUTH),
    "foreign": Party(NAME, OTHER),
    "expired": Party(NAME, CA, start=-9, end=-2),
    "self-signed": Party("localhost.localdomain", start=-9, end=-2),
    "revoked": Party(NAME, CA),
}
CHAINS = {"foreign": [OTHER], "common-name": [CA]}
UNPINNED = {
    "other-common-name": f"no subjectAltName for {NAME}. It names other.test",
    "other-alternative": f"no subjectAltName for {NAME}. It names other.test",
    "for-clients": "is not meant for this use",
    "foreign": f"the registry's certificate (subject: CN={NAME}; issuer: CN=Another CA) was not issued by",
    "expired": "has expired",
    "self-signed": "is self-signed",
}


@pytest.fixture(scope="module")
def world(rig):
    (crl := rig.folder / "crl.pem").write_bytes(CA.crl(CERTIFICATES["revoked"]))
    trust = {"ca": CA.files(rig.folder).certificate, "crl": crl, "name": NAME}
    routes, up = {}, {}
    for name, party in CERTIFICATES.items():
        up[name] = rig.upstream(identity=party.files(rig.folder, *CHAINS.get(name, ())))
        pins = {"": None, "pinned-": [OTHER.fingerprint, party.fingerprint]}
        pins["mispinned-"] = [CA.fingerprint, OTHER.fingerprint]
        for prefix, fingerprints in pins.items():
            routes[prefix + name] = rig.route(up[name], registry={**trust, "fingerprints": fingerprints})
    pin = CERTIFICATES["self-signed"].fingerprint
    routes["pinned-alone"] = rig.route(up["self-signed"], registry={"ca": None, "fingerprints": pin})
    return SimpleNamespace(proxy=rig.serve(routes), up=up)


def refusal(world, route):
    assert world.proxy.connect(route).greeting.code == 2500
    return world.proxy.wait_for("registry-unreachable", route=route)["detail"]


def test_a_common_name_counts_where_there_is_no_alternative_name(world):
    assert world.proxy.connect("common-name").greeting.is_greeting


@pytest.mark.parametrize("name", UNPINNED)
def test_without_a_pin_the_chain_the_name_and_the_dates_must_all_be_right(world, name):
    assert UNPINNED[name] in refusal(world, name)


@pytest.mark.parametrize("name", [*UNPINNED, "alone"])
def test_a_pin_stands_in_for_them(world, name):
    assert world.proxy.connect(f"pinned-{name}").greeting.is_greeting


@pytest.mark.parametrize("name", ["common-name", "foreign", "self-signed"])
def test_with_pins_no_other_certificate_will_do_even_if_its_issuer_is_pinned(world, name):
    words = f"fingerprint {CERTIFICATES[name].fingerprint}, which is not in registry.fingerprints"

    assert words in refusal(world, f"mispinned-{name}")


@pytest.mark.parametrize("route", ["revoked", "pinned-revoked"])
def test_a_revoked_certificate_is_refused_pinned_or_not(world, route):
    assert "has been revoked" in refusal(world, route)
