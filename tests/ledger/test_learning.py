"""What the proxy may learn from a read: a login's id, an id's spellings, and a record's ROID."""

import pytest

from eppproxy.sandbox import commands
from tests.ledger.objects import NOON, at, keep, record, response, scripted, shown
from tests.ledger.samples import BASE, MIKE, NEW, POST, VOICE, with_contact
from tests.ledger.scenes import ALIASED, GONE, TAKEN, after_creating, created, ids
from tests.link import ADDL_EMAIL, EAI_15, LEGACY, Proxy


@pytest.mark.parametrize(
    ("date", "seen", "learnt"),
    [
        (at(), {"email": NEW}, True),
        (at(), {"crDate": at(5)}, False),
        (at(), {"crDate": at(5), "authInfo": "x"}, True),
        (at(), {"crDate": at(1000), "authInfo": "x"}, False),
        (at(), {"trDate": at(5)}, False),
        (at(0, "seconds"), {}, True),
        (at(0, "seconds"), {"email": BASE.upper()}, True),
        (at(0, "seconds"), {"email": NEW}, False),
        (at(), {"clID": None, "crID": None}, False),
    ],
)
def test_an_id_is_learnt_only_from_an_object_that_is_surely_the_one_that_the_login_made(date, seen, learnt):
    link = after_creating(answer=created(date=date))

    reply = scripted(link, response(shown(**ALIASED | seen))).update_contact("c01", second=MIKE)

    assert (reply.code, ids(link), link.verbs) == (
        (1000, {"R-1"}, ["info"]) if learnt else (2201, set(), ["info"])
    )


@pytest.mark.parametrize(
    ("answer", "learnt"),
    [(created(""), True), (response(code=2302), False), (created("c02"), False)],
    ids=["no id", "refused", "renamed"],
)
def test_a_create_is_remembered_by_the_id_in_its_answer_and_only_if_it_succeeded(answer, learnt):
    link = after_creating(answer=answer)

    scripted(link, response(shown(**ALIASED, authInfo="x"))).update_contact("c01", second=MIKE)

    assert bool(ids(link)) is learnt


def test_a_create_that_names_no_id_does_not_take_the_place_of_one_that_did():
    link = after_creating()
    scripted(link, response()).create_contact("", BASE)

    assert scripted(link, response(shown(**ALIASED))).update_contact("c01", second=MIKE).code == 1000


def test_an_organisation_says_nothing_of_a_contact_with_its_id():
    link = scripted(Proxy().connect(ADDL_EMAIL), created(kind="org"))
    link.send(commands.create_org("c01", BASE))

    assert scripted(link, response(shown(**ALIASED))).update_contact("c01", second=MIKE).code == 2201
    assert scripted(link, GONE, TAKEN).update_contact("c01", second=MIKE).code == 2400


@pytest.mark.parametrize(
    ("frame", "code", "forgotten"),
    [
        (commands.delete("contact", "c01"), 1000, True),
        (commands.delete("contact", "c01"), 2305, False),
        (commands.delete("contact", "c02"), 1000, False),
        (commands.delete("org", "c01"), 1000, False),
    ],
    ids=["deleted", "refused", "another id", "another kind"],
)
def test_a_create_is_forgotten_once_its_object_is_deleted(frame, code, forgotten):
    link = after_creating()
    scripted(link.proxy.connect(EAI_15), response(code=code)).send(frame)

    scripted(link, response(shown(**ALIASED))).update_contact("c01", second=MIKE)

    assert bool(ids(link)) is not forgotten and link.verbs == ["info"]


@pytest.mark.parametrize(
    ("own", "learnt"),
    [(shown(id="c02", **ALIASED), True), (shown(id="c02", crDate=at(1000), **ALIASED), False), ("", False)],
    ids=["its own", "a later one", "none"],
)
def test_another_object_that_is_read_for_the_id_must_be_the_logins_own_too(own, learnt):
    link = after_creating("c02")

    reply = scripted(link, response(shown(**ALIASED)), response(own)).update_contact("c01", second=MIKE)

    assert reply.code == (1000 if learnt else 2201)


def test_nothing_is_read_for_the_id_where_the_registry_names_no_sponsor():
    link = after_creating("c02")

    assert (
        scripted(link, response(shown(clID=None, crID="x"))).update_contact("c01", second=MIKE).code == 2201
    )
    assert link.verbs == ["info"]


@pytest.mark.parametrize(
    ("kept", "learnt"), [({}, True), ({"follows": at()}, False), ({"author": "ClientY"}, False)]
)
def test_a_record_tells_the_id_only_if_it_is_from_the_logins_own_create(kept, learnt):
    link = keep(Proxy(), record(**kept)).connect(ADDL_EMAIL)

    scripted(link, response(shown(**ALIASED, email=NEW))).contact_info("c01")

    assert bool(ids(link)) is learnt


@pytest.mark.parametrize(
    ("id", "base", "seen", "vouched"),
    [
        ("c01", BASE, BASE, True),
        ("c02", BASE, BASE, False),
        ("c01", NEW, BASE, False),
        ("c01", "", None, False),
    ],
)
def test_a_base_address_counts_as_written_only_if_the_latest_create_gave_it_to_this_object(
    id, base, seen, vouched
):
    link = after_creating(id, base=base)

    scripted(link, response(shown(email=seen))).update_contact("c01", second=MIKE)

    assert link.proxy.dossier("c01").records[0].base_was_read is not vouched


def test_an_unread_update_dates_a_new_record_by_the_create_of_that_id_alone():
    link = after_creating()

    for id, date in (("c01", at()), ("c02", None)):
        scripted(link, response(code=2101), response()).update_contact(id, NEW, MIKE)
        assert [(each.created, each.follows) for each in link.proxy.dossier(id).records] == [(date, "")]


@pytest.mark.parametrize(("author", "follows"), [("ClientX", at(9)), ("ClientY", "")])
def test_an_unread_update_keeps_what_ties_the_record_to_its_object(author, follows):
    proxy = keep(
        Proxy(),
        record(
            id="C01", asked="c01", roid="R1", author=author, follows=at(9), updated=at(20), updated_by=author
        ),
    )

    scripted(proxy.connect(LEGACY), response()).update_contact("C01", NEW)

    (kept,) = proxy.dossier("c01").records
    assert (kept.id, kept.asked, kept.roid, kept.created, kept.follows) == ("C01", "c01", "R1", at(), follows)
    assert (kept.author, kept.updated, kept.updated_by) == ("ClientX", None, None) and kept.written > 1.7e9


@pytest.mark.parametrize("had_one", [False, True])
def test_an_update_that_was_read_first_ties_the_record_to_what_it_read(had_one):
    proxy = keep(Proxy(), *[record(id="C01", roid="R1", follows=at(1))] * had_one)

    scripted(proxy.connect(ADDL_EMAIL), response(shown(id="C01", upDate=at(9))), response()).update_contact(
        "c01", second=POST, voice=VOICE
    )

    (kept,) = proxy.dossier("c01").records
    assert (kept.id, kept.asked, kept.roid, kept.created, kept.follows) == ("C01", "c01", "R1", at(), at(9))
    assert kept.sv_trid == "SV-1"


@pytest.mark.parametrize("seen", [{}, {"crDate": None}], ids=str)
def test_an_update_that_finds_the_record_under_a_new_spelling_keeps_the_old_one_too(seen):
    proxy = keep(Proxy(), record(created=at(1)))

    scripted(proxy.connect(ADDL_EMAIL), response(shown(id="X:C01", **seen))).update_contact(
        "c01", second=POST
    )

    (kept,) = proxy.dossier("X:C01").records
    assert (kept.asked, kept.roid, kept.created) == ("c01", "R1", at(1) if seen else at())
    assert proxy.history("X:C01") == [("replaced", BASE, MIKE)]


@pytest.mark.parametrize(
    ("kept", "seen", "answer", "second", "reads"),
    [
        ({}, {}, None, MIKE, 1),
        ({}, {"crDate": at(0, "seconds")}, shown(id="C01"), MIKE, 2),
        ({}, {"crDate": at(5)}, shown(id="C01", roid="R2"), "", 2),
        ({}, {"crDate": at(5)}, "", "", 2),
        ({}, {"crDate": at(5), "roid": None}, shown(roid=None), MIKE, 2),
        ({}, {"crDate": at(5), "roid": None}, shown(id="C01", roid=None), "", 2),
        ({}, {"crDate": at(1000)}, None, "", 1),
        ({"roid": "R2"}, {}, None, "", 1),
        ({"roid": "R1"}, {"roid": None}, None, MIKE, 1),
    ],
)
def test_the_registry_is_asked_whether_two_spellings_are_one_only_where_nothing_else_says(
    kept, seen, answer, second, reads
):
    link = keep(Proxy(), record(id="C01", **kept)).connect(ADDL_EMAIL)

    reply = scripted(link, response(shown(**seen)), response(answer or "")).contact_info("c01")

    assert (reply.second, len(link.verbs)) == (second, reads)


@pytest.mark.parametrize(("date", "roid"), [(at(), "R2"), (at(1000), None)])
def test_a_spelling_that_turns_out_another_objects_is_tied_to_that_if_it_fits(date, roid):
    link = keep(Proxy(), record(id="C01")).connect(ADDL_EMAIL)

    scripted(
        link, response(shown(crDate=at(5))), response(shown(id="C01", roid="R2", crDate=date))
    ).contact_info("c01")

    assert (link.proxy.dossier("c01").records[0].roid, link.why) == (roid, ())


def test_a_record_follows_its_roid_to_a_new_id():
    proxy = keep(Proxy(), record(id="old", roid="R1"))

    assert scripted(proxy.connect(ADDL_EMAIL), response(shown())).addresses("c01") == (BASE, MIKE)
    assert (
        scripted(proxy.connect(ADDL_EMAIL), response(shown())).update_contact("c01", second=POST).code == 1000
    )

    assert not proxy.dossier("old").records and proxy.history("c01") == [("replaced", BASE, MIKE)]


@pytest.mark.parametrize(
    ("old", "date", "duplicate"),
    [
        ({"base": NEW}, at(), True),
        ({"base": NEW}, at(0, "seconds"), False),
        ({}, at(5), True),
        ({}, at(1000), False),
        ({}, "", True),
    ],
)
def test_an_assigned_id_is_a_duplicates_if_the_date_or_the_address_says_so(monkeypatch, old, date, duplicate):
    link = keep(Proxy(), record(id="C01", **old)).connect(ADDL_EMAIL)
    monkeypatch.setattr(type(link.session), "registry_time", lambda _: NOON.timestamp())

    scripted(link, created(date=date)).create_contact("auto", BASE, POST)

    assert ("duplicate-contact" in link.why) is duplicate


def test_a_create_that_is_dated_yesterday_with_no_time_may_be_todays_in_another_zone(monkeypatch):
    link = Proxy().connect(ADDL_EMAIL)
    monkeypatch.setattr(type(link.session), "registry_time", lambda _: NOON.timestamp() + 15 * 3600)

    scripted(link, created(date=at(0, "days"))).create_contact("auto", BASE, POST)

    assert link.why == ("stored",)


def test_a_create_whose_answer_tells_nothing_is_filed_under_the_id_that_was_asked_for():
    link = with_contact()

    scripted(link, response()).create_contact("c02", BASE, POST)

    assert [(each.id, each.created, each.asked) for each in link.proxy.dossier("c02").records] == [
        ("c02", None, None)
    ]


@pytest.mark.parametrize(("kept", "id"), [({}, "X:C01"), ({"id": "C01", "asked": "c01"}, "C01")])
def test_an_update_by_the_registrys_spelling_keeps_the_one_that_the_contact_was_made_with(kept, id):
    proxy = keep(Proxy(), record(**kept))

    scripted(proxy.connect(ADDL_EMAIL), response(shown(id=id))).update_contact(id, second=POST)

    assert [(each.asked, each.other) for each in proxy.dossier(id).records] == [("c01", POST)]


def test_a_record_takes_a_new_spelling_where_the_registry_has_no_roids():
    proxy = keep(Proxy(), record())

    scripted(proxy.connect(ADDL_EMAIL), response(shown(id="X:C01", roid=None))).contact_info("c01")

    assert [each.roid for each in proxy.dossier("X:C01").records] == [None]


def test_an_id_that_the_operator_lists_is_not_learnt_so_that_it_can_be_taken_back():
    link = keep(Proxy(ledger={"sponsor_ids": {"ClientX": ("R-1",)}}), record()).connect(ADDL_EMAIL)

    assert scripted(link, response(shown(**ALIASED))).update_contact("c01", second=POST).code == 1000

    assert not ids(link)


def test_a_legacy_sessions_create_tells_the_id_where_the_registry_has_records():
    proxy = keep(Proxy(), record(id="c09"))
    scripted(proxy.connect(LEGACY), created()).create_contact("c01", BASE)
    link = scripted(proxy.connect(ADDL_EMAIL), response(shown(**ALIASED)))

    assert link.update_contact("c01", second=MIKE).code == 1000


def test_a_record_that_is_emptied_is_still_known_by_its_base_address():
    link = with_contact("no-crdate")

    link.update_contact("c01", second="")

    assert [(each.bare, each.base) for each in link.proxy.dossier("c01").records] == [(True, BASE)]
