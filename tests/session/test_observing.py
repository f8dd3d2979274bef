"""`mode: observe`: every byte is relayed, and the report says what translating would have done."""

from dataclasses import replace

import pytest

from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.tables import script_table
from eppproxy.mail.dialects import ADDL_EMAIL_URI
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from tests.link import ADDL_EMAIL, BOTH, DIALECTS, EAI_15, EAI_20, LEGACY
from tests.session.scripted import Scripted, proxy_with

MIKE = "麥克風@example.com"
IDN_CREATE = commands.create_domain("xn--e1afmkfd.example")
TABLES = Catalogue({"ru": script_table("Cyrillic")})
DOCTYPE = commands.check("domain", "a.example").replace(b"<epp", b"<!DOCTYPE epp><epp")


class Untouchable:
    def __getattr__(self, name):
        raise AssertionError(f"the store was asked to {name}")


def observing(registry=LEGACY, habits=None, **policy):
    more = {"store": Untouchable(), "habits": habits}
    return proxy_with(registry, more=more, **{"mode": "observe", "idn": TABLES, **policy})


def echoing(proxy):
    link = proxy.open()
    assert link.send(commands.login(extensions=link.greeting.extensions)).code == 1000
    return link


def forecast(link):
    report = link.reports[-1]
    assert report.observed and report.action == "relayed"
    return report.would, report.would_code


@pytest.mark.parametrize("client", DIALECTS)
@pytest.mark.parametrize("registry", [*DIALECTS, BOTH])
def test_each_side_gets_exactly_what_the_other_sent(client, registry):
    link, traces = observing(registry, Habits(ignores_extensions=True)).open(client), []
    link.session.tracer = traces.append
    frames = [
        commands.hello(),
        commands.login(dialect=client),
        commands.create_contact("c01", MIKE),
        commands.create_contact("c02", "a@example.com", commands.second(ADDL_EMAIL, MIKE)),
        commands.create_contact("c03", MIKE, commands.second(EAI_20, "a@example.com")),
        commands.update("contact", "c02", commands.second(ADDL_EMAIL, "")),
        commands.update("contact", "c03", email="b@example.com"),
        *(commands.info("contact", id) for id in ("c01", "c02", "c03")),
        commands.delete("contact", "c02"),
        IDN_CREATE,
        commands.poll(),
        b"<epp>",
        DOCTYPE,
        commands.logout(),
    ]

    for frame in frames:
        link.session.from_client(frame)

    assert link.to_the_registry == frames
    assert link.to_the_client[1:] == [trace.from_registry for trace in traces]
    assert {(report.observed, report.action) for report in link.reports} == {(True, "relayed")}


def test_the_greeting_gains_nothing():
    link = observing().open()

    assert ADDL_EMAIL_URI not in link.greeting.extensions
    assert forecast(link) == ("rewritten", 0)


def test_a_legacy_client_that_lists_its_own_uris_would_notice_nothing():
    link = observing().connect()

    for frame in (
        commands.create_contact("c01", "a@example.com"),
        commands.info("contact", "c01"),
        IDN_CREATE,
    ):
        link.send(frame)

    assert {(report.would, report.echo) for report in link.reports[1:]} == {("", False)}


def test_a_client_that_echoes_the_greeting_would_be_refused_its_idn():
    link = echoing(observing())

    assert link.send(IDN_CREATE).code == 1000

    assert forecast(link) == ("refused", 2003)
    assert link.reports[-1].echo and link.reports[-1].why == ("no-table",)
    assert link.reports[1].login.dialect == "legacy"


def test_inferring_the_table_would_spare_it():
    link = echoing(observing(idn_missing_table="infer"))

    link.send(IDN_CREATE)

    assert forecast(link) == ("", 0)


def test_answers_are_foreseen_too():
    link = echoing(observing())
    link.create_contact("c01", "a@example.com")

    link.contact_info("c01")

    assert forecast(link) == ("rewritten", 0)


def test_a_refusal_that_only_the_flow_finds_is_foreseen():
    link = observing(habits=Habits(ignores_extensions=True), offer=("eai",)).connect(EAI_15)

    link.create_contact("c01", MIKE)
    assert forecast(link) == ("refused", 2306)
    link.create_contact("c02", "a@faß.de")
    assert forecast(link) == ("rewritten", 0) and "stand-in" in link.reports[-1].why
    link.update_contact("c02", MIKE)
    assert forecast(link) == ("refused", 2306)


def test_a_registry_that_takes_utf8_unasked_is_noticed():
    link = observing(habits=Habits(accepts_utf8=True)).connect()
    strict = observing().connect()

    for each in (link, strict):
        each.create_contact("c01", "info@münchen.example")
        each.contact_info("c01")

    assert [report.why for report in link.reports[2:]] == [("registry-takes-utf8",)] * 2
    assert [report.why for report in strict.reports[2:]] == [(), ()]


def test_a_frame_that_does_not_parse_is_the_registrys_to_refuse():
    link = observing().open(identities={"ClientX"})
    link.send(commands.login())

    link.send(DOCTYPE)

    assert link.to_the_registry[-1] == DOCTYPE and forecast(link) == ("refused", 2001)


@pytest.mark.parametrize(
    ("login", "code"),
    [
        (commands.login("ClientY"), 2200),
        (commands.login("ClientY") + b"<", 2001),
        (b'<!DOCTYPE epp [<!ENTITY e "<l&#111;gin/>">]><epp>&e;</epp>', 2001),
    ],
)
def test_a_certificate_still_logs_in_only_as_its_own_registrar(login, code):
    link = observing().open(identities={"ClientX"})

    assert (link.send(login).code, link.to_the_registry) == (code, [])


def test_the_limits_still_apply():
    link = observing(max_depth=8, max_failed_logins=1).open()

    assert link.send(b"<a>" * 9 + b"</a>" * 9).code == 2001 and link.to_the_registry == []
    assert link.send(commands.login(password="wrong-pw")).code == 2501


@pytest.mark.parametrize(("route", "own"), [("observe", "translate"), ("translate", "observe")])
def test_a_registrar_has_a_mode_of_its_own(route, own):
    proxy = proxy_with(mode=route, registrar_modes={"ClientY": own})

    for cl_id, mode in (("ClientX", route), ("ClientY", own)):
        link = proxy.open(identities={cl_id})
        link.send(commands.login(cl_id))
        assert (link.session.mode, ADDL_EMAIL_URI in link.greeting.extensions) == (mode, mode == "translate")


def test_a_shared_certificate_is_greeted_with_no_offer_and_the_login_decides():
    link = proxy_with(registrar_modes={"ClientY": "observe"}).open(ADDL_EMAIL, {"ClientX", "ClientY"})

    assert ADDL_EMAIL_URI not in link.greeting.extensions
    assert link.send(commands.login(dialect=ADDL_EMAIL)).code == 1000
    link.create_contact("c01", "a@example.com", MIKE)
    assert link.contact_info("c01").second == MIKE


@pytest.mark.parametrize(("before", "after"), [("observe", "translate"), ("translate", "observe")])
def test_a_reload_changes_the_mode_of_new_sessions_only(before, after):
    proxy = proxy_with(mode=before)
    old = Scripted(proxy, cl_id=None)

    proxy.policy = replace(proxy.policy, mode=after)
    old.session.from_client(commands.login())
    old.answer()

    assert (old.session.mode, Scripted(proxy).session.mode) == (before, after)
