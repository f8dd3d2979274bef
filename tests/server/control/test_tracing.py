"""`eppproxy trace`, against a proxy with two workers."""

import os
import signal
import subprocess
import sys
from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from eppproxy.cli.main import app
from eppproxy.cli.trace import described
from eppproxy.sandbox import commands
from eppproxy.server.control.client import ControlClient
from eppproxy.server.control.tracing import Tracer, Tracers
from eppproxy.terminal import printable
from tests.rig import PATIENCE, until
from tests.server.workers import on_each_worker

SECOND = commands.second("addlEmail", "麥克風@example.com")


@pytest.fixture
def trace(proxy, request):
    """Attach to both workers, and return their later answers."""

    def attach(**filters):
        client = ControlClient(proxy.folder / "control.sock", {"do": "trace", **filters}, follow=True)
        request.addfinalizer(client.close)
        answers = client.answers(PATIENCE)
        waiting = 2
        while waiting:
            waiting -= "tracing" in next(answers)
        return answers

    return attach


def test_the_command_shows_both_sides_as_a_diff_with_no_secret_or_address(proxy):
    command = [sys.executable, "-m", "eppproxy", "trace", "-c", str(proxy.path), "--count", "4"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as tracer:
        assert tracer.stderr.readline() == "Tracing. Ctrl-C stops.\n"
        client = proxy.log_in(dialect="addlEmail")
        client.ask(commands.create_contact("t100", "mike@example.com", SECOND))
        client.ask(commands.login(password="SECRET-pw")[:-9])
        output = tracer.stdout.read()

    _, login, create, broken = output.split("\n\n=== ")
    assert "<pw>********</pw>" in login
    assert " ClientX contact:create t100 1000 rewritten " in create.splitlines()[0]
    removed = "".join(line for line in create.splitlines() if line.startswith("- "))
    assert "[address 2, not ASCII]" in removed and "[address 1]" not in removed
    assert "<<< registry to client, byte for byte" in create
    assert "The frame is not shown, because it is not well-formed" in broken
    assert "@" not in output and "SECRET" not in output
    assert tracer.returncode == 0


def test_the_proxys_own_reads_are_shown_and_addresses_when_asked_for(proxy, trace):
    client = proxy.log_in(dialect="addlEmail")
    client.ask(commands.create_contact("t200", "mike@example.com"))
    answers = trace(addresses=True)

    assert client.ask(commands.update("contact", "t200", SECOND)).code == 1000

    text = "\n".join(described(next(answers) | {"time": "now"}))
    assert ">>> the proxy's own read, to the registry" in text and "<<< its answer" in text
    assert "麥克風@example.com" in text and "mike@example.com" in text
    assert "pw>********<" in text
    proxy.wait_for("tracing", addresses="shown")


@pytest.mark.parametrize(
    ("filters", "expected"),
    [
        ({"routes": ["other"]}, ["b.example", "last.example"]),
        ({"registrars": ["ClientY"]}, ["b.example", "last.example"]),
        ({"commands": ["info"]}, ["nobody", "last.example"]),
        ({"commands": ["contact:check", "domain:info"]}, ["last.example"]),
        ({"objects": ["SECOND.example", "last.example"]}, ["a.example", "last.example"]),
        ({"commands": ["domain"], "registrars": ["ClientX"]}, ["a.example"]),
    ],
)
def test_filters(proxy, trace, filters, expected):
    ours, theirs = proxy.log_in(), proxy.log_in("other", "ClientY")
    answers = trace(**filters)

    ours.ask(commands.info("contact", "nobody"))
    ours.ask(commands.check("domain", "a.example", "second.example"))
    theirs.ask(commands.check("domain", "b.example"))
    theirs.ask(commands.info("domain", "last.example"))

    assert sorted(next(answers)["object"] for _ in expected) == sorted(expected)


def test_a_tracer_that_does_not_read_holds_up_no_session_and_is_told_what_it_missed(proxy, trace):
    client, answers = proxy.log_in(), trace()
    check = commands.check("domain", *(f"name{number}.example" for number in range(20)))

    for _ in range(8):
        client.send(*[check] * 50)
        assert {client.receive().code for _ in range(50)} == {1000}

    seen = dropped = 0
    while seen + dropped < 400:
        answer = next(answers)
        seen, dropped = seen + ("command" in answer), dropped + answer.get("dropped", 0)
    assert dropped and seen + dropped == 400


def test_a_trace_covers_every_worker_and_a_dead_ones_replacement(proxy, trace):
    answers = trace(commands=["login"])
    os.kill(doomed := proxy.workers()[0], signal.SIGKILL)
    assert [list(next(answers)) for _ in range(2)] == [["lost"], ["tracing"]]
    until(lambda: len(proxy.workers()) == 2 and doomed not in proxy.workers())

    on_each_worker(proxy, proxy.log_in)

    assert len({next(answers)["session"] for _ in range(2)}) == 2


def test_an_unknown_route_is_an_error(proxy):
    result = CliRunner().invoke(app, ["trace", "-c", str(proxy.path), "--route", "mian"])

    assert (result.exit_code, result.stderr) == (
        1,
        'The proxy has no route "mian". Its routes are main, other.\n',
    )


def test_sessions_have_no_hook_unless_somebody_traces():
    relay = SimpleNamespace(session=SimpleNamespace(tracer=None))
    worker = SimpleNamespace(relays=[relay], on_relay=None)
    tracers, (first, second) = Tracers(worker), (Tracer(None, {}, print) for _ in range(2))

    tracers.add(first), tracers.add(second), tracers.remove(first)
    assert relay.session.tracer and worker.on_relay
    tracers.remove(second)
    assert (relay.session.tracer, worker.on_relay) == (None, None)


def test_peers_text_cannot_steer_a_terminal():
    assert printable("é\x1b[2J\x9b\r\u202e麥") == "é\\x1b[2J\\x9b\\r\\u202e麥"
