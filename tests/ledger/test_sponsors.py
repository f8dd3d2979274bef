"""A registry that names a registrar by another id than its login."""

from datetime import timedelta

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from tests.ledger.samples import BASE, MIKE, NEW, POST, VOICE, other, with_contact
from tests.link import ADDL_EMAIL, Proxy, connect

NO_AUTH_INFO = "<contact:authInfo>.*</contact:authInfo>", ""


def aliased(*habits, **more):
    return connect(ADDL_EMAIL, habits=Habits.named("sponsor-ids", "open-info", *habits), **more)


@pytest.mark.parametrize("habits", [(), ("no-crdate",), ("uneven-dates",), ("masks-email",)])
@pytest.mark.parametrize("created_with", [MIKE, None])
def test_the_id_is_learnt_from_the_object_itself(created_with, habits):
    link = aliased(*habits)
    if "no-crdate" not in habits:
        link.rewrite(*NO_AUTH_INFO)
    link.create_contact("c01", BASE, created_with)

    assert link.update_contact("c01", second=POST).code == 1000

    assert "sponsor-id-learnt" in link.why and link.verbs == ["info"]
    assert link.contact_info("c01").field("upID") == "R-ClientX"


@pytest.mark.parametrize("create", [commands.create_contact("c02", NEW), commands.create_org("o01", NEW)])
def test_the_id_is_read_once_from_another_object_that_the_login_created(create):
    link = aliased("unique-cltrid")
    link.proxy.behind().create_contact("c01", BASE)
    other(link, "ClientX", "eai-15").send(create)

    assert link.update_contact("c01", second=MIKE).code == 1000 and link.verbs == ["info", "info"]
    assert link.update_contact("c01", second=POST).code == 1000 and link.verbs == ["info"]


def test_an_id_that_is_unknown_gets_2201_with_both_cures():
    link = aliased()
    link.proxy.behind().create_contact("c01", BASE)

    reply = link.update_contact("c01", second=MIKE)

    assert reply.code == 2201 and "not-sponsor" in link.why
    assert "registry.sponsor_ids" in reply.reason and "another change" in reply.reason
    assert link.update_contact("c01", second=MIKE, voice=VOICE).code == 1000
    listed = Proxy(link.registry, store=link.proxy.store, ledger={"sponsor_ids": {"ClientX": ("r-clientx",)}})
    assert listed.connect(ADDL_EMAIL).update_contact("c01", second=POST).code == 1000
    assert listed.connect(ADDL_EMAIL, "ClientY").update_contact("c01", second=NEW).code == 2201


def test_a_stranger_with_objects_of_its_own_is_asked_about_once():
    link = with_contact("open-info")
    stranger = other(link)
    stranger.create_contact("c02", BASE)

    for verbs in (["info", "info"], ["info"]):
        assert stranger.update_contact("c01", second=POST).code == 2201 and stranger.verbs == verbs
        assert "sponsor-id-learnt" not in stranger.why


@pytest.mark.parametrize("created_with", [MIKE, None])
def test_the_id_of_the_registrar_that_gained_an_object_is_not_learnt(created_with):
    link = aliased()
    link.create_contact("c01", BASE, created_with)

    link.registry.move("contact", "c01", "ClientY")

    assert link.update_contact("c01", second=POST).code == 2201
    assert (
        link.rewrite("<contact:trDate>.*</contact:trDate>", "").update_contact("c01", second=POST).code
        == 2201
    )


@pytest.mark.parametrize("habits", [(), ("no-crdate",), ("uneven-dates",)])
@pytest.mark.parametrize(("email", "known"), [(NEW, False), (BASE, True)])
def test_the_id_of_a_registrar_that_took_an_id_moments_later_is_not_learnt(habits, email, known):
    link = aliased(*habits)
    link.create_contact("c01", BASE)
    link.registry.purge("contact", "c01")

    (other(link) if known else link.proxy.behind("ClientY")).create_contact("c01", email)

    assert link.update_contact("c01", second=POST).code == 2201


def test_the_sponsor_under_another_id_sees_its_second_address_after_a_portal_edit():
    link = with_contact("sponsor-ids", "open-info", cr_date_drift=timedelta(seconds=1))

    link.registry.edit("contact", "c01", email=NEW)

    assert (link.addresses("c01"), other(link).addresses("c01")) == ((NEW, MIKE), (NEW, ""))


@pytest.mark.parametrize("polls", [False, True])
def test_an_approval_settles_the_create(polls):
    link = with_contact("sponsor-ids", "pending-create")

    link.registry.approve("contact", "c01")
    if polls:
        link.send(commands.poll())
        assert not link.proxy.dossier("c01").intents

    assert link.addresses("c01") == (BASE, MIKE) and not link.proxy.dossier("c01").intents


def test_a_lost_create_is_recognised_once_the_id_is_known():
    link = aliased()
    other(link, "ClientX").cut_off(applied=True).create_contact("c01", BASE, MIKE)
    assert link.addresses("c01") == (BASE, "")

    link.create_contact("c02", NEW)

    assert link.addresses("c01") == (BASE, MIKE)
