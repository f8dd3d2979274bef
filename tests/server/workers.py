"""A proxy's processes: a start that fails, and steering connections to one worker or another."""

import os
import signal
import subprocess

from tests.rig import PATIENCE


def fail_to_start(proxy):
    result = subprocess.run(proxy.command, capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == 1
    [line] = result.stderr.splitlines()
    return line


def on_each_worker(proxy, action):
    """Run the action once with each worker as the only one that is not stopped."""
    results = []
    for chosen in (workers := proxy.workers()):
        others = [pid for pid in workers if pid != chosen]
        for pid in others:
            os.kill(pid, signal.SIGSTOP)
        try:
            results.append(action())
        finally:
            for pid in others:
                os.kill(pid, signal.SIGCONT)
    return results
