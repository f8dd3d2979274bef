"""Writes whose outcome the proxy did not learn."""

import time
from datetime import timedelta

import pytest

from eppproxy.epp.results import Refusal
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from tests.link import ADDL_EMAIL, EAI_20, Proxy

OLD, NEW, BASE = "麥克風@example.com", "пошта@example.com", "mike@example.com"
VOICE = "+1.7035555555"
UPDATES = {
    "unset and voice": ({"second": "", "voice": VOICE}, (BASE, "")),
    "base": ({"email": "new@example.com"}, ("new@example.com", OLD)),
    "both": ({"email": "new@example.com", "second": NEW}, ("new@example.com", NEW)),
    "second and voice": ({"second": NEW, "voice": VOICE}, (BASE, NEW)),
}


def cut_off(proxy, cl_id="ClientX", *, applied):
    """A session whose write loses its connection, before or after the registry acts."""
    return proxy.connect(ADDL_EMAIL, cl_id).cut_off(applied=applied)


def read(proxy, cl_id="ClientX"):
    reply = proxy.connect(ADDL_EMAIL, cl_id).contact_info("c01")
    return reply.email, reply.second


def with_contact(**habits):
    proxy = Proxy(habits=Habits(**habits))
    proxy.connect(ADDL_EMAIL).create_contact("c01", BASE, OLD)
    return proxy


@pytest.mark.parametrize("applied", [False, True])
@pytest.mark.parametrize("update", UPDATES)
def test_an_unanswered_update_is_wholly_there_or_wholly_absent(update, applied):
    proxy, (change, after) = with_contact(), UPDATES[update]

    assert cut_off(proxy, applied=applied).update_contact("c01", **change) is None

    assert read(proxy) == (after if applied else (BASE, OLD))
    proxy.connect().update_contact("c01", auth_info="another")
    assert read(proxy) == (after if applied else (BASE, OLD))
    proxy.connect().update_contact("c01", "last@example.com")
    assert read(proxy) == ("last@example.com", after[1] if applied else OLD)
    assert proxy.dossier("c01").intents == ()


def test_an_unrelated_edit_is_not_taken_for_an_unanswered_update():
    proxy = with_contact()
    cut_off(proxy, applied=False).update_contact("c01", second=NEW, auth_info="another")

    proxy.behind().update_contact("c01", voice=VOICE)

    assert read(proxy) == (BASE, OLD)


@pytest.mark.parametrize("habits", [Habits(), Habits(id_case="upper"), Habits(info_dates="second")])
def test_an_unanswered_create_takes_effect_once_it_is_seen(habits):
    proxy = Proxy(habits=habits)

    cut_off(proxy, applied=True).create_contact("c01", BASE, OLD)
    assert proxy.connect(ADDL_EMAIL).create_contact("c01", BASE, NEW).code == 2302

    assert read(proxy) == (BASE, OLD)


def test_a_create_that_never_arrived_does_not_attach_to_a_later_one():
    proxy = Proxy()
    cut_off(proxy, applied=False).create_contact("c01", BASE, OLD)

    proxy.connect().create_contact("c01", BASE)

    assert read(proxy) == (BASE, "")
    assert not proxy.dossier("c01") and proxy.history("c01") == [("unproven", BASE, OLD)]


def test_a_create_refused_as_a_duplicate_does_not_attach_to_the_original():
    proxy = Proxy()
    proxy.connect().create_contact("c01", BASE)

    cut_off(proxy, applied=True).create_contact("c01", BASE, OLD)

    assert read(proxy) == (BASE, "")


@pytest.mark.parametrize("applied", [False, True])
def test_an_unanswered_delete_removes_the_record_only_with_the_object(applied):
    proxy = with_contact()

    cut_off(proxy, applied=applied).delete_contact("c01")

    assert read(proxy) == ((None, None) if applied else (BASE, OLD))
    assert bool(proxy.dossier("c01").records) is not applied


def test_a_strangers_refused_write_does_not_come_true_after_a_transfer():
    proxy = with_contact(open_info=True, instant_transfers=True)
    cut_off(proxy, "ClientY", applied=True).update_contact("c01", "y@example.com", NEW)

    proxy.connect(cl_id="ClientY").send(commands.transfer("contact", "c01"))
    Proxy(proxy.registry).connect(cl_id="ClientY").update_contact("c01", "y@example.com")

    assert read(proxy, "ClientY") == ("y@example.com", OLD)


def test_a_prohibited_write_does_not_come_true_when_the_status_is_lifted():
    proxy = with_contact()
    proxy.connect().update_contact("c01", add=["clientUpdateProhibited"])
    cut_off(proxy, applied=True).update_contact("c01", second=NEW, voice=VOICE)

    proxy.behind().update_contact("c01", voice=VOICE, remove=["clientUpdateProhibited"])
    proxy.behind().update_contact("c01", add=["clientUpdateProhibited"])

    assert read(proxy) == (BASE, OLD)


def test_an_applied_write_is_settled_before_its_author_gives_the_object_away():
    proxy = with_contact()
    cut_off(proxy, applied=True).update_contact("c01", "new@example.com", NEW)

    proxy.connect(cl_id="ClientY").send(commands.transfer("contact", "c01"))
    proxy.connect().send(commands.transfer("contact", "c01", "approve"))

    assert read(proxy, "ClientY") == ("new@example.com", NEW)


@pytest.mark.parametrize("polls", [False, True])
@pytest.mark.parametrize("approved", [False, True])
@pytest.mark.parametrize("update", UPDATES)
def test_a_pending_update_takes_effect_only_if_it_is_approved(update, approved, polls):
    proxy, (change, after) = with_contact(pending={"update"}), UPDATES[update]
    link = proxy.connect(ADDL_EMAIL)

    assert link.update_contact("c01", **change).code == 1001
    assert read(proxy) == (BASE, OLD)
    (proxy.registry.approve if approved else proxy.registry.reject)("contact", "c01")
    if polls:
        link.send(commands.poll())
        assert proxy.dossier("c01").intents == ()

    assert read(proxy) == (after if approved else (BASE, OLD))


def test_a_rejected_update_is_not_revived_by_later_ones():
    proxy = with_contact(pending={"update"})
    link = proxy.connect(ADDL_EMAIL)
    link.update_contact("c01", second=NEW, auth_info="one more")
    proxy.registry.reject("contact", "c01")
    proxy.registry.habits.pending = ()

    link.update_contact("c01", auth_info="another")

    assert read(proxy) == (BASE, OLD)


@pytest.mark.parametrize("polls", [False, True])
def test_a_pending_create_keeps_its_addresses_under_an_assigned_id(polls):
    proxy = Proxy(habits=Habits(pending={"create"}, assigns_ids=True))
    link = proxy.connect(EAI_20)
    ids = [link.create_contact("auto", email, BASE).field("id") for email in (OLD, NEW)]

    for id in ids:
        proxy.registry.approve("contact", id)
        if polls:
            link.send(commands.poll(link.send(commands.poll()).message_id))

    assert [link.contact_info(id).email for id in ids] == [OLD, NEW]


def test_with_the_store_down_only_what_needs_it_is_refused():
    proxy = with_contact()
    link = proxy.connect(ADDL_EMAIL)
    proxy.close()
    sent = len(link.to_the_registry)

    refused = (
        link.create_contact("c02", BASE, OLD),
        link.update_contact("c01", second=NEW),
        link.contact_info("c01"),
    )
    assert ([reply.code for reply in refused], len(link.to_the_registry)) == ([2400] * 3, sent)

    flowing = link.create_contact("c02", BASE), link.update_contact("c01", voice="+1.7035555555")
    assert [reply.code for reply in flowing] == [1000, 1000]
    assert link.send(commands.poll()).code == 1300


def test_a_write_that_was_carried_out_is_reported_though_the_store_has_just_failed():
    proxy = Proxy()
    link = proxy.connect(ADDL_EMAIL)
    link.intercept = lambda frame, answer: proxy.close() or answer(frame)

    assert link.create_contact("c01", BASE, OLD).code == 1000
    assert "outcome-deferred" in link.reports[-1].why


@pytest.mark.parametrize("hours", [2, -5, 5.75, 14])
def test_a_lost_create_is_recognised_where_local_time_is_marked_as_utc(hours):
    proxy = Proxy(habits=Habits(clock_offset=timedelta(hours=hours)), alias_domain="relay.example.net")
    proxy.connect(EAI_20).cut_off(applied=True).create_contact("c01", OLD)
    link = proxy.connect(EAI_20)

    assert link.create_contact("c01", OLD).code == 2302

    assert link.addresses("c01") == (OLD, "")
    assert proxy.resolve(proxy.registry.contact("c01").email) == OLD


@pytest.mark.parametrize("minutes", [-2, 12, 122, -118, 15 * 60])
def test_a_lost_create_is_not_taken_for_an_object_from_another_time(minutes):
    proxy = Proxy()
    cut_off(proxy, applied=True).create_contact("c01", BASE, OLD)

    proxy.registry.contact("c01").created += timedelta(minutes=minutes)

    assert read(proxy) == (BASE, "")


def test_a_create_that_took_minutes_is_recognised():
    proxy = Proxy()
    cut_off(proxy, applied=True).create_contact("c01", BASE, OLD)

    proxy.registry.contact("c01").created += timedelta(minutes=9)

    assert read(proxy) == (BASE, OLD)


@pytest.mark.parametrize(("habit", "id"), [("no-crdate", "c01"), ("prefixes-ids", "CLIENTX:C01")])
def test_a_lost_create_is_recognised_with_no_date_or_under_a_prefix(habit, id):
    proxy = Proxy(habits=Habits.named(habit))
    cut_off(proxy, applied=True).create_contact("c01", BASE, OLD)

    assert proxy.connect(ADDL_EMAIL).addresses(id) == (BASE, OLD)
    assert not proxy.dossier("c01").intents and proxy.dossier(id).records


@pytest.mark.parametrize(("cl_id", "email"), [("ClientY", BASE), ("ClientX", "else@example.com")])
def test_a_create_that_never_arrived_does_not_attach_to_another_authors_or_addresses(cl_id, email):
    proxy = Proxy(habits=Habits(instant_transfers=True))
    cut_off(proxy, applied=False).create_contact("c01", BASE, OLD)

    proxy.behind(cl_id).create_contact("c01", email)
    proxy.registry.move("contact", "c01", "ClientX")

    assert read(proxy) == (email, "")


def test_a_retry_while_the_replica_lags_loses_neither_the_create_nor_its_alias():
    proxy = Proxy(habits=Habits(lags=True), alias_domain="relay.example.net")
    proxy.connect(EAI_20).cut_off(applied=True).create_contact("c01", OLD, NEW)
    link = proxy.connect(EAI_20)

    assert link.create_contact("c01", OLD, NEW).code == 2302
    proxy.registry.catch_up()

    assert link.addresses("c01") == (OLD, NEW)


def test_a_lost_duplicate_create_does_not_displace_a_record_that_a_replica_hid():
    proxy = with_contact(lags=True, create_dates="second", info_dates="second")
    cut_off(proxy, applied=True).create_contact("c01", BASE, NEW)

    proxy.registry.catch_up()

    assert read(proxy) == (BASE, OLD)


@pytest.mark.parametrize("polls", [False, True])
@pytest.mark.parametrize("update", [*UPDATES, "second"])
def test_an_update_during_pending_create_outlasts_the_approval(update, polls):
    proxy = Proxy(habits=Habits.named("pending-create"))
    link, (change, after) = proxy.connect(ADDL_EMAIL), UPDATES.get(update, ({"second": NEW}, (BASE, NEW)))
    assert link.create_contact("c01", BASE, OLD).code == 1001

    assert link.update_contact("c01", **change).code == 1000
    proxy.registry.approve("contact", "c01")
    if polls:
        link.send(commands.poll())

    assert read(proxy) == after


def test_a_pending_create_is_shown_and_its_rejection_leaves_nothing():
    proxy = with_contact(pending={"create"})
    assert read(proxy) == (BASE, OLD)

    proxy.registry.reject("contact", "c01")
    proxy.connect().send(commands.poll())

    assert not proxy.dossier("c01") and not proxy.history("c01")


def test_an_update_is_not_proven_by_what_happened_after_a_transfer():
    proxy = with_contact()
    cut_off(proxy, applied=False).update_contact("c01", "new@example.com", NEW)

    proxy.registry.move("contact", "c01", "ClientY")
    proxy.behind("ClientY").update_contact("c01", "new@example.com")
    proxy.registry.move("contact", "c01", "ClientX")

    assert read(proxy) == ("new@example.com", OLD)


def test_an_update_is_not_proven_by_another_hands_change_of_the_same_property():
    proxy = with_contact()
    cut_off(proxy, applied=False).update_contact("c01", second=NEW, auth_info="another")

    proxy.registry.edit("contact", "c01")

    assert read(proxy) == (BASE, OLD)


def test_an_update_is_not_proven_by_a_base_address_that_it_did_not_name():
    proxy = with_contact()
    cut_off(proxy, applied=False).update_contact("c01", second=NEW, voice=VOICE)

    proxy.registry.edit("contact", "c01", email="portal@example.com")

    assert read(proxy) == ("portal@example.com", OLD)


def test_an_update_is_not_proven_by_another_object_of_the_same_id():
    proxy = with_contact()
    cut_off(proxy, applied=False).update_contact("c01", "new@example.com", NEW)

    proxy.registry.purge("contact", "c01")
    proxy.behind().create_contact("c01", "new@example.com")

    assert read(proxy) == ("new@example.com", "")


def test_an_update_is_not_proven_while_another_registrar_sponsors_the_object():
    proxy = with_contact()
    cut_off(proxy, applied=False).update_contact("c01", "new@example.com", NEW)

    held = proxy.registry.contact("c01")
    held.sponsor, held.email = "ClientY", "new@example.com"

    assert read(proxy, "ClientY") == ("new@example.com", OLD)


def test_a_new_sponsors_write_sets_aside_what_the_former_one_left_open():
    proxy = with_contact()
    cut_off(proxy, applied=False).update_contact("c01", "new@example.com", NEW)
    proxy.registry.move("contact", "c01", "ClientY")

    proxy.connect(ADDL_EMAIL, "ClientY").update_contact("c01", second="y@example.com")

    assert not proxy.dossier("c01").intents
    assert proxy.history("c01") == [("unproven", "new@example.com", NEW), ("replaced", BASE, OLD)]


def test_a_stranger_who_is_denied_an_object_does_not_prove_its_delete():
    proxy = with_contact()
    cut_off(proxy, applied=False).delete_contact("c01")

    proxy.connect(ADDL_EMAIL, "ClientY").rewrite('code="2201"', 'code="2303"').contact_info("c01")

    assert read(proxy) == (BASE, OLD)


@pytest.mark.parametrize("applied", [False, True])
def test_an_unanswered_update_that_was_not_read_first_is_settled_too(applied):
    proxy = Proxy()
    link = proxy.connect(EAI_20)
    link.create_contact("c01", OLD, BASE)

    proxy.connect(EAI_20).cut_off(applied=applied).update_contact("c01", "new@example.com")

    assert link.addresses("c01") == ("new@example.com" if applied else OLD, BASE)


@pytest.mark.parametrize(("quotes_cl_trid", "second"), [(False, OLD), (True, None)])
def test_a_25xx_with_no_cl_trid_may_have_crossed_the_command(quotes_cl_trid, second):
    proxy = Proxy()
    link = proxy.connect(ADDL_EMAIL)

    def closing(frame, answer):
        if not quotes_cl_trid:
            answer(frame)
        return Refusal(2500, "", "Closing.").render("ABC-1" if quotes_cl_trid else "")

    link.intercept = closing
    assert link.create_contact("c01", BASE, OLD, cl_trid="ABC-1").code == 2500

    assert bool(proxy.dossier("c01").intents) is not quotes_cl_trid
    assert read(proxy)[1] == second


@pytest.mark.parametrize(("pending", "later"), [((), 3700), ({"update"}, 401 * 86400)])
def test_an_intent_that_stays_unproven_is_set_aside_and_never_shown(monkeypatch, pending, later):
    proxy = with_contact(pending=pending)
    link = proxy.connect(ADDL_EMAIL) if pending else cut_off(proxy, applied=False)
    link.update_contact("c01", "new@example.com", NEW)
    if pending:
        proxy.registry.reject("contact", "c01")
    link, now = proxy.connect(ADDL_EMAIL), time.time()

    monkeypatch.setattr(time, "time", lambda: now + later - 200 - bool(pending) * 86400)
    link.contact_info("c01")
    assert proxy.dossier("c01").intents
    monkeypatch.setattr(time, "time", lambda: now + later)
    link.contact_info("c01")
    assert "set-aside" in link.why

    proxy.registry.edit("contact", "c01", email="new@example.com")
    assert read(proxy) == ("new@example.com", OLD)
    assert proxy.history("c01") == [("unproven", "new@example.com", NEW)]


@pytest.mark.parametrize(("habits", "applied"), [({}, False), ({"id_case": "upper"}, True)])
def test_a_delete_is_proven_only_by_a_2303_for_its_own_id(habits, applied):
    proxy = with_contact(**habits)
    cut_off(proxy, applied=applied).delete_contact("c01")

    assert proxy.connect(ADDL_EMAIL).contact_info("c01" if applied else "C01").code == 2303
    proxy.connect(ADDL_EMAIL).update_contact("C01", second=NEW)

    assert bool(proxy.dossier("c01").records) is not applied


def test_a_pending_create_is_settled_though_the_object_has_since_changed_hands():
    proxy = with_contact(pending={"create"})

    proxy.registry.approve("contact", "c01")
    proxy.registry.move("contact", "c01", "ClientY")

    assert read(proxy, "ClientY") == (BASE, OLD)


@pytest.mark.parametrize(("dates", "second"), [("microsecond", None), ("second", NEW)])
def test_pending_creates_of_ids_that_differ_in_case_are_told_apart(dates, second):
    link = Proxy(habits=Habits(pending={"create"}, create_dates=dates)).connect(ADDL_EMAIL)
    link.create_contact("abc", BASE, second)
    link.create_contact("ABC", BASE, OLD)

    assert [link.contact_info(id).second for id in ("abc", "ABC")] == [second or "", OLD]


def test_a_pending_create_under_a_prefix_is_updated_with_no_read():
    link = Proxy(habits=Habits.named("pending-create", "prefixes-ids", "lags")).connect(ADDL_EMAIL)
    link.create_contact("Con", BASE, OLD)

    assert link.update_contact("con", second=NEW).code == 1000

    link.registry.catch_up()
    assert link.addresses("CLIENTX:CON") == (BASE, NEW)


def test_a_test_systems_create_does_not_prove_productions_pending_delete():
    proxy = with_contact(pending={"delete"})
    proxy.connect(ADDL_EMAIL).delete_contact("c01")

    test = Proxy(habits=Habits.named("test-system"), store=proxy.store)
    test.connect(ADDL_EMAIL).create_contact("c01", BASE, NEW)

    assert read(proxy) == (BASE, OLD)


@pytest.mark.parametrize("applied", [False, True])
def test_an_earlier_update_that_a_replica_hid_is_not_taken_for_a_lost_one(applied):
    proxy = Proxy(habits=Habits.named("lags"))
    link = proxy.connect(ADDL_EMAIL)
    link.create_contact("c1", "mike@example.com")
    proxy.registry.catch_up()
    link.update_contact("c1", second="一@example.com", voice="+1.111")

    def cut(frame, answer):
        reply = answer(frame) if applied or b"<update>" not in frame else None
        return None if b"<update>" in frame else reply

    link.intercept = cut
    assert link.update_contact("c1", second="二@example.com", voice="+1.222") is None
    proxy.registry.catch_up()

    assert proxy.connect(ADDL_EMAIL).contact_info("c1").second == ("二" if applied else "一") + "@example.com"
