import os
import subprocess

from tests.outside import ROOT, program

DEPLOY = ROOT / "deploy"


def run(name, *arguments, **environment):
    """Return what an installed program printed, and fail the test if it failed."""
    done = subprocess.run(
        [program(name), *map(str, arguments)], capture_output=True, text=True, env=os.environ | environment
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr
