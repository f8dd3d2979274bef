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
    for name in ("eppproxy", "config"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    for words in (["init"], ["add", "."], ["commit", "--message", "test"]):
        run(*git, *words)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_copy_has_every_file_and_can_write_an_example(source, tmp_path):
    target = tmp_path / "installed"

    run(*PIP, "install", *OFFLINE, "--no-compile", "--target", target, source(tmp_path / "source"))

    def contents(root):
        files = (path for path in Path(root, "eppproxy").rglob("*.*") if path.suffix != ".pyc")
        return {path.relative_to(root) for path in files if path.parent.name != "examples"}

    assert contents(target) == contents(ROOT)
    environment = os.environ | {"PYTHONPATH": str(target)}
    run(target / "bin/eppproxy", "init", "registrar", "-c", "new.yaml", cwd=tmp_path, env=environment)
    assert (tmp_path / "new.yaml").read_bytes() == (ROOT / "config/registrar.yaml").read_bytes()
