"""`eppproxy store show` and `erase`."""

import json
import random
import subprocess
from contextlib import closing

from eppproxy.store.open import open_database
from eppproxy.store.records import Alias, Login, Record, StoredObject
from eppproxy.store.serving.blocking import run
from eppproxy.store.sql import bulk
from tests.outside import program
from tests.store.operator import Operator
from tests.store.samples import (
    ADDRESS,
    ALIAS,
    FULL_RECORD,
    assert_has_everything,
    endings,
    fill,
    fill_history,
    intent,
    key,
    undated,
    write,
)


def test_show_finds_an_object_however_it_is_typed(operator, store):
    fill(store)

    shown = json.loads(operator.store("show", "SH8013").stdout)

    assert Record(**shown["records"][0]) == FULL_RECORD
    assert [each["token"] for each in shown["intents"]] == ["t2", "t1"]
    assert shown["aliases"][0].pop("used") > 0
    assert shown["aliases"] == [{"id": "Sh8013", "alias": ALIAS, "address": FULL_RECORD.preferred}]
    for name in ("ESPAÑOL.example.", "xn--espaol-zwa.example"):
        assert json.loads(operator.store("show", name).stdout)["records"][0]["table"] == "es"
    assert json.loads(operator.store("show", "o1", "--kind", "org").stdout)["registry"] == "other"
    assert "nothing for 'c9'" in operator.store("show", "c9", status=1).stderr
    assert "org 'o1' of registry 'other'" in operator.store("show", "o1", "--registry", "x", status=1).stderr


def test_erasing_an_object_takes_its_record_intents_and_aliases(operator, store):
    fill(store)
    line = "contact 'Sh8013' of registry 'example': 1 record, 2 intents, 1 alias\n"

    assert operator.store("erase", "sh8013", "--dry-run").stdout.startswith(line + "Would erase")
    assert_has_everything(store)

    assert operator.store("erase", "sh8013").stdout.startswith(line + "Erased")
    assert not run(store.load(key("Sh8013")))
    assert run(store.resolve(ALIAS)) is run(store.resolve("p7q2@relay.example.net")) is None
    assert run(store.load(key("o1", "other", "org")))


def test_an_id_that_could_be_two_people_erases_neither(operator, store):
    write(store, intent("t1", "abc"))
    write(store, intent("t2", "ABC"))
    write(store, intent("t3", "abc"), key("abc", "other"))

    assert "Several objects match" in operator.store("erase", "abc", status=1).stderr
    assert "Several objects match" in operator.store("erase", "Abc", "--registry", "example", status=1).stderr
    operator.store("erase", status=2)
    operator.store("erase", "abc", "--address", ADDRESS, status=2)
    operator.store("erase", "--address", "abc", status=2)
    operator.store("erase", "ABC", "--registry", "example")

    assert [record.stamp for record in run(store.load(key("abc"))).records] == ["t1"]
    assert run(store.load(key("abc", "other")))


def test_erasing_an_address_finds_every_spelling_of_its_domain(operator, store):
    spellings = "josé@faß.example", "josé@xn--fa-hia.example", "josé@XN--FA-HIA.Example", "josé@Faß.example"
    for place, address in zip(("base", "second", "preferred", "other"), spellings, strict=True):
        write(store, intent(id=place, record=Record(place, "ClientX", **{place: address})))
    run(store.lend(key("other"), "other", {ALIAS: ADDRESS}))
    run(store.begin(key("open"), intent(id="open", preferred=spellings[0])))
    shared = {"a@relay.example.net": spellings[1], "b@relay.example.net": ADDRESS}
    run(store.lend(key("shared"), "shared", shared))
    run(store.begin(key("shared"), intent(id="shared", preferred=None, aliases=shared)))
    write(store, intent(id="capital", preferred="José@faß.example"))
    write(store, intent(id="fass", preferred="josé@fass.example"))

    dry_run = operator.store("erase", "--address", "josé@faß.example", "--dry-run")
    result = operator.store("erase", "--address", "josé@xn--fa-hia.example")

    assert result.stdout == dry_run.stdout.replace("Would erase", "Erased")
    assert "6 objects" in result.stdout and "@" not in result.stdout
    assert "also holds 'José@xn--fa-hia.example'" in result.stderr
    left = [json.loads(line).get("name") for line in operator.store("export").stdout.splitlines()]
    assert left == [None, "capital", "fass", "shared", None]
    assert undated(run(store.load(key("shared")))) == StoredObject(
        intents=(intent(id="shared", preferred=None, aliases={"b@relay.example.net": ADDRESS}),),
        aliases=(Alias("shared", "b@relay.example.net", ADDRESS),),
    )
    assert run(store.resolve("a@relay.example.net")) is run(store.resolve(ALIAS)) is None
    assert "nothing" in operator.store("erase", "--address", "josé@faß.example", status=1).stderr


def test_a_write_in_flight_does_not_bring_back_what_was_erased(operator, store):
    run(store.begin(key(), intent()))

    operator.store("erase", "--address", ADDRESS)
    run(store.commit(key(), intent()))

    assert not run(store.load(key()))


def test_erased_data_leaves_the_files_while_they_are_served(sqlite, tmp_path):
    def files_with_it():
        # In another process, because closing one of the files here would drop SQLite's locks.
        grep = [program("grep"), "-l", "forget@me", *tmp_path.glob("store.db*")]
        return subprocess.run(grep, capture_output=True).stdout

    # Rows that arrive out of order move between pages, which keep copies that secure_delete misses.
    store, numbers = sqlite.open(), random.Random(11).sample(range(1500), 1500)
    with closing(open_database(sqlite.url).connect("bulk")) as connection, connection.writing():
        for n in numbers:
            record = Record(f"c{n}", "ClientX", "x" * (n % 99), other=None if n % 5 else "forget@me")
            bulk.put(connection, [(key(f"c{n}"), StoredObject((record,)))])
    assert files_with_it()

    Operator(sqlite, tmp_path).store("erase", "--address", "forget@me")

    assert not files_with_it()
    assert run(store.load(key("c1"))) and not run(store.load(key("c10")))


def test_erase_says_when_traces_may_remain(sqlite, tmp_path):
    fill(sqlite.open())
    operator = Operator(sqlite, tmp_path)

    with closing(sqlite.connect()) as reader:
        reader.execute("BEGIN")
        reader.execute("SELECT * FROM records").fetchall()
        assert "Traces may remain" in operator.store("erase", "Sh8013", status=1).stderr

    operator.store("vacuum")
    assert (tmp_path / "store.db-wal").stat().st_size == 0


def test_erasing_an_object_reaches_its_history_and_every_note(operator, store):
    alias = "old@relay.example.net"
    # From before the registry's own id for it was known, and another registrar's under the same name.
    old = Record("h1", "ClientX", base=alias, preferred="é@example.com")
    write(store, intent("a1", "h1", record=old, aliases={alias: "é@example.com"}))
    write(store, intent("a2", "h1", None, "update", replaces="a1"))
    run(store.begin(key("h1"), intent("b1", "h1", "stranger@example.org", author="ClientY")))
    run(store.set_aside(key("h1"), ["b1"]))
    fill_history(store)

    said = operator.store("erase", "H1-REP").stdout

    assert "'R:H1' of registry 'example': 1 record, 0 intents, 0 aliases, 3 earlier versions" in said
    left = operator.store("export").stdout
    assert "R:H1" not in left and "@example.com" not in left.replace("mike@example.com", "")
    assert endings(store, key("h1")) == [("b1", "unproven")]
    assert run(store.resolve(alias)) is None
    store.close()
    assert run(operator.database.open().logins("example")) == {"ClientX": Login(frozenset({"REG-X"}))}


def test_erasing_a_withdrawn_address_leaves_the_present_one(operator, store):
    listed = Record("c1", "ClientX", fields={"notifyEmail": ("n@example.com", f"a@example.com,{ADDRESS}")})
    write(store, intent("t1"))
    write(store, intent("t2", action="update", record=listed, replaces="t1"))
    write(store, intent("t3", preferred="heir@example.com", action="update", replaces="t2"))
    write(store, intent("t4", preferred="ñ@example.com", action="update", replaces="t3"))

    assert (
        "0 records, 0 intents, 0 aliases, 2 earlier" in operator.store("erase", "--address", ADDRESS).stdout
    )

    assert endings(store) == [("t3", "replaced")]
    assert run(store.load(key())).records[0].stamp == "t4"
    assert ADDRESS not in operator.store("export").stdout
