"""The common commands ask the store no more than they need."""

import pytest

from eppproxy.sandbox import commands
from tests.ledger.objects import keep, record, response, scripted, shown, with_second
from tests.ledger.samples import BASE, MIKE, NEW, POST, VOICE, other
from tests.ledger.watched import watch
from tests.link import ADDL_EMAIL, EAI_15, EAI_20, LEGACY, Proxy, connect


def watching(*records, client=ADDL_EMAIL, registry=LEGACY, cl_id="ClientX"):
    return watch(keep(Proxy(registry), *records).connect(), client, cl_id=cl_id)


def names(calls):
    return " ".join(name for name, _ in calls)


@pytest.mark.parametrize(
    ("kept", "seen", "asked"),
    [
        ({}, {}, "load identify"),
        ({"roid": "R1", "author": "ClientY"}, {}, "load"),
        ({"roid": "R1", "author": "ClientY"}, {"email": NEW}, "load load"),
    ],
    ids=["first", "transferred", "edited"],
)
def test_the_sponsors_info_does_not_ask_for_the_logins_ids(kept, seen, asked):
    link, calls = watching(record(**kept))

    assert scripted(link, response(shown(**seen))).contact_info("c01").second == MIKE

    assert names(calls) == asked


def test_the_sponsors_update_of_a_settled_record_loads_it_once():
    link, calls = watching(record(roid="R1"))

    scripted(link, response(shown()), response()).update_contact("c01", second=POST, voice=VOICE)

    assert names(calls) == "lock load begin commit"


@pytest.mark.parametrize(("id", "cl_id", "second"), [("c01", "ClientX", MIKE), ("c02", "ClientY", "")])
def test_a_message_about_the_callers_own_record_or_about_none_costs_one_load(id, cl_id, second):
    link, calls = watching(record(id=id), cl_id=cl_id)

    reply = scripted(link, response(shown(), 1301, '<msgQ count="1" id="1"/>')).send(commands.poll())

    assert (reply.second, names(calls)) == (second, "load")


def test_a_message_with_two_states_costs_a_load_for_each():
    first = connect(ADDL_EMAIL, mapping="fred")
    first.create_contact("c01", BASE)
    first.registry.edit("contact", "c01", notify=True, email=NEW)
    link, calls = watch(first, ADDL_EMAIL)

    assert (link.send(commands.poll()).email, names(calls)) == (NEW, "load load")


def test_a_native_info_with_a_second_address_and_no_record_does_not_wait_for_the_store():
    link, calls = watching(record(id="c02"), client=EAI_20, registry=EAI_20)

    assert scripted(link, with_second(shown())).addresses("c01") == (BASE, MIKE)

    assert calls == [("load", False)]


def test_no_alias_is_worked_out_for_a_registry_that_takes_the_address():
    link, calls = watching(client=EAI_15, registry=EAI_20)

    assert link.create_contact("c01", MIKE).code == 1000

    assert "alias_secret" not in dict(calls)


def test_an_alias_that_is_shown_again_is_not_stored_again():
    first = connect(EAI_20, EAI_20)
    other(first, "ClientX").create_contact("c01", MIKE)
    link, calls = watch(first, LEGACY)

    assert link.contact_info("c01").email == link.contact_info("c01").email

    assert names(calls).count("lend") == 1
