"""Poll messages: which write a notice settles, and which record a message may show."""

from datetime import timedelta

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.markup import CHANGE_POLL
from tests.ledger.samples import BASE, MIKE, NEW, POST, VOICE, other, with_contact
from tests.link import ADDL_EMAIL, connect


def notice(link, cl_trid, sv_trid, result="1", to="ClientX", id="c01"):
    link.registry.repository.queues[to].clear()
    link.registry.notify(
        to,
        "Decided.",
        '<c:panData xmlns:c="urn:ietf:params:xml:ns:contact-1.0">'
        f'<c:id paResult="{result}">{id}</c:id><c:paTRID><clTRID>{cl_trid}</clTRID><svTRID>{sv_trid}</svTRID>'
        "</c:paTRID><c:paDate>2040-01-01T00:00:00Z</c:paDate></c:panData>",
    )
    assert other(link, to).send(commands.poll()).code == 1301
    stored = link.proxy.dossier("c01")
    return len(stored.intents), [record.other for record in stored.records]


def pending_update():
    link = with_contact(pending={"update"})
    reply = link.update_contact("c01", NEW, POST, cl_trid="ABC-1")
    return link, reply.text("epp:svTRID")


@pytest.mark.parametrize(("result", "second"), [("1", POST), ("true", POST), ("0", MIKE), ("false", MIKE)])
def test_only_the_notice_with_its_sv_trid_settles_a_write(result, second):
    link, sv_trid = pending_update()

    assert notice(link, "ABC-1", "an-earlier-one", result) == (1, [MIKE])
    assert notice(link, "ABC-1", sv_trid, result, id="c02") == (1, [MIKE])
    assert notice(link, "XYZ-9", sv_trid, result) == (0, [second])


def test_a_notice_counts_at_any_login_that_reads_the_registrars_queue():
    link, sv_trid = pending_update()

    assert notice(link, "ABC-1", sv_trid, to="ClientX2") == (0, [POST])


def test_a_cl_trid_settles_only_its_authors_write_and_only_one_seen_pending():
    link = with_contact(pending={"update"})
    other(link, "ClientX").cut_off(applied=True).update_contact("c01", NEW, POST, cl_trid="ABC-1")

    assert notice(link, "ABC-1", "SB-1") == (1, [MIKE])
    link.contact_info("c01")
    assert notice(link, "ABC-2", "SB-1") == (1, [MIKE])
    assert notice(link, "ABC-1", "SB-1", to="ClientY") == (1, [MIKE])
    assert notice(link, "ABC-1", "SB-1") == (0, [POST])


def test_a_rejection_known_only_by_its_cl_trid_sets_the_write_aside():
    link = with_contact(pending={"update"})
    other(link, "ClientX").cut_off(applied=True).update_contact("c01", NEW, POST, cl_trid="ABC-1")

    assert notice(link, "ABC-1", "SB-1", "0") == (0, [MIKE])
    assert link.proxy.history("c01") == [("unproven", NEW, POST)]


def test_an_approval_does_not_overwrite_what_a_later_login_wrote():
    link = with_contact("pending-create")
    link.registry.contact("c01").sponsor = "ClientX2"
    second_login = other(link, "ClientX2")
    second_login.update_contact("c01", second=POST, voice=VOICE)

    link.registry.approve("contact", "c01")
    link.send(commands.poll())

    assert second_login.addresses("c01") == (BASE, POST)


def test_an_object_that_is_dated_from_its_approval_keeps_its_record():
    link = connect(ADDL_EMAIL, habits=Habits(pending={"create"}))
    sv_trid = link.create_contact("c01", BASE, MIKE).text("epp:svTRID")
    link.registry.approve("contact", "c01")
    link.registry.contact("c01").created += timedelta(days=3, minutes=7)

    notice(link, "ABC-1", sv_trid)

    assert link.addresses("c01") == (BASE, MIKE)


def polled(link, cl_id):
    session = link.proxy.connect(ADDL_EMAIL, cl_id, extensions=[CHANGE_POLL])
    return session.send(commands.poll()).second, session.why


@pytest.mark.parametrize("hours", [0, 2, -5])
@pytest.mark.parametrize("more", [{}, {"email": BASE}, {"voice": VOICE}], ids=str)
@pytest.mark.parametrize("created_with", [MIKE, None])
def test_a_message_never_shows_what_the_next_sponsor_wrote(created_with, more, hours):
    link = with_contact(addresses=(BASE, created_with), clock_offset=timedelta(hours=hours))
    link.registry.edit("contact", "c01", notify=True)

    link.registry.move("contact", "c01", "ClientY")
    other(link).update_contact("c01", second=POST, **more)

    second, why = polled(link, "ClientX")
    assert second == (created_with or "") and "hidden-written-later" in why


def test_a_message_does_not_show_what_the_next_sponsor_wrote_with_no_read():
    link = with_contact(clock_offset=timedelta(hours=2))
    link.registry.edit("contact", "c01", notify=True)

    link.registry.move("contact", "c01", "ClientY")
    link.registry.habits.refuses_info = True
    other(link).update_contact("c01", BASE, POST)

    assert polled(link, "ClientX")[0] == MIKE


@pytest.mark.parametrize("updates", [False, True])
def test_a_message_shows_what_the_former_sponsor_wrote(updates):
    link = with_contact()
    if updates:
        link.update_contact("c01", second=POST)

    link.registry.move("contact", "c01", "ClientY")
    link.registry.edit("contact", "c01", notify=True, email=NEW)

    assert polled(link, "ClientY")[0] == (POST if updates else MIKE)


def test_a_message_about_the_ids_former_object_does_not_show_the_new_ones_record():
    link = with_contact(addresses=(BASE,))
    link.registry.purge("contact", "c01", notify=True)

    taker = other(link)
    taker.create_contact("c01", BASE, POST)

    assert polled(link, "ClientX")[0] == ""
    taker.contact_info("c01")
    assert polled(link, "ClientX") == ("", ("hidden-other-object",))


@pytest.mark.parametrize("habits", [(), ("uneven-dates",)])
def test_a_message_finds_a_record_whose_id_was_spelled_otherwise(habits):
    link = with_contact("echoes-created-id", *habits)

    link.registry.edit("contact", "c01", notify=True, email=NEW)

    assert polled(link, "ClientX")[0] == MIKE


def test_an_alias_that_the_registry_held_until_a_rejection_keeps_forwarding():
    link = with_contact(pending={"create"}, client="eai-15", addresses=(MIKE,))
    alias = link.registry.contact("c01").email

    link.registry.reject("contact", "c01")
    link.send(commands.poll())

    assert link.proxy.resolve(alias) == MIKE and not link.proxy.dossier("c01").intents
