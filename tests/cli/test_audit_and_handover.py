"""`store audit` and `store handover` beside a serving proxy. Their rules are in tests/reconcile."""

import json
import os
import subprocess
import sys
import threading

import pytest
from typer.testing import CliRunner

from eppproxy.cli.main import app
from eppproxy.sandbox import commands
from eppproxy.sandbox.registry import Registry
from tests.rig import PATIENCE

U, V, A = "麥克風@example.com", "josé@example.com", "mike@example.com"
ROUTES = ("listed", "https", "interrupted", "raced")


@pytest.fixture(scope="module")
def site(rig):
    upstreams = {
        name: (rig.https_upstream if name == "https" else rig.upstream)(Registry()) for name in ROUTES
    }
    routes = {name: rig.route(upstream) for name, upstream in upstreams.items()}
    proxy = rig.serve(routes | {"dead": rig.route(rig.dead_address())})
    for name in ROUTES:
        client = proxy.log_in(name, dialect="addlEmail")
        for id in ("c1", "c2", "c3"):
            assert client.ask(commands.create_contact(id, A, commands.second("addlEmail", U))).code == 1000
    return proxy, upstreams


def start(proxy, command, route, password=commands.PASSWORD):
    arguments = ["store", command, "-c", proxy.path, "--route", route, "--login", "ClientX", "--rate", "1000"]
    return subprocess.Popen(
        [sys.executable, "-m", "eppproxy", *arguments],
        env=os.environ | {"EPP_PASSWORD": password},
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        encoding="utf-8",
    )


def finish(process):
    output = process.communicate(timeout=PATIENCE)[0]
    return process.returncode, output


def audit(proxy, *arguments):
    return CliRunner().invoke(app, ["store", "audit", "-c", str(proxy.path), *map(str, arguments)])


def test_a_list_that_would_prune_most_of_the_store_needs_force(site, tmp_path):
    proxy, path = site[0], tmp_path / "contacts.csv"
    path.write_text(f"id;roid;email\r\nc1;;{A}\r\n", encoding="utf-16")
    listed = "--route", "listed", "--against", path

    before_them = audit(proxy, *listed, "--prune", "--as-of", "2020-01-01")
    assert (before_them.exit_code, "listed: 3 unchecked." in before_them.output) == (0, True)

    refused = audit(proxy, *listed, "--prune")
    assert (refused.exit_code, "2 of 3 records" in refused.stderr) == (1, True)

    lines = [json.loads(line) for line in audit(proxy, *listed, "--json").stdout.splitlines()]
    assert [(line["id"], line["verdict"]) for line in lines[:3]] == [
        ("c1", "match"),
        ("c2", "gone"),
        ("c3", "gone"),
    ]
    assert lines[3]["totals"]["gone"] == 2

    assert "Records moved to history: 2." in audit(proxy, *listed, "--prune", "--force").stdout
    assert audit(proxy, *listed).stdout == "listed: 1 match.\n"


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        ([], 2, "--login or --against"),
        (["--against", "x", "--login", "ClientX"], 2, "--login or --against"),
        (["--against", "x"], 2, "name one of listed"),
        (["--against", "x", "--route", "nope"], 2, "nope is not one of"),
        (["--against", "x", "--as-of", "May"], 2, "write it like"),
        (["--against", "no-such.csv", "--route", "listed"], 1, "no-such.csv: "),
        (["--login", "ClientX", "--route", "listed"], 1, "EPP_PASSWORD"),
    ],
)
def test_a_mistake_is_named(site, monkeypatch, arguments, status, message):
    monkeypatch.delenv("EPP_PASSWORD", raising=False)

    result = audit(site[0], *arguments)

    assert (result.exit_code, message in result.stderr) == (status, True), result.stderr


def test_a_refused_login_and_a_registry_out_of_reach_are_named(site):
    refused, dead = start(site[0], "audit", "listed", password="wrong-PW1"), start(site[0], "audit", "dead")

    assert finish(refused) == (1, "The registry refused the login of ClientX: 2200 (Authentication error).\n")
    status, output = finish(dead)
    assert (status, output.startswith("The registry cannot be reached.")) == (1, True)


def test_handover_over_https(site):
    proxy, upstreams = site
    upstreams["https"].registry.gain("addlEmail")

    status, output = finish(start(proxy, "handover", "https"))

    assert (status, output.splitlines()[-1]) == (0, "https: 3 moved.")


def held_at_the_first_update(upstream):
    """The registry carries the update out, and answers only once it is let go."""
    arrived, let_go = threading.Event(), threading.Event()

    def script(frame, handle):
        answer = handle(frame)
        if b"<update>" in frame and not arrived.is_set():
            arrived.set()
            let_go.wait(PATIENCE)
        return answer

    upstream.registry.gain("addlEmail")
    upstream.script = script
    return arrived, let_go


def test_an_interrupted_handover_resumes(site):
    proxy, upstreams = site
    arrived, let_go = held_at_the_first_update(upstreams["interrupted"])
    process = start(proxy, "handover", "interrupted")
    assert arrived.wait(PATIENCE)

    process.terminate()
    status, output = finish(process)
    let_go.set()

    assert (status, "Traceback" in output, "run this again" in output) == (1, False, True), output
    status, output = finish(start(proxy, "handover", "interrupted"))
    assert (status, output.splitlines()[-1]) == (0, "interrupted: 2 moved, 1 already held.")


def test_a_client_s_update_during_a_handover_stands(site):
    proxy, upstreams = site
    arrived, let_go = held_at_the_first_update(upstreams["raced"])
    client = proxy.log_in("raced", dialect="addlEmail")
    process = start(proxy, "handover", "raced")
    assert arrived.wait(PATIENCE)

    assert client.ask(commands.update("contact", "c2", commands.second("addlEmail", V))).code == 1000
    client.send(commands.update("contact", "c1", commands.second("addlEmail", V)))
    let_go.set()

    assert client.receive().code == 1000
    assert finish(process)[0] == 0
    assert [client.ask(commands.info("contact", id)).second for id in ("c1", "c2", "c3")] == [V, V, U]
