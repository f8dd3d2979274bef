"""Steering a test's connections to one worker or another."""

import os
import signal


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
