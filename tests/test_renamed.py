"""Released names keep working. Each check has its own process, so that no other test sees an old name."""

import subprocess
import sys

import pytest

from tests.outside import ROOT
from tests.released import fault


def python(*arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_every_released_name_is_importable_with_its_arguments():
    assert python("-m", "tests.released") == ""


@pytest.mark.parametrize(
    ("line", "why"),
    [
        ("eppproxy.epp.framing:unpack(frame)", "is gone"),
        ("eppproxy.epp.framing:pack(data)", "now takes (frame)"),
        ("eppproxy.epp.framing:pack()", "cannot be called so: missing a required argument: 'frame'"),
    ],
)
def test_the_check_notices_a_break(line, why):
    assert fault(line) == why


def test_an_old_name_is_the_present_object():
    code = """
from eppproxy.net import log
from eppproxy.net.site import Site
from eppproxy.store.records import Dossier, StoredObject
import eppproxy.net.state, eppproxy.telemetry.log
print(log is eppproxy.telemetry.log, Site is eppproxy.net.state.WorkerState, Dossier is StoredObject)
"""
    assert python("-c", code) == "True True True\n"


def test_the_package_works_without_the_table():
    code = """
import pkgutil, eppproxy, eppproxy.renamed as table
table.MODULES.clear(), table.NAMES.clear(), table.MEMBERS.clear()
names = [each.name for each in pkgutil.walk_packages(eppproxy.__path__, "eppproxy.")]
print(len([pkgutil.resolve_name(name) for name in names if not name.endswith("__main__")]) > 100)
"""
    assert python("-c", code) == "True\n"


def test_old_arguments_and_attributes_work():
    code = """
from eppproxy.net.board import Row
from eppproxy.store.erasing import ids
from eppproxy.store.records import Dossier, Record
from eppproxy.net.site import Site
row = Row()
row.leave(seat=row.sit(b"r" * 8, b"c" * 8))
site = Site(None, None, None, None, row=row, board=[row])
print(*ids(dossier=Dossier((Record("c1", "ClientX"),))), site.row is site.counters is row)
"""
    assert python("-c", code) == "c1 True\n"
