"""YAML's traps, and the environment."""

import pytest

from eppproxy.config.load import ConfigError, load
from eppproxy.config.settings import load_settings
from tests.config.site import TEXT


def test_names_and_values_that_yaml_would_convert_stay_text(site):
    digits = "0123456789" * 6 + "0123"
    site.append(
        f"""
        registrars:
          0123: {{fingerprints: [{digits}]}}
          null: {{fingerprints: {digits[:-3]}e10}}
        idn:
          tables:
            no: {{script: Latin}}
          tags:
            afilias: {{no: no}}
        """,
        indent=4,
    )

    route = site.route()

    assert route.registrars["0123"].fingerprints == {digits}
    assert route.registrars["null"].fingerprints == {digits[:-3] + "e10"}
    assert route.policy.idn.tag("afilias", "no") == "no"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
def test_the_file_may_be_saved_as_windows_saves_it(site, encoding):
    site.file("eppproxy.yaml", (TEXT + "# é\nworker: 2\n").replace("\n", "\r\n").encode(encoding))

    assert site.errors() == ['eppproxy.yaml:12: unknown key "worker". Did you mean "workers"?']


def test_a_duplicate_key_names_both_lines(site):
    assert site.append("key: client.key", indent=6).errors() == [
        'eppproxy.yaml:11: listen: "key" is already set on line 9. Keep one of the two'
    ]


def test_routes_share_settings_through_anchors_and_merges(site):
    text = TEXT.replace("example:", "example: &usual").replace("listen:", "listen: &listen")
    site.file(
        "eppproxy.yaml", text + "  second:\n    <<: *usual\n    listen: {<<: *listen, address: '[::1]:1'}"
    )

    second = site.load().routes["second"]

    assert str(second.listen.address) == "[::1]:1"
    assert (second.listen.key.name, second.policy.registry_id) == ("proxy.key", "second")


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("\tkey_password: hunter2", "there is a tab"),
        ("      key_password:\u00a0hunter2\n      crl: x", "a no-break space"),
        ("      key_password: 'hunter2\n\n", "not closed"),
        ('      key_password: "hunter2\\q"', "Use single quotes"),
        ("      key_password: *hunter2", "Put text in quotes"),
        ("      key_password: @hunter2", "Put text in quotes"),
        ("      key_password: !hunter2", "Put the value in quotes"),
        ("      key_password: [hunter2]", "put it in quotes"),
        ("      key_password: hunter2: x", "check the indentation"),
        ("      key_password:hunter2\n      crl: x", 'ends with ": "'),
        ("      tls: {key_password:hunter2}", "Put a space after the colon"),
        ("      key_password: hunter2${", 'a literal "${" as "$${"'),
        ("      key_password: hunter2\x07", "U+0007"),
        ("       key_password: hunter2", "check the indentation"),
        ("      crl: [::1]:700", 'as in "[::1]:700"'),
        ("      proxy_protocol_from: [${NET}]", 'put "${NAME}" in quotes'),
        ("      proxy_protocol_from: [192.0.2.1\nworkers: 2", "not closed"),
        ("      [a]: b", "a key must be plain text"),
        ("      <<: hunter2", "takes an alias"),
        ("```", "the ``` belongs to the page"),
        ("---\nworkers: 2", "a second document"),
    ],
)
def test_a_slip_in_the_syntax_gets_its_line_and_cure_and_is_not_quoted(site, line, cure):
    site.file("eppproxy.yaml", TEXT + line)

    [error] = site.errors()

    assert error.startswith("eppproxy.yaml:11: ")
    assert cure in error
    assert "hunter2" not in error


@pytest.mark.parametrize("text", ["", "# nothing\n", "words", "- a\n", "routes: &a {b: *a}", "&a {<<: *a}"])
def test_a_file_that_is_no_configuration_is_one_error(site, text):
    site.file("eppproxy.yaml", text)

    assert len(site.errors()) == 1


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(ConfigError, match=r"absent\.yaml: no such file"):
        load(tmp_path / "absent.yaml")


def test_variables_fill_in_numbers_and_parts_of_values(site, monkeypatch):
    monkeypatch.setenv("WORKERS", "4")
    monkeypatch.setenv("PORT", "9700")

    config = site.append("workers: ${WORKERS}\nadmin:\n  address: 127.0.0.1:${PORT}").load()

    assert (config.workers, config.admin.address.port) == (4, 9700)


@pytest.mark.parametrize("value", ["null", "007", "a: b # c", "x\nworkers: 9", "${OTHER}", " [x] "])
def test_a_variables_value_is_never_yaml(site, monkeypatch, value):
    monkeypatch.setenv("SECRET", value)

    listen = site.append("key_password: ${SECRET}$${x}", indent=6).route().listen

    assert listen.key_password.get_secret_value() == value + "${x}"


def test_an_unset_variable_is_one_error(site):
    assert site.write(listen={"address": "${NOT_SET}"}).error() == (
        "listen.address: the environment variable NOT_SET is not set"
    )


def test_no_error_shows_a_variables_value(site, monkeypatch):
    monkeypatch.setenv("X", "hunter2")
    site.file("hunter2.csv", "é@example.com\n")
    x = "${X}"
    site.write(
        {"store": x, "workers": x, "log": {"level": x}, "admin": {"address": x}},
        listen={"certificate": x, "client_ca": x, "crl": x, "tls": {"ciphers": x, "min_version": x}},
        registry={"address": [x], "source_address": x, "tls": {"ciphers": [x]}},
        registrars={"ClientX": {"fingerprints": x, "allow": x}},
        email={"directory": "${X}.csv", "fields": x},
        idn={"tables": {"a": x, "b": {"script": x}, "c": {"file": x}}},
    )

    errors = site.errors()

    assert len(errors) == 19
    assert "hunter2" not in "".join(errors).lower()
    assert any(error.startswith("${X}.csv:1: email.directory: ") for error in errors)


def test_secrets_stay_out_of_reprs(site):
    site.write({"store": "postgresql://u:hunter2@db/epp"}, listen={"key_password": "hunter2"})

    assert "hunter2" not in repr(site.load()) + repr(load_settings(site.path))
