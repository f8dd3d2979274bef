"""Modes, a registry's habits, a registrar's own settings, and the control and look-up ports."""

import pytest

from eppproxy.config.settings import load_settings
from eppproxy.ledger.policy import NAMESTORE

PIN, OTHER_PIN, TOKEN = "ab" * 32, "cd" * 32, "0123456789abcdef"
ADDL_EMAIL = "urn:ietf:params:xml:ns:epp:addlEmail-1.0"


def test_a_registrys_habits_reach_the_policy(site):
    registry = {
        "ignore_extensions": ["addlemail", "urn:example:ext"],
        "accepts_utf8": True,
        "copies_contacts": True,
        "sponsor_ids": {"ClientX": "REG-42"},
        "namespaces": {"contact": "urn:example:contact"},
    }

    policy = site.write(registry=registry, email={"alias_days": 30}).route().policy

    assert policy.ignored_extensions == {ADDL_EMAIL, "urn:example:ext"}
    assert (policy.accepts_utf8, policy.ledger.copies_contacts, policy.mail.alias_days) == (True, True, 30)
    assert policy.ledger.sponsor_ids == {"ClientX": ("REG-42",)}
    assert policy.ledger.context_extensions == {NAMESTORE}
    assert policy.namespaces == {"contact": "urn:example:contact"}


def test_a_registrar_has_its_own_mode_and_only_the_limits_that_it_sets(site):
    own = {"fingerprints": PIN, "mode": "translate", "limits": {"registrar_command_rate": 5}}
    registrars = {"ClientX": own, "ClientY": {"fingerprints": OTHER_PIN}}
    site.write(mode="observe", registrars=registrars, limits={"pipelined": 7, "registrar_command_rate": 50})

    policy, settings = site.route().policy, load_settings(site.path).routes["example"]

    assert (policy.mode, policy.registrar_modes) == ("observe", {"ClientX": "translate"})
    limits = [settings.limits_for(cl_id) for cl_id in ("ClientX", "ClientY", "ClientZ")]
    assert [(each.registrar_command_rate, each.pipelined) for each in limits] == [(5, 7), (50, 7), (50, 7)]


def shared(**second):
    return {"registrars": {"ClientX": {"fingerprints": PIN}, "ClientY": {"fingerprints": PIN, **second}}}


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"mode": "observing"}, 'mode: expected translate or observe. Did you mean "observe"?'),
        ({"registry": {"ignore_extensions": "idns"}}, "registry.ignore_extensions: expected an extension's"),
        ({"registry": {"namespaces": {"contact": "fred"}}}, "registry.namespaces.contact: expected a URI"),
        ({"listen": {"address": ["127.0.0.1:1", "127.0.0.1:1"]}}, "listen.address: listen listens there too"),
        (shared(mode="observe"), "registrars.ClientY.mode: ClientX has the same fingerprint"),
        (shared(source_address="127.0.0.2"), "registrars.ClientY.source_address: ClientX has the same"),
        (shared(limits={"handshake_timeout": 1}), "registrars.ClientY.limits.handshake_timeout: a registrar"),
        ({"top": {"history_days": -1}}, "history_days: expected"),
        ({"top": {"control": {"address": "127.0.0.1:9701"}}}, "control.address: only a Unix socket"),
        ({"top": {"lookup": {"token": TOKEN}}}, "lookup.address: the look-up service has no address"),
        ({"top": {"lookup": {"address": "127.0.0.1:9701"}}}, "lookup.token: look-ups reveal addresses"),
        ({"top": {"lookup": {"address": "unix:l", "token": "é" * 20}}}, "lookup.token: a token is printable"),
        ({"top": {"lookup": {"address": "0.0.0.0:9701", "token": TOKEN}}}, "lookup.address: the token and"),
    ],
)
def test_one_mistake_is_one_error(site, change, error):
    assert site.write(**change).error().startswith(error)


def test_look_ups_may_leave_the_host_over_tls(site):
    lookup = {"address": "0.0.0.0:9701", "token": TOKEN, "certificate": "proxy.pem", "key": "proxy.key"}

    config = site.write({"lookup": lookup}).load()

    assert config.lookup_context
    assert TOKEN not in repr(config)


@pytest.mark.parametrize("address", ["control.sock", "unix:control.sock"])
def test_the_control_socket_is_a_path_beside_the_file(site, address):
    config = site.write({"control": {"address": address}}).load()

    assert config.control.address.path == site.folder / "control.sock"


def test_a_store_command_does_not_need_the_look_up_token(site):
    site.write({"lookup": {"address": "127.0.0.1:9701", "token": "${UNSET_TOKEN}"}})

    assert "UNSET_TOKEN" in site.error()
    assert load_settings(site.path).history_days == 400


@pytest.mark.parametrize(
    ("change", "warning"),
    [
        ({"registrars": {"ClientX": {"fingerprints": "0" * 64}}}, "this is a placeholder"),
        ({"registry": {"fingerprints": "00:" * 31 + "00"}}, "this is a placeholder"),
        ({"top": {"lookup": {"address": "127.0.0.1:9701", "token": "short"}}}, "can be guessed"),
        (
            {
                "idn": {
                    "tables": {"a": {"script": "Latin"}, "b": {"script": "Greek"}},
                    "tags": {"verisign": {"a": "GER"}},
                }
            },
            'the table "b" has no verisign tag',
        ),
    ],
)
def test_a_doubtful_setting_is_one_warning(site, change, warning):
    assert [warning in each for each in site.write(**change).warnings()] == [True]
