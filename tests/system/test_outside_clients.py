"""Three clients by other authors, unmodified, each through the proxy to a legacy registry."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from eppproxy.sandbox.markup import ADDL_EMAIL, EAI
from eppproxy.sandbox.reply import Reply
from tests.outside import program
from tests.rig import Rig

SCRIPTS = Path(__file__).parent / "clients"
EMAIL, STAND_IN = "麥克風@example.com", "mike@example.com"
READ_BACK = {"created": 1000, "name": "José", "email": EMAIL}
# A client that logs in with both email URIs may write in eai, and is answered in addlEmail.
IN_ADDL_EMAIL = READ_BACK | {"email": STAND_IN, "additional": EMAIL}


@pytest.fixture(scope="module")
def drive(tmp_path_factory):
    """Run a client. Return what it printed, and the frames that reached the registry."""
    with Rig(tmp_path_factory.mktemp("clients")) as rig:
        directory = rig.folder / "directory.csv"
        directory.write_text(f"{EMAIL},{STAND_IN}\n", encoding="utf-8")
        upstream, made = rig.upstream(), rig.certificates
        proxy = rig.serve({"main": rig.route(upstream, email={"directory": directory})})

        def run(interpreter, script, contact_id):
            upstream.registry.received.clear()
            files = made.ca, made.client.certificate, made.client.key
            result = subprocess.run(
                [interpreter, SCRIPTS / script, str(proxy.port()), *files, contact_id, EMAIL],
                env=os.environ | {"SSL_CERT_FILE": str(made.ca)},
                capture_output=True,
            )
            assert result.returncode == 0, result.stderr.decode(errors="replace")
            assert upstream.registry.contact(contact_id).email == STAND_IN
            frames = list(upstream.registry.received)
            assert not any(uri.encode() in frame for frame in frames for uri in (EAI, ADDL_EMAIL))
            return json.loads(result.stdout), frames

        yield run


def test_pyepp_which_splits_the_header_ends_with_crlf_and_logs_in_without_a_transaction_id(drive):
    pytest.importorskip("pyepp")

    printed, frames = drive(sys.executable, "with_pyepp.py", "pyepp")

    assert printed == READ_BACK
    assert Reply(frames[0]).text("epp:clTRID") is None
    assert frames[-1].endswith(b"\r\n")


def test_epptools_which_logs_in_with_every_uri_in_the_greeting(drive):
    pytest.importorskip("epptools")

    assert drive(sys.executable, "with_epptools.py", "epptools")[0] == IN_ADDL_EMAIL


def test_net_epp_which_says_hello_before_commands_and_can_send_latin_1(drive):
    perl = program("perl")
    if subprocess.run([perl, "-MNet::EPP::Simple", "-e1"], capture_output=True).returncode:
        pytest.skip("libnet-epp-perl is not installed")

    printed, frames = drive(perl, "with_net_epp.pl", "netepp")

    assert printed == IN_ADDL_EMAIL | {"latin1": 2001}
    assert sum(b"<hello" in frame for frame in frames) >= 3
    assert not any(b"netepp-1" in frame for frame in frames)
