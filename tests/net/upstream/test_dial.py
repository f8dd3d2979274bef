"""Reaching the registry."""

import socket
import ssl
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from eppproxy.epp.results import Refusal
from eppproxy.net.streams import proxyheader
from eppproxy.sandbox import commands
from eppproxy.sandbox.certificates import Authority
from eppproxy.sandbox.client import Closed
from tests.rig import until

# The resolver is replaced, so that no test asks a real one.
RESOLVER = """
import socket
real = socket.getaddrinfo
def fake(host, port, *rest, **more):
    if host == "unknown.test":
        raise socket.gaierror(socket.EAI_NONAME, "Name or service not known")
    if host == "epp.registry.test":
        return real("::1", port, type=socket.SOCK_STREAM) + real("127.0.0.1", port, type=socket.SOCK_STREAM)
    return real(host, port, *rest, **more)
socket.getaddrinfo = fake
"""
FAILURES = {
    "refusing": ("connect", "Connection refused"),
    "unresolved": ("dns", "the name does not resolve"),
    "silent": ("tls", "did not finish within connect_timeout"),
    "foreign": ("tls", "was not issued by an authority in registry.ca"),
    "expired": ("tls", "has expired"),
    "wrong-ip": ("name", "no subjectAltName for 127.0.0.1"),
    "wrong-name": ("name", "no subjectAltName for other.test"),
    "distrustful": ("tls", "does not trust the issuer of the proxy's certificate"),
    "anonymous": ("tls", "requires a certificate"),
    "newer": ("tls", "no TLS version in common"),
    "oversized": ("greeting", "the limit is 1024"),
}


@pytest.fixture(scope="module")
def world(rig):
    authority, foreign = rig.certificates.authority, Authority(rig.folder / "foreign").issue("foreign")
    up = {
        "good": rig.upstream(),
        "named": rig.upstream(identity=authority.issue("named", "epp.registry.test")),
        "foreign": rig.upstream(identity=foreign),
        "expired": rig.upstream(identity=authority.issue("old", not_after=datetime(2020, 1, 1, tzinfo=UTC))),
        "six": rig.upstream(host="::1"),
        "proxied": rig.upstream(proxy_protocol=True),
        **{name: rig.upstream() for name in ("newer", "oversized", "full")},
    }
    up["newer"].context.minimum_version = ssl.TLSVersion.TLSv1_3
    up["oversized"].greeting = bytes(2000)
    up["full"].greeting = Refusal(2502, "", "Too many sessions.").render()
    silent = rig.enter_context(socket.create_server(("127.0.0.1", 0)))
    good, named = up["good"], up["named"]
    routes = {
        "refusing": rig.route(rig.dead_address()),
        "unresolved": rig.route("unknown.test:700"),
        "silent": rig.route(f"127.0.0.1:{silent.getsockname()[1]}", limits={"connect_timeout": 0.2}),
        "hanging": rig.route(f"127.0.0.1:{silent.getsockname()[1]}", limits={"connect_timeout": 600}),
        "wrong-ip": rig.route(named),
        "wrong-name": rig.route(named, registry={"name": "other.test"}),
        "distrustful": rig.route(good, registry={"certificate": foreign.certificate, "key": foreign.key}),
        "anonymous": rig.route(good, registry={"certificate": None, "key": None}),
        "newer": rig.route(up["newer"], registry={"tls": {"max_version": "1.2"}}),
        "oversized": rig.route(up["oversized"], limits={"response_bytes": 1024}),
        "by-name": rig.route(f"epp.registry.test:{named.port}"),
        "name-apart": rig.route(named, registry={"name": "epp.registry.test"}),
        "list": rig.route([rig.dead_address(), up["foreign"].address, good.address, up["six"].address]),
        "source": rig.route(good, registry={"source_address": "127.0.0.5"}),
        **{
            version: rig.route(up["proxied"], registry={"proxy_protocol": version})
            for version in ("v1", "v2")
        },
        **{name: rig.route(up[name]) for name in ("foreign", "expired", "six", "full")},
    }
    proxy = rig.configure(routes)
    proxy.patch(RESOLVER)
    return SimpleNamespace(proxy=proxy.start(), up=up, silent=silent)


@pytest.mark.parametrize("route", FAILURES)
def test_an_unreachable_registry_gives_2500_and_the_cause_is_logged(world, route):
    reason, words = FAILURES[route]
    before = sum(len(upstream.registry.received) for upstream in world.up.values())

    client = world.proxy.connect(route)

    assert client.greeting.code == 2500
    with pytest.raises(Closed):
        client.ask(commands.login())
    assert words in world.proxy.wait_for("registry-unreachable", route=route, reason=reason)["detail"]
    assert world.proxy.metric("eppproxy_registry_connect_failures_total", route=route, reason=reason) == 1
    assert sum(len(upstream.registry.received) for upstream in world.up.values()) == before


@pytest.mark.parametrize("route", ["by-name", "name-apart"])
def test_a_name_is_verified_and_sent_as_sni(world, route):
    world.proxy.log_in(route)

    assert world.up["named"].calls[-1].server_name == "epp.registry.test"


def test_an_ipv6_address_is_verified_and_not_sent_as_sni(world):
    world.proxy.log_in("six")

    assert (world.up["six"].calls[-1].host, world.up["six"].calls[-1].server_name) == ("::1", None)


def test_addresses_are_tried_in_order_until_one_greets(world):
    calls = [len(world.up[name].calls) for name in ("good", "six")]

    world.proxy.log_in("list")

    world.proxy.wait_for("exchange", route="list")
    assert [x["reason"] for x in world.proxy.log("registry-unreachable", route="list")] == ["connect", "tls"]
    assert [len(world.up[name].calls) for name in ("good", "six")] == [calls[0] + 1, calls[1]]


def test_the_source_address_is_used(world):
    world.proxy.log_in("source")

    assert world.up["good"].calls[-1].host == "127.0.0.5"


@pytest.mark.parametrize(("route", "start"), [("v1", b"PROXY TCP4 "), ("v2", b"\r\n\r\n\0\r\nQUIT\n")])
def test_the_registry_can_be_told_the_clients_address(world, route, start):
    client = world.proxy.connect(route, source="127.0.0.6")

    header = world.up["proxied"].calls[-1].header
    assert header.startswith(start)
    assert list(map(str, proxyheader.parse(header))) == [
        f"127.0.0.6:{client.socket.getsockname()[1]}",
        f"127.0.0.1:{world.proxy.port(route)}",
    ]


def test_a_first_frame_that_is_an_error_is_relayed(world):
    assert world.proxy.connect("full").greeting.frame == world.up["full"].greeting


def test_a_client_that_leaves_ends_the_attempt(world):
    world.proxy.secure("hanging").close()

    world.proxy.wait_for("disconnected", route="hanging", reason="client-closed")
    until(lambda: world.proxy.metric("eppproxy_connections", route="hanging") == 0)
    assert world.proxy.metric("eppproxy_internal_errors_total") == 0
