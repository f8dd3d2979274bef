"""Values for the store's tests."""

from contextlib import contextmanager
from dataclasses import replace

from eppproxy.store.records import Alias, Creation, DomainLink, Intent, Key, Record, StoredObject
from eppproxy.store.serving.blocking import run

ADDRESS = "麥克風@example.com"
ALIAS = "k3v9@relay.example.net"


def key(id="c1", registry="example", kind="contact"):
    return Key.of(registry, kind, id)


def intent(token="t1", id="c1", preferred=ADDRESS, action="create", author="ClientX", **fields):
    record = preferred and Record(id, author, base="mike@example.com", preferred=preferred)
    return Intent(token, action, id, author, 1700000000.25, **{"record": record} | fields)


def write(store, written, where=None):
    where = where or key(written.id)
    run(store.begin(where, written))
    run(store.commit(where, written))


def undated(stored):
    return replace(stored, aliases=tuple(use._replace(used=0) for use in stored.aliases))


def record_of(store, where=None):
    (record,) = run(store.load(where or key())).records
    return record


def endings(store, where=None):
    """Each version's stamp, with why it ended."""
    return [(each.record.stamp, each.ending.value) for each in run(store.history(where or key()))]


@contextmanager
def holding(store, where=None, author="ClientX"):
    lock = store.lock(where or key(), author)
    run(lock.__aenter__())
    try:
        yield
    finally:
        run(lock.__aexit__(None, None, None))


# Every field has a value that is not its default, and the text is the sort that databases get wrong.
FULL_RECORD = Record(
    id="Sh8013",
    author="ClientX",
    stamp="t0",
    roid="SH8013-REP",
    created="1999-04-03T22:00:00.0Z",
    base=ALIAS,
    second="second@example.com",
    preferred="a\u0300\u00e0\u2028😀@faß.example",
    other='"x\'; DROP TABLE records; -- %s ?1 $1 \\\\u0000"@example.com',
    other_is_base=True,
    table="es",
)
FULL_INTENT = Intent(
    token="t2",
    action="update",
    id="Sh8013",
    author="ClientX",
    at=1700000000.123456,
    record=replace(FULL_RECORD, stamp="", preferred=ADDRESS),
    replaces="t0",
    aliases={"p7q2@relay.example.net": ADDRESS},
    pending=True,
    evidence={"roid": "SH8013-REP", "entitled": "yes"},
)
EVERYTHING = {
    key("Sh8013"): StoredObject(
        (FULL_RECORD,),
        (FULL_INTENT, intent("t1", "Sh8013", None, "delete", "ClientY")),
        (Alias("Sh8013", ALIAS, FULL_RECORD.preferred),),
    ),
    key("xn--espaol-zwa.example", kind="domain"): StoredObject(
        (Record("xn--espaol-zwa.example", "ClientX", "t3", table="es"),)
    ),
    key("o1", "other", "org"): StoredObject(
        aliases=(Alias("o1", "z1@relay.example.net", "josé@example.com"),)
    ),
}


def fill(store):
    """Put EVERYTHING in a store, the way that flows would."""
    for where, stored in EVERYTHING.items():
        for record in stored.records:
            write(store, intent(record.stamp, record.id, record=record), where)
        for each in stored.intents:
            run(store.begin(where, each))
        for id, alias, address, _ in stored.aliases:
            run(store.lend(where, id, {alias: address}))


def fill_history(store):
    """Add one of each thing that came with schema 2."""
    record = replace(
        FULL_RECORD,
        id="R:H1",
        written=1700000001.5,
        asked="h1",
        follows="2023-11-14T22:13:20Z",
        updated="2023-11-14T22:13:21Z",
        updated_by="ClientX",
        base_was_read=True,
        roid="H1-REP",
        fields={"notifyEmail": ("n@example.com", "ñ@example.com")},
    )
    write(store, intent("h1", "R:H1", record=record, cl_trid="ABC-1", sv_trid="SV-1"))
    write(store, intent("h2", "R:H1", action="update", record=record, replaces="h1", cl_trid="ABC-2"))
    write(store, intent("h3", "R:H1", author="ClientY"))
    run(store.begin(key("R:H1"), intent("h4", "R:H1")))
    run(store.set_aside(key("R:H1"), ["h4"]))
    store.note_creation("example", "ClientX", Creation("contact", "R:H1", "2023-11-14T22:13:20Z", "9f2c"))
    run(store.learn("example", "ClientX", "REG-X"))
    run(
        store.link(
            "example", DomainLink("a.example", "ClientX", (("admin", "R:H1"),), 1700000002.0, "ClientY")
        )
    )
    return record


def assert_has_everything(store):
    assert {where: undated(run(store.load(where))) for where in EVERYTHING} == EVERYTHING
    assert run(store.resolve(ALIAS)) == FULL_RECORD.preferred
    assert run(store.resolve("p7q2@relay.example.net")) == ADDRESS
