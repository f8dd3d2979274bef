from datetime import datetime

import pytest

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.habits import REDACTED, Habits
from eppproxy.sandbox.registry import Registry

ASCII, UTF8 = "mike@example.com", "麥克風@example.com"
INFO = c.info("contact", "con1")


@pytest.mark.parametrize(("kind", "create"), [("contact", c.create_contact), ("org", c.create_org)])
def test_life_of_an_object(log_in, kind, create):
    registry = Registry()
    x, y = log_in(registry), log_in(registry, "ClientY")

    created = x(create("one", ASCII))
    assert y(create("one", ASCII)).code == 2302
    assert x(c.check(kind, "one")).attribute(f"{kind}:id", "avail") == "0"
    assert x(c.update(kind, "one")).code == 2003
    assert y(c.update(kind, "one", email="b@example.com")).code == 2201
    assert x(c.update(kind, "one", email="b@example.com", voice="+1.5550100")).code == 1000
    read = x(c.info(kind, "one"))
    assert (read.email, read.field("voice"), read.field("upID")) == ("b@example.com", "+1.5550100", "ClientX")
    assert read.field("crDate") == created.field("crDate") < read.field("upDate")
    assert [ask(c.delete(kind, "one")).code for ask in (y, x, x)] == [2201, 1000, 2303]
    x(create("one", ASCII))
    assert x(c.info(kind, "one")).field("roid") != read.field("roid")


def test_statuses_prohibit_and_a_refused_update_changes_nothing(log_in):
    ask, locks = log_in(Registry()), ["clientDeleteProhibited", "clientUpdateProhibited"]
    ask(c.create_contact("con1", ASCII))

    assert ask(c.update("contact", "con1", add=["serverUpdateProhibited"])).code == 2306
    assert ask(c.update("contact", "con1", add=locks, email="no address")).code == 2005
    assert ask(INFO).statuses == ["ok"]
    ask(c.update("contact", "con1", add=locks))
    assert ask(c.update("contact", "con1", email=ASCII)).code == ask(c.delete("contact", "con1")).code == 2304
    assert ask(c.update("contact", "con1", remove=locks)).code == 1000


@pytest.mark.parametrize(
    ("dialect", "base", "eai", "additional"),
    [
        ("legacy", 2005, 2103, 2103),
        ("eai-15", 1000, 2103, 2103),
        ("eai-20", 1000, 1000, 2103),
        ("addlEmail", 2005, 2103, 1000),
        ("both", 1000, 1000, 1000),
    ],
)
def test_what_each_dialect_takes(log_in, dialect, base, eai, additional):
    ask = log_in(Registry(dialect), dialect=dialect)

    assert ask(c.create_contact("con1", UTF8)).code == base
    assert ask(c.create_contact("con2", ASCII, c.second("eai-20", UTF8))).code == eai
    assert ask(c.create_contact("con3", ASCII, c.second("addlEmail", UTF8))).code == additional


def test_second_address(log_in):
    registry = Registry("addlEmail")
    ask = log_in(registry, dialect="addlEmail")
    ask(c.create_contact("con1", ASCII, c.second("addlEmail", UTF8, primary=True)))

    assert (ask(INFO).second, ask(INFO).primary, log_in(registry)(INFO).second) == (UTF8, True, None)
    assert ask(c.update("contact", "con1", c.second("addlEmail", "", primary=False))).code == 2005
    assert ask(c.update("contact", "con1", c.second("addlEmail", "a@☃.example"))).code == 2005
    assert ask(c.create_domain("a.example", c.second("addlEmail", ASCII))).code == 2201
    assert ask(c.update("contact", "con1", c.second("addlEmail", ""))).code == 1000
    assert (ask(INFO).second, ask(INFO).primary) == ("", False)


def test_a_session_without_eai_gets_2308(log_in):
    registry = Registry("eai-20")
    aware, legacy = log_in(registry, dialect="eai-20"), log_in(registry)
    aware(c.create_contact("con1", UTF8))
    aware(c.create_org("org1", UTF8))

    assert legacy(INFO).code == legacy(c.info("org", "org1")).code == 2308
    assert legacy(c.create_contact("con2", UTF8)).code == 2005


def test_what_another_registrar_may_read(log_in):
    registry = Registry()
    log_in(registry)(c.create_contact("con1", ASCII, hide_email=True))
    ask, entitled = log_in(registry, "ClientY"), c.info("contact", "con1", auth_info=c.AUTH_INFO)

    assert ask(INFO).code == 2201
    assert ask(c.info("contact", "con1", auth_info="wrong")).code == 2202
    assert (ask(entitled).email, ask(entitled).text("contact:pw")) == (ASCII, None)
    registry.habits.open_info = True
    assert (ask(INFO).email, ask(entitled).email) == (REDACTED, ASCII)
    registry.habits.redacts = True
    assert ask(entitled).email == REDACTED


def test_habits_with_ids_addresses_and_dates(log_in):
    habits = Habits(id_case="upper", lowers_email=True, create_dates="offset", info_dates="second")
    ask = log_in(Registry(habits=habits))

    created, read = ask(c.create_contact("con1", "Mike@Example.com")), ask(INFO)

    assert (created.field("id"), read.field("id"), read.email) == ("CON1", "CON1", ASCII)
    precise, coarse = (reply.field("crDate") for reply in (created, read))
    assert precise.endswith("+02:00")
    assert datetime.fromisoformat(precise).replace(microsecond=0) == datetime.fromisoformat(coarse)
    habits.assigns_ids = True
    assert ask(c.create_contact("con1", ASCII)).field("id") == "SB000001"
