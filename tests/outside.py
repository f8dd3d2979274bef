"""What the tests use from outside the project. Call these inside a test or fixture: they skip it."""

import os
import shutil
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"


def shared(path):
    """Return a file or folder of the outside test data."""
    found = SHARED / path
    if not found.exists():
        pytest.skip(f"the outside test data is not at ../shared/{path}")
    return found


def program(name):
    """Return the path of an installed program."""
    folders = [str(Path(sys.executable).parent), os.environ.get("PATH", ""), "/usr/sbin"]
    found = shutil.which(name, path=os.pathsep.join(folders))
    if found is None:
        pytest.skip(f"{name} is not installed")
    return found
