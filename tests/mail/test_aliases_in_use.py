import re

from eppproxy.sandbox import commands
from tests.link import ADDL_EMAIL, EAI_15, EAI_20, LEGACY, Proxy, connect

MIKE, OTHER, RELAY = "麥克風@example.com", "пошта@example.com", "relay.example.net"


def test_an_alias_is_stable_and_resolves_until_nothing_uses_it():
    link = connect(EAI_15, alias_domain=RELAY)
    link.create_contact("c01", MIKE)
    link.create_contact("c02", MIKE)

    alias = link.registry.contact("c01").email
    assert re.fullmatch(rf"[a-z2-7]{{26}}@{RELAY}", alias) and link.registry.contact("c02").email == alias
    link.delete_contact("c01")
    assert link.proxy.resolve(alias) == MIKE
    link.update_contact("c02", OTHER)
    assert link.proxy.resolve(alias) is None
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


def test_an_alias_goes_when_an_ascii_address_takes_its_place():
    link = connect(EAI_20, alias_domain=RELAY)
    link.create_contact("c01", MIKE)
    alias = link.registry.contact("c01").email

    link.update_contact("c01", second="mike@example.com")

    assert (link.registry.contact("c01").email, link.proxy.resolve(alias)) == ("mike@example.com", None)


def shown_alias():
    proxy = Proxy(EAI_20, alias_domain=RELAY)
    aware, legacy = proxy.connect(EAI_20), proxy.connect(LEGACY)
    aware.create_contact("c01", MIKE)
    alias = legacy.contact_info("c01").email
    assert proxy.resolve(alias) == MIKE
    return proxy, aware, legacy, alias


def test_an_alias_that_was_shown_goes_with_its_address():
    proxy, aware, _, alias = shown_alias()

    aware.update_contact("c01", second=OTHER)
    assert proxy.resolve(alias) == MIKE
    aware.update_contact("c01", OTHER)
    assert proxy.resolve(alias) is None


def test_an_alias_goes_once_a_change_behind_the_proxys_back_is_seen():
    proxy, _, legacy, alias = shown_alias()

    proxy.registry.edit("contact", "c01", email="new@example.com")
    legacy.contact_info("c01")

    assert proxy.resolve(alias) is None


def test_an_alias_copied_into_another_object_goes_on_forwarding():
    proxy, _, legacy, alias = shown_alias()

    legacy.create_contact("c02", alias.upper())
    legacy.delete_contact("c01")
    legacy.contact_info("c02")

    assert proxy.resolve(alias) == MIKE
    legacy.send(commands.delete("contact", "c02"))
    assert proxy.resolve(alias) is None


def test_an_alias_that_becomes_the_base_address_goes_on_forwarding():
    proxy, _, _, alias = shown_alias()
    link = proxy.connect(ADDL_EMAIL)

    link.update_contact("c01", second="")

    reply = link.contact_info("c01")
    assert (reply.email, reply.second, proxy.resolve(alias)) == (alias, "", MIKE)
