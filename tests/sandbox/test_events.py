"""What happens with no command: on a test's call, or after the habits' delay."""

import pytest

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.markup import ADDL_EMAIL, EAI
from eppproxy.sandbox.registry import Registry

ASCII, OTHER, UTF8 = "mike@example.com", "other@example.com", "麥克風@example.com"
CREATE, INFO = c.create_contact("con1", ASCII), c.info("contact", "con1")


@pytest.fixture
def wait(monkeypatch):
    """A function that moves the registry's clock on by some seconds."""
    waited = []
    monkeypatch.setattr("eppproxy.sandbox.backend.repository.time.monotonic", lambda: sum(waited))
    return waited.append


@pytest.mark.parametrize(
    ("name", "dialect", "uri"), [("gains-addlemail", "addlEmail", ADDL_EMAIL), ("gains-eai", "eai-20", EAI)]
)
def test_a_registry_gains_a_dialect_and_keeps_its_contacts(log_in, wait, name, dialect, uri):
    registry = Registry(habits=Habits.named(name, delay=10))
    old, update = log_in(registry), c.update("contact", "con1", c.second(dialect, UTF8))
    old(CREATE)
    wait(9)
    assert uri not in old(c.hello()).extensions

    wait(1)

    new = log_in(registry, dialect=dialect)
    assert (old(update).code, new(update).code) == (2103, 1000)
    assert (new(INFO).email, new(INFO).second) == (ASCII, UTF8)


def test_a_portal_edit_is_queued_for_the_sponsor_of_the_time(log_in, wait):
    registry = Registry(habits=Habits.named("portal-edits", delay=10))
    x, y = log_in(registry), log_in(registry, "ClientY")
    x(CREATE)
    wait(10)
    edited = x(INFO).email

    registry.move("contact", "con1", "ClientY")
    y(c.update("contact", "con1", email=OTHER))

    assert (x(c.poll()).email, y(c.poll()).code) == (edited, 1300)
    assert edited not in (ASCII, OTHER)


@pytest.mark.parametrize("on_demand", [False, True])
def test_only_unused_contacts_are_purged(log_in, wait, on_demand):
    registry = Registry(habits=Habits() if on_demand else Habits.named("purges-unused", delay=10))
    ask = log_in(registry)
    for frame in (CREATE, c.create_contact("con2", ASCII), c.create_domain("a.example", registrant="con2")):
        ask(frame)

    wait(10)
    if on_demand:
        assert registry.purge_unused() == ["con1"]

    assert [ask(c.info("contact", key)).code for key in ("con1", "con2")] == [2303, 1000]


@pytest.mark.parametrize("name", ["lags", "confirms-email", "pending-create"])
def test_what_waits_happens_after_the_delay(log_in, wait, name):
    ask = log_in(Registry(habits=Habits.named(name, delay=10)))
    ask(CREATE)
    ask(c.update("contact", "con1", email=OTHER))
    assert (ask(INFO).email, ask(INFO).statuses) != (OTHER, ["ok"])

    wait(10)

    assert (ask(INFO).email, ask(INFO).statuses) == (OTHER, ["ok"])


@pytest.mark.parametrize(("mapping", "key"), [("ietf", "SB000001"), ("ee", "CLIENTY:SB000001")])
def test_a_copy_is_another_object_with_the_same_address(log_in, mapping, key):
    registry = Registry(mapping=mapping)
    original = log_in(registry)(CREATE).field("id")

    assert registry.copy_contact(original, "ClientY") == key

    copy = log_in(registry, "ClientY")(c.info("contact", key))
    assert (copy.email, copy.field("clID"), copy.field("roid")) == (ASCII, "ClientY", "C2-SANDBOX")
