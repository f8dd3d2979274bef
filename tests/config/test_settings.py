"""The schema, and how its errors read."""

import copy
from contextlib import suppress
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from eppproxy.config.address import Address
from eppproxy.config.load import ConfigError, load
from eppproxy.config.settings import load_settings, schema_keys
from eppproxy.session.policy import Policy
from tests.config.site import ROUTE, TEXT, Site


def test_the_smallest_file_gets_the_defaults(site):
    config = site.write().load()
    policy, default = config.routes["example"].policy, Policy("example")

    assert config.store == f"sqlite:///{site.folder}/eppproxy.db"
    assert (config.workers, config.admin.address, config.warnings) == (1, None, ())
    for name in {*Policy.__slots__} - {"mail", "idn"}:
        assert getattr(policy, name) == getattr(default, name)


def test_settings_reach_the_policy(site):
    site.file("directory.csv", "é@example.com,e@example.com")
    site.write(
        offer=["eai", "addlEmail", "eai"],
        listen={"eai_draft": 15},
        registry={"id": "shared"},
        email={
            "local_part": "rfc6531",
            "legacy_responses": "reject",
            "directory": "directory.csv",
            "alias_domain": "Faß.example.",
            "fields": "{urn:example}notify",
        },
        limits={"depth": 9, "pipelined": 8, "failed_logins": 7, "idle_timeout": 0.25},
    )

    route = site.route()
    policy, mail = route.policy, route.policy.mail

    assert (policy.registry_id, policy.offer) == ("shared", ("eai", "addlEmail"))
    assert (policy.client_eai_draft, policy.registry_eai_draft) == (15, 20)
    assert (policy.max_depth, policy.max_pipelined, policy.max_failed_logins) == (9, 8, 7)
    assert (mail.local_part, mail.legacy_responses) == ("rfc6531", "reject")
    assert (mail.alias_domain, mail.fields) == ("xn--fa-hia.example", {"{urn:example}notify"})
    assert mail.directory.get("é@example.com") == "e@example.com"
    assert route.limits.idle_timeout == 0.25


def test_paths_are_relative_to_the_file_and_not_to_the_working_folder(site, monkeypatch):
    site.write({"store": "sqlite:///s.db", "aliases": {"address": "unix:a"}})
    monkeypatch.chdir(site.folder.parent)

    config = load(Path(site.folder.name, "eppproxy.yaml"))

    assert config.store == f"sqlite:///{site.folder}/s.db"
    assert config.aliases.address.path == site.folder / "a"


def test_schema_errors_and_file_errors_come_together_in_order(site):
    site.file("directory.csv", "address,ascii\né@example.com,e@example.com\nü@example.com\n")
    text = TEXT.replace("certificate:", "cert:").replace("      ca: ca.pem", "      ca: absent.pem")
    site.file(
        "eppproxy.yaml",
        text.replace(":700", "")
        + "    offer: [addlemail, idn]\n    email: {directory: directory.csv}\nworkers: two\n",
    )

    assert site.errors() == [
        "eppproxy.yaml:4: registry.address: expected a host and a port, "
        "as in epp.example.net:700, [2001:db8::1]:700 or https://epp.example.net/epp",
        "eppproxy.yaml:5: registry.ca: absent.pem: no such file",
        'eppproxy.yaml:8: listen: unknown key "cert". Did you mean "certificate"?',
        'eppproxy.yaml:11: offer: expected addlEmail, eai or idn. Did you mean "addlEmail"?',
        "eppproxy.yaml:13: workers: expected a whole number, with no unit",
        "directory.csv:3: email.directory: the ASCII address is blank, or is no address. "
        "Fill it in, or remove the row",
    ]


@pytest.mark.parametrize(
    ("change", "error"),
    [
        (
            {"listen": {"address": None, "adress": "x"}},
            'listen: unknown key "adress". Did you mean "address"?',
        ),
        ({"listen": {"client_ca": None, "ca": "x"}}, 'listen: unknown key "ca". Did you mean "client_ca"?'),
        ({"listen": {"zebra": 1}}, 'listen: unknown key "zebra". The keys here are certificate, key,'),
        ({"top": {"limits": {}}}, 'unknown key "limits". It belongs under routes.NAME'),
        ({"workers": 2}, 'routes.example: unknown key "workers". It belongs at the top level'),
        ({"listen": {"address": None}}, "listen.address: this key is required"),
        ({"listen": {"address": 700}}, "listen.address: expected a host and a port"),
        ({"listen": {"address": "::1:700"}}, "listen.address: expected a host and a port"),
        ({"listen": {"address": "example.net:700"}}, "listen.address: listen on an IP address"),
        ({"listen": {"address": "0.0.0.0:70000"}}, "listen.address: a port is at most 65535"),
        ({"listen": {"address": "unix:" + "x" * 108}}, "listen.address: a socket's full path is at most"),
        ({"listen": {"eai_draft": 19}}, "listen.eai_draft: expected 15 or 20"),
        ({"listen": {"crl": ""}}, "listen.crl: there is no value"),
        ({"listen": {"key": "-----BEGIN PRIVATE KEY-----\nx"}}, "listen.key: "),
        ({"listen": {"proxy_protocol_from": "10.0.0.1/8"}}, "listen.proxy_protocol_from: bits are set"),
        ({"registry": {"address": []}}, "registry.address: there is no value"),
        ({"registry": {"address": "300.1.1.1:700"}}, "registry.address: the host is not valid"),
        ({"registry": {"address": "epp.example.net:0"}}, "registry.address: port 0 cannot"),
        (
            {"registry": {"proxy_protocol": 2}},
            'registry.proxy_protocol: expected v1 or v2. Did you mean "v2"?',
        ),
        ({"registrars": None}, "registrars: there is no value"),
        ({"registrars": {"ClientX": None}}, "registrars.ClientX.fingerprints: this key is required"),
        ({"registrars": {"X": {"fingerprints": "ab" * 20}}}, "registrars.X.fingerprints: expected a SHA-256"),
        ({"registrars": {"X": {"fingerprints": "ab" * 32, "allow": []}}}, "registrars.X.allow: there is no"),
        ({"email": {"alias_domain": "a@example.net"}}, "email.alias_domain: this is not a valid name"),
        ({"email": {"fields": ["ext:notify"]}}, 'email.fields: expected "{namespace}name"'),
        ({"email": ["directory"]}, "email: expected a section"),
        ({"limits": {"idle_timeout": "5m"}}, "limits.idle_timeout: expected a number, with no unit"),
        ({"limits": {"idle_timeout": "nan"}}, "limits.idle_timeout: expected a"),
        ({"limits": {"connections": 0}}, "limits.connections: expected a value greater than 0"),
        ({"top": {"aliases": {"address": "0.0.0.0:1"}}}, "aliases.address: look-ups reveal addresses"),
        ({"top": {"routes": None}}, "routes: there is no route"),
        ({"top": {"store": "eppproxy.db"}}, "store: expected sqlite:///relative.db"),
    ],
)
def test_one_mistake_is_one_error(site, change, error):
    assert site.write(**change).error().startswith(error)


def test_sections_whose_keys_are_commented_out_are_empty(site):
    site.append("    email:\n    idn:\n      tables:\n    limits:\nadmin:\nlog:\n")

    assert site.route().limits.connections == 10_000


def test_addresses_in_each_form(site):
    site.write(
        listen={"address": "localhost:0"},
        registry={"address": ["EPP.faß.example:700", "[2001:DB8::0:1]:3121", "my_registry:700"]},
    )

    route = site.route()

    assert route.listen.address == Address("127.0.0.1", 0)
    assert [*map(str, route.registry.address)] == [
        "epp.xn--fa-hia.example:700",
        "[2001:db8::1]:3121",
        "my_registry:700",
    ]


def test_a_fingerprint_may_be_pasted_from_openssl(site):
    pasted = "sha256 Fingerprint=" + bytes.fromhex(site.client.fingerprint).hex(":").upper()
    site.write(registrars={"A": {"fingerprints": pasted}, "B": {"fingerprints": site.client.fingerprint}})

    route = site.route()

    assert [registrar.cl_id for registrar in route.registrars_for(site.client.fingerprint)] == ["A", "B"]
    assert route.registrars_for(site.proxy.fingerprint) == ()


def test_settings_alone_need_no_certificates_tables_or_key_passwords(site):
    site.write(
        listen={"certificate": "gone.pem", "key_password": "${NOT_SET}"}, idn={"tables": {"es": "gone"}}
    )

    assert load_settings(site.path).routes["example"].registry.id == "example"
    with pytest.raises(ConfigError, match="stor"):
        load_settings(site.write({"stor": "postgresql:///epp"}).path)


TEXTS = st.sampled_from(["", "x", "0", "1.0", "-1", "é", "\0", "${", "unix:", "none", "ca.pem", ".", "~no"])
KEYS = st.sampled_from(sorted({part for key in schema_keys() for part in key}))
VALUES = st.recursive(
    TEXTS | st.none(),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(KEYS, inner, max_size=2),
    max_leaves=3,
)


def test_any_value_under_any_key_loads_or_is_reported(tmp_path):
    site = Site(tmp_path)

    @settings(max_examples=60)
    @given(st.lists(st.tuples(st.sampled_from(list(schema_keys())), VALUES), min_size=1, max_size=3))
    def check(changes):
        document = {"routes": {"*": copy.deepcopy(ROUTE)}}
        for key, value in changes:
            section = document
            for part in key[:-1]:
                if not isinstance(section.get(part), dict):
                    section[part] = {}
                section = section[part]
            section[key[-1]] = copy.deepcopy(value)
        site.path.write_text(yaml.safe_dump(document))
        with suppress(ConfigError):
            assert all(route.client_context for route in site.load().routes.values())

    check()
