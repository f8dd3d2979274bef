"""What the report counts, and what it concludes."""

import gc
import tracemalloc

import pytest

from eppproxy.report import summary
from eppproxy.report.entry import Entry
from tests.report.logs import event, exchange, run, summed


def observed(command, code=1000, **fields):
    return exchange(command, code, mode="observe", **fields)


def by_cl_id(log):
    return {registrar["clID"]: registrar for registrar in summed(log=log)["registrars"]}


def test_a_log_of_the_first_release_is_summed_up():
    log = (
        '{"time":"2026-12-21T12:14:15.923Z","level":"info","event":"exchange","route":"main",'
        '"session":"625fe4ab4794","peer":"192.0.2.7:51142","clID":"ClientX","command":"contact:info",'
        '"clTRID":"ABC-12345","svTRID":"54322-XYZ","code":1000,"action":"rewritten","ms":3.84,'
        '"why":["restored"]}\n'
        + exchange("contact:create", 2005, "refused", why=["stand-in", "not-ascii"])
        + exchange("contact:info", 2303)
        + exchange("domain:create", 0, "unanswered")
        + event("refused", reason="unlisted-certificate")
    )

    assert run(log=log).stdout.splitlines() == [
        "5 events, from 2026-03-01T10:00:00Z to 2026-12-21T12:14:15Z.",
        "",
        "route main, ClientX: 4 exchanges",
        "  commands        contact:info (2), contact:create (1), domain:create (1)",
        "  registry errors 2303 (1)",
        "  unanswered      1",
        "  rewritten       1 x contact:info restored",
        "  refused         1 x contact:create 2005 not-ascii",
        "",
        "Connections refused before a login",
        "  route main: unlisted-certificate 1",
    ]


def test_refusals_that_an_echoed_offer_would_bring_are_counted_by_code():
    no_table = {"would": "refused", "wouldCode": 2003, "why": ["no-table"], "echo": True}
    log = (
        observed("login", echo=True, dialect="legacy", extURIs=["urn:a", "urn:a"])
        + observed("domain:create", **no_table) * 3
        + observed("domain:create", 2302, **no_table)
        + observed("contact:info", would="rewritten", why=["restored"], echo=True)
        + observed("login", cl_id="ClientY")
        + observed("domain:create", 2306, cl_id="ClientY", would="refused", wouldCode=2306, why=["x"])
    )

    x, y = by_cl_id(log).values()

    assert (x["echoLogins"], x["dialects"], x["extURIs"]) == (1, {"legacy": 1}, {"urn:a": 1})
    assert (x["refused"]["count"], x["rewritten"]["count"], x["wouldRewrite"]["count"]) == (0, 0, 1)
    assert (x["wouldRefuse"]["echoCodes"], x["wouldRefuse"]["succeedToday"]) == ({"2003": 4}, 3)
    assert (y["wouldRefuse"]["codes"], y["wouldRefuse"]["echoCodes"]) == ({"2306": 1}, {})
    text = " ".join(run(log=log).stdout.split())
    assert "3 commands that the registry carried out would be refused" in text
    assert "every URI offered: 2003 (4)" in text
    assert "Nothing that the registry carried out would be refused" in text
    assert "idn.missing_table" in text


def test_a_greeting_is_no_registrars_unless_it_is_an_error():
    assert not by_cl_id(exchange("greeting", 0, "rewritten", cl_id=""))
    assert by_cl_id(exchange("greeting", 2502, cl_id=""))["(not logged in)"]["registryErrors"] == {"2502": 1}


def test_a_cl_id_that_never_logs_in_is_only_a_claim():
    log = exchange("greeting", 0, cl_id="") + exchange("login", 2200, cl_id="Guess")
    log += exchange("login", 2200) + exchange("login")

    registrars = by_cl_id(log)

    assert {name: (each["logins"], each["failedLogins"]) for name, each in registrars.items()} == {
        "ClientX": (1, 1),
        "(not logged in)": (0, 1),
    }


@pytest.mark.parametrize(
    ("line", "settings"),
    [
        (observed("contact:create", why=["registry-takes-utf8"]), ["registry.accepts_utf8"]),
        (exchange("login", 2502), ["registrars.CLID.source_address"]),
        (exchange("login", 2502, "refused", why=["registrar-limit"]), []),
        (event("registry-unreachable", reason="name"), ["registry.fingerprints"]),
        (event("registry-unreachable", reason="dns"), []),
        (event("foreign-envelope"), ["registry.namespaces"]),
    ],
)
def test_a_habit_is_named_with_its_setting(line, settings):
    assert [habit["setting"] for habit in summed(log=line)["habits"]] == settings


def test_a_peer_cannot_steer_the_terminal_or_start_a_line():
    text = "a\x1b[2J\n\u202e\x9b\ud800[red]"
    log = exchange("login", cl_id=text, extURIs=[text])

    printed = run(log=log).stdout

    assert printed.count(r"a\x1b[2J\n\u202e\x9b\ud800[red]") == 2
    assert by_cl_id(log)[text]["extURIs"] == {text: 1}


def test_fields_of_another_type_are_read_or_left_out():
    log = exchange("login", "1000", time=7, why="x", extURIs=[{}], route=None) + exchange([], 1e999)

    assert by_cl_id(log)["ClientX"]["logins"] == 1


def test_memory_does_not_grow_with_the_log_and_totals_stay_right(monkeypatch):
    monkeypatch.setattr(summary, "MAX_CLAIMS", 20)
    monkeypatch.setattr(summary, "MAX_KINDS", 20)
    total = summary.Summary()

    def feed(numbers):
        for n in numbers:
            line = {"event": "exchange", "route": "main", "command": "login", "session": str(n)}
            total.add(Entry.of(line | {"clID": f"claim{n}", "code": 2200}))
            rewrite = {"action": "rewritten", "why": [str(n)], "extURIs": [str(n)]}
            total.add(Entry.of(line | rewrite | {"clID": "ClientX", "code": 1000}))
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        early, late = feed(range(300)), feed(range(300, 1500))
    finally:
        tracemalloc.stop()

    assert late - early < 10_000
    known, nobody = total.registrars()
    assert known.logins == known.changes.total() == known.ext_uris.total() == nobody.failed_logins == 1500
