"""What `report` foresees from a real proxy's log is what happens once that proxy translates."""

import json
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.markup import ADDL_EMAIL, EAI, NAMESTORE
from eppproxy.sandbox.registry import Registry
from tests.report.logs import summed
from tests.rig import merged
from tests.system.writes import ROUTE

CLIENT = Path(__file__).parent / "clients/idns_with_epptools.py"
NAMES = ("a.example", "xn--espaol-zwa.example", "xn--mnchen-3ya.example", "xn--e1afmkfd.example")
ROUTES = {
    "main": {"mode": "observe"},
    "utf8": {"mode": "observe"},
    "habits": {"registry": {"context_extensions": []}},
}


@pytest.fixture(scope="module")
def upstream(rig):
    return rig.upstream()


@pytest.fixture(scope="module")
def proxy(rig, upstream):
    return rig.serve({name: rig.route(upstream, **merged(ROUTE, more)) for name, more in ROUTES.items()})


def report(proxy, since):
    """Of the lines after the first `since`, once the session among them has ended."""
    proxy.wait_for("exchange", command="logout", since=since)
    return summed(log="".join(proxy.log_path.read_text().splitlines(keepends=True)[since:]))


def test_the_refusals_of_a_client_that_echoes_the_greeting_are_foreseen(rig, upstream, proxy):
    pytest.importorskip("epptools")
    made = rig.certificates

    def register():
        upstream.registry, since = Registry(), len(proxy.log())
        files = made.ca, made.client.certificate, made.client.key
        command = [sys.executable, CLIENT, str(proxy.port()), *files, *NAMES]
        codes = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        summary = report(proxy, since)
        return codes, summary["registrars"][0], [habit["setting"] for habit in summary["habits"]]

    codes, observed, settings = register()

    assert (codes, settings) == ([1000] * 4, ["idn.missing_table"])
    assert (observed["clID"], observed["echoLogins"], observed["refused"]["count"]) == ("ClientX", 1, 0)
    assert (observed["wouldRefuse"]["echoCodes"], observed["wouldRefuse"]["succeedToday"]) == ({"2003": 3}, 3)

    assert proxy.reload(routes={"main": {"mode": "translate"}})
    codes, translated, _ = register()

    assert Counter(codes) == {1000: 1, 2003: 3}
    assert translated["refused"]["kinds"] == observed["wouldRefuse"]["kinds"]

    # The advice can be tried without harm too.
    assert proxy.reload(routes={"main": {"mode": "observe", "idn": {"missing_table": "infer"}}})
    codes, observed, settings = register()

    assert (codes, settings, observed["wouldRefuse"]["codes"]) == ([1000] * 4, [], {})


SECOND = c.second("addlEmail", "é@example.com")


def takes_utf8(registry, client):
    client.ask(c.login())
    assert client.ask(c.create_contact("con1", "é@example.com")).code == 1000


def refuses_what_it_lists(registry, client):
    registry.habits.refuses_at_login = (EAI,)
    assert client.ask(c.login()).code == 2103
    registry.habits.refuses_at_login = ()
    client.ask(c.login())


def names_the_sponsor_otherwise(registry, client):
    client.ask(c.login(extensions=[ADDL_EMAIL]))
    client.ask(c.create_contact("con1", "a@example.com"))
    copy = registry.copy_contact("con1")
    registry.purge("contact", "con1")
    assert client.ask(c.update("contact", copy, SECOND)).code == 2201


def wants_an_extension(registry, client):
    client.ask(c.login(extensions=[ADDL_EMAIL, NAMESTORE]))
    client.ask(c.create_contact("con1", "a@example.com", c.namestore()))
    assert client.ask(c.update("contact", "con1", SECOND, c.namestore())).code >= 2000


def copies_a_contact(registry, client):
    client.ask(c.login(dialect="eai-20"))
    client.ask(c.create_contact("con2", "é@example.com"))
    assert client.ask(c.info("contact", registry.copy_contact("con2"))).email == "é@example.com"


def lets_the_registrant_edit(registry, client):
    client.ask(c.login(dialect="eai-20"))
    client.ask(c.create_contact("con3", "é@example.com"))
    registry.edit("contact", "con3", email="portal@example.com")
    client.ask(c.info("contact", "con3"))


def gives_an_id_to_another(registry, client):
    client.ask(c.login(dialect="addlEmail"))
    client.ask(c.create_contact("con4", "a@example.com", SECOND))
    client.ask(c.info("contact", "con4"))
    registry.contact("con4").roid = "C1-OTE"
    client.ask(c.info("contact", "con4"))


def has_no_contacts(registry, client):
    client.ask(c.login(objects=client.greeting.texts("epp:objURI")))


SIGNS = [
    (takes_utf8, "utf8", "legacy", ["accepts-utf8"], "registry.accepts_utf8"),
    (refuses_what_it_lists, "habits", "eai-20", [], "registry.ignore_extensions"),
    (names_the_sponsor_otherwise, "habits", "legacy", ["sponsor-ids"], "registry.sponsor_ids"),
    (wants_an_extension, "habits", "legacy", ["requires-namestore"], "registry.context_extensions"),
    (copies_a_contact, "habits", "legacy", [], "registry.copies_contacts"),
    (lets_the_registrant_edit, "habits", "legacy", [], ""),
    (gives_an_id_to_another, "habits", "legacy", [], "registry.id"),
    (has_no_contacts, "habits", "legacy", ["no-contacts"], "registry.namespaces"),
]


@pytest.mark.parametrize(("session", "route", "dialect", "habits", "setting"), SIGNS)
def test_a_habit_shows_in_the_log_and_is_named_with_its_setting(
    upstream, proxy, session, route, dialect, habits, setting
):
    upstream.registry, since = Registry(dialect, habits=Habits.named(*habits)), len(proxy.log())

    with proxy.connect(route) as client:
        session(upstream.registry, client)
        client.ask(c.logout())

    assert [habit["setting"] for habit in report(proxy, since)["habits"]] == [setting]
