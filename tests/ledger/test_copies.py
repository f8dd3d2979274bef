"""A registry that copies a domain's contacts when the domain is transferred."""

from datetime import timedelta

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from tests.ledger.samples import BASE, MIKE, NEW, POST, other, with_contact
from tests.link import ADDL_EMAIL, EAI_20, LEGACY, Proxy

NAME = "a.example"


def with_domain(*habits, copies=True, **more):
    link = with_contact("copies-contacts", *habits, ledger={"copies_contacts": copies}, **more)
    link.send(commands.create_domain(NAME, registrant="c01"))
    return link


def transfer(link, client=None):
    gaining = other(link, client=client)
    if gaining.send(commands.transfer("domain", NAME)).code == 1001:
        assert link.send(commands.transfer("domain", NAME, "approve")).code == 1000
    return link.registry.domain(NAME).registrant


def change(holder, content):
    body = f"</domain:name><domain:{holder}>{content}</domain:{holder}>"
    return commands.update("domain", NAME).replace(b"</domain:name>", body.encode())


def registrant(id):
    return change("chg", f"<domain:registrant>{id}</domain:registrant>")


@pytest.mark.parametrize("habits", [(), ("instant-transfers", "local-time"), ("sponsor-ids", "no-crdate")])
@pytest.mark.parametrize("reads_domain", [False, True])
def test_the_copy_inherits_the_record_and_outlives_the_original(habits, reads_domain):
    link = with_domain(*habits, client=EAI_20, addresses=(MIKE, POST))
    gaining = other(link)
    gaining.create_contact("own", NEW)
    copy = transfer(link)
    link.update_contact("c01", second=NEW)
    link.delete_contact("c01")

    if reads_domain:
        gaining.send(commands.info("domain", NAME))
        assert "copy-inherited" in gaining.why

    assert gaining.addresses(copy) == (MIKE, POST)
    assert [use.address for use in link.proxy.dossier(copy).aliases] == [MIKE]
    assert gaining.addresses("own") == (NEW, "") and gaining.verbs == ["info"]


def test_without_the_setting_the_copy_has_only_its_alias_read_back():
    link = with_domain(copies=False, client=EAI_20, addresses=(MIKE, POST))
    copy = transfer(link)
    link.delete_contact("c01")

    assert other(link).addresses(copy) == (MIKE, "")


def test_a_legacy_registrars_transfer_is_not_read_first_and_its_copy_inherits():
    link = with_domain("instant-transfers")
    legacy = other(link, client=LEGACY)

    legacy.send(commands.transfer("domain", NAME))

    assert legacy.verbs == ["transfer"]
    assert other(link).addresses(link.registry.domain(NAME).registrant) == (BASE, MIKE)


def test_a_domain_from_before_the_proxy_is_read_when_it_is_asked_for():
    link = with_contact("copies-contacts", "instant-transfers", ledger={"copies_contacts": True})
    link.proxy.behind().send(commands.create_domain(NAME, registrant="c01"))

    copy = transfer(link)

    assert other(link).update_contact(copy, second=MIKE, primary=True).code == 1000
    assert link.proxy.history(copy) == [("replaced", BASE, MIKE)]


def test_a_transfer_behind_the_proxy_is_noticed_in_the_domain_even_after_a_portal_edit():
    link = with_domain()
    link.create_contact("c02", BASE, POST)
    link.send(registrant("c02"))
    link.update_contact("c02", second=NEW)
    link.registry.edit("contact", "c02", email="portal@example.com")

    link.registry.move("domain", NAME, "ClientY")
    link.send(commands.info("domain", NAME, auth_info=commands.AUTH_INFO))
    gaining = other(link)

    assert gaining.addresses(gaining.send(commands.info("domain", NAME)).field("registrant"))[1] == NEW


def test_contacts_that_share_a_role_are_told_apart_by_their_addresses():
    link = with_domain()
    for id, email, second in (("t01", "one@example.com", POST), ("t02", "two@example.com", NEW)):
        link.create_contact(id, email, second)
        link.send(change("add", f'<domain:contact type="tech">{id}</domain:contact>'))

    transfer(link)

    copies = [id for _, id in link.registry.domain(NAME).contacts]
    assert {other(link).addresses(id) for id in copies} == {
        ("one@example.com", POST),
        ("two@example.com", NEW),
    }


def test_likeness_alone_links_nothing():
    link = with_domain()
    gaining = other(link)
    gaining.send(commands.transfer("domain", NAME))

    assert gaining.addresses(link.registry.copy_contact("c01", "ClientY")) == (BASE, "")


@pytest.mark.parametrize(("through", "email", "age"), [(True, BASE, 0), (False, NEW, 0), (False, BASE, 2)])
def test_a_contact_that_the_new_sponsor_puts_in_the_copys_place_inherits_nothing(through, email, age):
    link = with_domain()
    transfer(link)
    gaining = other(link)
    gaining.create_contact("own", email)
    link.registry.contact("own").created -= timedelta(minutes=age)

    (gaining if through else link.proxy.behind("ClientY")).send(registrant("own"))
    gaining.send(commands.info("domain", NAME))

    assert gaining.addresses("own") == (email, "")


def test_a_sponsor_that_changes_a_contact_with_no_transfer_links_nothing():
    link = with_domain()
    link.create_contact("c02", BASE)

    link.proxy.behind().send(registrant("c02"))
    link.send(commands.info("domain", NAME))

    assert link.addresses("c02") == (BASE, "")


def test_domain_commands_flow_with_the_store_down():
    link = with_domain()
    gaining = other(link)
    link.proxy.close()

    replies = link.send(commands.info("domain", NAME)), gaining.send(commands.transfer("domain", NAME))

    assert [reply.code for reply in replies] == [1000, 1001]


def test_the_copy_inherits_though_the_new_sponsors_id_is_not_known_yet():
    link = with_domain("sponsor-ids")
    link.registry.move("domain", NAME, "ClientY")
    gaining = other(link)

    copy = gaining.send(commands.info("domain", NAME)).field("registrant")

    assert gaining.addresses(copy) == (BASE, MIKE)


def test_a_domain_that_is_created_again_hands_on_its_present_contacts_record():
    link = with_domain("uneven-dates")
    link.registry.purge("domain", NAME)
    link.delete_contact("c01")
    link.create_contact("c01", NEW, POST)
    link.send(commands.create_domain(NAME, registrant="c01"))

    link.registry.move("domain", NAME, "ClientY")
    gaining = other(link)

    assert gaining.addresses(gaining.send(commands.info("domain", NAME)).field("registrant")) == (NEW, POST)


@pytest.mark.parametrize("reads_domain", [False, True])
def test_a_copy_inherits_its_originals_record_and_not_that_of_a_test_systems_namesake(reads_domain):
    link = with_contact("copies-contacts", ledger={"copies_contacts": True})
    test = Proxy(habits=Habits.named("test-system"), store=link.proxy.store).connect(ADDL_EMAIL)
    test.create_contact("c01", NEW, POST)
    link.send(commands.create_domain(NAME, registrant="c01"))
    copy, gaining = transfer(link), other(link)

    if reads_domain:
        gaining.send(commands.info("domain", NAME))

    assert gaining.addresses(copy) == (BASE, MIKE)


def test_a_copy_of_a_copy_inherits_though_dates_are_cut_to_the_second():
    link = with_domain("uneven-dates")
    transfer(link)
    other(link).send(commands.info("domain", NAME))

    link.registry.move("domain", NAME, "ClientX")

    link.send(commands.info("domain", NAME))
    assert link.addresses(link.registry.domain(NAME).registrant) == (BASE, MIKE)


def test_a_copy_inherits_from_an_original_whose_id_the_domain_spells_otherwise():
    link = with_domain("echoes-created-id")

    copy = transfer(link)

    assert other(link).addresses(copy) == (BASE, MIKE)


@pytest.mark.parametrize(("base", "was_read"), [(NEW, False), (BASE, True)])
def test_but_not_from_another_contact_whose_id_differs_only_in_case(base, was_read):
    link = with_contact("copies-contacts", ledger={"copies_contacts": True})
    if was_read:
        link.contact_info("c01")
    link.proxy.behind().create_contact("C01", base)
    link.send(commands.create_domain(NAME, registrant="C01"))

    copy = transfer(link)

    other(link).send(commands.info("domain", NAME))
    assert other(link).addresses(copy) == (base, "")


def test_nor_from_a_purged_contact_that_had_the_id_in_the_registrys_spelling():
    link = with_contact("copies-contacts", "echoes-created-id", ledger={"copies_contacts": True})
    link.contact_info("c01")
    link.registry.purge("contact", "C01")
    link.create_contact("c01", NEW, POST)
    link.send(commands.create_domain(NAME, registrant="c01"))

    copy = transfer(link)

    assert other(link).addresses(copy) == (NEW, POST)
