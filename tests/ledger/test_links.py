"""What is noted of a domain's contacts, and which copy may inherit what."""

import time

import pytest

from eppproxy.sandbox import commands
from eppproxy.store.serving.blocking import run
from tests.ledger.domains import COPY, MOVED, NAME, REGISTRANT, START, domain, inherited, linked, look
from tests.ledger.objects import NOON, at, keep, key, record, response, scripted, shown
from tests.ledger.samples import BASE, MIKE, NEW, POST, RELAY
from tests.link import ADDL_EMAIL, EAI_15, Proxy

TECH = '<domain:contact type="tech">{}</domain:contact>'.format


def noted(proxy, name=NAME):
    found = run(proxy.store.links("example", domain=name))
    return found and (found[0].sponsor, found[0].contacts, found[0].gaining)


def update(**holders):
    body = "".join(f"<domain:{name}>{content}</domain:{name}>" for name, content in holders.items())
    return commands.update("domain", NAME.upper()).replace(
        b"</domain:name>", f"</domain:name>{body}".encode()
    )


def test_the_link_follows_the_sponsors_own_commands_with_no_read():
    proxy = linked((*REGISTRANT, ("tech", "t01")))
    link = scripted(proxy.connect(ADDL_EMAIL), *[response()] * 4, response(code=2304), response())

    for frame, contacts in (
        (update(add=TECH("t02") + "<domain:ns>x</domain:ns>"), "c01 t01 t02"),
        (update(rem=TECH("t01")), "c01 t02"),
        (update(chg="<domain:registrant>c02</domain:registrant>", add=TECH("")), "c02 t02"),
        (commands.renew(NAME, "2030-01-01"), "c02 t02"),
        (commands.delete("domain", NAME), "c02 t02"),
    ):
        link.send(frame)
        assert [id for _, id in noted(proxy)[1]] == contacts.split() and len(link.verbs) == 1
    link.send(commands.delete("domain", NAME))
    assert not noted(proxy)


def test_a_domain_that_is_created_again_with_no_contacts_loses_its_link_and_a_host_leaves_it():
    proxy = linked()
    link = scripted(proxy.connect(ADDL_EMAIL), response(), response())

    link.send(commands.delete("host", NAME))
    assert noted(proxy)
    link.send(commands.create_domain(NAME))
    assert not noted(proxy)


def test_a_domain_with_no_link_is_updated_transferred_and_deleted_as_usual():
    proxy = linked(())
    link = scripted(proxy.connect(ADDL_EMAIL), response(code=2201), *[response()] * 3)

    assert link.send(commands.transfer("domain", NAME)).code == 1000 and link.verbs == ["info", "transfer"]
    assert commands.AUTH_INFO.encode() in link.to_the_registry[-2]
    assert link.send(commands.delete("domain", NAME)).code == 1000 and not noted(proxy)
    link.send(update(add=TECH("t01")))
    assert link.verbs == ["update"] and noted(proxy) == ("ClientX", (("tech", "t01"),), "")


def test_nothing_is_read_or_noted_where_the_registry_has_no_records():
    proxy = Proxy(ledger={"copies_contacts": True})
    link = scripted(proxy.connect(ADDL_EMAIL), response(), response())

    link.send(commands.create_domain(NAME, registrant="c01"))
    link.send(commands.transfer("domain", NAME))

    assert link.verbs == ["transfer"] and not noted(proxy)


def test_the_new_sponsors_update_hands_on_first_and_keeps_none_of_the_former_ones_contacts():
    proxy, unread = linked(), linked()

    scripted(proxy.connect(ADDL_EMAIL, "ClientY"), domain(), response(shown(**COPY)), response()).send(
        update(add=TECH("t01"))
    )
    scripted(unread.connect(ADDL_EMAIL, "ClientY"), response(code=2400), response()).send(
        update(add=TECH("t01"))
    )

    assert inherited(proxy) == MIKE
    assert noted(unread) == ("ClientY", (("tech", "t01"),), "")


@pytest.mark.parametrize(
    ("cl_id", "op", "before", "after"),
    [
        ("ClientY", "request", "ClientZ", "ClientY"),
        ("ClientX", "approve", "ClientY", "ClientY"),
        ("ClientX", "approve", "", "R-Y"),
    ],
)
def test_the_gaining_registrar_is_the_one_that_asked_or_else_the_one_that_is_named(cl_id, op, before, after):
    proxy = linked(gaining=before)
    moved = response('<trnData xmlns="urn:ietf:params:xml:ns:domain-1.0"><reID>R-Y</reID></trnData>')

    scripted(proxy.connect(ADDL_EMAIL, cl_id), response(code=2201), moved).send(
        commands.transfer("domain", NAME, op)
    )

    assert noted(proxy)[2] == after
    assert run(proxy.store.links("example", domain=NAME))[0].at > time.time() - 3600


@pytest.mark.parametrize(
    ("cl_id", "parts", "sponsor"),
    [
        ("ClientY", {"clID": "ClientX"}, "ClientX"),
        ("ClientY", {"clID": "R-X", "crID": "R-X", "trDate": None}, "R-X"),
        ("ClientX", {"clID": "R-Other"}, "ClientX"),
        ("ClientY", {}, "ClientY"),
    ],
)
def test_a_domain_that_has_not_changed_hands_hands_nothing_on(cl_id, parts, sponsor):
    proxy = linked(gaining="ClientY", ledger={"sponsor_ids": {"ClientX": ("R-Other", "ClientY")}})

    link = look(proxy, domain(**parts), cl_id=cl_id)

    assert link.verbs == ["info"] and noted(proxy) == (sponsor, (("registrant", "copy"),), "ClientY")


def test_an_info_with_no_contacts_leaves_the_link_and_one_of_a_new_domain_makes_it():
    proxy, fresh = linked(), linked(())

    look(proxy, domain(""))
    look(fresh, domain())

    assert noted(proxy)[1] == REGISTRANT and noted(fresh) == ("ClientY", (("registrant", "copy"),), "")


@pytest.mark.parametrize(
    ("parts", "copy", "second"),
    [
        ({}, {"email": NEW}, MIKE),
        ({}, {"crDate": None}, MIKE),
        ({"upDate": at(MOVED + 5)}, {}, MIKE),
        ({"upDate": at(MOVED + 5)}, {"email": NEW}, None),
        ({"trDate": None}, {"email": NEW}, None),
        ({}, {"crDate": at(MOVED - 59)}, MIKE),
        ({}, {"crDate": at(MOVED - 61)}, None),
    ],
)
def test_a_copy_with_another_address_inherits_only_while_the_domain_is_untouched(parts, copy, second):
    proxy = linked()

    look(proxy, domain(**parts), response(shown(**COPY | copy)))

    assert inherited(proxy) == second and noted(proxy)[0] == "ClientY"


@pytest.mark.parametrize(
    ("cl_id", "copy", "author"),
    [
        ("ClientY", response(code=2400), None),
        ("ClientY", response(shown(**COPY | {"clID": "ClientZ"})), None),
        ("ClientX", response(shown(**COPY)), "ClientY"),
    ],
    ids=["unread", "a stranger's", "read by the former sponsor"],
)
def test_the_link_waits_for_a_caller_who_can_judge_the_copy(cl_id, copy, author):
    proxy = linked()

    look(proxy, domain(), copy, cl_id=cl_id)

    assert [each.author for each in proxy.dossier("copy").records] == ([author] if author else [])
    assert noted(proxy)[0] == (author or "ClientX")


def test_of_two_contacts_with_one_address_in_one_role_neither_is_the_original():
    proxy = linked((("tech", "c01"), ("tech", "c02")), records=[record(), record(id="c02", other=POST)])

    look(proxy, domain('<contact type="tech">copy</contact>'), response(shown(**COPY)))

    assert inherited(proxy) is None


def test_only_the_roles_that_had_a_record_are_read():
    empty = record(id="c02", preferred=None, other=None)
    proxy = linked((*REGISTRANT, ("tech", "c02")), records=[record(), empty, record(id="C02")])
    contacts = '<registrant>copy</registrant><contact type="tech">t01</contact>'

    link = look(proxy, domain(contacts), response(shown(**COPY)))

    assert link.verbs == ["info", "info"] and inherited(proxy) == MIKE


@pytest.mark.parametrize(
    ("written", "zone", "second"),
    [
        (MOVED - 1, 0, MIKE),
        (MOVED + 1, 0, None),
        (None, 0, MIKE),
        (11, -10 + 7200 - MOVED + 0.5, None),
        (11, 7200 - MOVED + 40, MIKE),
    ],
)
def test_a_copy_inherits_nothing_that_was_written_after_the_transfer(written, zone, second):
    proxy = linked(records=[record(written=written and NOON.timestamp() + written)])
    moved = at(MOVED + zone)

    look(proxy, domain(trDate=moved), response(shown(**COPY | {"crDate": moved})))

    assert inherited(proxy) == second


@pytest.mark.parametrize(("ending", "second"), [("deleted", MIKE), ("displaced", None)])
def test_a_version_that_was_set_aside_is_not_handed_on(ending, second):
    proxy = keep(linked(records=()), record(), ending=ending)

    look(proxy, domain(), response(shown(**COPY)))

    assert inherited(proxy) == second


@pytest.mark.parametrize(("ending", "second"), [(None, POST), ("replaced", None)])
def test_a_copy_that_has_been_written_to_inherits_nothing(ending, second):
    proxy = keep(linked(), record(id="copy", roid="R2", author="ClientY", other=POST), ending=ending)

    look(proxy, domain(), response(shown(**COPY)))

    assert inherited(proxy) == second


def test_an_inherited_record_is_the_copys_own_with_only_the_aliases_that_it_holds():
    aliases = {f"{name}@{RELAY}": POST for name in ("base", "notify", "earlier")}
    original = record(
        base=f"BASE@{RELAY}",
        asked="C01",
        updated=at(5),
        updated_by="ClientX",
        fields={"notifyEmail": (f"notify@{RELAY}", POST)},
    )
    proxy = linked(records=[original], ledger={"sponsor_ids": {"ClientY": ("R-Y",)}})
    run(proxy.store.lend(key(), "c01", aliases))

    look(proxy, domain(clID="R-Y"), response(shown(**COPY | {"clID": "R-Y"})))

    stored = proxy.dossier("copy")
    (copy,) = stored.records
    assert (copy.author, copy.roid, copy.created, copy.follows) == ("ClientY", "R2", at(MOVED), at(MOVED))
    assert (copy.asked, copy.updated, copy.updated_by) == (None, None, None) and copy.written > START
    assert {use.alias for use in stored.aliases} == {f"base@{RELAY}", f"notify@{RELAY}"}


@pytest.mark.parametrize(
    ("ledger", "cl_id", "seen"),
    [
        ({"copies_contacts": False}, "ClientY", {}),
        ({}, "ClientZ", {}),
        ({}, "ClientY", {"email": NEW}),
        ({}, "ClientY", {"id": "c01"}),
    ],
)
def test_a_contacts_info_reads_a_domain_only_for_a_likely_copy(ledger, cl_id, seen):
    link = linked(gaining="ClientY", ledger=ledger).connect(ADDL_EMAIL, cl_id)

    scripted(link, response(shown(**COPY | seen))).contact_info((COPY | seen)["id"])

    assert link.verbs == ["info"]


def test_an_organisation_is_never_taken_for_a_copy():
    link = linked(gaining="ClientY").connect(EAI_15, "ClientY")
    link.send(commands.create_org("o01", BASE))

    link.send(commands.info("org", "o01"))

    assert link.verbs == ["info"]


def test_a_domain_is_noted_in_lower_case_however_a_command_or_an_info_spells_it():
    updated, seen = linked(), linked(())

    scripted(updated.connect(ADDL_EMAIL), response()).send(update(add=TECH("t01")))
    look(seen, domain())

    assert [run(each.store.links("example", domain=NAME))[0].domain for each in (updated, seen)] == [NAME] * 2
