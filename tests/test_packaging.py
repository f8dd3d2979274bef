"""The package as a user installs it. Its dependencies come from the environment that runs the tests."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.outside import ROOT, program

PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
OFFLINE = ["--no-index", "--no-deps", "--no-build-isolation"]


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def wheel(folder):
    run(*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder):
    git = [program("git"), "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.com"]
    shutil.copytree(ROOT / "eppproxy", folder / "eppproxy")
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    for words in (["init"], ["add", "."], ["commit", "--message", "test"]):
        run(*git, *words)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_has_every_module_and_its_command(source, tmp_path):
    target = tmp_path / "installed"

    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", target, source(tmp_path / "source"))

    def modules(root):
        return {path.relative_to(root) for path in Path(root, "eppproxy").rglob("*.py")}

    assert modules(target) == modules(ROOT)
    environment = os.environ | {"PYTHONPATH": str(target)}
    assert "serve" in run(target / "bin/eppproxy", "--help", cwd=tmp_path, env=environment)
