"""`eppproxy sessions`, against a proxy with two workers."""

import json
import os
import signal
import socket
import stat
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest
from typer.testing import CliRunner

from eppproxy.cli import sessions
from eppproxy.cli.main import app
from eppproxy.sandbox import commands
from eppproxy.sandbox.client import Closed
from eppproxy.server.control.client import ControlClient
from tests.rig import PATIENCE, until
from tests.server.workers import on_each_worker

CHECK = commands.check("domain", "a.example")


def run(proxy, *arguments):
    return CliRunner().invoke(app, ["sessions", *arguments, "-c", str(proxy.path)])


def listed(proxy, *arguments):
    result = run(proxy, "list", "--json", *arguments)
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


@pytest.fixture(autouse=True)
def _nobody_connected(proxy, upstream):
    upstream.hang_up()
    until(lambda: listed(proxy) == [])


def test_the_socket_is_for_its_owner_only(proxy):
    assert stat.S_IMODE((proxy.folder / "control.sock").stat().st_mode) == 0o600


def test_the_list_has_the_sessions_of_every_worker(proxy):
    first, _ = on_each_worker(proxy, lambda: proxy.log_in(dialect="addlEmail"))
    proxy.log_in("other", "ClientY")
    assert proxy.connect().ask(commands.login("ClientY", "wrong-pw")).code == 2200

    found = listed(proxy, "--registrar", "ClientX")

    assert {each["worker"] for each in found} == set(proxy.workers())
    [ours] = [each for each in found if each["peer"] == f"127.0.0.1:{first.socket.getsockname()[1]}"]
    assert ours["session"] == proxy.wait_for("connected", peer=ours["peer"])["session"]
    assert ours["fingerprint"] == proxy.rig.certificates.client.fingerprint
    facts = ("route", "dialect", "registryDialect", "mode", "exchanges", "inFlight")
    assert [ours[name] for name in facts] == ["main", "addlEmail", "legacy", "translate", 2, 0]
    assert sorted(str(each["clID"]) for each in listed(proxy)) == ["ClientX", "ClientX", "ClientY", "None"]
    heading, row = run(proxy, "list", "--route", "other").stdout.splitlines()
    assert row[heading.index("REGISTRAR") :].startswith("ClientY ")


def test_ending_answers_the_command_in_flight_and_spares_other_registrars(proxy, upstream):
    (busy, idle), bystander = on_each_worker(proxy, proxy.log_in), proxy.log_in("main", "ClientY")
    gate = threading.Event()
    upstream.script = lambda frame, handle: (handle(frame), gate.wait(PATIENCE))[0]
    busy.send(commands.create_domain("paid.example"))
    until(lambda: upstream.registry.has("domain", "paid.example"))
    upstream.script = None

    with ThreadPoolExecutor() as pool:
        ending = pool.submit(run, proxy, "end", "--registrar", "ClientX")
        assert idle.receive().code == 2500
        assert not ending.done()
        gate.set()
        assert (ending.result().exit_code, ending.result().stdout) == (0, "Ended 2 sessions.\n")

    assert [busy.receive().code, busy.receive().code] == [1000, 2500]
    with pytest.raises(Closed):
        busy.receive()
    assert [each["clID"] for each in listed(proxy)] == ["ClientY"]
    assert bystander.ask(CHECK).code == 1000
    proxy.wait_for("disconnected", reason="ended-by-operator")
    proxy.log_in()


def test_one_session_or_one_route_can_be_ended(proxy):
    first, second, elsewhere = proxy.log_in(), proxy.log_in(), proxy.log_in("other")
    peer = f"127.0.0.1:{first.socket.getsockname()[1]}"
    [chosen] = [each["session"] for each in listed(proxy) if each["peer"] == peer]

    assert run(proxy, "end").exit_code == 2
    assert "none was ended" in run(proxy, "end", "--registrar", "Nobody").stdout
    assert run(proxy, "end", "--session", chosen).stdout == "Ended 1 session.\n"
    assert run(proxy, "end", "--registrar", "ClientX", "--route", "other").stdout == "Ended 1 session.\n"

    assert [first.receive().code, elsewhere.receive().code, second.ask(CHECK).code] == [2500, 2500, 1000]


def test_a_stuck_worker_is_reported_and_holds_up_no_other(proxy, monkeypatch):
    on_each_worker(proxy, proxy.log_in)
    monkeypatch.setattr(sessions, "_LIST_WITHIN", 0.5)

    os.kill(stuck := proxy.workers()[0], signal.SIGSTOP)
    try:
        result = until(lambda: (result := run(proxy, "list", "--json")).stdout != "[]\n" and result)
    finally:
        os.kill(stuck, signal.SIGCONT)

    assert (result.exit_code, len(json.loads(result.stdout))) == (1, 1)
    assert "1 of the workers did not answer" in result.stderr


@pytest.mark.parametrize("request_", [{"do": "explode"}, {"do": []}, {}])
def test_an_unknown_request_gets_an_error(proxy, request_):
    client = ControlClient(proxy.folder / "control.sock", request_)

    assert ["does not know" in answer["error"] for answer in client.answers(PATIENCE)] == [True, True]
    client.close()


def test_a_caller_that_says_nothing_or_junk_harms_nobody(proxy):
    with socket.socket(socket.AF_UNIX) as silent, socket.socket(socket.AF_UNIX) as rude:
        for caller in (silent, rude):
            caller.connect(str(proxy.folder / "control.sock"))
        rude.sendall(b"\xff" * 1000)
        proxy.log_in()
        assert len(listed(proxy)) == 1

    assert not proxy.log("internal-error")


def test_with_no_proxy_or_no_socket_the_error_says_what_to_do(rig):
    routes = {"main": rig.route(rig.dead_address())}

    stopped = run(rig.configure(routes, control={"address": "unix:control.sock"}), "list")
    unset = run(rig.configure(routes), "list")

    assert (stopped.exit_code, unset.exit_code) == (1, 1)
    assert stopped.stderr.startswith("No proxy listens on ") and "has no control.address" in unset.stderr


def test_a_reload_ends_a_removed_registrars_sessions_and_moves_the_socket(rig, proxy):
    ours, theirs = rig.certificates.client, rig.certificates.authority.issue("other")
    both = {
        "ClientX": {"fingerprints": [ours.fingerprint]},
        "ClientY": {"fingerprints": [theirs.fingerprint]},
    }
    assert proxy.reload(routes={"other": {"registrars": both}})
    removed = on_each_worker(proxy, lambda: proxy.log_in("other", "ClientY", identity=theirs))
    kept, anonymous = proxy.log_in("other"), proxy.connect("other", theirs)

    assert proxy.reload(
        routes={"other": {"registrars": {"ClientY": None}}}, control={"address": "unix:new.sock"}
    )

    assert [client.receive().code for client in (*removed, anonymous)] == [2500] * 3
    assert kept.ask(CHECK).code == 1000
    assert not (proxy.folder / "control.sock").exists()
    # A listed certificate tells whose connection it is, even before a login.
    proxy.connect("other")
    assert run(proxy, "end", "--registrar", "ClientX").stdout == "Ended 2 sessions.\n"
    assert proxy.reload(routes={"other": {"registrars": None}}, control={"address": "unix:control.sock"})
