"""The page's command and settings are run against the sandbox."""

import os
import shlex
import subprocess
import sys

import yaml

from eppproxy.config.load import load
from eppproxy.sandbox.registry import Registry
from tests.docs.pages import blocks, shows
from tests.rig import PATIENCE, Rig

PAGE = "docs/registries.md"


def test_probe_prints_what_is_shown(tmp_path):
    ((_, block),) = blocks(PAGE, "console")
    line, _, shown = block.partition("\n")

    with Rig(tmp_path) as rig:
        upstream = rig.upstream(Registry(mapping="fred"))
        result = subprocess.run(
            [sys.executable, "-m", *shlex.split(line)[1:]],
            cwd=rig.configure({"cz": rig.route(upstream, offer=None)}).folder,
            env={**os.environ, "EPP_PASSWORD": "foo-BAR2"},
            capture_output=True,
            text=True,
            timeout=PATIENCE,
        )

    assert result.returncode == 0 and shows(shown, result.stdout), result.stdout + result.stderr


def test_the_settings_shown_load(tmp_path):
    namespaces, https = (yaml.safe_load(text) for _, text in blocks(PAGE, "yaml"))

    with Rig(tmp_path) as rig:
        routes = {"own": rig.route("127.0.0.1:700", **namespaces), "web": rig.route("127.0.0.1:700", **https)}
        loaded = load(rig.configure(routes).path).routes

    assert loaded["own"].policy.namespaces == namespaces["registry"]["namespaces"]
    assert loaded["web"].registry.address[0].url
