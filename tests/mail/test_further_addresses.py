"""FRED's notifyEmail, which is kept apart from a contact's own addresses, and its lists."""

import pytest

from eppproxy.mail.directory import Directory
from tests.ledger.samples import BASE, MIKE, NEW, POST, RELAY, other
from tests.link import ADDL_EMAIL, EAI_15, EAI_20, LEGACY, Proxy, connect


def fred(client=EAI_20, registry=LEGACY, **more):
    return connect(client, registry, mapping="fred", directory=Directory({MIKE: BASE}), **more)


def notified(link, id="c01"):
    return link.contact_info(id).field("notifyEmail"), link.why


def test_only_a_client_that_takes_any_address_is_shown_the_one_that_was_written():
    link = fred()
    link.create_contact("c01", NEW, notify_email=MIKE)
    link.create_contact("c02", NEW, POST, notify_email=NEW)

    assert (notified(link), notified(other(link, "ClientX", ADDL_EMAIL))) == (
        (MIKE, ("restored",)),
        (BASE, ()),
    )
    assert notified(link, "c02") == (NEW, ("restored",)) and not link.proxy.dossier("c02").records[0].fields
    assert link.proxy.dossier("c01").records[0].base == NEW
    link.registry.edit("contact", "c01", notify_email=None)
    assert notified(link) == (None, ("hidden-base-changed",))


@pytest.mark.parametrize(
    ("client", "email", "after"),
    [
        (ADDL_EMAIL, BASE, MIKE),
        (ADDL_EMAIL, NEW, NEW),
        (EAI_20, BASE, BASE),
        (LEGACY, BASE, MIKE),
        (LEGACY, NEW, NEW),
    ],
)
def test_writing_back_its_stand_in_changes_nothing_for_a_client_that_was_shown_that(client, email, after):
    link = fred()
    link.create_contact("c01", NEW, notify_email=MIKE)
    writer = other(link, "ClientX", client)

    writer.update_contact("c01", notify_email=email)

    assert writer.verbs == ["update"] and ("unchanged" in writer.why) is (
        client == ADDL_EMAIL and after == MIKE
    )
    assert notified(link)[0] == after and bool(link.proxy.dossier("c01").records) is (after == MIKE)


@pytest.mark.parametrize("client", [LEGACY, EAI_20])
def test_it_outlasts_a_change_of_the_base_address(client):
    link = fred()
    link.create_contact("c01", NEW, notify_email=MIKE)

    other(link, "ClientX", client).update_contact("c01", "last@example.com")

    assert notified(link)[0] == MIKE and link.proxy.dossier("c01").records[0].base == "last@example.com"


def test_its_stand_in_outlives_its_row_in_the_directory_for_that_address_alone():
    link = fred()
    link.create_contact("c01", NEW, notify_email=MIKE)
    later = Proxy(link.registry, store=link.proxy.store).connect(EAI_20)

    refused = later.update_contact("c01", notify_email=POST)

    assert refused.code == 2306 and "second" not in refused.reason
    assert later.update_contact("c01", notify_email=MIKE).code == 1000


def test_an_eai_registry_is_given_it_as_it_is():
    link = fred(EAI_20, EAI_15)

    link.create_contact("c01", NEW, notify_email=MIKE)

    assert link.registry.contact("c01").notify_email == MIKE and not link.proxy.dossier("c01")


@pytest.mark.parametrize(("writer", "literal"), [(EAI_20, True), (ADDL_EMAIL, False)])
def test_an_alias_in_it_is_read_as_its_address_unless_a_client_that_knew_wrote_it(writer, literal):
    link = fred(alias_domain=RELAY)
    link.create_contact("c01", POST)
    alias = link.registry.contact("c01").email

    other(link, "ClientX", writer).create_contact("c02", NEW, notify_email=alias)

    assert notified(link, "c02") == ((alias, ("restored",)) if literal else (POST, ("alias-read",)))


def test_a_list_is_not_put_in_an_element_that_holds_one_address():
    link = fred(registry=ADDL_EMAIL)

    link.create_contact("c01", f"{NEW},{MIKE}")
    link.create_contact("c02", MIKE)

    assert [link.registry.contact(id).second for id in ("c01", "c02")] == [None, MIKE]


def test_to_unset_it_where_it_has_no_record_makes_none():
    link = fred(ADDL_EMAIL)
    link.create_contact("c01", NEW, notify_email=BASE)

    assert link.update_contact("c01", notify_email="").code == 1000

    assert not link.proxy.dossier("c01")


def test_a_legacy_client_that_copies_an_alias_into_it_keeps_the_alias_in_use():
    link = fred(alias_domain=RELAY)
    link.create_contact("c01", POST)

    other(link, "ClientX", LEGACY).create_contact("c02", NEW, notify_email=link.registry.contact("c01").email)

    assert [use.address for use in link.proxy.dossier("c02").aliases] == [POST]


def test_an_empty_one_is_not_logged_as_restored():
    link = fred()
    link.create_contact("c01", NEW)

    link.rewrite("</contact:infData>", "<contact:notifyEmail/></contact:infData>")

    assert notified(link) == ("", ())
