"""A reload judges each live session again."""

import threading
from types import SimpleNamespace

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.client import Closed
from tests.config.pki import Party
from tests.rig import PATIENCE, until

CA = Party("Registrars' CA", ca=True)
ISSUER = Party("Issuing CA", CA, ca=True)
LOSER, KEEPER = Party("loser", ISSUER), Party("keeper", CA)
OTHER = "0123456789abcdef" * 4
REASONS = {
    "removed": "unlisted-certificate",
    "observed": "unlisted-certificate",
    "unlisted": "unlisted-certificate",
    "renamed": "registrar-removed",
    "disallowed": "address-not-allowed",
    "revoked": "revoked-certificate",
    "issuer-revoked": "revoked-certificate",
}


@pytest.fixture(scope="module")
def world(rig):
    def file(name, content):
        (rig.folder / name).write_bytes(content)
        return rig.folder / name

    upstream, gate = rig.upstream(), threading.Event()
    loser, keeper = LOSER.files(rig.folder, ISSUER), KEEPER.files(rig.folder)
    listen = {"client_ca": file("ca.pem", CA.pem)}
    registrars = {
        "ClientX": {"fingerprints": LOSER.fingerprint},
        "ClientY": {"fingerprints": KEEPER.fingerprint},
    }
    routes = {name: rig.route(upstream, listen=listen, registrars=registrars) for name in REASONS}
    routes["observed"]["mode"] = "observe"
    routes |= {name: rig.route(upstream, listen=listen) for name in ("renewed", "replaced")}
    proxy = rig.serve(routes)
    losers = {name: proxy.log_in(name, identity=loser) for name in REASONS}
    keepers = {name: proxy.log_in(name, "ClientY", identity=keeper) for name in routes}
    anonymous = proxy.connect("removed", loser)
    upstream.script = lambda frame, handle: gate.wait(PATIENCE) and handle(frame)
    for name, client in losers.items():
        client.send(*(commands.create_domain(f"{name}-{number}.example") for number in (1, 2)))
    proxy.get("/healthz")  # By now the proxy has read them.

    changes = {
        "removed": {"registrars": {"ClientX": None}},
        "observed": {"registrars": {"ClientX": None}},
        "unlisted": {"registrars": {"ClientX": {"fingerprints": OTHER}}},
        "renamed": {"registrars": {"ClientX": None, "ClientZ": registrars["ClientX"]}},
        "disallowed": {"registrars": {"ClientX": {"allow": "192.0.2.0/24"}}},
        "revoked": {"listen": {"crl": file("leaf.crl", CA.crl() + ISSUER.crl(LOSER))}},
        "issuer-revoked": {"listen": {"crl": file("issuer.crl", CA.crl(ISSUER) + ISSUER.crl())}},
        "renewed": {
            "listen": {"client_ca": file("same.pem", Party("Registrars' CA", ca=True, key=CA.key).pem)}
        },
        "replaced": {"listen": {"client_ca": file("new.pem", Party("Registrars' CA", ca=True).pem)}},
    }
    assert proxy.reload(routes=changes)
    gate.set()
    return SimpleNamespace(
        proxy=proxy, upstream=upstream, losers=losers, keepers=keepers, anonymous=anonymous
    )


def check():
    return commands.check("domain", "a.example")


@pytest.mark.parametrize("route", REASONS)
def test_a_session_that_would_not_be_admitted_gets_its_answers_and_is_then_ended(world, route):
    client = world.losers[route]

    client.send(commands.create_domain(f"{route}-late.example"))

    assert [client.receive().code for _ in range(3)] == [1000, 1000, 2500]
    with pytest.raises(Closed):
        client.receive()
    world.proxy.wait_for("disconnected", route=route, reason=REASONS[route])
    assert not world.upstream.registry.has("domain", f"{route}-late.example")


@pytest.mark.parametrize("route", [*REASONS, "renewed"])
def test_other_sessions_go_on(world, route):
    assert world.keepers[route].ask(check()).code == 1000


def test_a_connection_that_has_not_logged_in_is_ended_too(world):
    assert "not listed for any registrar" in world.anonymous.receive().reason


def test_an_authority_that_is_replaced_under_its_own_name_vouches_for_no_old_session(world):
    assert "its authority is no longer trusted" in world.keepers["replaced"].receive().reason
    until(lambda: world.proxy.metric("eppproxy_connections", route="replaced") == 0)
    assert not world.proxy.log("internal-error")
