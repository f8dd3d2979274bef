"""Writes and notices that meet a record or an intent which they did not expect."""

import time
from contextlib import asynccontextmanager
from dataclasses import replace

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.store.interface import StoreError
from eppproxy.store.serving.blocking import run
from tests.ledger.domains import COPY, NAME, domain, inherited, linked, look
from tests.ledger.objects import NOON, at, keep, record, response, scripted, shown
from tests.ledger.samples import BASE, MIKE, NEW, POST, VOICE, other, with_contact
from tests.ledger.scenes import (
    ALIASED,
    GONE,
    TAKEN,
    after_creating,
    created,
    ids,
    lost,
    notice,
    pending,
    polled,
    state,
)
from tests.ledger.watched import watch
from tests.link import ADDL_EMAIL, EAI_15, EAI_20, LEGACY, Proxy, connect


def test_an_approval_does_not_overwrite_a_record_that_was_written_since():
    link, sv_trid, _ = pending()
    keep(link.proxy, record(other=NEW, written=time.time() + 1))

    notice(link, sv_trid)

    assert state(link) == ([NEW], 0) and link.proxy.history("c01")[-1] == ("unproven", NEW, POST)


@pytest.mark.parametrize(("second", "kept"), [(MIKE, [None]), (None, [])])
def test_a_create_that_is_approved_much_later_forgets_the_date_of_its_request(second, kept):
    link = connect(ADDL_EMAIL, habits=Habits(pending={"create"}))
    lost(link, applied=False).create_contact("c01", BASE, POST)
    sv_trid = link.create_contact("c01", BASE, second).text("epp:svTRID")

    stored = notice(link, sv_trid)

    assert [each.created for each in stored.records] == kept and not stored.intents


def test_a_notice_is_delivered_with_the_store_down_and_costs_nothing_with_no_records():
    link, _, _ = pending()
    message = response(
        '<panData xmlns="urn:ietf:params:xml:ns:contact-1.0"><id paResult="1">c01</id></panData>',
        1301,
        '<msgQ count="1" id="1"/>',
    )

    down, _ = watch(link, ADDL_EMAIL, "load")
    assert (scripted(down, message).send(commands.poll()).code, down.why) == (1301, ("store-skipped",))
    for failing in ((), ("has_records",)):
        empty, calls = watch(connect(), ADDL_EMAIL, *failing)
        assert scripted(empty, message).send(commands.poll()).code == 1301 and not calls


def test_a_command_is_not_sent_again_when_the_store_fails_after_it(monkeypatch):
    link = other(with_contact(), "ClientX", LEGACY)

    @asynccontextmanager
    async def failing_to_unlock(*_):
        yield
        raise StoreError("it is down")

    monkeypatch.setattr(type(link.proxy.store), "lock", failing_to_unlock)

    assert (link.update_contact("c01", NEW).code, link.verbs) == (1000, ["update"])


def test_a_writes_own_2303_proves_the_callers_lost_delete():
    link = with_contact()
    lost(link, applied=True).delete_contact("c01")

    assert link.update_contact("c01", second=POST).code == 2303

    assert link.proxy.history("c01") == [("deleted", BASE, MIKE)]


def test_a_delete_that_is_seen_pending_by_a_write_waits_as_pending():
    link = with_contact(pending={"delete"})
    lost(link, applied=True).delete_contact("c01")

    assert link.update_contact("c01", voice=VOICE).code == 2304

    assert [each.pending for each in link.proxy.dossier("c01").intents] == [True]


@pytest.mark.parametrize("answered", [False, True])
def test_a_new_sponsors_write_builds_on_what_the_former_one_is_known_to_have_done(monkeypatch, answered):
    link = keep(Proxy(), record(roid="R1")).connect(ADDL_EMAIL)
    if answered:
        scripted(watch(link, ADDL_EMAIL, "commit")[0], response(shown())).update_contact("c01", second=POST)
    else:
        scripted(other(link, "ClientX"), response(shown()), None).update_contact("c01", NEW, POST)
        link.proxy.policy = replace(
            link.proxy.policy, ledger=replace(link.proxy.policy.ledger, sponsor_ids={"ClientY": ("ClientX",)})
        )
    now = shown(clID="ClientY") if answered else shown(email=NEW)

    scripted(other(link), response(now), response()).update_contact("c01", "last@example.com", NEW)

    assert [(ending, second) for ending, _, second in link.proxy.history("c01")] == [
        ("replaced", MIKE),
        ("replaced", POST),
    ]


def test_an_unread_update_does_not_make_a_lost_create_come_true():
    link = connect(ADDL_EMAIL)
    lost(link, applied=False).create_contact("c01", BASE, MIKE)

    scripted(link, response(code=2101), response(code=2303)).update_contact("c01", NEW)

    assert state(link) == ([], 1)


def test_an_update_of_the_ids_present_object_does_not_make_an_earlier_pending_create_come_true():
    link = scripted(connect(ADDL_EMAIL), created().replace(b"1000", b"1001"))
    link.create_contact("c01", BASE, MIKE)

    scripted(link, response(shown(crID="ClientY", crDate=at(1000))), response(code=2304)).update_contact(
        "c01", NEW
    )

    assert state(link) == ([], 1)


def test_a_delete_ends_the_callers_open_create():
    link = connect(ADDL_EMAIL)
    lost(link, applied=False).create_contact("c01", BASE, MIKE)

    scripted(link, response(code=2101), response()).delete_contact("c01")

    assert link.proxy.history("c01") == [("unproven", BASE, MIKE)]


@pytest.mark.parametrize(("client", "reads"), [(ADDL_EMAIL, True), (LEGACY, False)])
def test_a_lost_create_of_an_id_that_had_an_object_is_never_proven(client, reads):
    proxy = keep(Proxy(), record(roid="R0", created=at(-1000)))
    proxy.behind().create_contact("c01", BASE)
    writer = proxy.connect(client).cut_off(applied=False)

    writer.create_contact("c01", BASE)

    assert ("info" in writer.verbs) is reads
    assert ["entitled" in each.evidence for each in proxy.dossier("c01").intents] == [False]


@pytest.mark.parametrize("code", [None, 1001])
def test_a_create_of_an_id_that_was_read_as_free_or_got_1001_is_proven_by_its_object(code):
    proxy = keep(
        Proxy(habits=Habits(pending={"create"} if code else ())), record(roid="R0", created=at(-1000))
    )
    writer = proxy.connect(LEGACY) if code else proxy.connect(ADDL_EMAIL).cut_off(applied=True)
    writer.create_contact("c01", BASE)
    if code:
        proxy.registry.approve("contact", "c01")

    proxy.connect(ADDL_EMAIL).contact_info("c01")

    assert proxy.history("c01") == [("displaced", BASE, MIKE)]


@pytest.mark.parametrize(
    "frame",
    [commands.create_contact("c01", NEW), commands.update("contact", "c01", email=NEW)],
    ids=["create", "update"],
)
def test_an_object_whose_id_has_a_displaced_record_gets_an_empty_one_to_tell_them_apart(frame):
    proxy = keep(Proxy(), record(roid="R0"), ending="displaced")
    answers = [response(shown()), response()] if b"<update>" in frame else [created()]

    scripted(proxy.connect(ADDL_EMAIL), *answers).send(frame)

    assert [(each.base, each.bare) for each in proxy.dossier("c01").records] == [(NEW, True)]


def test_an_empty_record_is_not_said_to_be_hidden_from_a_stranger():
    link = keep(Proxy(), record(roid="R1", preferred=None, other=None)).connect(ADDL_EMAIL, "ClientY")

    assert (scripted(link, response(shown(email=NEW))).addresses("c01"), link.why) == ((NEW, ""), ())


def test_where_no_sponsor_is_shown_the_objects_creator_is_not_shown_a_later_authors_record():
    link = keep(Proxy(), record(roid="R1", author="ClientY")).connect(ADDL_EMAIL)

    assert scripted(link, response(shown(clID=None, email=NEW))).addresses("c01") == (NEW, "")


@pytest.mark.parametrize("verb", ["create", "update", "delete"])
@pytest.mark.parametrize("client", [LEGACY, ADDL_EMAIL])
def test_a_write_that_leaves_the_prefix_out_locks_and_ends_the_prefixed_record(client, verb):
    first = with_contact("prefixes-ids")
    link, calls = watch(first, client)
    if verb == "create":
        link.registry.purge("contact", "CLIENTX:C01")

    write = {"create": link.create_contact, "update": link.update_contact}.get(verb)
    assert (write("c01", NEW) if write else link.delete_contact("c01")).code == 1000

    assert [name for name, _ in calls].count("lock") == 2 and len(first.proxy.history("CLIENTX:C01")) == 1


def test_creates_that_name_no_id_do_not_read_for_each_other():
    link = connect(ADDL_EMAIL, mapping="ee")
    lost(link, applied=False).create_contact("", BASE, MIKE)

    assert link.create_contact("", BASE, POST).code == 1000 and link.verbs == ["create"]


def test_a_pending_contact_is_a_duplicate_only_of_one_with_its_id_that_the_registry_took(monkeypatch):
    link = keep(Proxy(), record(id="c02")).connect(ADDL_EMAIL)
    monkeypatch.setattr(type(link.session), "registry_time", lambda _: NOON.timestamp())
    lost(link, applied=False).create_contact("c01", BASE, MIKE)

    scripted(link, created()).create_contact("auto", BASE, POST)

    assert state(link)[0] == [POST] and link.proxy.dossier("c01").records[0].asked is None


def test_a_date_to_the_microsecond_tells_the_id_even_where_it_resembles_another_login():
    link = after_creating()
    run(link.proxy.store.learn("example", "ClientY", "R"))

    scripted(link, response(shown(**ALIASED))).update_contact("c01", second=MIKE)

    assert ids(link) == {"R-1"}


def test_a_create_of_another_kind_neither_dates_a_record_nor_tells_the_id():
    link = scripted(Proxy().connect(EAI_20), created(kind="org"))
    link.send(commands.create_org("c01", BASE))

    scripted(link, response(shown(**ALIASED, authInfo="x"))).update_contact("c01", second=MIKE)
    assert not ids(link)
    assert scripted(link, GONE, TAKEN).update_contact("c01", second=MIKE).code == 2400


def test_a_record_with_no_date_of_writing_is_not_recent():
    link = keep(Proxy(), record(written=None)).connect(ADDL_EMAIL)

    assert scripted(link, GONE, TAKEN).update_contact("c01", second=POST).code == 2303


def test_a_status_that_is_written_as_text_prohibits_too():
    link = scripted(connect(ADDL_EMAIL), response(shown(status="serverUpdateProhibited")))

    reply = link.update_contact("c01", second=MIKE)

    assert (reply.code, reply.text("epp:value/*")) == (2304, "c01")


def test_a_record_that_was_written_during_the_read_is_the_one_shown():
    link = with_contact(client=EAI_20, addresses=(MIKE,))
    link.contact_info("c01")

    link.intercept = lambda frame, answer: (
        other(link, "ClientX").update_contact("c01", POST, MIKE) and answer(frame)
    )

    assert link.addresses("c01") == (POST, MIKE)


@pytest.mark.parametrize(
    ("kept", "seen"), [({"roid": "R1"}, {}), ({}, {"roid": None})], ids=["tied", "no roid"]
)
def test_a_record_that_has_nothing_to_learn_is_not_written_by_a_read(kept, seen):
    link, calls = watch(keep(Proxy(), record(**kept)).connect(), ADDL_EMAIL)

    scripted(link, response(shown(**seen))).update_contact("c01", second=POST)

    assert "identify" not in dict(calls) and "logins" not in dict(calls)


def test_a_copy_with_a_write_in_doubt_inherits_nothing():
    proxy = linked()
    scripted(proxy.connect(ADDL_EMAIL, "ClientY"), response(code=2101), None).update_contact(
        "copy", NEW, POST
    )

    look(proxy, domain(), response(shown(**COPY)))

    assert inherited(proxy) is None


def test_an_inheritance_that_the_store_cuts_short_takes_effect_at_the_next_read():
    proxy = linked(records=[record(base=None)])
    failing = Proxy(
        proxy.registry,
        store=watch(proxy.connect(), LEGACY, "commit")[0].proxy.store,
        ledger={"copies_contacts": True},
    )
    look(failing, domain(), response(shown(**COPY)))

    scripted(proxy.connect(ADDL_EMAIL, "ClientY"), response(shown(**COPY))).contact_info("copy")

    assert inherited(proxy) == MIKE


def test_a_domain_with_a_contact_that_has_no_record_is_not_read_for_a_copy():
    link = linked((("registrant", "c02"),), gaining="ClientY").connect(ADDL_EMAIL, "ClientY")

    assert scripted(link, response(shown(**COPY))).addresses("copy") == (BASE, "") and link.verbs == ["info"]


def test_a_domain_is_known_in_the_registrys_own_namespace_and_noted_only_when_it_changes():
    proxy = keep(Proxy(mapping="fred", ledger={"copies_contacts": True}), record(id="c02"))
    behind = Proxy(proxy.registry).connect()
    behind.create_contact("c01", BASE)
    behind.send(commands.create_domain(NAME, registrant="c01"))
    link, links = proxy.connect(EAI_15), []

    for _ in range(2):
        link.send(commands.info("domain", NAME))
        links += run(proxy.store.links("example", domain=NAME))

    assert links[0] == links[1]


@pytest.mark.parametrize(
    ("kept", "seen", "second"),
    [
        ({}, {"email": NEW, "clID": "ClientX"}, MIKE),
        ({"created": at(5)}, {}, ""),
        ({"created": at(-5)}, {}, MIKE),
        ({"created": at(-5)}, {"email": NEW, "clID": "ClientX"}, ""),
        ({"created": at(5), "roid": "R1"}, {}, MIKE),
        ({"created": at(5), "roid": "R1"}, {"roid": None}, ""),
        ({"created": at(5), "author": "ClientX"}, {}, MIKE),
    ],
)
def test_a_message_shows_anothers_untied_record_only_if_it_cannot_be_a_later_objects(kept, seen, second):
    proxy = keep(Proxy(), record(**{"author": "ClientY"} | kept))

    assert polled(proxy, shown(**{"clID": "ClientY", "crID": "ClientY"} | seen))[0] == second


def test_an_alias_that_a_legacy_client_copies_is_noted_though_no_record_changes():
    first = with_contact(client=EAI_20, addresses=(MIKE,))
    alias, legacy = first.registry.contact("c01").email, other(first, "ClientX", LEGACY)
    legacy.create_contact("c02", BASE)

    legacy.update_contact("c02", alias)

    assert legacy.why == ()
    assert [use.address for use in first.proxy.dossier("c02").aliases] == [MIKE]


@pytest.mark.parametrize(
    ("frame", "author", "written", "checks"),
    [
        (commands.delete("contact", "c01"), "ClientX", None, True),
        (commands.delete("contact", "c01"), "ClientX", 1, False),
        (commands.delete("contact", "c01"), "ClientY", None, False),
        (commands.update("contact", "c01", email=NEW), "ClientX", None, False),
    ],
    ids=["new", "old", "another's", "update"],
)
def test_a_2303_is_checked_only_before_it_proves_the_callers_delete_of_a_new_object(
    frame, author, written, checks
):
    proxy = keep(Proxy(), record(roid="R1", written=written or time.time()))
    scripted(proxy.connect(LEGACY, author), None).send(frame)
    link = scripted(proxy.connect(ADDL_EMAIL), GONE)

    link.contact_info("c01")

    assert ("check" in link.verbs) is checks
    assert bool(proxy.history("c01")) is (author == "ClientX" and b"<delete>" in frame)


@pytest.mark.parametrize(
    "frame", [commands.info("contact", "c01"), commands.delete("contact", "c01")], ids=["info", "delete"]
)
def test_only_a_2303_proves_the_delete_of_an_old_object(frame):
    proxy = keep(Proxy(), record(roid="R1"))
    scripted(proxy.connect(LEGACY), None).delete_contact("c01")

    scripted(proxy.connect(ADDL_EMAIL), response(code=2201), response(code=2201)).send(frame)

    assert proxy.dossier("c01").records


def test_a_delete_is_proven_by_a_2303_for_the_id_as_its_author_spelled_it():
    proxy = keep(Proxy(), record(id="C01", asked="c01", roid="R1"))
    scripted(proxy.connect(LEGACY), None).delete_contact("c01")

    scripted(proxy.connect(ADDL_EMAIL), GONE).contact_info("c01")

    assert proxy.history("c01") == [("deleted", BASE, MIKE)]


def test_a_write_that_is_first_seen_pending_after_an_hour_is_not_logged_as_set_aside(monkeypatch):
    link = with_contact(pending={"update"})
    lost(link, applied=True).update_contact("c01", NEW, POST)
    later = time.time() + 4000
    monkeypatch.setattr(time, "time", lambda: later)

    link.contact_info("c01")

    assert "set-aside" not in link.why and state(link) == ([MIKE], 1)


def test_a_pending_create_tells_the_id_though_the_login_has_created_another_since():
    link = scripted(connect(ADDL_EMAIL), created().replace(b"1000", b"1001"), created("c02"))
    link.create_contact("c01", BASE, MIKE)
    link.create_contact("c02", BASE)

    reply = scripted(link, response(shown(**ALIASED, crDate=at(1), authInfo="x"))).contact_info("c01")

    assert (reply.second, link.verbs) == (MIKE, ["info"])


def test_a_message_shows_anothers_record_that_has_its_roid_whatever_the_dates():
    proxy = keep(Proxy(), record(author="ClientY", created=at(1000), roid="R1"))

    assert polled(proxy, shown(email=NEW))[0] == MIKE


def test_a_create_with_nothing_to_keep_is_not_troubled_by_a_lost_one_for_an_assigned_id():
    link = connect(ADDL_EMAIL)
    lost(link, applied=False).create_contact("auto", BASE, MIKE)

    reply = scripted(link, GONE, created()).create_contact("auto", BASE)

    assert (reply.code, link.why) == (1000, ())


def test_an_organisation_that_is_created_with_no_address_does_not_get_its_predecessors():
    link = connect(EAI_15)
    link.send(commands.create_org("o01", MIKE))
    link.registry.purge("org", "o01")

    link.send(commands.create_org("o01"))

    assert link.send(commands.info("org", "o01")).email is None


def test_a_pending_delete_is_no_duplicate_of_a_create_that_is_given_its_id(monkeypatch):
    proxy = keep(Proxy(), record(base=NEW, created=at(-1000)))
    scripted(proxy.connect(LEGACY), response(code=1001)).delete_contact("c01")
    link = proxy.connect(ADDL_EMAIL)
    monkeypatch.setattr(type(link.session), "registry_time", lambda _: NOON.timestamp())

    scripted(link, created()).create_contact("auto", BASE, POST)

    assert state(link)[0] == [POST]
