import re
import time

import pytest

from tests.link import ADDL_EMAIL, EAI_15, EAI_20, LEGACY, Proxy, connect

MIKE, OTHER, RELAY = "麥克風@example.com", "пошта@example.com", "relay.example.net"


def test_an_alias_is_stable_and_keeps_forwarding():
    link = connect(EAI_15, alias_domain=RELAY)
    link.create_contact("c01", MIKE)
    link.create_contact("c02", MIKE)

    alias = link.registry.contact("c01").email
    assert re.fullmatch(rf"[a-z2-7]{{26}}@{RELAY}", alias) and link.registry.contact("c02").email == alias
    link.delete_contact("c01")
    assert link.proxy.resolve(alias) == MIKE
    link.update_contact("c02", OTHER)
    assert link.proxy.resolve(alias) == MIKE
    assert link.proxy.resolve(link.registry.contact("c02").email) == OTHER


def test_another_store_gives_another_alias():
    links = [connect(EAI_15, alias_domain=RELAY) for _ in range(2)]

    for link in links:
        link.create_contact("c01", MIKE)

    assert len({link.registry.contact("c01").email for link in links}) == 2


def test_a_refused_command_leaves_no_alias():
    link = connect(EAI_15, alias_domain=RELAY)
    link.create_contact("c01", "a@example.com")

    assert link.create_contact("c01", MIKE).code == 2302

    alias = re.search(r"\w+@relay\.example\.net", link.to_the_registry[-1].decode())[0]
    assert link.proxy.resolve(alias) is None and not link.proxy.dossier("c01")


def shown_alias():
    proxy = Proxy(EAI_20, alias_domain=RELAY)
    aware, legacy = proxy.connect(EAI_20), proxy.connect(LEGACY)
    aware.create_contact("c01", MIKE)
    alias = legacy.contact_info("c01").email
    assert proxy.resolve(alias) == MIKE
    return proxy, aware, legacy, alias


def test_an_alias_that_was_shown_outlives_its_address_and_its_object():
    proxy, aware, legacy, alias = shown_alias()

    aware.update_contact("c01", OTHER)
    legacy.contact_info("c01")
    legacy.delete_contact("c01")

    assert proxy.resolve(alias) == MIKE


def copied(client, registry=LEGACY, **mail):
    proxy = Proxy(registry, alias_domain=RELAY, **mail)
    proxy.connect(EAI_15).create_contact("c01", MIKE)
    id = proxy.registry.copy_contact("c01")
    return proxy.connect(client), id, proxy.registry.contact(id).email


@pytest.mark.parametrize("registry", [LEGACY, ADDL_EMAIL])
@pytest.mark.parametrize("client", [EAI_15, EAI_20, ADDL_EMAIL, LEGACY])
def test_an_alias_is_read_as_its_address_in_any_object(client, registry):
    link, id, alias = copied(client, registry)
    link.delete_contact("c01")

    expected = {EAI_15: (MIKE, None), EAI_20: (MIKE, ""), ADDL_EMAIL: (alias, MIKE), LEGACY: (alias, None)}
    assert link.addresses(id) == expected[client]


def test_an_alias_that_is_read_back_is_noted_and_updated_like_any_address():
    link, id, alias = copied(ADDL_EMAIL)

    link.contact_info(id)
    assert "alias-read" in link.why and [use.alias for use in link.proxy.dossier(id).aliases] == [alias]
    link.update_contact(id, "new@example.com")

    assert link.addresses(id) == ("new@example.com", MIKE)


def test_an_alias_does_not_take_the_place_of_a_second_address():
    link, id, alias = copied(ADDL_EMAIL, ADDL_EMAIL)

    link.registry.edit("contact", id, second=OTHER, primary=False)

    assert link.addresses(id) == (alias, OTHER)
    assert link.proxy.connect(EAI_20).addresses(id) == (MIKE, OTHER)


@pytest.mark.parametrize(("writer", "verb"), [(EAI_15, "create"), (LEGACY, "create"), (EAI_15, "update")])
def test_an_alias_that_a_client_wrote_itself_reads_back_as_written(writer, verb):
    link, _, alias = copied(writer)

    link.create_contact("c02", alias.upper() if verb == "create" else "a@example.com")
    if verb == "update":
        link.update_contact("c02", alias.upper())

    assert link.proxy.connect(EAI_15).contact_info("c02").email == alias.upper()
    assert [use.alias for use in link.proxy.dossier("c02").aliases] == [alias]


def test_an_unknown_address_in_the_alias_domain_is_only_an_address():
    link = connect(EAI_15, alias_domain=RELAY)

    link.create_contact("c01", f"postmaster@{RELAY}")

    assert link.contact_info("c01").email == f"postmaster@{RELAY}" and not link.proxy.dossier("c01")


@pytest.mark.parametrize(
    ("days", "hours", "again"), [(None, 99, False), (30, 23, False), (30, 25, True), (1, 13, True)]
)
def test_where_aliases_expire_a_read_counts_as_a_use(monkeypatch, days, hours, again):
    link, id, _ = copied(EAI_15, alias_days=days)
    link.contact_info(id)
    first, later = link.proxy.dossier(id).aliases[0].used, time.time() + hours * 3600

    monkeypatch.setattr(time, "time", lambda: later)
    link.contact_info(id)

    assert (link.proxy.dossier(id).aliases[0].used > first) is again


def test_an_alias_that_becomes_the_base_address_goes_on_forwarding():
    proxy, _, _, alias = shown_alias()
    link = proxy.connect(ADDL_EMAIL)

    link.update_contact("c01", second="")

    reply = link.contact_info("c01")
    assert (reply.email, reply.second, proxy.resolve(alias)) == (alias, "", MIKE)
