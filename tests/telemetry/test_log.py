import json
import os
import threading
import time

import pytest
from hypothesis import given
from hypothesis import strategies as st

from eppproxy.session.transport import Negotiated, Report
from eppproxy.telemetry import log as logging
from eppproxy.telemetry.log import Log, context, mask

HERE = context("main", "1", "192.0.2.1:5")


def test_any_text_of_a_peers_gives_one_short_line_of_json(tmp_path):
    sent = []
    with (tmp_path / "log").open("w") as file:
        log = Log(file.fileno())

        @given(st.text(st.characters() | st.sampled_from('"\\\n\r\x1b\u2028\ud800 @')), st.integers(1, 500))
        def write(text, times):
            sent.append(text * times)
            report = Report("login", 0, sent[-1], sent[-1], sent[-1], 2200, object=sent[-1])
            report.login = Negotiated("legacy", "legacy", (sent[-1][:100],) * 3)
            log.exchange(HERE, report, 0.001)

        write()
        log.close()

    lines = (tmp_path / "log").read_text().splitlines()
    assert len(lines) == len(sent)
    for line in lines:
        assert line.isascii() and line.isprintable() and "@" not in line
        fields = json.loads(line)
        assert (fields["code"], fields["route"], fields["ms"]) == (2200, "main", 1.0)
        assert len(fields["clTRID"]) <= 65


@pytest.mark.parametrize(
    ("facts", "fields"),
    [
        ({}, {}),
        ({"object": "a" * 63 + ".example"}, {"object": "a" * 63 + ".example"}),
        ({"object": "jane@example.com"}, {"object": "[address]"}),
        ({"observed": True}, {"mode": "observe"}),
        (
            {"observed": True, "would": "refused", "would_code": 2003, "echo": True, "why": ("no-table",)},
            {"mode": "observe", "would": "refused", "wouldCode": 2003, "echo": True, "why": ["no-table"]},
        ),
        (
            {"login": Negotiated("addlEmail", "legacy", ("urn:x", 'mailto:"a"@example.com'))},
            {"dialect": "addlEmail", "registryDialect": "legacy", "extURIs": ["urn:x", "[address]"]},
        ),
    ],
)
def test_an_exchange_has_only_the_fields_that_say_something(tmp_path, facts, fields):
    with (tmp_path / "log").open("w") as file:
        log = Log(file.fileno())
        log.exchange(HERE, Report("login", 0, **facts), 0.001)
        log.close()

    line = list(json.loads((tmp_path / "log").read_text()).items())
    assert dict(line[line.index(("ms", 1.0)) + 1 :]) == fields


@pytest.mark.parametrize(
    ("text", "shown"),
    [
        ("ABC-12345", "ABC-12345"),
        ("order for jane.doe@example.com today", "order for [address] today"),
        ("麥克風@example.com", "[address]"),
        ("jane＠example.com", "[address]"),
        ("jane%40example.com", "[address]"),
        ('to <"jane doe"@example.com>', "to [address]"),
        ("x " * 28 + "jane.doe@example.com", "x " * 28 + "[address…"),
        ("a@" + "b" * 450 + " jane.doe.smith@example.com", "…"),
    ],
)
def test_addresses_are_masked_even_where_the_text_is_cut(text, shown):
    assert mask(text, 64) == shown


def test_a_stalled_reader_costs_bounded_memory_and_is_told_what_it_missed(monkeypatch):
    monkeypatch.setattr(logging, "MAX_WAITING", 100)
    reading, writing = os.pipe()
    log = Log(writing)
    for _ in range(8):
        for _ in range(500):
            log.event("info", "filler", text="x" * 900)
        time.sleep(0.03)
    assert log.dropped >= 3700

    with open(reading) as reader:
        threading.Thread(target=lambda: (log.close(10), os.close(writing))).start()
        lines = [json.loads(line) for line in reader]

    assert sum(line["lines"] for line in lines if line["event"] == "log-dropped") == log.dropped
    assert sum(line["event"] == "filler" for line in lines) == 4000 - log.dropped


def test_lines_for_a_closed_reader_are_counted():
    reading, writing = os.pipe()
    os.close(reading)
    log = Log(writing)

    for _ in range(5):
        log.event("info", "unheard")
    log.close()

    assert log.dropped == 5
    os.close(writing)


def test_writers_that_share_a_pipe_never_mix_their_lines():
    reading, writing = os.pipe()
    logs = [Log(writing, shared=True) for _ in range(3)]
    for _ in range(2000):
        for log in logs:
            log.event("info", "filler", text="x" * 300)

    with open(reading) as reader:
        threading.Thread(target=lambda: ([log.close(10) for log in logs], os.close(writing))).start()
        assert [json.loads(line)["event"] for line in reader] == ["filler"] * 6000
