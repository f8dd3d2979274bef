"""Keys that need, exclude or contradict each other."""

import os
import sys

import pytest

from tests.config.site import ROUTE

PLAIN = {"security": "none", "certificate": None, "key": None, "client_ca": None}
SERVER = {"security": "server", "client_ca": None}
OWN = {"certificate": "client.pem", "key": "client.key"}
X = {"fingerprints": "ab" * 32}


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"listen": {"client_ca": None}}, "listen.client_ca: this key is required with security: mutual"),
        ({"listen": {"certificate": None}}, "listen.certificate: this key is required"),
        ({"listen": {"security": "server"}}, "listen.client_ca: this has no effect with security: server"),
        ({"listen": PLAIN | {"security": "off"}}, "listen.security: expected mutual, server or none"),
        ({"listen": PLAIN | {"address": "0.0.0.0:700"}}, "listen.security: whoever reaches this address"),
        ({"listen": SERVER | {"address": "[::]:700"}}, "listen.security: whoever reaches this address"),
        ({"listen": SERVER, "registrars": {"X": X}}, "listen.security: registrars are told apart"),
        (
            {"listen": {"address": "unix:absent/s"}},
            "listen.address: the folder for the socket does not exist",
        ),
        (
            {"listen": {"address": "unix:s", "proxy_protocol_from": "::1"}},
            "listen.proxy_protocol_from: a Unix",
        ),
        ({"registry": {"address": "127.0.0.1:7700"}}, "registry.address: this is the route's own address"),
        ({"registry": {"address": "[::1]:1", "source_address": "192.0.2.1"}}, "registry.source_address: "),
        ({"registry": {"key": "client.key"}}, "registry.certificate: a key is of no use without"),
        ({"registrars": {"A": X, "B": X | OWN}}, "registrars.B.fingerprints: A has the same fingerprint"),
        ({"top": {"admin": {"address": "0.0.0.0:7700"}}}, "listen.address: admin listens there too, on line"),
        ({"top": {"store": "sqlite:///absent/s.db"}}, "store: the folder for the SQLite file does not exist"),
        ({"top": {"store": "sqlite:///."}}, "store: this is a folder"),
        ({"top": {"store": "sqlite:///:memory:", "workers": 2}}, "store: workers cannot share"),
    ],
)
def test_one_contradiction_is_one_error(site, change, error):
    assert site.write(**change).error().startswith(error)


@pytest.mark.parametrize(
    ("first", "second", "clash"),
    [
        ("127.0.0.1:700", "localhost:700", True),
        ("[::]:700", "[::1]:700", True),
        ("unix:s", "unix:./s", True),
        ("127.0.0.1:700", "127.0.0.2:700", False),
        ("127.0.0.1:0", "127.0.0.1:0", False),
    ],
)
def test_two_routes_cannot_share_an_address(site, first, second, clash):
    routes = {
        name: ROUTE | {"listen": ROUTE["listen"] | {"address": address}}
        for name, address in (("a", first), ("b", second))
    }
    site.write({"routes": routes})

    if clash:
        assert site.error().startswith(
            "routes.b.listen.address: routes.a.listen listens there too, on line 4"
        )
    else:
        assert list(site.load().routes) == ["a", "b"]


@pytest.mark.parametrize("address", ["127.0.0.1:7700", "[::1]:7700", "unix:s"])
def test_plain_tcp_is_for_this_machine(site, address):
    site.write(listen=PLAIN | {"address": address}, registry=OWN)

    assert site.route().server_context is None
    assert site.warnings() == []


def test_plain_tcp_elsewhere_must_be_forced_and_is_still_a_warning(site):
    [warning] = site.write(listen=PLAIN | {"address": "0.0.0.0:7700", "force_insecure": True}).warnings()

    assert "passwords cross the network in the clear" in warning


def test_unbound_registrars_that_share_the_routes_certificate_are_a_warning(site):
    [warning] = site.write(registry=OWN).warnings()

    assert warning.startswith("registrars: any certificate from client_ca can log in as any clID")
    assert site.write(registry=OWN, registrars={"X": X}).warnings() == []


def test_aliases_that_nothing_serves_are_a_warning(site):
    email = {"alias_domain": "relay.example.net"}

    assert "Set aliases.address" in site.write(email=email).warnings()[0]
    assert site.write({"aliases": {"address": "127.0.0.1:0"}}, email=email).warnings() == []


@pytest.mark.parametrize(
    "url",
    [
        "postgresql://epp:hunter2@x@db/epp",
        "postgresql://epp:hunter2/x@db/epp",
        "postgresql://epp:hunter2%zz@db/epp",
        "postgresql://epp:hunter2@db/epp?sslmod=require",
        "mysql://epp:hunter2@db/epp",
    ],
)
def test_a_bad_store_url_does_not_show_its_password(site, url):
    error = site.write({"store": url}).error()

    assert error.startswith("store: ")
    assert "hunter2" not in error


def test_postgresql_without_psycopg_says_how_to_install_it(site, monkeypatch):
    monkeypatch.setitem(sys.modules, "psycopg", None)

    assert 'pip install ".[postgresql]"' in site.write({"store": "postgresql:///epp"}).error()


def test_a_store_folder_that_cannot_be_written(site, monkeypatch):
    # Root may write anywhere, so the kernel's answer is replaced.
    monkeypatch.setattr(os, "access", lambda path, mode: False)

    assert "cannot write to the SQLite file's folder" in site.write().error()
