"""The unit, the image, Compose and Kubernetes: each by its own tool, and against the proxy's settings."""

import re
from importlib.metadata import version

import pytest
import yaml

from eppproxy.config.schema import Limits, Settings
from tests.config.site import Site
from tests.deploy.tool import DEPLOY, run
from tests.outside import ROOT, program

UNIT = DEPLOY / "systemd/eppproxy.service"
COMPOSE = DEPLOY / "compose/compose.yaml"
MANIFESTS = DEPLOY / "kubernetes/eppproxy.yaml"
DRAIN = Settings.model_fields["drain_timeout"].default


@pytest.fixture
def load(tmp_path):
    """Load a configuration beside the certificates that the guide has the operator put there."""

    def load(text):
        site = Site(tmp_path)
        site.ca.save(tmp_path, "registrars-ca").save(tmp_path, "registry-ca")
        site.file("eppproxy.yaml", text)
        assert [each for each in site.warnings() if "this is a placeholder" not in each] == []
        return site.load()

    return load


def test_systemd_accepts_the_unit_and_finds_it_confined(tmp_path):
    unit = tmp_path / UNIT.name
    unit.write_text(UNIT.read_text().replace("/opt/eppproxy/bin/eppproxy", program("eppproxy")))

    # It exits 0 after ignoring a key that it does not know, so the output counts too.
    assert unit.name not in run("systemd-analyze", "verify", "--recursive-errors=no", unit)
    assert "OK" in run("systemd-analyze", "security", "--offline=true", "--threshold=25", unit)


def test_the_unit_leaves_room_for_the_default_limits():
    unit = dict(re.findall(r"(?m)^(\w+)=(.*)", UNIT.read_text()))

    assert int(unit["TimeoutStopSec"]) > DRAIN
    assert int(unit["LimitNOFILE"]) > 2 * Limits().connections


def test_hadolint_accepts_the_dockerfile():
    assert run("hadolint", "--failure-threshold", "style", DEPLOY / "Dockerfile") == ""


def test_the_image_is_built_from_what_the_builder_is_sent_and_is_not_root():
    text = (DEPLOY / "Dockerfile").read_text()
    copied = {name for names in re.findall(r"(?m)^COPY (?!--)(.*) \S+$", text) for name in names.split()}

    assert copied == set(re.findall(r"(?m)^!(.*)", (DEPLOY / "Dockerfile.dockerignore").read_text()))
    assert all((ROOT / name).exists() for name in copied)
    assert int(re.findall(r"(?m)^USER (\d+)", text)[-1]) > 0


def test_compose_accepts_its_file():
    resolved = yaml.safe_load(run("docker-compose", "-f", COMPOSE, "config", POSTGRES_PASSWORD="a@b"))

    proxy = resolved["services"]["eppproxy"]
    assert (proxy["build"]["context"], proxy["environment"]["PGPASSWORD"]) == (str(ROOT), "a@b")


def test_compose_matches_its_configuration(load):
    proxy = yaml.safe_load(COMPOSE.read_text())["services"]["eppproxy"]

    config = load((DEPLOY / "compose/etc/eppproxy.yaml").read_text())

    listening = [config.routes["example"].listen.address.port, config.admin.address.port]
    assert [int(port.rpartition(":")[2]) for port in proxy["ports"]] == listening
    assert int(proxy["stop_grace_period"].removesuffix("s")) > config.drain_timeout


def test_the_manifests_follow_the_kubernetes_schema():
    assert run("kubernetes-validate", "--strict", MANIFESTS).count("INFO") == 4


def test_the_manifests_match_their_configuration(load, monkeypatch):
    kinds = {manifest["kind"]: manifest for manifest in yaml.safe_load_all(MANIFESTS.read_text())}
    pod = kinds["Deployment"]["spec"]["template"]["spec"]
    [container] = pod["containers"]
    monkeypatch.setenv(container["env"][0]["name"], "postgresql://eppproxy@db/eppproxy")

    config = load(kinds["ConfigMap"]["data"]["eppproxy.yaml"])

    listening = [config.routes["example"].listen.address.port, config.admin.address.port]
    pause = int(container["lifecycle"]["preStop"]["exec"]["command"][1])
    assert [port["containerPort"] for port in container["ports"]] == listening
    assert pod["terminationGracePeriodSeconds"] > pause + config.drain_timeout
    assert container["image"].endswith(f":{version('eppproxy')}")
