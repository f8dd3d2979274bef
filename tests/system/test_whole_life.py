"""A proxy before one registry, from its first configuration to its removal."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from cryptography import x509
from cryptography.hazmat.primitives.hashes import SHA256

from eppproxy.sandbox import commands
from eppproxy.sandbox.markup import ADDL_EMAIL
from tests.rig import Rig, merged

U, V, W = "麥克風@example.com", "josé@example.com", "δοκιμή@example.com"
A, EDITED = "mike@example.com", "portal@example.com"


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        yield rig


def eppproxy(*arguments, status=0):
    done = subprocess.run(
        [sys.executable, "-m", "eppproxy", *map(str, arguments)],
        env=os.environ | {"EPP_PASSWORD": commands.PASSWORD},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout


def test_a_whole_life(rig):
    pytest.importorskip("epptools")
    upstream, made = rig.upstream(), rig.certificates
    registry = upstream.registry

    # The example, with this site's addresses and certificates, begins by observing.
    eppproxy("init", "registry", "-c", rig.folder / "example.yaml")
    example = yaml.safe_load((rig.folder / "example.yaml").read_text(encoding="utf-8"))
    pin = x509.load_pem_x509_certificate(made.client.certificate.read_bytes()).fingerprint(SHA256()).hex()
    own = rig.route(upstream, mode="observe", email={"alias_domain": "relay.example.net"})
    route = {key: value for key, value in example["routes"]["example"].items() if value is not None}
    route = merged(route, own | {"registrars": {"ClientX": {"fingerprints": [pin]}}})
    proxy = rig.configure({"example": route}, store=example["store"])
    config = "-c", proxy.path
    proxy.write(store_id=eppproxy("store", "init", *config).strip())
    proxy.start()

    legacy = proxy.log_in("example")
    assert ADDL_EMAIL not in legacy.greeting.extensions
    assert legacy.ask(commands.create_contact("plain", A)).code == 1000
    proxy.wait_for("exchange", command="contact:create")
    assert "ClientX" in eppproxy("report", proxy.log_path)

    # Translating.
    assert proxy.reload(routes={"example": {"mode": "translate"}})
    addl, eai = proxy.log_in("example", dialect="addlEmail"), proxy.log_in("example", dialect="eai-20")
    assert addl.ask(commands.create_contact("second", A, commands.second("addlEmail", U))).code == 1000
    assert addl.ask(commands.update("contact", "plain", commands.second("addlEmail", W))).code == 1000
    for id, address in (("aliased", V), ("edited", U)):
        assert eai.ask(commands.create_contact(id, address)).code == 1000
    alias = registry.contact("aliased").email

    # A registrant changes the address in the registry's portal. The audit finds it, and history has the old.
    registry.edit("contact", "edited", email=EDITED)
    assert eai.ask(commands.info("contact", "edited")).email == EDITED
    found, totals = eppproxy("store", "audit", *config, "--login", "ClientX", "--rate", 1000).splitlines()
    assert found.split()[:3] == ["hidden", "contact", "edited:"]
    assert totals == "example: 3 match, 1 hidden."
    history = eppproxy("store", "history", "edited", *config)
    assert U in history and "ClientX" in history

    # The registry gains addlEmail, and takes the records while the proxy serves.
    handover = "store", "handover", *config, "--login", "ClientX", "--rate", 1000
    assert eppproxy(*handover, status=1) == ""
    registry.gain("addlEmail")
    assert "example: 3 moved, 1 left." in eppproxy(*handover)
    native = proxy.log_in("example", dialect="addlEmail")
    assert native.ask(commands.info("contact", "second")).second == U

    # With the proxy gone, another author's client reads every address from the registry itself.
    assert proxy.stop() == 0
    script = Path(__file__).parent / "clients" / "read_with_epptools.py"
    files = made.ca, made.client.certificate, made.client.key
    ids = "plain", "second", "aliased", "edited"
    read = subprocess.run([sys.executable, script, str(upstream.port), *files, *ids], capture_output=True)
    assert read.returncode == 0, read.stderr.decode(errors="replace")
    assert json.loads(read.stdout) == dict(zip(ids, ([A, W], [A, U], [alias, V], [EDITED]), strict=True))
    assert alias in eppproxy("aliases", "export", *config)
