"""Is the record still current? The base address may change behind the proxy, and the registry may grow."""

import pytest

from eppproxy.epp.frames import Response
from eppproxy.mail import inspection
from eppproxy.mail.dialects import Addresses
from eppproxy.mail.policy import MailPolicy
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.store.records import Record
from tests.ledger.samples import BASE, MIKE, NEW, POST, RELAY, VOICE, other, with_contact
from tests.link import ADDL_EMAIL, EAI_15, EAI_20, LEGACY, Proxy, connect

PORTAL = "portal@example.com"


def view(link):
    reply = link.contact_info("c01")
    return reply.email, reply.second, reply.primary


@pytest.mark.parametrize(
    ("client", "written", "after", "hidden"),
    [
        (ADDL_EMAIL, (BASE, MIKE), (PORTAL, MIKE, False), False),
        (ADDL_EMAIL, (BASE, MIKE, True), (PORTAL, MIKE, True), False),
        (ADDL_EMAIL, (BASE, NEW, True), (PORTAL, NEW, True), False),
        (EAI_20, (BASE, MIKE), (PORTAL, MIKE, False), False),
        (EAI_20, (MIKE, BASE), (MIKE, PORTAL, False), False),
        (EAI_20, (MIKE, POST), (PORTAL, POST, False), True),
        (EAI_20, ("a@faß.de", BASE), (PORTAL, BASE, False), True),
        (EAI_15, (MIKE,), (PORTAL, None, False), True),
    ],
)
def test_a_portal_edit_changes_only_the_address_that_the_registry_held(client, written, after, hidden):
    link = with_contact(client=client, addresses=written)
    before, given = view(link), link.registry.contact("c01").email

    link.registry.edit("contact", "c01", email=PORTAL)
    assert view(link) == after and ("hidden-base-changed" in link.why) is hidden

    link.registry.edit("contact", "c01", email=given)
    assert view(link) == before


@pytest.mark.parametrize(
    ("written", "change", "after"),
    [
        ((MIKE, BASE), {"email": POST}, (POST, PORTAL)),
        ((MIKE, BASE), {"email": POST, "voice": VOICE}, (POST, PORTAL)),
        ((MIKE, POST), {"second": BASE}, (PORTAL, BASE)),
        ((BASE, MIKE), {"second": POST}, (PORTAL, POST)),
    ],
)
def test_an_update_of_the_other_address_does_not_undo_a_portal_edit(written, change, after):
    link = with_contact(client=EAI_20, addresses=written)
    link.registry.edit("contact", "c01", email=PORTAL)

    assert link.update_contact("c01", **change).code == 1000

    assert link.registry.contact("c01").email == PORTAL and link.addresses("c01") == after


@pytest.mark.parametrize(
    ("written", "change"), [((MIKE, POST), {"email": MIKE}), ((MIKE, BASE), {"second": BASE})]
)
def test_a_client_can_undo_a_portal_edit(written, change):
    link = with_contact(client=EAI_20, addresses=written)
    link.registry.edit("contact", "c01", email=PORTAL)

    link.update_contact("c01", **change)

    assert link.addresses("c01") == written


@pytest.mark.parametrize(("lags", "second"), [(False, PORTAL), (True, NEW)])
def test_a_new_stand_in_keeps_the_edited_other_address_that_it_replaces_but_not_a_stale_one(lags, second):
    link = with_contact(client=EAI_20, addresses=(MIKE, BASE))
    link.registry.edit("contact", "c01", email=PORTAL)
    if lags:
        link.registry.habits.lags = True
        link.update_contact("c01", second=NEW)

    link.update_contact("c01", "a@faß.de")

    link.registry.catch_up()
    assert link.addresses("c01") == ("a@faß.de", second)


def test_a_base_address_that_awaits_confirmation_does_not_hide_the_second():
    link = with_contact("confirms-email")

    link.update_contact("c01", NEW)
    assert link.addresses("c01") == (BASE, MIKE)
    link.update_contact("c01", second=POST)
    link.registry.confirm("c01")

    assert link.addresses("c01") == (NEW, POST)


@pytest.mark.parametrize(("habit", "edit"), [("masks-email", None), ("open-info", PORTAL)])
def test_a_base_address_that_may_be_wrong_is_not_made_the_other_one(habit, edit):
    link = connect(ADDL_EMAIL, EAI_15, habits=Habits.named(habit))
    link.create_contact("c01", BASE, edit and POST)
    if edit:
        link.registry.edit("contact", "c01", email=edit)

    assert link.update_contact("c01", second=MIKE, primary=True).code == 2306 and "base-withheld" in link.why
    assert other(link).update_contact("c01", second=MIKE, primary=True).code == 2201
    assert link.update_contact("c01", NEW, MIKE, primary=True).code == 1000


def test_a_named_base_address_keeps_its_element_beside_other_changes():
    link = with_contact("blanks-email", client=EAI_20, addresses=(MIKE, BASE))

    link.update_contact("c01", POST, voice=VOICE)
    assert link.verbs == ["info", "update"] and link.addresses("c01") == (POST, BASE)
    link.update_contact("c01", second=BASE, voice=VOICE)
    link.update_contact("c01", MIKE)
    assert link.verbs == ["info"] and link.addresses("c01") == (MIKE, BASE)


WRITTEN = [
    (ADDL_EMAIL, (BASE, MIKE)),
    (ADDL_EMAIL, (BASE, MIKE, True)),
    (EAI_20, (MIKE, BASE)),
    (EAI_20, (MIKE,)),
]


@pytest.mark.parametrize("gained", [ADDL_EMAIL, EAI_20])
@pytest.mark.parametrize(("client", "written"), [*WRITTEN, (EAI_15, (MIKE,))])
def test_a_registry_that_gains_a_dialect_changes_nothing_and_is_written_through(gained, client, written):
    old = with_contact(client=client, addresses=written)
    before = view(old)

    old.registry.gain(gained)
    link = other(old, "ClientX")
    assert view(link) == before
    assert link.update_contact("c01", before[0]).code == 1000

    assert "written-through" in link.why and view(link) == before
    held = link.registry.contact("c01")
    assert MIKE in (held.email, held.second)


@pytest.mark.parametrize("gained", [ADDL_EMAIL, EAI_20])
@pytest.mark.parametrize("second", ["", POST])
def test_a_second_address_that_is_changed_after_the_gain_ends_the_record(gained, second):
    old = with_contact(client=gained)
    old.registry.gain(gained)
    link = other(old, "ClientX")

    link.update_contact("c01", second=second)

    assert link.addresses("c01") == (BASE, second) and link.registry.contact("c01").second == (second or None)
    assert not link.proxy.dossier("c01") and link.proxy.history("c01") == [("replaced", BASE, MIKE)]


def test_a_record_is_not_written_through_over_a_portal_edit():
    old = with_contact(client=EAI_20, addresses=(MIKE, BASE))
    old.registry.gain(EAI_20)
    old.registry.edit("contact", "c01", email=PORTAL)
    link = other(old, "ClientX")

    link.update_contact("c01", POST)

    assert link.addresses("c01") == (POST, PORTAL) and link.registry.contact("c01").email == PORTAL


def test_the_registrys_own_value_supersedes_the_record_which_is_kept():
    old = with_contact()
    old.registry.gain(ADDL_EMAIL)
    link = other(old, "ClientX")

    old.proxy.behind(client=ADDL_EMAIL).update_contact("c01", second=POST)

    assert link.addresses("c01") == (BASE, POST) and "hidden-superseded" in link.why
    assert link.proxy.dossier("c01").records
    link.update_contact("c01", second="")
    assert link.addresses("c01") == (BASE, "")


def test_a_non_ascii_base_written_after_the_gain_is_the_preferred_address():
    old = with_contact(client=EAI_20, addresses=(MIKE, BASE))
    old.registry.gain(EAI_20)

    old.proxy.behind(client=EAI_20).update_contact("c01", POST)

    assert other(old, "ClientX").addresses("c01") == (POST, BASE)


@pytest.mark.parametrize(
    ("client", "registry"), [(ADDL_EMAIL,) * 2, (EAI_20,) * 2, (EAI_15, EAI_20), (LEGACY,) * 2]
)
def test_a_native_session_does_not_touch_the_store_where_its_registry_has_no_records(client, registry):
    link = connect(client, registry)

    class Untouchable:
        has_records = link.proxy.store.has_records

        def impatient(self):
            return self

    link.session.store = Untouchable()
    second = MIKE if client in (ADDL_EMAIL, EAI_20) else None
    replies = [link.create_contact("c01", BASE, second), link.update_contact("c01", NEW, second)]
    replies += [link.contact_info("c01"), link.send(commands.poll()), link.delete_contact("c01")]

    assert [reply.code for reply in replies] == [1000, 1000, 1000, 1300, 1000]
    assert len(link.to_the_registry) == 6


def test_a_native_session_needs_the_store_only_for_what_the_registry_may_lack():
    old = with_contact()
    old.registry.gain(ADDL_EMAIL)
    link = other(old, "ClientX")
    link.create_contact("c02", BASE, POST)
    link.update_contact("c02", NEW)
    assert link.verbs == ["update"] and link.reports[-1].action == "relayed"

    link.proxy.close()

    assert [link.contact_info(id).code for id in ("c01", "c02")] == [2400, 1000]


@pytest.mark.parametrize(
    ("registry", "client", "change"),
    [(EAI_15, EAI_20, {"email": POST}), (ADDL_EMAIL, EAI_20, {"email": POST, "second": NEW})],
)
def test_an_update_whose_meaning_is_plain_is_not_read_first(registry, client, change):
    link = connect(client, registry)
    link.create_contact("c01", MIKE, BASE)

    link.update_contact("c01", **change)

    assert link.verbs == ["update"] and link.addresses("c01") == (POST, change.get("second", BASE))


@pytest.mark.parametrize(("client", "code"), [(LEGACY, 1000), (ADDL_EMAIL, 2400)])
def test_with_no_read_an_eai_registry_gets_only_what_it_would_get_directly(client, code):
    proxy = Proxy(EAI_20, habits=Habits(refuses_info=True), alias_domain=RELAY)
    proxy.connect(EAI_20).create_contact("c01", MIKE, BASE)
    link = proxy.connect(client)

    assert link.update_contact("c01", f"an-alias@{RELAY}").code == 2400
    assert other(link, "ClientX").rewrite("2101", "2400").update_contact("c01", NEW).code == 2400
    assert link.update_contact("c01", NEW).code == code


RECORD = Record("c01", "ClientX", created="2026-03-01T12:00:00Z", base=f"a@{RELAY}", preferred=MIKE)


@pytest.mark.parametrize(
    ("shown", "verdict"),
    [
        ({}, (True, None)),
        ({"id": "CLIENTX:C01", "created": "2026-03-01T14:00:01Z"}, (True, None)),
        ({"created": "2026-03-01T12:00:00Z", "base": PORTAL}, (True, "hidden-base-changed")),
        ({"second": POST}, (True, "hidden-superseded")),
        ({"base": PORTAL}, (False, "hidden-other-object")),
        ({"id": "c02"}, (False, "hidden-other-object")),
        ({"created": "2026-03-01T12:10:00Z"}, (False, "hidden-other-object")),
    ],
)
def test_the_operators_tools_judge_a_record_by_the_same_rule(shown, verdict):
    shown = {"id": "c01", "roid": "C1-REP", "base": RECORD.base, **shown}

    assert inspection.verdict(RECORD, policy=MailPolicy(), **shown) == verdict


def test_the_operators_tools_read_what_the_sponsor_does():
    link = with_contact(client=EAI_20, addresses=(MIKE, BASE))
    link.registry.edit("contact", "c01", email=PORTAL)
    link.contact_info("c01")
    (record,) = link.proxy.dossier("c01").records
    response = Response(link.proxy.behind().contact_info("c01").frame)

    assert inspection.addresses(record, response, MailPolicy()) == Addresses(MIKE, PORTAL)
    judged = [
        inspection.verdict(record, id="x", roid=roid, base=BASE, policy=MailPolicy())
        for roid in (record.roid, "C9-REP")
    ]
    assert [each.same_object for each in judged] == [True, False]


@pytest.mark.parametrize("habit", ["confirms-email", "lags"])
@pytest.mark.parametrize("written", [("a@faß.de", ""), (MIKE, "")])
def test_a_change_back_is_sent_though_the_registry_still_shows_its_stand_in(habit, written):
    link = with_contact(habit, client=EAI_20, addresses=written)
    link.registry.catch_up()

    link.update_contact("c01", NEW)
    link.update_contact("c01", written[0])

    link.registry.confirm("c01")
    link.registry.catch_up()
    assert link.addresses("c01") == written
