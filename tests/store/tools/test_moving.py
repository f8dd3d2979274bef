"""`eppproxy store export`, `import` and `backup`."""

import codecs
import gzip
import itertools
import json
import os
import secrets
import signal
import tracemalloc
from contextlib import closing

import pytest

from eppproxy.cli.store.access import Progress
from eppproxy.store.interface import StoreError
from eppproxy.store.records import Record, StoredObject
from eppproxy.store.serving.blocking import run
from eppproxy.store.sql import bulk
from tests.outside import shared
from tests.store.databases import Sqlite
from tests.store.operator import Operator
from tests.store.samples import (
    ADDRESS,
    EVERYTHING,
    assert_has_everything,
    endings,
    fill,
    fill_history,
    intent,
    key,
    write,
)

HEADER = '{"eppproxy":"store export","format":1,"alias_secret":"' + bytes(range(32)).hex() + '"}'


def entry(id="c1", **fields):
    record = {"id": id, "author": "ClientX", "preferred": ADDRESS} | fields
    line = {"registry": "example", "kind": "contact", "name": id.lower(), "records": [record]}
    return json.dumps(line, ensure_ascii=False)


def export_of(*entries):
    return "\n".join([HEADER, *entries, f'{{"end":true,"entries":{len(entries)}}}']) + "\n"


def after_one_entry(monkeypatch, act):
    def scan(connection, scan=bulk.scan):
        entries = scan(connection)
        yield next(entries)
        act()
        yield from entries

    monkeypatch.setattr(bulk, "scan", scan)


def test_everything_moves_to_postgresql_and_back(sqlite, postgresql, tmp_path):
    fill(source := sqlite.open())
    fill_history(source)
    file = tmp_path / "store.jsonl"

    assert "Exported 6 entries" in Operator(sqlite, tmp_path).store("export", file).stderr
    assert "6 added" in (there := Operator(postgresql, tmp_path)).store("import", file).stdout

    assert file.stat().st_mode & 0o777 == 0o600
    assert len(file.read_text("utf-8").splitlines()) == 8
    assert there.store("export").stdout_bytes == file.read_bytes()
    with closing(Sqlite(tmp_path / "back.db")) as back:
        Operator(back, tmp_path).store("import", "-", input=file.read_bytes())
        for moved in (postgresql.open(), back.open()):
            assert_has_everything(moved)
            assert (moved.id, run(moved.alias_secret())) == (source.id, run(source.alias_secret()))
            assert run(moved.history(key("R:H1"))) == run(source.history(key("R:H1")))
            assert run(moved.load(key("R:H1"))) == run(source.load(key("R:H1")))
            assert run(moved.logins("example")) == run(source.logins("example"))
            assert run(moved.links("example", gaining="ClientY")) == run(
                source.links("example", domain="a.example")
            )


def test_an_export_saved_another_way_is_the_same(sqlite, tmp_path):
    operator, text = Operator(sqlite, tmp_path), export_of(entry("c1"), entry("c2"))
    operator.store("import", "-", input=text.encode())
    windows = text.replace("\n", "\r\n")

    for data in (
        windows.encode("utf-8-sig"),
        windows.encode("utf-16"),
        codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        text.encode("utf-16-le"),
        text.encode("utf-32"),
        text.replace("\n", "\r").encode(),
        ("\n" + text.replace("\n", " \n\n")).encode(),
        text.rstrip().encode(),
        "\n".join(json.dumps(json.loads(line), sort_keys=True) for line in text.splitlines()).encode(),
    ):
        assert "Entries: 2 unchanged." in operator.store("import", "-", input=data).stdout


def test_a_bad_line_is_named_and_nothing_is_imported(operator, store, monkeypatch):
    monkeypatch.setattr(bulk, "CHUNK", 1)
    secret = run(store.alias_secret())
    good = entry("c1"), entry("c2")
    whole = export_of(*good, entry("c3"))
    faults = {
        whole[: whole.rindex("{")]: "-:4: the export is cut short",
        whole[: whole.rindex("example.com")]: "-:4: the line is cut short",
        whole.replace(entry("c2") + "\n", ""): "-:4: the export had 3 entries, and the file has 2",
        whole + whole: "-:6: there is more after",
        whole.replace('"format":1', '"format":3'): "-:1: the export has format 3, from a newer",
        whole.replace('"0001', '"xx01'): "-:1: alias_secret",
        "": "-:1: this is not the first line",
        "\n".join(good): "-:1: this is not the first line",
        export_of(*good, entry("c3", prefered=ADDRESS)): "-:4: records.0.prefered: no such field",
        export_of(*good, entry("c3", other_is_base="no")): "-:4: records.0.other_is_base",
        export_of(*good, entry("c3", base="\0")): "-:4: a value has a NUL",
        export_of(*good, entry("c3").replace("麥", "\\ud800")): "-:4: the line is cut short, or is not",
        export_of(*good, entry("c3").replace("麥", "\udce9")): "-:4: the text is not valid Unicode",
        export_of(*good, entry("c3").replace('"name": "c3"', '"name": "c4"')): '-:4: "name" must be',
        export_of(*good, entry("c1", base="x")): "-:4: the store, or an earlier line, holds something else",
        export_of(*good, entry("c3").replace("contact", "Contact")): "-:4: kind: it must be one of",
        export_of(*good, entry("c3").replace("contact", "domain")): "-:4: records.0: a contact or an org has",
        export_of(*good, entry("c3").replace('"example"', '"example "')): '-:4: "registry" and "name" must',
        export_of(*good, entry("c3", other="a b@example.com")): "-:4: records.0.other is no address",
        export_of(*good, entry("c3", author="")): "-:4: a record's id or author is empty",
        export_of(*good, entry("c3", written=1.7e12)): "-:4: a time is out of range",
        export_of(*good, "[]"): "-:4: the line: ",
    }

    for text, message in faults.items():
        said = operator.store("import", "-", input=text.encode(errors="surrogateescape"), status=1).stderr
        assert said.startswith(message) and said.endswith("Nothing was imported.\n"), said
        assert "example.com" not in said

    assert "compressed" in operator.store("import", "-", input=gzip.compress(b"{}"), status=1).stderr
    assert "No such file" in operator.store("import", operator.config.parent / "gone", status=1).stderr
    assert operator.store("export").stdout.count("\n") == 2
    assert secret.hex() in operator.store("export").stdout


def test_every_line_with_junk_is_named(sqlite, tmp_path):
    operator, file = Operator(sqlite, tmp_path), shared("data/operator-files/export-with-junk.jsonl")

    first, second = operator.store("import", file, status=1).stderr.splitlines()

    assert first.startswith(f"{file}:2: kind: ")
    assert second.startswith(f"{file}:3: records.0.preferred is no address: ")
    assert "there is no store" in operator.store("export", status=1).stderr


def test_a_file_full_of_junk_gets_a_screenful(sqlite, tmp_path):
    text = export_of(*(entry(f"c{n}", preferred="junk") for n in range(50)))

    said = Operator(sqlite, tmp_path).store("import", "-", input=text.encode(), status=1).stderr.splitlines()

    assert len(said) == 21 and said[-1].startswith("-:22: this line is bad too")


def test_what_a_registry_accepted_is_no_junk(sqlite, tmp_path):
    operator = Operator(sqlite, tmp_path)
    odd = entry("c1", base="No access", preferred="No access", other=ADDRESS)
    listed = entry("c2", preferred=f"{ADDRESS},b@example.com")

    assert "2 added" in operator.store("import", "-", input=export_of(odd, listed).encode()).stdout
    unchecked = export_of(entry("c3", preferred="é@")).encode()
    assert "1 added" in operator.store("import", "-", "--no-check-addresses", input=unchecked).stdout


def test_entries_that_no_route_would_show_are_pointed_out(sqlite, tmp_path):
    text = export_of(entry("c1"), entry("c2").replace('"example"', '"Example"'))

    said = Operator(sqlite, tmp_path).store("import", "-", input=text.encode()).stderr

    assert said.count("no route has") == 1 and "registry.id 'Example'" in said


def test_a_value_that_postgresql_refuses_is_placed(postgresql, tmp_path):
    text = export_of(entry("c1"), entry(secrets.token_hex(10_000)))

    said = Operator(postgresql, tmp_path).store("import", "-", input=text.encode(), status=1).stderr

    assert said.startswith("-:2: between here and line 3, PostgreSQL refused a value")


def test_a_conflict_stops_the_import_unless_the_operator_chooses(operator, store):
    write(store, intent(preferred="newer@example.com", aliases={"a@relay.example.net": "é@example.com"}))
    before, secret = run(store.load(key())), run(store.alias_secret())
    text = export_of(entry("c0"), entry("c1")).encode()

    assert (
        "-:1: the store has aliases made from another"
        in operator.store("import", "-", input=text, status=1).stderr
    )
    same_secret = text.replace(bytes(range(32)).hex().encode(), secret.hex().encode())
    assert "-:3: " in operator.store("import", "-", input=same_secret, status=1).stderr
    assert not run(store.load(key("c0")))

    said = operator.store("import", "-", "--on-conflict", "keep", input=text).stdout
    assert "1 added, 1 kept" in said and "keeps its own alias secret" in said
    assert run(store.load(key())) == before

    said = operator.store("import", "-", "--on-conflict", "replace", input=text).stdout
    assert "1 replaced, 1 unchanged" in said and "Restart" in said
    assert run(store.load(key())) == StoredObject((Record("c1", "ClientX", preferred=ADDRESS),))
    assert run(store.resolve("a@relay.example.net")) is None
    assert endings(store) == [("t1", "replaced")]
    assert "2 unchanged" in operator.store("import", "-", input=text).stdout


def test_a_backup_is_one_instant_and_a_store_itself(operator, store, tmp_path, monkeypatch):
    fill(store)
    folder = tmp_path / "backups"
    folder.mkdir()

    with monkeypatch.context() as patch:
        after_one_entry(patch, lambda: write(store, intent(id="zz"), key("zz", "zz")))
        assert "Copied 3 entries" in operator.store("backup", folder / "copy.db").stdout

    assert "3 unchanged" in operator.store("import", folder / "copy.db").stdout
    assert {file.name: file.stat().st_mode & 0o777 for file in folder.iterdir()} == {"copy.db": 0o600}
    with closing(Sqlite(folder / "copy.db")) as copy:
        assert_has_everything(restored := copy.open())
        assert (restored.id, run(restored.alias_secret())) == (store.id, run(store.alias_secret()))
        assert run(restored.registries()) == {where.registry for where in EVERYTHING}
        assert "in use" in operator.store("backup", folder / "copy.db", "--force", status=1).stderr


@pytest.mark.parametrize("command", ["export", "backup"])
def test_a_job_that_does_not_finish_leaves_the_old_file(sqlite, tmp_path, monkeypatch, command):
    def lose_the_store():
        raise StoreError("the connection was lost")

    fill(sqlite.open())
    operator, file = Operator(sqlite, tmp_path), tmp_path / "out" / "last"
    assert "No such file" in operator.store(command, file, status=1).stderr
    file.parent.mkdir()
    file.write_text("yesterday's")
    assert "--force" in operator.store(command, file, status=1).stderr

    for end, status in ((lose_the_store, 1), (lambda: signal.raise_signal(signal.SIGTERM), 143)):
        with monkeypatch.context() as patch:
            after_one_entry(patch, end)
            operator.store(command, file, "--force", status=status)
        assert (os.listdir(file.parent), file.read_text()) == (["last"], "yesterday's")

    assert "is the store" in operator.store("export", sqlite.path, "--force", status=1).stderr
    assert "not a regular file" in operator.store(command, file.parent, "--force", status=1).stderr


def test_a_store_that_is_not_there_is_not_made_by_reading_it(sqlite, tmp_path):
    assert "there is no store at" in Operator(sqlite, tmp_path).store("export", status=1).stderr
    assert not sqlite.path.exists()


def test_a_locked_store_is_explained(operator, store, database):
    with database.locked():
        said = operator.store("import", "-", input=export_of(entry()).encode(), status=1).stderr

    assert "locked" in said


def test_memory_does_not_grow_with_the_store(operator, tmp_path, monkeypatch):
    driver = {"sqlite": "sqlite", "postgresql": "postgresql_connection"}[operator.database.name]
    monkeypatch.setattr(f"eppproxy.store.databases.{driver}.FETCH", 10)
    monkeypatch.setattr(bulk, "CHUNK", 10)

    def peak(number):
        file = tmp_path / "in.jsonl"
        file.write_text(
            export_of(*(entry(f"{number}-{n}", cl_trid="x" * 20_000) for n in range(number))), "utf-8"
        )
        tracemalloc.start()
        try:
            operator.store("import", file)
            operator.store("export", tmp_path / "out.jsonl", "--force")
            operator.store("addresses", tmp_path / "out.csv", "--force")
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # The first run loads modules.
    _, few, many = map(peak, (1, 30, 120))
    assert few * 1.3 > many


def test_only_a_long_run_shows_progress(monkeypatch, capsys):
    monkeypatch.setattr("time.monotonic", itertools.count().__next__)

    assert list(Progress(range(4), "Counting")) == [0, 1, 2, 3]
    assert capsys.readouterr().err == ""

    list(Progress(range(11), "Counting"))
    assert capsys.readouterr().err == "Counting: 5 so far, in 5 s\nCounting: 10 so far, in 10 s\n"
