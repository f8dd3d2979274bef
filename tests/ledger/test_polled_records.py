"""Which version of a record a poll message may show, and which write a notice may end."""

import pytest

from eppproxy.sandbox import commands
from tests.ledger.objects import NOON, at, keep, record, response, scripted, shown
from tests.ledger.samples import BASE, MIKE, NEW, POST, other, with_contact
from tests.ledger.scenes import QUEUED, notice, pending, polled
from tests.link import ADDL_EMAIL, Proxy

THEIRS = {"author": "ClientY", "follows": at()}


def written(seconds):
    return NOON.timestamp() + seconds


@pytest.mark.parametrize(
    ("kept", "seen", "queued", "visible"),
    [
        ({"follows": at(), "written": written(500)}, {"clID": "ClientY"}, QUEUED, True),
        ({**THEIRS, "written": written(500)}, {"clID": "ClientY", "upDate": at(50)}, QUEUED, False),
        ({**THEIRS, "written": written(101.5)}, {"upDate": at(50)}, QUEUED, False),
        ({**THEIRS, "written": written(100.5)}, {"upDate": at(50)}, QUEUED, True),
        ({**THEIRS, "written": written(500)}, {"upDate": at(50)}, None, True),
        ({**THEIRS, "written": written(10)}, {}, QUEUED, False),
        ({**THEIRS, "follows": "", "written": written(10)}, {"trDate": at(50)}, QUEUED, False),
        ({**THEIRS, "follows": None}, {}, QUEUED, True),
    ],
)
def test_another_registrars_record_is_shown_only_if_both_clocks_put_it_first(kept, seen, queued, visible):
    second, why = polled(keep(Proxy(), record(roid="R1", **kept)), shown(**seen), queued)

    assert (second, why) == ((MIKE, ("restored",)) if visible else ("", ("hidden-written-later",)))


@pytest.mark.parametrize(
    ("seen", "second"), [({"crID": "ClientY"}, MIKE), ({"trDate": at(50)}, MIKE), ({}, "")], ids=str
)
def test_a_record_with_no_date_is_shown_if_its_author_made_the_object_or_passed_it_on(seen, second):
    proxy = keep(Proxy(), record(roid="R1", author="ClientY", written=None))

    assert polled(proxy, shown(**seen))[0] == second


def test_two_logins_of_the_sponsor_see_each_others_writes():
    proxy = Proxy(ledger={"sponsor_ids": {"ClientY": ("ClientX",)}})
    keep(proxy, record(roid="R1", written=written(500), **THEIRS))

    assert polled(proxy, shown())[0] == MIKE


def test_a_message_falls_back_on_the_last_version_that_its_own_object_had_in_time():
    proxy, late = Proxy(), {**THEIRS, "written": written(500), "roid": "R1"}
    keep(proxy, record(roid="R1", other="first@example.com"), record(roid="R1"), ending="replaced")
    keep(proxy, record(roid="R1", other="pruned@example.com"), ending="pruned")
    keep(proxy, record(roid="R2", other=NEW), record(other=POST, **late), ending="replaced")
    keep(proxy, record(other=POST, **late))

    assert polled(proxy, shown())[0] == MIKE


def test_a_message_shows_a_stranger_no_record_beside_another_base_address():
    proxy = keep(Proxy(), record(roid="R1", author="ClientY"))

    assert polled(proxy, shown(clID="ClientY", email=NEW)) == ("", ("hidden-not-sponsor",))


def test_a_message_shows_the_record_to_a_sponsor_under_another_id():
    proxy = keep(Proxy(ledger={"sponsor_ids": {"ClientX": ("R-X",)}}), record(roid="R1"))

    assert polled(proxy, shown(clID="R-X", email=NEW))[0] == MIKE


def test_a_message_about_an_ids_former_object_shows_that_objects_record():
    assert polled(keep(Proxy(), record(roid="R1"), ending="displaced"), shown())[0] == MIKE


@pytest.mark.parametrize("kept", [{"preferred": None, "other": None}, {"id": "C01"}], ids=str)
def test_nothing_is_said_to_be_hidden_of_an_empty_record_or_another_ids(kept):
    proxy = keep(Proxy(), record(roid="R2", **kept))
    link = scripted(proxy.connect(ADDL_EMAIL), response(shown()))

    assert polled(proxy, shown()) == ("", ())
    assert (link.contact_info("c01").second, link.why) == ("", ())


def test_a_message_keeps_the_dates_that_it_was_queued_with():
    link = with_contact()
    link.update_contact("c01", second=POST)
    then = shown(roid=link.registry.contact("c01").roid)

    reply = scripted(link, response(then, 1301, '<msgQ count="1" id="1"/>')).send(commands.poll())

    assert (reply.second, reply.field("upDate")) == (POST, None)


def test_only_a_notice_about_the_contact_itself_ends_its_write():
    link, sv_trid, _ = pending()

    for odd in (
        {"name": "trnData"},
        {"uri": "host-1.0", "id": '<name paResult="1">c01</name>'},
        {"uri": "epp:org-1.0"},
        {"id": ""},
    ):
        assert notice(link, sv_trid, **odd).intents
    stored = notice(link, sv_trid, '<id paResult="1">X:c01</id>')
    assert (stored.intents, link.why) == ((), ("reconciled",))
    assert (stored.records[0].other, stored.records[0].sv_trid) == (POST, sv_trid)
    assert stored.records[0].created


def test_an_approved_delete_ends_the_record():
    link, sv_trid, _ = pending("delete")

    assert not notice(link, sv_trid) and link.proxy.history("c01") == [("deleted", BASE, MIKE)]


def test_a_create_that_is_approved_at_once_keeps_its_date():
    link, sv_trid, reply = pending("create")

    assert notice(link, sv_trid, date=reply.field("crDate")).records[0].created == reply.field("crDate")


@pytest.mark.parametrize("kept", [{"written": None}, {"id": "C01", "written": 2e10}], ids=str)
def test_an_approval_is_overtaken_only_by_a_later_write_to_its_own_id(kept):
    link, sv_trid, _ = pending("create")
    keep(link.proxy, record(other=POST, **kept))

    assert MIKE in [each.other for each in notice(link, sv_trid).records]


def test_a_write_that_the_registry_gave_no_sv_trid_is_not_ended_by_a_notice_with_none():
    link = with_contact(pending={"update"})
    other(link, "ClientX").rewrite("<svTRID>.*</svTRID>", "").update_contact("c01", NEW, POST, cl_trid="")

    assert notice(link, "").intents
