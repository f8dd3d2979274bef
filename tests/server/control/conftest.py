"""One proxy with two workers and a control socket, for all the tests here."""

import tempfile
from pathlib import Path

import pytest

from tests.rig import Rig


@pytest.fixture(scope="package")
def rig():
    # A socket's path must be short.
    with tempfile.TemporaryDirectory() as folder, Rig(Path(folder)) as rig:
        yield rig


@pytest.fixture(scope="package")
def upstream(rig):
    return rig.upstream()


@pytest.fixture(scope="package")
def proxy(rig, upstream):
    routes = {name: rig.route(upstream) for name in ("main", "other")}
    proxy = rig.configure(routes, workers=2, control={"address": "unix:control.sock"})
    proxy.patch("from eppproxy.server.control import tracing; tracing.MAX_WAITING = 50")
    return proxy.start()
