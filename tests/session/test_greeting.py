"""What a greeting offers, whenever it comes and whatever mapping it is in."""

import pytest

from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.dialects import IDN
from eppproxy.idn.tables import script_table
from eppproxy.mail.dialects import ADDL_EMAIL_URI, EAI_URI
from eppproxy.sandbox import commands
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.mappings import MAPPINGS, custom
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from eppproxy.session.inline import InlineTransport
from eppproxy.session.session import Session
from tests.link import ADDL_EMAIL, EAI_15, EAI_20, LEGACY, Proxy
from tests.session.scripted import Scripted, proxy_with

MIKE = "麥克風@example.com"
CHECK = commands.check("domain", "a.example")
GREETING = Registry().connect().greeting()
TABLES = Catalogue({"ru": script_table("Cyrillic")})
OWN = {"envelope": "urn:own:epp", "contact": "urn:own:contact", "domain": "urn:own:domain"}


def greeted(proxy, greeting):
    transport = InlineTransport()
    Session(transport, lambda: proxy.policy, proxy.store).from_registry(greeting)
    return transport


@pytest.mark.parametrize(
    ("lacking", "offered", "cure"),
    [
        ([], [ADDL_EMAIL_URI, EAI_URI, IDN.uri], None),
        ([b"contact-1.0"], [EAI_URI, IDN.uri], "registry.namespaces.contact"),
        ([b"contact-1.0", b"org-1.0"], [IDN.uri], "addlEmail or eai"),
        ([b"domain-1.0"], [ADDL_EMAIL_URI, EAI_URI], "registry.namespaces.domain"),
    ],
)
def test_an_extension_is_offered_only_with_an_object_that_it_extends(lacking, offered, cure):
    greeting = GREETING
    for name in lacking:
        greeting = greeting.replace(name, b"other")

    seen = greeted(proxy_with(idn=TABLES), greeting)

    assert Reply(seen.to_the_client[0]).extensions == Reply(GREETING).extensions + offered
    assert [(event, cure in text) for event, text in seen.warnings] == [("not-offered", True)] * bool(cure)


@pytest.mark.parametrize("row", [*MAPPINGS.values(), custom(**OWN)], ids=[*MAPPINGS, "configured"])
def test_each_mapping_is_known_by_its_greeting_and_refusals_are_in_its_envelope(row):
    link = proxy_with(Registry(mapping=row), namespaces=OWN if row.envelope == OWN["envelope"] else {}).open()
    assert link.send(row.spell(commands.login(dialect=ADDL_EMAIL))).code == 1000

    link.send(row.spell(commands.info("contact", "c01")))
    assert (link.reports[-1].command, link.reports[-1].object) == ("contact:info", "c01")
    refusals = [link.send(frame) for frame in (b"<", row.spell(commands.create_contact("c01", MIKE)))]
    link.session.expel(2500, "idle", "Goodbye.")
    refusals.append(Reply(link.to_the_client[-1]))

    assert [(each.code, each.envelope) for each in refusals] == [
        (c, row.envelope) for c in (2001, 2005, 2500)
    ]
    assert ADDL_EMAIL_URI in link.greeting.extensions and not link.warnings


def test_an_unknown_envelope_gains_nothing_and_is_warned_of_once():
    row = custom(**OWN)
    link, login = Proxy(Registry(EAI_20, mapping=row)).open(), row.spell(commands.login())

    link.send(login)
    hello = link.send(row.spell(commands.hello()))

    assert link.to_the_registry[0] == login and ADDL_EMAIL_URI not in hello.extensions
    assert [event for event, _ in link.warnings] == ["foreign-envelope"]


def test_an_ignored_extension_is_offered_by_the_proxy_or_not_at_all():
    ignored = frozenset({ADDL_EMAIL_URI, EAI_URI})
    proxy = proxy_with("both", ignored_extensions=ignored, offer=("addlEmail",))
    link = proxy.connect(ADDL_EMAIL)

    link.create_contact("c01", "a@example.com", MIKE)

    assert [uri for uri in link.greeting.extensions if uri in ignored] == [ADDL_EMAIL_URI]
    assert not any(b"addlEmail" in frame for frame in link.to_the_registry)
    assert link.contact_info("c01").second == MIKE


def test_a_registry_that_refuses_what_it_lists_is_named_with_the_cure():
    more = {"habits": Habits.named("refuses-extensions")}
    link = proxy_with(EAI_15, more=more).open()

    assert link.send(commands.login()).code >= 2000
    assert link.reports[-1].why == ("gained-uri-refused",)
    assert "registry.ignore_extensions" in link.reports[-1].detail
    assert proxy_with(EAI_15, more=more, ignored_extensions=frozenset({EAI_URI})).connect()


@pytest.mark.parametrize(("client", "spoken"), [(LEGACY, LEGACY), (EAI_20, EAI_15), (ADDL_EMAIL, EAI_15)])
def test_a_registry_that_accepts_utf8_is_eai_15_with_no_uri(client, spoken):
    link = proxy_with(more={"habits": Habits(accepts_utf8=True)}, accepts_utf8=True).connect(client)

    assert link.session.dialects == (client, spoken)
    assert Reply(link.to_the_registry[0]).extensions == []


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16"])
def test_a_greeting_before_the_logins_answer_leaves_the_session_in_step(encoding):
    link = Scripted(Proxy(), cl_id=None)
    link.session.from_client(commands.login(dialect=ADDL_EMAIL))

    link.session.from_registry(GREETING.decode().replace("UTF-8", encoding).encode(encoding))
    assert ADDL_EMAIL_URI in Reply(link.to_the_client.pop()).extensions and not link.session.logged_in
    link.answer()

    assert (link.codes, link.session.dialects) == ([1000], (ADDL_EMAIL, LEGACY))


def test_an_unasked_greeting_keeps_its_place_among_pipelined_answers():
    link = Scripted(Proxy())
    for frame in (CHECK, b"broken", commands.check("domain", "greeting.example")):
        link.session.from_client(frame)

    link.answer()
    link.session.from_registry(GREETING)
    link.answer()
    link.session.from_registry(GREETING)

    sent = [report.command for report in link.reports[2:]]
    assert sent == ["domain:check", "unparseable", "greeting", "domain:check", "greeting"]
    assert link.session.asked_at is None


def test_a_greeting_may_answer_what_is_no_command():
    link = Scripted(Proxy())
    link.session.from_client(b"<epp/>")

    link.answer(GREETING)

    assert (link.session.backlog, len(link.to_the_client)) == (0, 1)
