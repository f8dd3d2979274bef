"""A log gives the same report however it was kept."""

import bz2
import gzip
import io
import json
import lzma

import pytest

from eppproxy.report.reading import LONGEST, LogReader
from tests.report.logs import event, exchange, run, summed

LINES = [
    event("ready"),
    exchange("login", cl_id="Régistrar", extURIs=["urn:x"]),
    exchange("contact:info", action="rewritten", cl_id="Régistrar", why=["restored"], clTRID='{"a":"}'),
]
LOG = "".join(LINES)
EVENTS = list(map(json.loads, LINES))


def each(form):
    return "".join(map(form, LINES)).encode()


KEPT = {
    "gzip": gzip.compress(LOG.encode()),
    "gzip files joined": b"".join(gzip.compress(line.encode()) for line in LINES),
    "gzip twice": gzip.compress(gzip.compress(LOG.encode())),
    "bzip2": bz2.compress(LOG.encode()),
    "xz": lzma.compress(LOG.encode()),
    "CRLF and a mark": LOG.replace("\n", "\r\n").encode("utf-8-sig"),
    **{name: LOG.encode(name) for name in ("utf-16", "utf-16-be", "utf-16-le", "utf-32")},
    "UTF-16 in gzip": gzip.compress(LOG.encode("utf-16")),
    "UTF-16 appended to ASCII": LINES[0].encode() + "".join(LINES[1:]).encode("utf-16"),
    "the hole that copytruncate leaves": bytes(5 * LONGEST + 1) + LOG.encode(),
    "journalctl": b"-- Boot 1f --\nM\xe4r 01 h systemd[1]: Started {it}.\n"
    + each(lambda line: f"Mar 01 10:00:00 h eppproxy[7]: {line}"),
    "journalctl -o json": each(lambda line: json.dumps({"_PID": "7", "MESSAGE": line.strip()}) + "\n"),
    "journalctl -o json-pretty": each(lambda line: json.dumps({"MESSAGE": line}, indent="\t") + "\n"),
    "journalctl -o export": each(lambda line: f"_PID=7\nMESSAGE={line}\n"),
    "Docker's file": each(lambda line: json.dumps({"log": line, "stream": "stderr", "time": "x"}) + "\n"),
    "docker compose logs": each(lambda line: f"\x1b[36meppproxy-1  | \x1b[0m{line}"),
    "containerd": each(lambda line: f"2026-03-01T10:00:00.1Z stderr F {line}"),
    "a shipper's record": each(lambda line: json.dumps({"host": "h", "record": json.loads(line)}) + "\n"),
    "jq -s": json.dumps(EVENTS, indent=2, sort_keys=True, ensure_ascii=False).encode(),
    "jq -s in PowerShell": json.dumps(EVENTS, ensure_ascii=False).encode("utf-16"),
}


@pytest.mark.parametrize("data", KEPT.values(), ids=KEPT)
def test_the_same_events_are_found(data):
    reader = LogReader(io.BytesIO(data))

    assert (list(reader), reader.damaged) == (EVENTS, 0)


def test_no_event_is_lost_at_the_edge_of_a_block():
    lines = [event("ready", n=n, padding="x" * (n % 97)) for n in range(6000)]
    lines[3000] = "y" * (3 * LONGEST) + lines[3000]

    assert [each["n"] for each in LogReader(io.BytesIO("".join(lines).encode()))] == list(range(6000))


def test_files_and_standard_input_add_up_and_a_file_counts_once(tmp_path):
    (old := tmp_path / "proxy.log.1.gz").write_bytes(KEPT["gzip"])
    (new := tmp_path / "proxy.log").write_text(LOG)

    assert summed(old, new, "-", new, log=KEPT["gzip"])["events"] == 9
    assert summed(log=LOG) == summed(old)


def test_a_line_that_was_cut_short_is_counted_and_takes_no_other_with_it():
    log = LINES[0] + LINES[1][:70] + LINES[1] + LINES[2][:90] + "\n" + LINES[2] + '{"a":' * 5000

    assert list(LogReader(io.BytesIO(log.encode()))) == EVENTS
    assert summed(log=LINES[0] + LINES[1][:70])["damagedLines"] == 1
    assert "1 damaged, 7 dropped" in run(log=event("log-dropped", lines=7) + LINES[1][:70]).stdout


def test_a_gzip_file_that_is_still_being_written_is_read_as_far_as_it_goes():
    result = run("--json", log=KEPT["gzip"][:-8])

    assert json.loads(result.stdout)["events"] == 3
    assert "ends early" in result.stderr


@pytest.mark.parametrize("cut", [0, 2])
def test_a_peer_cannot_write_an_event_of_its_own(cut):
    forged = exchange("login", cl_id="Forged")
    line = exchange("domain:check", clTRID=forged, object=forged)

    report = summed(log=LINES[0] + line[: len(line) - cut])

    assert "Forged" not in [registrar["clID"] for registrar in report["registrars"]]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no line of eppproxy's log"),
        (b'{"level":"info","msg":"another program"}\n', "no line of eppproxy's log"),
        (b"\x28\xb5\x2f\xfd\0\0\0\0", "zstdcat"),
        (b"LPKSHHRH\0\0", "journalctl --file"),
        (KEPT["gzip"][:-8] + bytes(8), "the compressed data is damaged"),
        (None, "No such file"),
    ],
)
def test_what_is_no_log_is_refused_with_the_cause(tmp_path, data, message):
    if data is not None:
        (tmp_path / "log").write_bytes(data)

    result = run(tmp_path / "log")

    assert (result.exit_code, result.stdout) == (1, "")
    assert message in result.stderr
