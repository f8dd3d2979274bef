import pytest

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.habits import Habits
from eppproxy.sandbox.markup import ADDL_EMAIL, CONTACT, EAI, SEC_DNS, Xml
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from tests.outside import shared
from tests.sandbox.schema import validator

CREATE = c.create_contact("con1", "a@example.com")
FOREIGN = Xml('<x:y xmlns:x="urn:example:x"/>')


@pytest.mark.parametrize(
    ("dialect", "uris"),
    [("legacy", set()), ("eai-15", {EAI}), ("addlEmail", {ADDL_EMAIL}), ("both", {EAI, ADDL_EMAIL})],
)
def test_greeting_offers_the_dialect(log_in, dialect, uris):
    assert set(log_in(Registry(dialect))(c.hello()).extensions) & {EAI, ADDL_EMAIL} == uris


def test_login_state(log_in):
    ask = log_in(Registry(), None)

    assert ask(CREATE).code == 2002
    assert ask(c.login(password="not-this-one")).code == 2200
    assert ask(c.login(dialect="addlEmail")).code == 2103
    assert ask(c.login(objects=["urn:example:x"])).code == 2307
    assert ask(c.login().replace(b">1.0<", b">2.0<")).code == 2100
    assert ask(c.login(objects=[CONTACT])).code == 1000
    assert ask(c.login()).code == 2002
    assert ask(c.check("domain", "a.example")).code == 2307
    assert ask(c.logout(cl_trid="bye-1")).cl_trid == "bye-1"


def test_new_password_replaces_the_old(log_in):
    registry = Registry()
    assert log_in(registry, None)(c.login().replace(b"</pw>", b"</pw><newPW>another-1</newPW>")).code == 1000

    ask = log_in(registry, None)
    assert [ask(c.login(password=password)).code for password in (c.PASSWORD, "another-1")] == [2200, 1000]


@pytest.mark.parametrize(
    "frame",
    [
        b"",
        b"<epp",
        b"<epp><hello/></epp>",
        c.hello().replace(b"<epp", b"<!DOCTYPE epp><epp"),
        CREATE.replace(b"a@example.com", b""),
        CREATE.replace(b"<contact:cc>US</contact:cc>", b""),
        CREATE.replace(b'type="int"', b'type="other"'),
        CREATE.replace(b"<clTRID>", b"<extension/><clTRID>"),
        c.login().replace(b"</svcs>", b"<svcExtension/></svcs>"),
        c.update("contact", "con1").replace(b"</contact:id>", b"</contact:id><contact:add/>"),
        c.poll(cl_trid="x"),
    ],
    ids=range(11),
)
def test_a_frame_that_breaks_the_schema_gets_2001(log_in, frame):
    assert log_in(Registry())(frame).code == 2001


@pytest.mark.parametrize(
    "frame",
    [CREATE + b"\r\n\0", CREATE.decode().replace("UTF-8", "UTF-16").encode("utf-16")],
    ids=["NUL", "16"],
)
def test_other_spellings_of_a_frame(log_in, frame):
    assert log_in(Registry())(frame).code == 1000


def test_unknown_extensions_are_refused_or_by_habit_ignored(log_in):
    frame = c.create_contact("con1", "a@example.com", FOREIGN)

    assert log_in(Registry())(frame).code == 2103
    assert log_in(Registry(habits=Habits(ignores_extensions=True)), dialect="eai-20")(frame).code == 1000


def test_habit_of_hanging_up_on_a_repeated_transaction_id():
    connection = Registry(habits=Habits(hangs_up_on_repeated_cl_trid=True)).connect()

    assert Reply(connection.handle(c.login(cl_trid="same"))).code == 1000
    assert connection.handle(c.poll(cl_trid="same")) == b""
    assert connection.closed


def test_other_peoples_frames_get_valid_answers_and_valid_ones_no_syntax_error(log_in):
    validate, registry, codes = validator(), Registry("both", "idn-1.0"), set()
    for path in sorted(shared("data/frames").rglob("*.xml")):
        frame = path.read_bytes()
        if b"command>" in frame:
            reply = log_in(registry, dialect="both", idn="idn-1.0", extensions=[SEC_DNS])(frame)
            codes.add(reply.code)
            if reply.code == 2001:
                with pytest.raises((AssertionError, SyntaxError, UnicodeError)):
                    validate(frame)

    assert {1000, 2001, 2103, 2302, 2303} <= codes
