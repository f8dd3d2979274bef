"""The examples load, and the reference has every key with its true default."""

import re

import pytest
import yaml

from eppproxy.config.schema import Section
from eppproxy.config.settings import schema_keys
from eppproxy.mail.directory import load_directory
from tests.outside import ROOT

REFERENCE = ROOT / "docs/configuration.md"


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", REFERENCE.read_text(), re.DOTALL)


@pytest.fixture
def furnished(site, monkeypatch):
    """A folder with every file that the examples name."""
    for name in ("registrars-ca", "registry-ca"):
        site.ca.save(site.folder, name)
    site.client.save(site.folder, "clientx")
    (site.folder / "tables").mkdir()
    site.file(
        "tables/es.xml", '<lgr xmlns="urn:ietf:params:xml:ns:lgr-1.0"><data><char cp="00F1"/></data></lgr>'
    )
    site.file("ascii-addresses.csv", blocks("csv")[0])
    monkeypatch.setenv("EXAMPLE_KEY_PASSWORD", "unused")
    return site


@pytest.mark.parametrize("name", ["registry.yaml", "registrar.yaml"])
def test_an_example_loads_as_it_is_and_with_every_option_switched_on(furnished, name):
    text = (ROOT / "config" / name).read_text()
    everything = re.sub(r"(?m)^( *)#(?=\w|  \w+:)", r"\1", text)

    furnished.file("eppproxy.yaml", text)
    assert furnished.warnings() == []
    assert not furnished.route().policy.mail.directory

    furnished.file("eppproxy.yaml", everything)
    assert furnished.warnings() == []
    assert furnished.route().policy.mail.directory


def test_the_references_snippets_load(furnished):
    whole, *parts = blocks("yaml")

    furnished.file("eppproxy.yaml", whole)
    assert furnished.warnings() == []
    for part in parts:
        assert furnished.write(**yaml.safe_load(part)).route()
    assert len(load_directory(furnished.folder / "ascii-addresses.csv")) == 2


def test_the_reference_has_every_key_and_default():
    documented, prefix = {}, ""
    for line in REFERENCE.read_text().splitlines():
        if line.startswith("## "):
            prefix = line[4:-1] + "." if "`" in line else "" if line == "## Top level" else None
        elif prefix is not None and (row := re.match(r"\| `(.+?)` \| `?(.+?)`? \|", line)):
            documented[re.sub(r"[A-Z]+", "*", prefix + row[1])] = row[2]

    assert documented == dict(defaults())


def defaults():
    for key, field in schema_keys().items():
        if not (isinstance(field.annotation, type) and issubclass(field.annotation, Section)):
            default = "required" if field.is_required() else field.default
            yield ".".join(key), "none" if default in (None, "", (), {}) else str(default).lower()
