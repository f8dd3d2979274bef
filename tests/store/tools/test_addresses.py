"""`eppproxy store addresses`, and the look-up of one object."""

import csv
import io
import json
import time
from datetime import datetime, timedelta, timezone

from eppproxy.store.records import Record
from eppproxy.store.serving.blocking import run
from tests.store.operator import Operator
from tests.store.samples import ADDRESS, ALIAS, FULL_RECORD, fill, fill_history, intent, key, write

COLUMNS = ["registry", "kind", "id", "roid", "base", "preferred", "other", "table", "updated"]


def listed(operator, *options):
    text = operator.store("addresses", "--format", "jsonl", *options).stdout
    return [json.loads(line) for line in text.splitlines()]


def test_json_lines_are_exact_and_hold_only_what_is_current(operator, store):
    fill(store)
    fill_history(store)
    write(store, intent(id="bare", record=Record("bare", "ClientX", updated="2020-01-01T00:00:00Z")))
    write(store, intent(record=Record("c1", "ClientX", preferred=ADDRESS, written=1700000000.25)))

    rows = listed(operator)

    assert [list(row) for row in rows] == [COLUMNS] * 4
    assert [row["id"] for row in rows] == ["c1", "R:H1", "Sh8013", "xn--espaol-zwa.example"]
    assert rows[0]["updated"] == "2023-11-14T22:13:20.250Z"
    assert [rows[2][name] for name in COLUMNS[3:7]] == [
        "SH8013-REP",
        ALIAS,
        FULL_RECORD.preferred,
        FULL_RECORD.other,
    ]
    assert listed(operator, "--kind", "domain") == rows[3:]
    assert listed(operator, "--registry", "other") == []


def test_no_cell_is_a_formula(sqlite, tmp_path):
    operator, store = Operator(sqlite, tmp_path), sqlite.open()
    cells = {
        "=1+1@example.com": "'=1+1@example.com",
        "+é@example.com": "'+é@example.com",
        "-é@example.com": "'-é@example.com",
        "\uff1d1@example.com": "'\uff1d1@example.com",
        "\u3000=1@example.com": "'\u3000=1@example.com",
        "'é@example.com": "''é@example.com",
        '"a;=1,b"@example.com': '"a;\'=1,b"@example.com',
        "a-b=c@example.com": "a-b=c@example.com",
    }
    for number, address in enumerate(cells):
        write(store, intent(id=f"@{number}", preferred=address))

    piped = operator.store("addresses").stdout_bytes
    operator.store("addresses", tmp_path / "list.csv")

    header, *rows = csv.reader(io.StringIO(piped.decode(), newline=""))
    assert header == COLUMNS
    assert [(row[2], row[5]) for row in rows] == [(f"'@{n}", cell) for n, cell in enumerate(cells.values())]
    assert (tmp_path / "list.csv").read_bytes() == b"\xef\xbb\xbf" + piped


def test_since_gives_changes_and_removals(operator, store, monkeypatch):
    for id in ("changed", "deleted", "emptied", "erased", "reborn", "same"):
        write(store, intent(id=id))
    since = datetime.now(timezone(timedelta(hours=-7))) + timedelta(minutes=30)
    monkeypatch.setattr(time, "time", lambda now=time.time: now() + 3600)

    write(store, intent("t2", "changed", "é@example.com", "update", replaces="t1"))
    write(store, intent("t2", "emptied", None, "update", replaces="t1", record=Record("emptied", "ClientX")))
    for id in ("deleted", "reborn"):
        write(store, intent("t2", id, None, "delete", replaces="t1"))
    write(store, intent("t3", "reborn"))
    operator.store("erase", "erased", "--no-vacuum")
    rows = listed(operator, "--since", since.isoformat())

    removed = dict.fromkeys(["deleted", "emptied", "erased"])
    assert len(rows) == 5 and all(row["updated"] and not row["base"] for row in rows[:3])
    assert {row["id"]: row["preferred"] for row in rows} == removed | {
        "changed": "é@example.com",
        "reborn": ADDRESS,
    }
    assert listed(operator, "--since", "2999-01-01") == []
    assert "older ones are missing" in operator.store("addresses", "--since", "2001-01-01").stderr
    assert "2030-01-31" in operator.store("addresses", "--since", "01/02/2030", status=2).stderr


def test_one_object_is_looked_up_by_id_or_roid(store):
    fill(store)
    write(store, intent(id="SH8013"), key("SH8013"))

    def ids(name, registry="example"):
        return [each.id for each in run(store.addresses(registry, "contact", name))]

    assert ids("Sh8013") == ids("SH8013-REP") == ["Sh8013"]
    assert ids("sh8013") == ["SH8013", "Sh8013"]
    assert ids("SH8013-REP", "other") == ids("c9") == ids("\0") == []
