"""Writes whose outcome the proxy did not learn."""

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from tests.link import ADDL_EMAIL, EAI_20, Proxy

OLD, NEW, BASE = "麥克風@example.com", "пошта@example.com", "mike@example.com"
UPDATES = {
    "second": ({"second": NEW}, (BASE, NEW)),
    "unset": ({"second": ""}, (BASE, "")),
    "base": ({"email": "new@example.com"}, ("new@example.com", OLD)),
    "both": ({"email": "new@example.com", "second": NEW}, ("new@example.com", NEW)),
    "second and voice": ({"second": NEW, "voice": "+1.7035555555"}, (BASE, NEW)),
}


def cut_off(proxy, cl_id="ClientX", *, applied):
    """A session whose write loses its connection, before or after the registry acts."""
    link = proxy.connect(ADDL_EMAIL, cl_id)

    def intercept(frame, answer):
        if b"<info>" in frame:
            return answer(frame)
        if applied:
            answer(frame)
        return None

    link.intercept = intercept
    return link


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
    assert proxy.dossier("c01").intents == ()


def test_an_unrelated_edit_is_not_taken_for_an_unanswered_update():
    proxy = with_contact()
    cut_off(proxy, applied=False).update_contact("c01", second=NEW)

    Proxy(proxy.registry).connect().update_contact("c01", voice="+1.7035555555")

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
    assert not proxy.dossier("c01")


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

    assert read(proxy, "ClientY") == ("y@example.com", "")


def test_a_prohibited_write_does_not_come_true_when_the_status_is_lifted():
    proxy = with_contact()
    proxy.connect().update_contact("c01", add=["clientUpdateProhibited"])
    cut_off(proxy, applied=True).update_contact("c01", second=NEW)

    Proxy(proxy.registry).connect().update_contact("c01", remove=["clientUpdateProhibited"])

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
    link.update_contact("c01", second=NEW)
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
