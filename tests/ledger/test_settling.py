"""What the next command makes of a write that is still open."""

import time
from dataclasses import replace

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.store.serving.blocking import run
from tests.ledger.objects import at, keep, key, record, response, scripted, shown
from tests.ledger.samples import BASE, MIKE, NEW, POST, VOICE, other, with_contact
from tests.ledger.scenes import lost, state
from tests.link import ADDL_EMAIL, EAI_20, LEGACY, Proxy, connect


@pytest.mark.parametrize(
    ("client", "frame"),
    [
        (ADDL_EMAIL, commands.info("contact", "c01")),
        (ADDL_EMAIL, commands.update("contact", "c01", auth_info="another")),
        (ADDL_EMAIL, commands.update("contact", "c01", email=NEW)),
        (ADDL_EMAIL, commands.transfer("contact", "c01", "approve")),
        (ADDL_EMAIL, commands.delete("contact", "c01")),
        (LEGACY, commands.update("contact", "c01", email=NEW)),
        (LEGACY, commands.create_contact("c01", NEW)),
        (LEGACY, commands.delete("contact", "c01")),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_any_command_that_would_blur_a_lost_create_settles_it_first(client, frame):
    link = connect(ADDL_EMAIL)
    lost(link, applied=True).create_contact("c01", BASE, MIKE)
    later = other(link, "ClientX", client)

    later.send(frame)

    assert later.verbs[0] == "info" and "reconciled" in later.why and not state(link)[1]


def test_a_stranger_neither_settles_a_write_by_writing_nor_ends_one_that_has_expired_by_reading(monkeypatch):
    link = with_contact("open-info")
    lost(link, applied=False).update_contact("c01", second=POST, voice=VOICE)
    stranger, before = other(link), link.proxy.dossier("c01").intents

    assert stranger.update_contact("c01", voice=VOICE).code == 2201 and stranger.verbs == ["update"]
    assert stranger.update_contact("c01", second=NEW).code == 2201
    assert link.addresses("c01") == (BASE, MIKE) and "set-aside" not in link.why
    assert link.proxy.dossier("c01").intents == before

    later = time.time() + 4000
    monkeypatch.setattr(time, "time", lambda: later)
    stranger.contact_info("c01")
    assert state(link) == ([MIKE], 1)
    stranger.update_contact("c01", second=NEW)
    assert state(link) == ([MIKE], 0) and "set-aside" in stranger.why


def test_a_strangers_write_does_not_make_the_sponsors_take_effect():
    link = with_contact("open-info")
    lost(link, applied=True).update_contact("c01", NEW, POST)

    other(link).update_contact("c01", second=MIKE)
    assert state(link) == ([MIKE], 1)


def test_the_sponsors_write_leaves_a_strangers_open_one_to_its_author():
    link = with_contact("open-info")
    lost(link, applied=False, cl_id="ClientY").update_contact("c01", NEW, POST)

    link.update_contact("c01", second=NEW, voice=VOICE)

    assert state(link) == ([NEW], 1)


def test_a_write_to_the_ids_former_object_is_not_the_new_sponsors_to_end():
    link = with_contact()
    lost(link, applied=False).update_contact("c01", NEW, POST)
    link.registry.purge("contact", "c01")
    link.proxy.behind("ClientY").create_contact("c01", BASE)

    other(link).update_contact("c01", second=NEW)

    assert state(link) == ([NEW], 1)


def test_a_write_that_only_its_traces_could_prove_is_set_aside_by_the_next_even_a_refused_one():
    link = with_contact()
    lost(link, applied=False).update_contact("c01", second=POST, voice=VOICE)

    link.update_contact("c01", voice="no number")

    assert state(link) == ([MIKE], 0) and "set-aside" in link.why


def test_a_write_that_a_replica_may_yet_show_outlasts_a_refused_one_but_not_an_accepted_one():
    link = with_contact()
    lost(link, applied=False).update_contact("c01", NEW, POST)

    link.update_contact("c01", "no address")
    assert state(link) == ([MIKE], 1)
    link.update_contact("c01", BASE)
    assert state(link) == ([MIKE], 0) and "set-aside" in link.why


def test_a_proven_write_sets_aside_only_its_authors_earlier_ones():
    link = with_contact("open-info")
    lost(link, applied=False, cl_id="ClientY").update_contact("c01", "y@example.com", NEW)
    lost(link, applied=False).update_contact("c01", "first@example.com", NEW)
    lost(link, applied=True).update_contact("c01", NEW, POST)
    link.registry.contact("c01").email = "not yet@example.com"
    lost(link, applied=False).update_contact("c01", "last@example.com", NEW)
    link.registry.contact("c01").email = NEW

    assert link.addresses("c01") == (NEW, POST)

    left = {each.record.base for each in link.proxy.dossier("c01").intents}
    assert left == {"y@example.com", "last@example.com"}


def test_a_write_that_is_seen_pending_waits_as_long_as_one_that_was_answered_so(monkeypatch):
    link = with_contact(pending={"update"})
    lost(link, applied=True).update_contact("c01", second=POST, voice=VOICE)
    later = time.time() + 4000
    monkeypatch.setattr(time, "time", lambda: later)

    assert link.update_contact("c01", voice=VOICE).code == 2304 and state(link) == ([MIKE], 1)
    assert link.addresses("c01") == (BASE, MIKE)
    link.registry.approve("contact", "c01")

    assert link.addresses("c01") == (BASE, POST)


@pytest.mark.parametrize("answered", [False, True])
def test_a_request_that_moves_the_objects_date_is_not_taken_for_its_approval(answered):
    link = keep(Proxy(), record(roid="R1")).connect(ADDL_EMAIL)
    requested = {"upID": "ClientX", "upDate": at(50)}
    waiting = response(shown("pendingUpdate", **requested))

    writer = scripted(
        other(link, "ClientX"), response(shown()), response(code=1001) if answered else None, waiting
    )
    writer.update_contact("c01", second=POST, auth_info="another")
    if not answered:
        scripted(link, waiting).contact_info("c01")

    assert scripted(link, response(shown(**requested))).addresses("c01") == (BASE, MIKE)
    assert scripted(link, response(shown(upID="ClientX", upDate=at(90)))).addresses("c01") == (BASE, POST)


@pytest.mark.parametrize(
    "next_read", [response(shown(voice=VOICE)), response(code=2400)], ids=["done", "refused"]
)
def test_a_1001_that_is_carried_out_at_once_keeps_its_traces(next_read):
    link = keep(Proxy(), record(roid="R1")).connect(ADDL_EMAIL)

    reply = scripted(link, response(shown()), response(code=1001), next_read).update_contact(
        "c01", second=POST, voice=VOICE
    )

    assert reply.code == 1001
    assert scripted(link, response(shown(voice=VOICE))).addresses("c01") == (BASE, POST)


def test_only_a_pending_update_with_traces_is_read_again():
    link = with_contact(pending={"update", "delete"})
    link.create_contact("c02", BASE, MIKE)

    assert link.update_contact("c01", NEW).code == 1001 and link.verbs == ["update"]
    assert link.delete_contact("c02").code == 1001 and link.verbs == ["info", "delete"]


def test_a_1001_does_not_entitle_a_write_that_a_status_forbade():
    link = keep(Proxy(), record(roid="R1")).connect(ADDL_EMAIL)

    scripted(
        link, response(shown("serverUpdateProhibited")), response(code=1001), response(code=2400)
    ).update_contact("c01", NEW, POST)

    assert scripted(link, response(shown(email=NEW))).addresses("c01") == (NEW, MIKE)


@pytest.mark.parametrize(("code", "open_"), [(2000, 0), (2499, 0), (2500, 1), (2502, 1)])
def test_an_error_with_no_cl_trid_ends_a_write_unless_it_closes_the_session(code, open_):
    link = scripted(connect(ADDL_EMAIL), response(code=code))

    link.create_contact("c01", BASE, MIKE)

    assert state(link) == ([], open_)


def test_an_answer_that_cannot_be_read_leaves_the_write_open():
    link = scripted(
        connect(ADDL_EMAIL), response(code="").replace(b"<trID>", b"<trID><clTRID>ABC-1</clTRID>")
    )

    link.create_contact("c01", BASE, MIKE, cl_trid="ABC-1")

    assert state(link) == ([], 1)


@pytest.mark.parametrize("code", [2201, 2400])
def test_a_refused_read_does_not_prove_a_delete(code):
    link = with_contact()
    lost(link, applied=False).delete_contact("c01")

    scripted(link, response(code=code)).contact_info("c01")
    scripted(link, response(code=code)).update_contact("c01", second=POST)

    assert state(link)[0] == [MIKE]


def test_a_session_that_is_not_shown_the_second_address_leaves_its_change_to_one_that_is():
    link = connect(EAI_20, ADDL_EMAIL, alias_domain="relay.example.net")
    link.create_contact("c01", MIKE, POST)
    lost(link, applied=False).update_contact("c01", "другой@example.com", voice=VOICE)
    before = link.proxy.dossier("c01").intents

    other(link, "ClientX", LEGACY).update_contact("c01", auth_info="another")

    assert link.proxy.dossier("c01").intents == before != ()


@pytest.mark.parametrize("roid", [True, None])
def test_a_lost_create_is_not_taken_for_an_object_that_has_its_own_record(roid):
    link = connect(ADDL_EMAIL)
    lost(link, applied=True).create_contact("c01", BASE, POST)
    held = link.registry.contact("c01")
    own = link.proxy.behind().contact_info("c01").field("crDate")
    keep(link.proxy, record(roid=roid and held.roid, created=at() if roid else own))
    link.rewrite("<contact:roid>.*</contact:roid>", r"\g<0>" if roid else "")

    assert link.addresses("c01") == (BASE, MIKE)


def test_a_create_that_is_proven_takes_the_registrys_id_roid_and_date():
    link = connect(ADDL_EMAIL, habits=Habits(id_case="upper"))
    lost(link, applied=True).create_contact("c01", BASE, MIKE)

    reply = link.contact_info("c01")

    (kept,) = link.proxy.dossier("c01").records
    assert (kept.id, kept.asked, kept.roid, kept.created) == (
        "C01",
        "c01",
        reply.field("roid"),
        reply.field("crDate"),
    )


def test_a_pending_create_keeps_what_its_answer_told_that_an_info_does_not():
    link = with_contact("pending-create", "no-crdate", "upper-case-ids")
    link.registry.approve("contact", "c01")

    link.contact_info("C01")

    (kept,) = link.proxy.dossier("c01").records
    assert kept.created and kept.asked == "c01"


@pytest.mark.parametrize(("base", "second"), [(NEW, "last@example.com"), (BASE, POST)])
def test_a_read_that_waited_for_a_writes_author_shows_what_the_author_left(monkeypatch, base, second):
    link = with_contact()
    lost(link, applied=True).update_contact("c01", NEW, POST)
    store, lock = link.proxy.store, type(link.proxy.store).lock
    (intent,) = link.proxy.dossier("c01").intents

    def after_the_author(self, *about):
        run(
            store.commit(
                key(), replace(intent, record=replace(intent.record, base=base, other="last@example.com"))
            )
        )
        return lock(self, *about)

    monkeypatch.setattr(type(store), "lock", after_the_author)

    assert link.addresses("c01") == (NEW, second) and "reconciled" not in link.why


def test_a_new_sponsor_builds_on_what_the_former_ones_last_write_came_to(monkeypatch):
    link = with_contact()
    lost(link, applied=False).update_contact("c01", second=POST, voice=VOICE)
    link.registry.move("contact", "c01", "ClientY")
    store, lock = link.proxy.store, type(link.proxy.store).lock
    (intent,) = link.proxy.dossier("c01").intents

    def after_the_author(self, about, author):
        if author == "ClientX":
            run(store.commit(key(), intent))
        return lock(self, about, author)

    monkeypatch.setattr(type(store), "lock", after_the_author)
    gaining = other(link)
    gaining.update_contact("c01", second=NEW)

    assert "set-aside" not in gaining.why
    assert link.proxy.history("c01") == [("replaced", BASE, MIKE), ("replaced", BASE, POST)]


@pytest.mark.parametrize(("code", "history"), [(1000, [("displaced", BASE, MIKE)]), (1001, []), (2201, [])])
def test_an_unread_delete_that_may_be_of_another_object_only_sets_the_record_aside(code, history):
    proxy = keep(Proxy(), record(), record(id="C01", other=POST))

    assert scripted(proxy.connect(LEGACY), response(code=code)).delete_contact("c01").code == code

    assert proxy.history("c01") == history


def test_an_unread_write_leaves_a_record_under_another_spelling_alone():
    proxy = keep(Proxy(), record(id="C01"))
    link, before = scripted(proxy.connect(LEGACY), response(), response()), proxy.dossier("c01")

    assert [link.update_contact("c01", NEW).code, link.delete_contact("c01").code] == [1000, 1000]

    assert proxy.dossier("c01") == before


def test_a_delete_reads_first_to_end_a_displaced_record_that_is_its_objects():
    proxy = keep(Proxy(), record(roid="R1"), ending="displaced")
    keep(proxy, record(roid="R2", other=POST), ending="displaced")

    scripted(proxy.connect(ADDL_EMAIL), response(shown()), response()).delete_contact("c01")

    assert sorted(proxy.history("c01")) == [("deleted", BASE, MIKE), ("displaced", BASE, POST)]
