"""A SQLite file, a PostgreSQL database, an export and a backup that the first release made open whole."""

import json
import re
from contextlib import closing

import pytest

from eppproxy.store.serving.blocking import run
from tests.link import ADDL_EMAIL, Proxy
from tests.store.databases import Sqlite
from tests.store.samples import endings, key, record_of
from tests.store.test_open import DUMPS

MADE = DUMPS / "release-1"
HEADER, *ENTRIES, _ = map(json.loads, (MADE / "export.jsonl").read_text("utf-8").splitlines())
ID = "e981565e-e1eb-e0b7-fa81-fa22780c4d70"
CL_TRID = re.compile(rb"<clTRID>([^<]*)")


def assert_whole(operator):
    """It holds what the first release's export does, with defaults for the fields that came later."""
    header, *entries, _ = map(json.loads, operator.store("export").stdout.splitlines())
    for entry in entries:
        assert all(use.pop("used") == 0 for use in entry.get("aliases", ()))
        assert all(each.pop("cl_trid") == each.pop("sv_trid") == "" for each in entry.get("intents", ()))
    assert entries == ENTRIES
    assert (header["alias_secret"], header["store_id"]) == (HEADER["alias_secret"], ID)


def test_a_store_is_read_as_it_is_and_migrated_by_the_first_writer(operator, database, tmp_path):
    database.script((MADE / f"{database.name}.sql").read_text("utf-8"))

    assert_whole(operator)
    assert "current" in operator.store("history", "C1-SANDBOX").stdout
    listed = operator.store("addresses", "--since", "2001-01-01").stdout
    assert "Copied 7 entries" in operator.store("backup", tmp_path / "copy.db").stdout
    assert database.sql("SELECT version FROM eppproxy") == [(1,)]

    store = database.open(store_id=ID)

    assert (store.migrated_from, store.created) == (1, False)
    assert_whole(operator)
    assert operator.store("addresses", "--since", "2001-01-01").stdout == listed
    assert listed.count("\n") == 7
    assert "7 unchanged" in operator.store("import", MADE / "export.jsonl").stdout
    assert "7 unchanged" in operator.store("import", tmp_path / "copy.db").stdout


@pytest.mark.parametrize("kind", ["export", "backup"])
def test_a_file_is_imported_and_its_open_intents_can_be_settled(operator, database, tmp_path, kind):
    file = MADE / "export.jsonl"
    if kind == "backup":
        with closing(Sqlite(file := tmp_path / "backup.db")) as backup:
            backup.script((MADE / "backup.sql").read_text("utf-8"))
    before = file.read_bytes()

    assert "7 added" in operator.store("import", file).stdout

    assert file.read_bytes() == before
    assert_whole(operator)
    store = database.open()
    assert run(store.resolve("veg6kusyzxah57jefvder5cq3l@relay.example.net")) == "δοκιμή@example.com"
    for where in map(key, ("created", "updated", "deleted")):
        run(store.commit(where, *run(store.load(where)).intents))
    assert record_of(store, key("created")).preferred == "δοκιμή@example.com"
    assert record_of(store, key("updated")).other == "né@example.com"
    assert [why for _, why in endings(store, key("updated")) + endings(store, key("deleted"))] == [
        "replaced",
        "deleted",
    ]


def test_an_alias_with_no_date_gets_its_full_time(sqlite):
    sqlite.script((DUMPS / "sqlite-1.sql").read_text("utf-8"))
    store = sqlite.open()

    assert run(store.expire(400, {"other": 1})) == (0, 0)

    assert run(store.load(key("o1", "other", "org"))).aliases[0].used > 0


def test_a_client_reads_what_it_wrote_and_open_intents_are_settled_by_what_the_registry_shows(sqlite):
    sqlite.script((MADE / "sqlite.sql").read_text("utf-8"))
    # What the registry answered to an info for each contact, once the first release had stopped.
    answers = json.loads((MADE / "registry.json").read_text("utf-8"))
    link = Proxy(store=(store := sqlite.open()), alias_domain="relay.example.net").connect(ADDL_EMAIL)

    def read(id):
        link.intercept = lambda frame, _: answers[id].encode().replace(b"CLTRID", CL_TRID.search(frame)[1])
        reply = link.contact_info(id)
        return (reply.email, reply.second) if reply.code == 1000 else reply.code

    assert {id: read(id) for id in answers} == {
        "Second1": ("mike@example.com", "麥克風@example.com"),
        "aliased": ("64p3zf62nxm24cyfewx7m6fw7z@relay.example.net", "用户@example.com"),
        "alternate": ("jose@example.com", "josé@example.com"),
        "created": ("veg6kusyzxah57jefvder5cq3l@relay.example.net", "δοκιμή@example.com"),
        "updated": ("mike@example.com", "né@example.com"),
        "unsent": ("mike@example.com", "old@example.com"),
        "deleted": 2303,
    }
    assert [why for _, why in endings(store, key("deleted"))] == ["deleted"]
