"""The codes and dates of an update that the proxy answers itself."""

import time

import pytest

from eppproxy.ledger import clocks
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from tests.ledger.objects import at, keep, record, response, scripted, shown
from tests.ledger.samples import BASE, MIKE, POST, VOICE, with_contact
from tests.link import ADDL_EMAIL, Proxy, connect

GONE = response(code=2303)


def taken(avail):
    flag = "" if avail is None else f' avail="{avail}"'
    return response(
        f'<chkData xmlns="urn:ietf:params:xml:ns:contact-1.0"><cd><id{flag}>c01</id></cd></chkData>'
    )


def test_a_failed_read_passes_on_only_a_code_that_is_true_of_the_update():
    link = connect(ADDL_EMAIL)

    for theirs, ours in {2201: 2201, 2202: 2201, 2002: 2002, 2304: 2304, 2307: 2307, 2101: 2400}.items():
        reply = scripted(link, response(code=theirs)).update_contact("c01", second=POST)
        assert (reply.code, link.verbs, link.why) == (ours, ["info"], ("read-refused",))
        assert f"{theirs} (Said) " in reply.reason and reply.text("epp:value/*") == "c01"


@pytest.mark.parametrize("said", ["", MIKE])
def test_the_registrys_words_are_quoted_only_if_they_are_ascii(said):
    link = scripted(connect(ADDL_EMAIL), response(code=2101).replace(b"Said", said.encode()))

    assert "2101 when" in link.update_contact("c01", second=POST).reason


@pytest.mark.parametrize(
    ("kept", "check", "code"),
    [
        ({}, taken("false"), 1000),
        ({}, taken("1"), 2303),
        ({}, taken(None), 2303),
        ({}, response(code=2400), 2303),
        ({"author": "ClientY"}, taken("0"), 2303),
        ({"written": 1}, taken("0"), 2303),
    ],
    ids=["taken", "free", "unsaid", "unchecked", "another's", "old"],
)
def test_a_2303_is_put_down_to_a_replica_only_for_the_callers_new_object_whose_id_is_taken(kept, check, code):
    proxy = keep(Proxy(), record(**{"written": time.time()} | kept))
    link = scripted(proxy.connect(ADDL_EMAIL), GONE, check)

    assert link.update_contact("c01", second=POST).code == code

    assert "read-refused" not in link.why
    assert proxy.dossier("c01").records[0].updated_by == ("ClientX" if code == 1000 else None)


def test_the_check_carries_what_the_registry_needs_and_the_record_takes_the_creates_date():
    link = connect(ADDL_EMAIL, habits=Habits.named("requires-namestore", "lags"))
    created = link.send(commands.create_contact("c01", BASE, commands.namestore())).field("crDate")
    frame = commands.update("contact", "c01", commands.second(ADDL_EMAIL, MIKE), commands.namestore())

    assert link.send(frame).code == 1000 and b"<contact:check" in link.to_the_registry[-1]

    assert link.proxy.dossier("c01").records[0].created == created


@pytest.mark.parametrize(
    ("old", "new", "sent"),
    [
        (b"</contact:id>", b"</contact:id><contact:rem/>", False),
        (b"</contact:id>", b"</contact:id><contact:reset/>", True),
        (b"</contact:update>", b'</contact:update><extension><y xmlns="urn:x"/></extension>', True),
    ],
)
def test_an_element_that_the_proxy_does_not_know_is_something_for_the_registry(old, new, sent):
    link = with_contact()

    link.send(commands.update("contact", "c01", commands.second(ADDL_EMAIL, POST)).replace(old, new))

    assert ("update" in link.verbs) is sent


def test_an_empty_update_is_the_registrys_to_refuse():
    link = with_contact()

    link.send(commands.update("contact", "c01"))

    assert link.verbs == ["update"]


def shown_with(seen, **kept):
    proxy = keep(
        Proxy(), record(roid="R1", **{"updated": at(50), "updated_by": "ClientX", "follows": at()} | kept)
    )
    return scripted(proxy.connect(ADDL_EMAIL), response(seen)).contact_info("c01")


@pytest.mark.parametrize(
    ("theirs", "kept", "ours"),
    [
        (at(40), {}, True),
        (at(60), {}, False),
        (at(50, "seconds"), {}, False),
        (at(50, "seconds"), {"follows": at(50, "seconds")}, True),
        (at(40), {"updated_by": None}, False),
    ],
)
def test_in_one_second_the_registrys_update_is_the_later_unless_the_proxy_had_seen_it(theirs, kept, ours):
    reply = shown_with(shown(upID="portal", upDate=theirs), **kept)

    assert reply.texts("contact:upID") + reply.texts("contact:upDate") == (
        ["ClientX", at(50)] if ours else ["portal", theirs]
    )


@pytest.mark.parametrize("absent", range(4))
def test_the_update_is_shown_in_the_schemas_order_whatever_the_registry_leaves_out(absent):
    names = ["clID", "crID", "crDate"]
    left = names[: 3 - absent]

    reply = shown_with(shown(**dict.fromkeys(names[3 - absent :]), authInfo=""))

    found = [each.tag.partition("}")[2] for each in reply.root.find(".//{*}infData")]
    assert found[3:] == [*left, *(("upID", "upDate") if left else ()), "authInfo"]


@pytest.mark.parametrize(("behind", "shown_behind"), [(3, 0), (3000, 3000)])
def test_an_update_is_dated_by_the_registrys_clock_where_that_is_not_the_proxys(
    monkeypatch, behind, shown_behind
):
    link, now = keep(Proxy(), record(roid="R1")).connect(ADDL_EMAIL), round(time.time())
    monkeypatch.setattr(time, "time", lambda: now)
    monkeypatch.setattr(type(link.session), "registry_time", lambda _: now - behind)

    for later in (0, 0.002):
        scripted(link, response(shown())).update_contact("c01", second=POST)
        assert link.proxy.dossier("c01").records[0].updated == clocks.written(now - shown_behind + later)


def test_where_no_sponsor_is_shown_the_records_author_is_answered_whoever_made_the_object():
    link = scripted(
        keep(Proxy(), record(roid="R1")).connect(ADDL_EMAIL), response(shown(clID=None, crID="x"))
    )

    assert link.update_contact("c01", second=POST).code == 1000


def test_the_log_says_what_each_command_did_to_the_record():
    link = connect(ADDL_EMAIL)

    for command, why in (
        (lambda: link.create_contact("c01", BASE, MIKE), {"stored"}),
        (lambda: link.contact_info("c01"), {"restored"}),
        (lambda: link.update_contact("c01", second=POST), {"answered-by-proxy", "stored"}),
        (lambda: link.update_contact("c01", second=POST, voice=VOICE), {"unchanged"}),
        (lambda: link.update_contact("c01", second=MIKE, voice=VOICE), {"stored"}),
        (lambda: link.update_contact("c01", second="", voice=VOICE), {"record-removed"}),
        (lambda: link.update_contact("c01", second="", voice=VOICE), {"unchanged"}),
        (lambda: link.update_contact("c01", second=MIKE), {"answered-by-proxy", "stored"}),
        (lambda: link.update_contact("c01", second=""), {"answered-by-proxy", "record-removed"}),
        (lambda: link.contact_info("c01"), set()),
        (lambda: link.delete_contact("c01"), {"record-removed"}),
        (lambda: link.create_contact("c01", BASE, MIKE), {"stored"}),
        (lambda: link.registry.purge("contact", "c01") or link.create_contact("c01", BASE), {"set-aside"}),
        (lambda: link.create_contact("C01", BASE, MIKE), {"stored"}),
    ):
        assert (command().code, set(link.why)) == (1000, why)


def test_a_read_is_in_the_envelope_that_the_client_wrote():
    link = connect(ADDL_EMAIL, mapping="pl")
    frame = commands.update("contact", "c01", commands.second(ADDL_EMAIL, MIKE), voice=VOICE)

    link.session.from_client(link.registry.mapping.spell(frame).replace(b"/epp-2.1", b"/epp-2.0"))

    assert b"<info>" in link.to_the_registry[1] and b"/epp-2.0" in link.to_the_registry[1]


def test_the_proxys_own_refusal_of_an_update_quotes_the_id():
    reply = scripted(connect(ADDL_EMAIL), response(shown(clID="ClientY"))).update_contact("c01", second=MIKE)

    assert (reply.code, reply.text("epp:value/contact:id")) == (2201, "c01")
