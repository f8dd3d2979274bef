"""Ids that differ only in case or prefix, which may be one object's or two."""

from types import SimpleNamespace

import pytest

from eppproxy.ledger import evidence, intents, reading
from eppproxy.ledger.objects import CONTACT, ObjectInfo
from eppproxy.store.serving.blocking import run
from tests.ledger.objects import at, keep, leave_open, record, response, scripted, shown
from tests.ledger.samples import BASE, MIKE, NEW, POST, RELAY, VOICE, with_contact
from tests.ledger.scenes import ALIASED, created, ids
from tests.ledger.watched import watch
from tests.link import ADDL_EMAIL, EAI_20, LEGACY, Proxy, connect


def test_an_object_that_nobody_asked_for_goes_only_by_the_id_that_is_shown():
    assert ObjectInfo(CONTACT, shown().data, None).spellings == {"c01"}


def test_an_intent_and_its_record_both_take_the_id_that_the_registry_shows():
    intent = intents.identified(leave_open(Proxy(), "create", record=record()), shown(id="C01"))

    assert (intent.id, intent.record.id, intent.record.asked) == ("C01", "C01", "c01")


def test_an_id_that_the_registry_replaces_is_no_spelling_of_the_one_that_it_assigns():
    link = with_contact("assigns-ids")

    id = link.create_contact("c02", BASE, POST).field("id")

    assert [each.asked for each in link.proxy.dossier(id).records] == [None]


def test_the_open_writes_under_two_spellings_are_loaded_in_the_order_of_their_making():
    proxy = Proxy()
    tokens = [leave_open(proxy, "update", id).token for id in ("c01", "X:C01", "c01")]

    stored = run(reading.load(SimpleNamespace(registry_id="example"), proxy.store, shown(id="X:C01")))

    assert [each.token for each in stored.intents] == tokens


def test_a_write_settles_what_is_open_under_its_own_spelling_though_the_record_has_the_registrys():
    proxy = keep(Proxy(), record(id="X:C01", roid="R1"))
    leave_open(proxy, "update", record=record(roid="R1", other=POST), evidence=evidence.ANSWERED)

    scripted(proxy.connect(ADDL_EMAIL), response(shown(id="X:C01")), response()).update_contact("c01", NEW)

    assert [(each.base, each.other) for each in proxy.dossier("X:C01").records] == [(NEW, POST)]


def test_a_write_does_not_end_an_open_one_whose_id_is_no_spelling_of_its_objects():
    proxy = Proxy()
    leave_open(proxy, "update", "old", pending=True, evidence={"roid": "R2"})
    link = scripted(proxy.connect(ADDL_EMAIL), response(shown()), response())

    link.update_contact("old", second=MIKE, voice=VOICE)

    assert link.why == ("stored",) and proxy.dossier("old").intents


def test_a_date_alone_does_not_give_an_object_the_record_of_an_unlike_id():
    link = keep(Proxy(), record(id="OLD")).connect(ADDL_EMAIL)

    assert scripted(link, response(shown())).addresses("old") == (BASE, "")


def test_each_untied_spelling_is_looked_into_though_one_has_the_objects_very_date():
    proxy = keep(Proxy(), record(id="ABC"), record(id="Abc", created=at(5), other=POST))
    answers = response(shown(id="abc")), response(shown(id="Abc", roid="R2", crDate=at(5)))

    scripted(proxy.connect(ADDL_EMAIL), *answers).contact_info("abc")

    assert {each.other: each.roid for each in proxy.dossier("abc").records} == {MIKE: "R1", POST: "R2"}


def test_the_id_is_learnt_from_the_objects_own_record_and_not_from_one_in_another_case():
    link = keep(Proxy(), record(id="C01", roid="R2"), record()).connect(ADDL_EMAIL)

    scripted(link, response(shown(**ALIASED))).contact_info("c01")

    assert ids(link) == {"R-1"}


def test_an_unread_update_is_not_filed_under_the_spelling_of_anothers_open_create():
    proxy = Proxy()
    leave_open(proxy, "create", "C01", "ClientY", record=record(id="C01", author="ClientY"))

    scripted(proxy.connect(ADDL_EMAIL), response(code=2101), response()).update_contact("c01", NEW, POST)

    assert [each.id for each in proxy.dossier("c01").records] == ["c01"]


def test_a_create_with_a_record_of_its_own_does_not_read_for_one_under_the_prefix():
    link = keep(Proxy(), record(id="CLIENTX:C01", asked="c01")).connect(ADDL_EMAIL)

    scripted(link, created("CLIENTX:C01")).create_contact("c01", NEW, POST)

    assert link.verbs == ["create"] and link.proxy.history("CLIENTX:C01") == [("displaced", BASE, MIKE)]


def test_a_create_with_nothing_to_keep_marks_its_object_as_not_the_one_under_the_prefix():
    link = keep(Proxy(), record(id="CLIENTX:C01", asked="c01")).connect(LEGACY)

    scripted(link, created("CLIENTX:C01")).create_contact("c01", BASE)

    assert [each.bare for each in link.proxy.dossier("CLIENTX:C01").records] == [True]
    assert link.why == ("set-aside",)


def test_an_alias_that_is_copied_to_an_id_in_another_case_is_noted_for_that_too():
    link = with_contact(client=EAI_20, addresses=(MIKE,))
    alias, legacy = link.registry.contact("c01").email, link.proxy.connect(LEGACY)
    link.delete_contact("c01")
    legacy.create_contact("C01", BASE)

    legacy.update_contact("C01", alias)

    assert {use.id for use in link.proxy.dossier("c01").aliases} == {"c01", "C01"} and not legacy.why


def test_an_alias_that_is_read_in_an_id_of_another_case_is_noted_for_that_too():
    link = connect(EAI_20, alias_domain=RELAY)
    link.create_contact("c01", MIKE)
    link.proxy.behind().create_contact("C01", link.registry.contact("c01").email)

    assert link.contact_info("C01").email == MIKE

    assert {use.id for use in link.proxy.dossier("c01").aliases} == {"c01", "C01"}


@pytest.mark.parametrize(("action", "id"), [("create", "c01"), ("update", "C01")])
def test_an_update_ends_the_callers_unproven_create_of_its_id_and_update_in_any_case(action, id):
    proxy = Proxy()
    leave_open(proxy, action, id, pending=True)

    scripted(proxy.connect(ADDL_EMAIL), response(shown())).update_contact("c01", second=MIKE)

    assert not proxy.dossier("c01").intents


@pytest.mark.parametrize(
    ("action", "pending", "reads"), [("create", True, 2), ("create", False, 1), ("update", True, 1)]
)
def test_of_open_writes_only_a_pending_create_has_its_spelling_looked_into(action, pending, reads):
    proxy = Proxy()
    leave_open(proxy, action, "C01", pending=pending, record=record(id="C01", created=at(5)))
    link, calls = watch(proxy.connect(), ADDL_EMAIL)

    scripted(link, response(shown()), response(shown(id="C01", roid="R2", crDate=at(5)))).contact_info("c01")

    assert len(link.verbs) == reads and "identify" not in dict(calls)
