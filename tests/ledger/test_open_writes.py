"""Writes that are still open: what is kept of them, and who may end them."""

import pytest

from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.tables import script_table
from eppproxy.ledger import evidence
from eppproxy.ledger.objects import CONTACT
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.store.serving.blocking import run
from tests.ledger.domains import COPY, domain, inherited, linked, look
from tests.ledger.objects import at, keep, key, leave_open, record, response, scripted, shown
from tests.ledger.samples import BASE, MIKE, NEW, POST, VOICE, other, with_contact
from tests.ledger.scenes import ALIASED, GONE, TAKEN, after_creating, created, ids, lost, state
from tests.ledger.watched import Watched, watch
from tests.link import ADDL_EMAIL, EAI_20, LEGACY, Proxy, connect

UNREAD = response(code=2101)


def abandoned_meanwhile(monkeypatch, link):
    """The author of the open write learns that it was refused, while the next command waits for the lock."""
    store, lock = link.proxy.store, type(link.proxy.store).lock
    (intent,) = link.proxy.dossier("c01").intents

    def after_the_author(self, *about):
        run(store.abandon(key(), [intent.token]))
        return lock(self, *about)

    monkeypatch.setattr(type(store), "lock", after_the_author)


def test_the_digests_never_change_since_stores_hold_them():
    creation = run(after_creating().proxy.store.logins("example"))["ClientX"].creation
    empty = run(after_creating(base="").proxy.store.logins("example"))["ClientX"].creation

    assert (creation.base, empty.base) == ("18b258", "e3b0c4")
    assert evidence.for_addresses("t", CONTACT, BASE, None) == {"base": "7f60474e1cc66fc636d76d213fb2bb0d"}
    assert evidence.for_addresses("t", CONTACT, None, None) == {"base": "3776096e9733584bd622e7e6417b65ba"}


def test_an_unread_update_is_proven_though_the_contact_was_once_transferred():
    link = keep(Proxy(), record(roid="R1")).connect(ADDL_EMAIL)
    scripted(other(link, "ClientX"), UNREAD, None).update_contact("c01", NEW, POST)

    assert scripted(link, response(shown(email=NEW, trDate=at(5)))).addresses("c01") == (NEW, POST)


def test_a_lost_update_that_had_neither_a_read_nor_a_record_is_set_aside_by_the_next():
    link = connect(ADDL_EMAIL)
    scripted(other(link, "ClientX"), UNREAD, None).update_contact("c01", NEW, POST)

    scripted(link, response(shown()), response(code=2304)).update_contact("c01", voice=VOICE)

    assert link.proxy.history("c01") == [("unproven", NEW, POST)]


def test_a_lost_create_is_proven_past_the_untied_record_of_a_contact_purged_moments_before():
    link = with_contact()
    link.registry.purge("contact", "c01")
    lost(link, applied=True).create_contact("c01", BASE, POST)

    assert link.addresses("c01") == (BASE, POST)


def test_an_update_that_the_proxy_answered_takes_effect_even_where_the_next_read_is_refused():
    link = with_contact()
    watch(link, ADDL_EMAIL, "commit")[0].update_contact("c01", second=POST)
    assert [each.action for each in link.proxy.dossier("c01").intents] == ["update"]

    scripted(link, UNREAD).update_contact("c01", NEW)

    assert link.addresses("c01") == (NEW, POST)


def test_an_inheritance_that_is_cut_short_is_left_as_an_update_of_the_copy():
    proxy = linked()

    look(
        Proxy(store=Watched(proxy.store, ["commit"]), ledger={"copies_contacts": True}),
        domain(),
        response(shown(**COPY)),
    )

    assert [(each.action, each.record.id) for each in proxy.dossier("copy").intents] == [("update", "copy")]


def test_a_copy_inherits_a_record_that_has_no_base_address():
    proxy = linked(records=[record(base=None, preferred=None)])

    look(proxy, domain(), response(shown(**COPY)))

    assert inherited(proxy) == MIKE


def test_a_2303_does_not_prove_a_delete_that_its_author_has_meanwhile_seen_refused(monkeypatch):
    link = keep(Proxy(), record(roid="R1")).connect(ADDL_EMAIL)
    scripted(other(link, "ClientX"), response(shown()), None).delete_contact("c01")
    abandoned_meanwhile(monkeypatch, link)

    assert scripted(link, GONE).contact_info("c01").code == 2303 and state(link) == ([MIKE], 0)


def test_nothing_is_read_for_a_write_that_its_author_has_meanwhile_ended(monkeypatch):
    link = with_contact()
    lost(link, applied=False).update_contact("c01", NEW, POST)
    abandoned_meanwhile(monkeypatch, link)

    assert link.update_contact("c01", voice=VOICE).code == 1000 and link.verbs == ["update"]


@pytest.mark.parametrize("answers", [(), (UNREAD,)], ids=["read", "unread"])
def test_a_strangers_write_leaves_the_sponsors_pending_one_as_it_is(answers):
    link = with_contact("open-info", pending={"update"})
    lost(link, applied=True).update_contact("c01", NEW, POST)
    before = link.proxy.dossier("c01").intents

    assert scripted(other(link), *answers).update_contact("c01", second=NEW).code >= 2000

    assert link.proxy.dossier("c01").intents == before


def test_an_approval_ends_a_create_that_had_nothing_to_keep():
    link = connect(ADDL_EMAIL, habits=Habits(pending={"create"}))
    lost(link, applied=False).create_contact("c01", NEW, MIKE)
    assert link.create_contact("c01", BASE).code == 1001
    link.registry.approve("contact", "c01")

    assert link.send(commands.poll()).code == 1301 and state(link) == ([], 0)


def test_a_create_that_the_registry_is_not_known_to_have_taken_does_not_tell_the_id():
    link = connect(ADDL_EMAIL)
    lost(link, applied=False).create_contact("c01", BASE, MIKE)

    scripted(link, response(shown(**ALIASED, authInfo="x"))).contact_info("c01")

    assert not ids(link)


def test_a_pending_create_tells_the_id_past_a_pending_delete_of_the_ids_former_object():
    link = connect(ADDL_EMAIL)
    leave_open(link.proxy, "delete", pending=True)
    leave_open(link.proxy, "create", pending=True, record=record())

    scripted(link, response(shown(**ALIASED))).contact_info("c01")

    assert ids(link) == {"R-1"}


@pytest.mark.parametrize("cl_id", ["ClientX", "ClientY"])
def test_an_info_reads_nothing_for_the_id_of_a_plain_sponsor_or_of_a_stranger_with_no_open_write(cl_id):
    link = scripted(keep(Proxy(), record()).connect(ADDL_EMAIL, cl_id), created("c02"))
    link.create_contact("c02", BASE)
    for author in ("ClientX", "ClientZ"):
        leave_open(link.proxy, "update", author=author)

    assert scripted(link, response(shown())).addresses("c01") == (BASE, MIKE) and link.verbs == ["info"]


@pytest.mark.parametrize(("beside", "code"), [((), 2303), ((record(id="C01"),), 2400)], ids=["one", "two"])
def test_an_old_record_rules_out_a_lagging_replica_only_if_it_is_surely_the_objects(beside, code):
    link = keep(Proxy(EAI_20), record(), *beside).connect(ADDL_EMAIL)

    assert scripted(link, GONE, TAKEN).update_contact("c01", second=POST).code == code


@pytest.mark.parametrize("verb", ["create", "update"])
def test_the_empty_record_beside_a_displaced_one_has_both_addresses_that_the_registry_was_given(verb):
    proxy = keep(Proxy(ADDL_EMAIL), record(roid="R2"), ending="displaced")
    answers = [created()] if verb == "create" else [response(shown()), response()]

    getattr(scripted(proxy.connect(ADDL_EMAIL), *answers), f"{verb}_contact")("c01", NEW, POST)

    assert [(each.bare, each.base, each.second) for each in proxy.dossier("c01").records] == [
        (True, NEW, POST)
    ]


def test_an_unread_update_after_a_create_that_told_no_date_has_none():
    link = after_creating(answer=created(date=""))

    scripted(link, UNREAD, response()).update_contact("c01", NEW, MIKE)

    assert [each.created for each in link.proxy.dossier("c01").records] == [None]


def test_a_lost_create_is_kept_under_the_id_that_was_sent_whatever_an_earlier_object_was_called():
    proxy = keep(Proxy(), record(id="C01", asked="c01"))

    scripted(proxy.connect(LEGACY), None).create_contact("c01", NEW)

    assert [each.id for each in proxy.dossier("c01").intents] == ["c01"]


def test_a_lost_create_of_a_domain_that_was_purged_with_its_record_is_proven():
    latin, name = script_table("Latin"), "xn--espaol-zwa.example"
    proxy = Proxy(catalogue=Catalogue({"latn": latin, "es": latin}))
    link = proxy.connect(idn="idn-1.0")
    link.send(commands.create_domain(name, commands.idn_table("idn-1.0", "latn")))
    proxy.registry.purge("domain", name)

    link.cut_off(applied=True).send(commands.create_domain(name, commands.idn_table("idn-1.0", "es")))

    assert proxy.connect(idn="idn-1.0").send(commands.info("domain", name)).table == "es"
