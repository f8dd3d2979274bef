"""Transfers, pending commands and edits out of band, and the messages that tell of them."""

import pytest

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.registry import Registry

ASCII, UTF8 = "mike@example.com", "麥克風@example.com"


def take(ask):
    message = ask(c.poll())
    assert (message.code, ask(c.poll(message.message_id)).code) == (1301, 1000)
    return message


@pytest.mark.parametrize(("kind", "key"), [("contact", "con1"), ("domain", "a.example")])
@pytest.mark.parametrize(
    ("op", "status", "sponsor"),
    [
        ("approve", "clientApproved", "ClientY"),
        ("reject", "clientRejected", "ClientX"),
        ("cancel", "clientCancelled", "ClientX"),
    ],
)
def test_transfer(log_in, kind, key, op, status, sponsor):
    registry = Registry()
    x, y = log_in(registry), log_in(registry, "ClientY")
    x(c.create_contact(key, ASCII) if kind == "contact" else c.create_domain(key))
    actor, other = (y, x) if op == "cancel" else (x, y)

    assert x(c.transfer(kind, key, "query")).code == 2301
    assert x(c.transfer(kind, key)).code == 2106
    assert y(c.transfer(kind, key, auth_info="wrong")).code == 2202
    assert [y(c.transfer(kind, key)).code for _ in range(2)] == [1001, 2300]
    assert take(x).field("trStatus") == "pending"
    assert x(c.delete(kind, key)).code == 2304
    assert [ask(c.transfer(kind, key, op)).code for ask in (other, actor)] == [2201, 1000]
    assert take(other).field("trStatus") == y(c.transfer(kind, key, "query")).field("trStatus") == status
    read = x(c.info(kind, key, auth_info=c.AUTH_INFO))
    assert (read.field("clID"), bool(read.field("trDate"))) == (sponsor, op == "approve")
    assert x(c.poll()).code == y(c.poll()).code == 1300


def test_habit_of_instant_transfers(log_in):
    registry = Registry(habits=Habits(instant_transfers=True))
    log_in(registry)(c.create_contact("con1", ASCII))

    assert log_in(registry, "ClientY")(c.transfer("contact", "con1")).field("trStatus") == "serverApproved"
    assert registry.contact("con1").sponsor == "ClientY"


def test_pending_commands_wait_for_a_decision(log_in):
    registry = Registry(habits=Habits(pending={"create", "update", "delete"}))
    ask = log_in(registry)

    assert ask(c.create_contact("con1", ASCII, cl_trid="first")).code == 1001
    registry.reject("contact", "con1")
    notice = take(ask)
    assert (notice.attribute("contact:id", "paResult"), notice.text("contact:paTRID/epp:clTRID")) == (
        "0",
        "first",
    )
    assert ask(c.create_contact("con1", ASCII)).code == 1001
    registry.approve("contact", "con1")
    assert take(ask).attribute("contact:id", "paResult") == "1"
    assert ask(c.update("contact", "con1", email="b@example.com")).code == 1001
    read = ask(c.info("contact", "con1"))
    assert (read.email, read.statuses) == (ASCII, ["pendingUpdate"])
    registry.approve("contact", "con1")
    assert registry.contact("con1").email == "b@example.com"
    assert ask(c.delete("contact", "con1")).code == 1001
    registry.approve("contact", "con1")
    assert not registry.has("contact", "con1")


def test_change_poll_shows_the_object_as_it_was_in_the_readers_dialect(log_in):
    registry = Registry("eai-20")
    ask = log_in(registry, dialect="eai-20")
    ask(c.create_contact("con1", ASCII))
    registry.edit("contact", "con1", email=UTF8, second=ASCII, notify=True)
    registry.edit("contact", "con1", email=ASCII)
    registry.purge("contact", "con1", notify=True)

    assert log_in(registry)(c.poll()).code == 2308
    message = take(ask)
    assert (message.email, message.second, message.text("changePoll:operation")) == (UTF8, ASCII, "update")
    plain = take(log_in(registry, extensions=()))
    assert plain.text("epp:extValue//changePoll:operation") == "delete"
    assert plain.text("epp:extension") is None
