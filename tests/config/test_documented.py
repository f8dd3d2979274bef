"""The examples load, and the reference has every key with its true default."""

import re

import pytest
import yaml

from eppproxy.config.schema import Section
from eppproxy.config.settings import schema_keys
from tests.outside import ROOT

REFERENCE = ROOT / "docs/configuration.md"
TABLE = """<lgr xmlns="urn:ietf:params:xml:ns:lgr-1.0">
<data><range first-cp="0061" last-cp="007A"/><char cp="00F1"/></data></lgr>"""


@pytest.fixture
def furnished(site, monkeypatch):
    """A folder with every file that the examples name."""
    for name in ("registrars-ca", "registry-ca"):
        site.ca.save(site.folder, name)
    site.client.save(site.folder, "clientx")
    (site.folder / "tables").mkdir()
    site.file("tables/es.xml", TABLE)
    site.file("ascii-addresses.csv", "address,ascii\n麥克風@example.com,mike@example.com\n")
    monkeypatch.setenv("EXAMPLE_KEY_PASSWORD", "unused")
    return site


@pytest.mark.parametrize("name", ["registry.yaml", "registrar.yaml"])
def test_an_example_loads_as_it_is_and_with_every_option_switched_on(furnished, monkeypatch, name):
    text = (ROOT / "config" / name).read_text()
    everything = re.sub(r"(?m)^( *)#(?=\w| {2,}\w+:)", r"\1", text)
    for variable in re.findall(r"\$\{(\w+)\}", text):
        monkeypatch.setenv(variable, "0123456789abcdef" * 2)

    for content, has_directory in ((text, False), (everything, True)):
        furnished.file("eppproxy.yaml", content)
        assert [each for each in furnished.warnings() if "this is a placeholder" not in each] == []
        assert bool(furnished.route().policy.mail.directory) is has_directory


def test_the_references_snippets_load(furnished):
    whole, *parts = re.findall(r"```yaml\n(.*?)```", REFERENCE.read_text(), re.DOTALL)

    furnished.file("eppproxy.yaml", whole)
    assert furnished.warnings() == []
    for part in parts:
        assert furnished.write(**yaml.safe_load(part)).route()


def test_the_reference_has_every_key_and_default():
    documented, real = dict(rows()), dict(defaults())

    assert documented.keys() == real.keys()
    for key, default in real.items():
        if default is None:
            assert not re.fullmatch(r"(?i)none|required|`[^`]*`|", documented[key]), (
                f"{key}: say what happens"
            )
        else:
            assert documented[key] == default, key


def rows():
    prefix = None
    for line in REFERENCE.read_text().splitlines():
        if line.startswith("## "):
            prefix = line[4:-1] + "." if "`" in line else "" if line == "## Top level" else None
        elif prefix is not None and line.startswith("| `"):
            keys, default = line.split("|")[1:3]
            for key in re.findall(r"`(.+?)`", keys):
                yield re.sub(r"[A-Z]+", "*", prefix + key), default.strip()


def defaults():
    """None stands for a default that is no value, which the reference must put in words."""
    for key, field in schema_keys().items():
        name = ".".join(key)
        if name.startswith("routes.*.registrars.*.limits."):
            yield "routes.*.registrars.*.limits.*", None
        elif field.is_required() and not is_section(field):
            yield name, "required"
        elif not is_section(field):
            yield name, None if field.default in (None, "", (), {}) else written(field.default)


def is_section(field):
    return isinstance(field.annotation, type) and issubclass(field.annotation, Section)


def written(value):
    if isinstance(value, tuple):
        return ", ".join(map(written, value))
    return f"`{str(value).lower() if isinstance(value, bool) else value}`"
