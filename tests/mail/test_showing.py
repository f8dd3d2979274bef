"""What a client is shown, and what its next update starts from, where the registry's state is unusual."""

import time

import pytest

from eppproxy.mail.directory import Directory
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.markup import CHANGE_POLL, Xml
from tests.ledger.objects import at, keep, record, response, scripted, shown, with_second
from tests.ledger.samples import BASE, MIKE, NEW, POST, RELAY, VOICE, other, with_contact
from tests.link import ADDL_EMAIL, BOTH, EAI_15, EAI_20, LEGACY, Proxy, connect

THIRD = "third@example.com"


@pytest.mark.parametrize(
    ("client", "registry", "seen", "second"),
    [
        (ADDL_EMAIL, EAI_20, {}, ""),
        (ADDL_EMAIL, EAI_20, {"email": ""}, ""),
        (ADDL_EMAIL, EAI_20, {"email": None}, ""),
        (ADDL_EMAIL, EAI_20, {"authInfo": "x"}, MIKE),
        (ADDL_EMAIL, EAI_20, {"clID": None}, MIKE),
        (ADDL_EMAIL, EAI_20, {"clID": "R-Y"}, MIKE),
        (ADDL_EMAIL, ADDL_EMAIL, {}, MIKE),
        (EAI_20, EAI_20, {}, MIKE),
    ],
)
def test_only_an_addl_email_client_of_an_eai_registry_has_a_strangers_second_withheld(
    client, registry, seen, second
):
    link = Proxy(registry, ledger={"sponsor_ids": {"ClientY": ("R-Y",)}}).connect(client, "ClientY")

    reply = scripted(link, with_second(shown(**seen), registry)).contact_info("c01")

    assert (reply.second, "second-withheld" in link.why) == (second, not second)


def test_nothing_is_withheld_where_there_is_no_second_address_or_the_base_is_plainly_no_mask():
    link = Proxy(EAI_20).connect(ADDL_EMAIL, "ClientY")

    assert (scripted(link, response(shown())).addresses("c01"), link.why) == ((BASE, ""), ())
    assert scripted(link, with_second(shown(email=MIKE), address=BASE)).addresses("c01") == (BASE, MIKE)


@pytest.mark.parametrize("registry", [LEGACY, EAI_15])
@pytest.mark.parametrize("client", [LEGACY, EAI_15, ADDL_EMAIL])
def test_an_address_that_is_empty_or_left_out_stays_so(client, registry):
    link = keep(Proxy(registry), record(id="c02")).connect(client)

    for email in ("", None):
        assert scripted(link, response(shown(email=email))).contact_info("c01").email == email


@pytest.mark.parametrize(
    ("client", "id", "code"), [(EAI_15, "c01", 2400), (EAI_15, "c02", 1000), (LEGACY, "c01", 1000)]
)
def test_a_native_info_that_cannot_be_read_fails_only_if_it_may_show_a_stand_in(client, id, code):
    link = keep(Proxy(EAI_15), record()).connect(client)

    scripted(link, response(shown()).replace(b"</roid>", b"</broken>")).session.from_client(
        commands.info("contact", id)
    )
    assert f'code="{code}"'.encode() in link.to_the_client[-1]
    assert scripted(link, response(code=2303)).contact_info(id).code == 2303 and not link.why


def test_an_operator_who_rejects_gives_no_stand_in_that_the_registry_does_not_hold():
    proxy = Proxy(EAI_20, legacy_responses="reject", directory=Directory({MIKE: NEW}))
    proxy.connect(EAI_20).create_contact("c01", MIKE)
    proxy.connect(EAI_20).create_contact("c02", MIKE, BASE)
    proxy.connect(EAI_20).create_contact("c03", BASE, MIKE)
    link, legacy = proxy.connect(ADDL_EMAIL), proxy.connect(LEGACY)

    refused = link.contact_info("c01")

    assert refused.code == 2308 and refused.text("epp:value/contact:email") == ""
    assert (link.addresses("c02"), legacy.contact_info("c03").email) == ((BASE, MIKE), BASE)


def test_a_registry_that_accepts_utf8_shows_an_addl_email_client_both_addresses_as_they_are():
    proxy = Proxy(habits=Habits(accepts_utf8=True), accepts_utf8=True)
    proxy.connect(EAI_20).create_contact("c01", MIKE, POST)

    assert proxy.connect(ADDL_EMAIL).addresses("c01") == (MIKE, POST)


def test_the_second_address_takes_the_place_of_the_registrys_among_the_extensions():
    link = connect(ADDL_EMAIL, EAI_20)

    reply = scripted(
        link, with_second(shown()).replace(b"</extension>", b'<y xmlns="urn:x"/></extension>')
    ).contact_info("c01")

    assert reply.frame.index(MIKE.encode()) < reply.frame.index(b"urn:x")


def test_a_response_that_needs_no_change_is_relayed_as_it_came():
    link, theirs = connect(BOTH, ADDL_EMAIL), with_second(shown(), ADDL_EMAIL).replace(b"<id>", b"<id >")
    native, odd = connect(ADDL_EMAIL, ADDL_EMAIL), response(shown())

    assert scripted(link, theirs).contact_info("c01").frame == theirs
    assert scripted(native, odd).contact_info("c01").frame == odd


def test_a_native_message_that_needs_no_record_keeps_its_empty_element():
    link = connect(EAI_20, EAI_20)
    link.create_contact("c01", BASE)
    link.registry.edit("contact", "c01", notify=True)

    assert link.proxy.connect(EAI_20, extensions=[CHANGE_POLL]).send(commands.poll()).second == ""


def test_the_second_address_in_a_message_with_two_states_is_the_later_states():
    link = connect(EAI_20, EAI_20, mapping="fred", directory=Directory({MIKE: NEW}))
    link.create_contact("c01", MIKE, BASE)
    link.registry.edit("contact", "c01", notify=True, email=POST)

    reply = other(link, "ClientX", ADDL_EMAIL).send(commands.poll())

    assert (reply.texts("contact:updateData/*/contact:email"), reply.second) == ([NEW, BASE], POST)


def test_an_alias_is_not_read_as_its_address_beside_another_primary_one():
    proxy = Proxy(ADDL_EMAIL, alias_domain=RELAY)
    link = proxy.connect(EAI_20)
    link.create_contact("c01", MIKE)
    alias = proxy.registry.contact("c01").email

    assert scripted(link, with_second(shown(email=alias), ADDL_EMAIL, POST, primary=True)).addresses(
        "c01"
    ) == (POST, alias)


def test_an_alias_that_a_record_explains_counts_as_used_when_it_is_read(monkeypatch):
    link = connect(EAI_20, alias_domain=RELAY, alias_days=1)
    link.create_contact("c01", MIKE)
    start = time.time()

    for hours, again in ((10, False), (13, True)):
        monkeypatch.setattr(time, "time", lambda hours=hours: start + hours * 3600)
        link.contact_info("c01")
        assert (link.proxy.dossier("c01").aliases[0].used > start + 60) is again


def test_a_record_that_is_hidden_is_not_logged_as_restored():
    link = with_contact(client=EAI_20, addresses=(MIKE,))
    link.registry.edit("contact", "c01", email=NEW)

    assert (link.addresses("c01"), link.why) == ((NEW, ""), ("hidden-base-changed",))


def test_an_update_starts_from_the_registrys_own_value_where_that_supersedes_the_record():
    link = keep(Proxy(ADDL_EMAIL), record(roid="R1")).connect(ADDL_EMAIL)

    scripted(link, with_second(shown(), ADDL_EMAIL, POST), response()).update_contact("c01", NEW)

    assert MIKE.encode() not in link.to_the_registry[-1] and not link.proxy.dossier("c01").records


@pytest.mark.parametrize(
    ("kept", "base", "after"),
    [
        ({"base_was_read": True}, NEW, (NEW, True)),
        ({"base_was_read": True}, BASE, (BASE, True)),
        ({}, NEW, (BASE, False)),
        ({"base_was_read": True, "preferred": MIKE, "other": None}, NEW, (BASE, True)),
    ],
)
def test_an_update_starts_from_a_new_read_only_where_the_records_base_was_a_read_too(kept, base, after):
    link = keep(Proxy(), record(roid="R1", **kept)).connect(EAI_20)

    assert (
        scripted(link, response(shown(email=base)), response()).update_contact("c01", second=POST).code
        == 1000
    )

    (stored,) = link.proxy.dossier("c01").records
    assert (stored.base, stored.base_was_read) == after


def test_a_base_address_that_is_read_beside_other_changes_is_not_shown_to_strangers():
    link = connect(ADDL_EMAIL)

    scripted(link, response(shown()), response()).update_contact("c01", second=MIKE, voice=VOICE)

    assert scripted(other(link), response(shown())).addresses("c01") == (BASE, "")


def test_a_mask_that_is_named_is_never_written_back_beside_other_changes():
    link, mask = connect(ADDL_EMAIL), "redacted@registry.invalid"

    scripted(link, response(shown(email=mask)), response()).update_contact("c01", second=mask, voice=VOICE)

    assert mask.encode() not in link.to_the_registry[-1]


def test_an_unread_update_finds_a_primary_address_in_the_record():
    link = connect(EAI_20, ADDL_EMAIL, alias_domain=RELAY)
    link.create_contact("c01", MIKE, POST)
    link.registry.habits.refuses_info = True

    assert link.update_contact("c01", MIKE, "другой@example.com", voice=VOICE).code == 1000

    assert (link.registry.contact("c01").second, link.registry.contact("c01").primary) == (MIKE, True)


def test_a_legacy_update_of_the_base_leaves_a_primary_address():
    link = with_contact(addresses=(BASE, THIRD, True))
    link.update_contact("c01", second=MIKE, primary=True)
    link.registry.move("contact", "c01", "ClientY")
    legacy = other(link, client=LEGACY)

    legacy.update_contact("c01", NEW)

    reply = other(link).contact_info("c01")
    assert (reply.email, reply.second, reply.primary) == (NEW, MIKE, True)


def test_a_legacy_update_that_names_the_same_base_vouches_for_it_and_ends_the_proxys_update_date():
    proxy = keep(Proxy(), record(base_was_read=True, author="ClientY", updated=at(5), updated_by="ClientY"))

    scripted(proxy.connect(LEGACY), response()).update_contact("c01", BASE)

    (kept,) = proxy.dossier("c01").records
    assert (kept.base_was_read, kept.author, kept.updated, kept.updated_by) == (False, "ClientX", None, None)


def test_a_legacy_update_ends_a_record_whose_second_address_the_registry_has():
    proxy = Proxy(ADDL_EMAIL, alias_domain=RELAY)
    proxy.connect(EAI_20).create_contact("c01", MIKE, POST)

    proxy.connect(LEGACY).update_contact("c01", NEW)

    assert not proxy.dossier("c01").records and proxy.connect(EAI_20).addresses("c01") == (MIKE, NEW)


def test_a_legacy_update_of_notify_email_alone_keeps_the_contacts_addresses():
    link = connect(EAI_20, mapping="fred")
    link.create_contact("c01", MIKE, BASE)

    other(link, "ClientX", LEGACY).update_contact("c01", notify_email=NEW)

    assert link.addresses("c01") == (MIKE, BASE) and not link.proxy.history("c01")


def test_an_unread_legacy_update_changes_no_record_where_two_could_be_its_objects():
    proxy = keep(Proxy(), record(), record(id="C01"))
    before = proxy.dossier("c01")

    scripted(proxy.connect(LEGACY), response()).update_contact("c01", NEW)

    assert proxy.dossier("c01") == before


@pytest.mark.parametrize("element", ["<contact:id>c01</contact:id>", f"<contact:email>{NEW}</contact:email>"])
def test_a_legacy_command_that_repeats_an_element_is_the_registrys_to_judge(element):
    link = other(with_contact(), "ClientX", LEGACY)
    frame = commands.update("contact", "c01", email=NEW).replace(element.encode(), element.encode() * 2)

    link.send(frame)

    assert link.to_the_registry[-1] == frame


def test_a_command_that_names_no_address_is_relayed_with_the_store_down():
    link = with_contact()
    link.proxy.close()

    for frame in (commands.check("contact", "c01"), commands.transfer("contact", "c01", "approve")):
        link.send(frame)
        assert link.to_the_registry[-1] == frame


def test_a_native_create_with_no_base_address_is_the_registrys_to_judge():
    link = connect(ADDL_EMAIL, ADDL_EMAIL)

    link.create_contact("c01", "", MIKE)

    assert link.verbs == ["create"]


def test_a_native_element_with_no_email_in_it_is_the_registrys_to_judge():
    link = connect(ADDL_EMAIL, ADDL_EMAIL)

    link.send(
        commands.create_contact(
            "c01", BASE, Xml('<addlEmail xmlns="urn:ietf:params:xml:ns:epp:addlEmail-1.0"/>')
        )
    )

    assert link.verbs == ["create"]


def test_a_base_that_may_be_a_mask_is_refused_by_the_element_that_would_move_it():
    mask = "redacted@registry.invalid"

    reply = scripted(connect(ADDL_EMAIL, EAI_15), response(shown(email=mask))).update_contact(
        "c01", second=MIKE, primary=True
    )

    assert (reply.code, reply.text("epp:value/*")) == (2306, MIKE)


def test_a_legacy_pair_is_given_a_message_about_a_contact_as_it_came():
    theirs = response(shown(email=MIKE), 1301, '<msgQ count="1" id="1"/>')

    assert scripted(connect(directory=Directory({MIKE: BASE})), theirs).send(commands.poll()).frame == theirs


@pytest.mark.parametrize("held", [None, ""])
def test_a_base_address_that_the_registry_no_longer_shows_is_not_filled_from_the_record(held):
    link = keep(Proxy(directory=Directory({MIKE: NEW})), record(roid="R1", preferred=MIKE, other=BASE))

    reply = scripted(link.connect(ADDL_EMAIL), response(shown(email=held))).contact_info("c01")

    assert (reply.code, reply.email, reply.second) == (1000, held, MIKE)


def test_a_stranger_is_shown_the_record_where_the_registry_writes_the_domain_in_u_labels():
    link = keep(Proxy(), record(roid="R1", base="a@xn--fa-hia.de", preferred="a@xn--fa-hia.de")).connect(
        EAI_20, "ClientY"
    )

    assert scripted(link, response(shown(email="a@faß.de"))).contact_info("c01").second == MIKE


def test_a_legacy_client_that_is_refused_for_want_of_a_stand_in_can_still_replace_the_address():
    proxy = Proxy(EAI_15)
    proxy.connect(EAI_15).create_contact("c01", MIKE)

    assert proxy.connect(LEGACY).update_contact("c01", NEW).code == 1000

    assert proxy.registry.contact("c01").email == NEW


@pytest.mark.parametrize("primary", [False, True])
def test_an_unread_update_that_names_the_base_keeps_the_second_address_of_a_record_with_none(primary):
    kept = {"preferred": MIKE, "other": None, "other_is_base": True} if primary else {"preferred": None}
    proxy = keep(Proxy(), record(base=None, **kept))

    scripted(proxy.connect(ADDL_EMAIL), response()).update_contact("c01", NEW)

    (stored,) = proxy.dossier("c01").records
    assert (stored.preferred, stored.other) == ((MIKE, NEW) if primary else (NEW, MIKE))


def test_an_organisation_with_no_address_can_be_given_one_that_only_the_proxy_holds():
    link = connect(EAI_15)
    link.send(commands.create_org("o01"))

    assert link.send(commands.update("org", "o01", email=MIKE)).code == 1000

    assert link.send(commands.info("org", "o01")).email == MIKE


@pytest.mark.parametrize(("email", "after"), [(POST, (MIKE, POST, False)), (NEW, (MIKE, NEW, True))])
def test_a_legacy_update_keeps_the_other_address_a_base_only_while_it_is_ascii(email, after):
    proxy = keep(Proxy(), record(preferred=MIKE, other=BASE, other_is_base=True))

    scripted(proxy.connect(LEGACY), response()).update_contact("c01", email)

    (stored,) = proxy.dossier("c01").records
    assert (stored.preferred, stored.other, stored.other_is_base) == after


def test_a_legacy_update_of_another_property_does_not_vouch_for_the_base_address():
    proxy = keep(Proxy(mapping="fred"), record(base_was_read=True))

    scripted(proxy.connect(LEGACY), response()).update_contact("c01", notify_email=NEW)

    assert proxy.dossier("c01").records[0].base_was_read


def test_an_update_that_cannot_be_worked_out_or_read_gets_its_own_refusal():
    proxy = keep(Proxy(), record(base=f"a@{RELAY}", preferred=MIKE, other=POST))

    reply = scripted(proxy.connect(ADDL_EMAIL), response(code=2101)).update_contact("c01", second="")

    assert reply.code == 2306


def test_a_primary_attribute_means_nothing_in_an_eai_registrys_element():
    theirs = with_second(shown()).replace(b"<eai:email>", b'<eai:email primary="true">')

    assert not scripted(connect(ADDL_EMAIL, EAI_20), theirs, theirs).contact_info("c01").primary
    assert b"primary" in theirs


def test_an_eai_15_client_is_shown_a_record_from_before_the_registry_gained_eai():
    link = keep(Proxy(EAI_15), record(roid="R1", preferred=MIKE, other=None)).connect(EAI_15)

    assert scripted(link, response(shown())).contact_info("c01").email == MIKE


def test_an_alias_that_a_native_client_writes_reads_back_as_written():
    link = connect(EAI_15, EAI_15, alias_domain=RELAY)
    link.create_contact("c01", MIKE)
    link.create_contact("c02", BASE)
    alias = other(link, "ClientX", LEGACY).contact_info("c01").email

    link.update_contact("c02", alias)

    assert link.contact_info("c02").email == alias


def test_an_alias_is_read_as_its_address_past_an_empty_record_but_not_for_a_legacy_client():
    link = connect(EAI_20, EAI_15, alias_domain=RELAY)
    link.create_contact("c02", MIKE)
    legacy = other(link, "ClientX", LEGACY)
    alias = legacy.contact_info("c02").email
    keep(link.proxy, record(roid="R1", base=alias, preferred=None, other=None))

    assert scripted(link, response(shown(email=alias))).contact_info("c01").email == MIKE
    assert (scripted(legacy, response(shown(email=alias))).contact_info("c01").email, legacy.why) == (
        alias,
        (),
    )
