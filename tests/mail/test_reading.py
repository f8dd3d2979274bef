"""What a client reads where a record, an alias or a frame is out of the ordinary."""

import pytest

from eppproxy.epp.frames import Response
from eppproxy.ledger.objects import ORG
from eppproxy.mail import elements, restoring
from eppproxy.mail.dialects import Addresses, Pair, View
from eppproxy.mail.policy import MailPolicy
from eppproxy.mail.rules import aliases_of, object_rules
from eppproxy.sandbox import commands
from eppproxy.store.records import Alias, StoredObject
from tests.ledger.objects import keep, record, response, scripted, shown, with_second
from tests.ledger.samples import BASE, MIKE, NEW, POST, RELAY, other
from tests.ledger.watched import Watched, watch
from tests.link import ADDL_EMAIL, BOTH, EAI_15, EAI_20, LEGACY, Proxy, connect


def test_an_empty_second_address_is_never_primary():
    theirs = Response(with_second(shown(), ADDL_EMAIL, "", primary=True))

    assert elements.shown_in(theirs, theirs.data) == View(BASE)


def test_a_second_address_that_the_registry_did_not_negotiate_does_not_supersede_the_record():
    link = keep(Proxy(), record(roid="R1")).connect(ADDL_EMAIL)

    assert scripted(link, with_second(shown(), EAI_20, POST)).addresses("c01") == (BASE, MIKE)


def test_a_stranger_who_may_see_the_record_is_shown_the_second_address_of_an_eai_registry():
    link = keep(Proxy(EAI_20), record(roid="R1", second=MIKE)).connect(ADDL_EMAIL, "ClientY")

    assert scripted(link, with_second(shown())).addresses("c01") == (BASE, MIKE)


@pytest.mark.parametrize(
    ("kept", "held", "addresses"),
    [
        ({"preferred": None, "other": None}, View(BASE, POST), Addresses(BASE, POST)),
        ({"base": None, "preferred": None}, View(""), Addresses("", MIKE)),
    ],
)
def test_what_a_record_lacks_is_as_the_registry_shows_it_and_nothing_is_hidden(kept, held, addresses):
    assert restoring.current(record(**kept), held, MailPolicy()) == (addresses, None)


def test_an_organisations_address_compares_equal_in_both_forms_of_its_domain():
    kind = object_rules(Pair(), MailPolicy())[ORG.namespace].kind

    assert kind.same_address("eve@faß.de", "eve@xn--fa-hia.de")


def test_an_objects_aliases_are_those_of_its_exact_id():
    stored = StoredObject(aliases=(Alias("c01", f"a@{RELAY}", MIKE), Alias("C01", f"b@{RELAY}", POST)))

    assert aliases_of(stored, "c01") == {f"a@{RELAY}": MIKE}


def test_an_alias_beside_its_own_primary_address_is_no_address_of_the_contacts():
    link = connect(EAI_20, ADDL_EMAIL, alias_domain=RELAY)
    link.create_contact("c02", MIKE)
    alias = link.registry.contact("c02").email
    reader = scripted(
        other(link, "ClientX", ADDL_EMAIL), with_second(shown(email=alias), ADDL_EMAIL, primary=True)
    )

    assert reader.addresses("c01") == (alias, MIKE) and set(reader.why) == {"alias-read", "stand-in"}


def test_an_unknown_address_in_the_alias_domain_stays_primary_like_any_other():
    kept = record(roid="R1", base=NEW, preferred=NEW, other=BASE, other_is_base=True)
    link = keep(Proxy(EAI_15, alias_domain=RELAY), kept).connect(ADDL_EMAIL)

    reply = scripted(link, response(shown(email=f"unknown@{RELAY}"))).contact_info("c01")

    assert (reply.email, reply.second, reply.primary) == (BASE, f"unknown@{RELAY}", True)


def test_an_operator_who_rejects_does_not_show_a_legacy_client_the_base_address_in_the_record():
    kept = record(roid="R1", base=MIKE, preferred=MIKE, other=BASE, other_is_base=True)
    link = keep(Proxy(EAI_15, legacy_responses="reject"), kept).connect(LEGACY)

    assert scripted(link, response(shown(email=MIKE))).contact_info("c01").code == 2308


def test_a_second_address_with_a_quoted_comma_is_whole_at_a_registry_with_lists():
    link, quoted = connect(ADDL_EMAIL, mapping="fred"), '"doe,john"@example.com'

    link.create_contact("c01", BASE, quoted)

    assert link.addresses("c01") == (BASE, quoted)


def test_an_alias_that_a_legacy_create_copies_into_a_further_property_is_noted_and_needs_the_store():
    link = connect(EAI_20, mapping="fred", alias_domain=RELAY)
    link.create_contact("c01", MIKE)
    alias = link.registry.contact("c01").email

    other(link, "ClientX", LEGACY).create_contact("c02", BASE, notify_email=alias)

    assert [use.alias for use in link.proxy.dossier("c02").aliases] == [alias]
    link.proxy.behind().create_contact("c03", BASE, notify_email=alias)
    assert watch(link, EAI_20, "resolve")[0].contact_info("c03").code == 2400


def test_a_message_does_not_say_that_there_is_no_second_address_if_the_store_has_never_answered():
    link, _ = watch(connect(), ADDL_EMAIL, "has_records", "load")

    reply = scripted(link, response(shown(), 1301, '<msgQ count="1" id="1"/>')).send(commands.poll())

    assert (reply.email, reply.second) == (BASE, None)


def test_a_store_that_fails_only_for_a_messages_earlier_state_does_not_cost_the_later_its_element():
    class FirstLoad(list):
        def __contains__(self, name):
            return name == "load" and bool(self) and self.pop()

    first = keep(Proxy(EAI_20, mapping="fred"), record(id="c02")).connect(EAI_20)
    first.create_contact("c01", BASE)
    first.registry.edit("contact", "c01", notify=True, email=NEW)
    link = Proxy(first.registry, store=Watched(first.proxy.store, FirstLoad([True]))).connect(EAI_20)

    assert (link.send(commands.poll()).second, link.why) == ("", ("store-skipped",))


def test_a_legacy_pair_is_given_a_message_as_it_came_whatever_the_record_says():
    theirs = response(shown(email=MIKE), 1301, '<msgQ count="1" id="1"/>')
    link = keep(Proxy(), record(roid="R1", base=MIKE, preferred=MIKE, other=BASE)).connect(LEGACY)

    assert scripted(link, theirs).send(commands.poll()).frame == theirs


@pytest.mark.parametrize(("held", "addresses"), [("", ("", MIKE)), (None, (MIKE, ""))])
def test_an_address_that_only_the_record_has_fills_a_base_that_is_left_out_but_not_an_empty_one(
    held, addresses
):
    link = keep(Proxy(), record(roid="R1", base=None, preferred=MIKE, other=None)).connect(BOTH)

    assert scripted(link, response(shown(email=held))).addresses("c01") == addresses


def test_an_alias_is_stored_and_shown_though_its_earlier_uses_cannot_be_loaded():
    first = connect(EAI_20, EAI_20)
    first.create_contact("c01", MIKE)

    alias = watch(first, LEGACY, "load")[0].contact_info("c01").email

    assert first.proxy.resolve(alias) == MIKE
