"""Is it the same object, and may this caller see its record?"""

from datetime import timedelta

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import REDACTED, Habits
from tests.ledger.samples import BASE, MIKE, NEW, POST, RELAY, other, with_contact
from tests.link import ADDL_EMAIL, EAI_20, LEGACY, Proxy, connect


@pytest.mark.parametrize(
    "habits",
    [
        {"omits_cr_date": True},
        {"cr_date_drift": timedelta(milliseconds=5)},
        {"cr_date_drift": timedelta(seconds=1)},
        {"cr_date_drift": timedelta(seconds=-1)},
        {"cr_date_drift": timedelta(hours=2)},
        {"create_dates": "second", "info_dates": "offset"},
        {"lowers_email": True},
    ],
    ids=str,
)
def test_a_registrys_dates_and_spellings_do_not_lose_the_record(habits):
    link = with_contact(addresses=("Mike@Example.com", MIKE), **habits)

    assert link.addresses("c01") == ("Mike@Example.com", MIKE)
    link.registry.edit("contact", "c01", email=NEW)
    link.update_contact("c01", second=POST)
    assert link.addresses("c01") == (NEW, POST)


@pytest.mark.parametrize("habit", ["upper-case-ids", "echoes-created-id", "echoes-any-id", "prefixes-ids"])
@pytest.mark.parametrize("first", ["asked", "own"])
def test_a_record_is_found_however_the_id_is_spelled(habit, first):
    link = with_contact(habit, client=EAI_20, addresses=(MIKE, BASE))
    ids = ["c01", link.registry.contact("CLIENTX:C01" if habit == "prefixes-ids" else "c01").key]
    one, two = ids if first == "asked" else reversed(ids)

    assert [link.addresses(id) for id in (one, two, one)] == [(MIKE, BASE)] * 3
    assert link.verbs == ["info"]
    link.update_contact(two, POST)
    assert link.addresses(one) == (POST, BASE)
    link.update_contact(one, NEW)
    assert link.addresses(two) == (NEW, BASE)
    link.delete_contact(one)
    assert not any(link.proxy.dossier(id).records for id in ids)


def test_a_record_is_found_where_only_the_info_has_the_prefix():
    link = connect(ADDL_EMAIL, habits=Habits(prefixes_ids=True)).rewrite("CLIENTX:C01", "c01")
    link.create_contact("c01", BASE, MIKE)

    assert other(link, "ClientX").addresses("CLIENTX:C01") == (BASE, MIKE)
    assert link.proxy.dossier("CLIENTX:C01").records[0].asked == "c01"


def test_a_record_is_filed_under_the_id_that_the_registry_assigns():
    link = connect(ADDL_EMAIL, habits=Habits(assigns_ids=True))

    id = link.create_contact("c01", BASE, MIKE).field("id")

    assert link.addresses(id) == (BASE, MIKE) and not link.proxy.dossier("c01")


@pytest.mark.parametrize("second", [POST, None])
def test_ids_that_differ_in_case_keep_their_own_records(second):
    link = connect(ADDL_EMAIL, habits=Habits(omits_cr_date=True))
    link.create_contact("abc", BASE, MIKE)
    link.create_contact("ABC", BASE, second)

    assert [link.contact_info(id).second for id in ("ABC", "ABC")] == [second or ""] * 2
    assert link.verbs == ["info"]
    link.update_contact("ABC", NEW)
    link.delete_contact("ABC")
    assert link.addresses("abc") == (BASE, MIKE)


def recreate(link, cl_id="ClientX", email=BASE, later=0):
    link.registry.purge("contact", "c01")
    link.proxy.behind(cl_id).create_contact("c01", email)
    link.registry.contact("c01").created += timedelta(minutes=later)


@pytest.mark.parametrize(
    ("habits", "read_first", "change"),
    [((), True, {}), ((), False, {"later": 2}), (("no-crdate",), False, {"email": NEW})],
    ids=["ROID", "date", "base"],
)
def test_a_record_is_kept_and_not_shown_for_another_object_of_its_id(habits, read_first, change):
    link = with_contact(*habits)
    if read_first:
        link.contact_info("c01")

    recreate(link, **change)

    assert link.contact_info("c01").second == "" and "hidden-other-object" in link.why
    link.update_contact("c01", second=POST)
    assert link.contact_info("c01").second == POST
    assert link.proxy.history("c01") == [("displaced", BASE, MIKE)]


def test_a_registrar_that_takes_an_id_moments_later_is_not_shown_the_record():
    link = with_contact("open-info")

    recreate(link, "ClientY")
    link.contact_info("c01")

    assert other(link).addresses("c01") == (BASE, "")


def test_a_replica_that_shows_the_ids_former_object_does_not_capture_the_record():
    link = connect(ADDL_EMAIL)
    link.create_contact("c01", BASE)
    link.registry.habits.lags = True
    link.delete_contact("c01")
    link.create_contact("c01", BASE, MIKE)

    link.contact_info("c01")
    link.registry.catch_up()

    assert link.addresses("c01") == (BASE, MIKE)


@pytest.mark.parametrize("client", [ADDL_EMAIL, LEGACY])
def test_a_create_through_the_proxy_sets_aside_what_a_purge_left(client):
    link = with_contact("no-crdate")
    link.registry.purge("contact", "c01")

    creator = other(link, "ClientX", client)
    creator.create_contact("c01", BASE)

    assert "set-aside" in creator.why and link.addresses("c01") == (BASE, "")
    link.update_contact("c01", BASE, "")
    assert link.addresses("c01") == (BASE, "")


@pytest.mark.parametrize("read_first", [False, True])
@pytest.mark.parametrize("second", [POST, None])
def test_a_test_system_on_the_same_registry_id_only_sets_productions_record_aside(read_first, second):
    production = with_contact()
    test = Proxy(habits=Habits.named("test-system"), store=production.proxy.store).connect(ADDL_EMAIL)
    if read_first:
        production.contact_info("c01")

    test.create_contact("c01", BASE, second)

    assert production.addresses("c01") == (BASE, MIKE) and "found-again" in production.why
    assert test.addresses("c01") == (BASE, second or "")
    production.update_contact("c01", NEW)
    assert (production.addresses("c01"), test.addresses("c01")) == ((NEW, MIKE), (BASE, second or ""))
    production.contact_info("c01")
    other(test, "ClientX", LEGACY).delete_contact("c01")
    assert production.addresses("c01") == (NEW, MIKE)


@pytest.mark.parametrize("habits", [(), ("no-crdate",), ("uneven-dates",), ("pending-create",)])
def test_a_contact_that_the_registry_gives_again_keeps_its_own_addresses(habits):
    link = connect(ADDL_EMAIL, habits=Habits.named("auto-id", *habits))
    id = link.create_contact("auto", BASE, MIKE).field("id")

    assert link.create_contact("auto", BASE, POST).field("id") == id

    assert "duplicate-contact" in link.why and link.addresses(id) == (BASE, MIKE)
    assert link.proxy.history(id) == [("duplicate", BASE, POST)] and not link.proxy.dossier("auto")


def test_an_assigned_id_that_another_object_had_is_no_duplicate():
    production = connect(ADDL_EMAIL, habits=Habits.named("assigns-ids"))
    test = Proxy(habits=Habits.named("assigns-ids", "test-system"), store=production.proxy.store)
    id = production.create_contact("c01", BASE, MIKE).field("id")

    link = test.connect(ADDL_EMAIL)
    assert link.create_contact("c01", NEW, POST).field("id") == id

    assert (link.addresses(id), production.addresses(id)) == ((NEW, POST), (BASE, MIKE))


def test_a_record_follows_a_transfer_though_the_base_address_has_changed():
    link = with_contact("instant-transfers", "open-info")
    gaining = other(link)

    gaining.send(commands.transfer("contact", "c01"))
    link.registry.edit("contact", "c01", email=NEW)

    assert (gaining.addresses("c01"), link.addresses("c01")) == ((NEW, MIKE), (NEW, ""))


def test_another_registrar_sees_the_record_only_with_the_base_address_that_was_written():
    link = with_contact("open-info")
    link.create_contact("c02", BASE, MIKE, hide_email=True)
    stranger = other(link)

    assert stranger.addresses("c01") == (BASE, MIKE)
    assert stranger.addresses("c02") == (REDACTED, "") and "hidden-not-sponsor" in stranger.why
    assert stranger.addresses("c02", auth_info=commands.AUTH_INFO) == (BASE, MIKE)


@pytest.mark.parametrize("created_with", [MIKE, None])
def test_a_constant_mask_is_never_written_back_and_shows_strangers_nothing(created_with):
    link = with_contact("masks-email", "open-info", addresses=(BASE, created_with))

    assert link.update_contact("c01", second=POST).code == 1000

    assert link.registry.contact("c01").email == BASE
    assert link.addresses("c01") == (REDACTED, POST)
    assert other(link).addresses("c01", auth_info=commands.AUTH_INFO) == (REDACTED, "")


def test_a_constant_mask_does_not_end_an_alias_or_its_record():
    link = with_contact("masks-email", client=EAI_20, addresses=(MIKE,))
    alias = link.registry.contact("c01").email

    assert link.addresses("c01") == (REDACTED, "") and "hidden-base-changed" in link.why
    link.update_contact("c01", second=BASE)

    assert (link.registry.contact("c01").email, link.proxy.resolve(alias)) == (alias, MIKE)
    link.registry.habits.masks_email = False
    assert link.addresses("c01") == (MIKE, BASE)


@pytest.mark.parametrize(("creator", "second"), [("proxy", MIKE), ("behind", "")])
def test_a_base_address_that_was_only_read_counts_once_a_client_writes_it(creator, second):
    link = connect(ADDL_EMAIL, habits=Habits(open_info=True))
    (link if creator == "proxy" else link.proxy.behind()).create_contact("c01", BASE)

    link.update_contact("c01", second=MIKE)

    assert other(link).addresses("c01") == (BASE, second)
    other(link, "ClientX", LEGACY).update_contact("c01", BASE)
    link.update_contact("c01", second=POST)
    assert other(link).addresses("c01") == (BASE, POST)


def test_with_no_sponsor_shown_the_records_author_is_it():
    link = with_contact("open-info").rewrite("<contact:(clID|crID)>\\w+</contact:\\w+>", "")
    stranger = other(link).rewrite("<contact:(clID|crID)>\\w+</contact:\\w+>", "")
    link.registry.edit("contact", "c01", email=NEW)

    assert [each.update_contact("c01", second=POST).code for each in (stranger, link)] == [2201, 1000]
    assert [each.contact_info("c01").second for each in (stranger, link)] == ["", POST]


def test_an_eai_registry_that_hides_only_the_base_does_not_show_an_addl_email_stranger_the_second():
    proxy = Proxy(EAI_20, habits=Habits.named("hides-base-only"), alias_domain=RELAY)
    owner, stranger = proxy.connect(ADDL_EMAIL), proxy.connect(ADDL_EMAIL, "ClientY")
    owner.create_contact("c01", BASE, MIKE)

    assert stranger.addresses("c01") == (REDACTED, "") and "second-withheld" in stranger.why
    assert stranger.addresses("c01", auth_info=commands.AUTH_INFO) == (REDACTED, "")
    assert stranger.rewrite(REDACTED, "anonymous@example.net").contact_info("c01").second == ""
    assert owner.addresses("c01") == (BASE, MIKE)


def test_an_eai_registry_that_hides_nothing_shows_an_authorised_stranger_both():
    proxy = Proxy(EAI_20, habits=Habits(open_info=True))
    owner, stranger = proxy.connect(ADDL_EMAIL), proxy.connect(ADDL_EMAIL, "ClientY")
    owner.create_contact("c01", BASE, MIKE)
    owner.create_contact("c02", BASE, MIKE, primary=True)

    assert stranger.addresses("c01", auth_info=commands.AUTH_INFO) == (BASE, MIKE)
    assert stranger.addresses("c02") == (BASE, MIKE)


@pytest.mark.parametrize("habit", ["form-feed", "bare-less-than"])
def test_an_info_that_is_not_well_formed_never_shows_the_stand_in_as_the_address(habit):
    reply = with_contact(habit, client=EAI_20, addresses=(MIKE,)).contact_info("c01")

    assert (reply.code, reply.email) in ((1000, MIKE), (2400, None))


def test_a_write_that_comes_and_goes_during_an_info_is_shown_whole():
    link = with_contact()
    reader = other(link, "ClientX")
    reader.intercept = lambda frame, answer: link.update_contact("c01", NEW, POST) and answer(frame)

    assert reader.addresses("c01") == (NEW, POST)


@pytest.mark.parametrize("habits", [(), ("no-crdate",)])
@pytest.mark.parametrize("id", ["Abc", "abc", "ABC"])
def test_an_id_that_is_used_again_in_another_spelling_shows_the_new_record(habits, id):
    link = connect(ADDL_EMAIL, habits=Habits.named("echoes-any-id", *habits))
    link.create_contact("Abc", BASE, MIKE)
    link.registry.purge("contact", "Abc")

    link.create_contact("abc", BASE, POST)

    assert link.addresses(id) == (BASE, POST)


@pytest.mark.parametrize(("hours", "second"), [(25, ""), (13, POST)])
def test_a_contact_that_is_given_again_keeps_its_lack_of_a_second_address_too(hours, second):
    link = connect(ADDL_EMAIL, habits=Habits.named("auto-id"))
    id = link.create_contact("auto", BASE).field("id")
    link.registry.contact(id).created -= timedelta(hours=hours)

    link.create_contact("auto", BASE, POST)

    assert link.addresses(id) == (BASE, second)
