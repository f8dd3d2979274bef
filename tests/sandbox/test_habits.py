"""Habits, by their names on the command line. Those that act out of band are in test_events.py."""

import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest
from lxml import etree

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.habits import HABITS, REDACTED, Habits
from eppproxy.sandbox.mappings import MAPPINGS
from eppproxy.sandbox.markup import ADDL_EMAIL, CONTACT, DOMAIN, EIS, NAMESTORE
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply

ASCII, OTHER, UTF8 = "mike@example.com", "other@example.com", "麥克風@example.com"
CREATE, INFO = c.create_contact("con1", ASCII), c.info("contact", "con1")
CHANGE = c.update("contact", "con1", email=OTHER)
VOICE = c.update("contact", "con1", voice="+1.5550100")
BREAK_THE_SCHEMAS = ("no-crdate", "blanks-email", "form-feed", "bare-less-than", "utf8-in-poll")


@pytest.fixture
def having(log_in):
    """A registry with a habit, and ClientX's session with it."""

    def start(name, dialect="legacy", delay=None, **options):
        registry = Registry(dialect, habits=Habits.named(name, delay=delay))
        return registry, log_in(registry, dialect=dialect, **options)

    return start


def moment(reply, name="crDate"):
    return datetime.fromisoformat(reply.field(name))


@pytest.mark.parametrize("name", HABITS)
def test_a_habit_changes_a_setting_and_goes_with_every_mapping(log_in, name):
    assert Habits.named(name) != Habits()
    for row in MAPPINGS.values():
        registry = Registry(habits=Habits.named(name, delay=0), mapping=row)
        # FRED's schemas have no pending actions.
        valid = name not in BREAK_THE_SCHEMAS and (name, row.name) != ("pending-create", "fred")
        ask = log_in(registry, None, valid=valid)
        for frame in (c.login(), CREATE, CHANGE, VOICE, INFO, c.poll()):
            assert ask(frame).code != 2001


@pytest.mark.parametrize(
    ("name", "created", "shown"),
    [
        ("upper-case-ids", "C-1", "C-1"),
        ("echoes-created-id", "c-1", "C-1"),
        ("echoes-any-id", "c-1", "c-1"),
        ("prefixes-ids", "CLIENTX:C-1", "CLIENTX:C-1"),
    ],
)
def test_spellings_of_an_id(having, name, created, shown):
    _, ask = having(name)

    assert ask(c.create_contact("c-1", ASCII)).field("id") == created
    assert ask(c.info("contact", "c-1")).field("id") == shown
    assert ask(c.create_contact("C-1", ASCII)).code == 2302


def test_auto_id_gives_the_callers_matching_contact(having, log_in):
    registry, ask = having("auto-id")

    first, again, other = (ask(c.create_contact("auto", each)).field("id") for each in (ASCII, ASCII, OTHER))

    assert first == again != other
    assert log_in(registry, "ClientY")(c.create_contact("auto", ASCII)).field("id") not in (first, other)


@pytest.mark.parametrize(
    ("name", "field", "value"),
    [("sponsor-ids", "clID", "R-ClientX"), ("test-system", "roid", "C1-OTE"), ("no-crdate", "crDate", None)],
)
def test_what_an_info_shows(having, name, field, value):
    _, ask = having(name, valid=name != "no-crdate")
    ask(CREATE)

    assert ask(INFO).field(field) == value


def test_drifting_crdate(having):
    _, ask = having("drifting-crdate")
    created = ask(CREATE)

    assert moment(ask(INFO)) - moment(created) == timedelta(seconds=1)


def test_local_time_is_marked_as_utc_but_not_in_the_greeting(having):
    _, ask = having("local-time")
    before = datetime.fromisoformat(ask(c.hello()).text("epp:svDate"))
    created = ask(CREATE)

    assert created.field("crDate").endswith("Z")
    assert before <= moment(created) - timedelta(hours=2) <= datetime.now(UTC)


def test_resets_omitted_publishes_a_private_contact(having):
    registry, ask = having("resets-omitted")
    ask(c.create_contact("con1", ASCII, hide_email=True))
    ask(c.update("contact", "con1", add=["clientDeleteProhibited"]))
    assert ask(INFO).field("disclose") == ""
    ask(VOICE)

    ask(CHANGE)

    assert (ask(INFO).field("disclose"), ask(INFO).field("voice")) == (None, None)
    assert not registry.contact("con1").hides_email


def test_blanks_email_until_it_is_written_again(having):
    _, ask = having("blanks-email", valid=False)
    ask(CREATE)

    ask(VOICE)
    assert ask(INFO).email == ""
    ask(CHANGE)
    assert ask(INFO).email == OTHER


def test_confirms_email(having):
    registry, ask = having("confirms-email")
    ask(CREATE)

    assert (ask(CHANGE).code, ask(INFO).email) == (1000, ASCII)
    registry.confirm("con1")
    assert ask(INFO).email == OTHER


def test_an_update_during_pending_create_stands(having):
    registry, ask = having("pending-create")

    assert [ask(frame).code for frame in (CREATE, CHANGE)] == [1001, 1000]
    registry.approve("contact", "con1")
    assert (ask(INFO).email, ask(INFO).statuses) == (OTHER, ["ok"])


def test_copies_contacts_when_their_domain_is_transferred(having, log_in):
    registry, x = having("copies-contacts")
    y = log_in(registry, "ClientY")
    x(CREATE)
    x(c.create_domain("a.example", registrant="con1"))

    y(c.transfer("domain", "a.example"))
    x(c.transfer("domain", "a.example", "approve"))

    copy = y(c.info("contact", y(c.info("domain", "a.example")).field("registrant")))
    assert (copy.email, copy.field("clID"), x(INFO).field("clID")) == (ASCII, "ClientY", "ClientX")
    assert copy.field("roid") != x(INFO).field("roid")
    assert x(c.delete("contact", "con1")).code == 1000


@pytest.mark.parametrize(
    ("name", "own", "second"),
    [("redacts", ASCII, ""), ("hides-base-only", ASCII, UTF8), ("masks-email", REDACTED, "")],
)
def test_who_sees_which_address(having, log_in, name, own, second):
    registry, x = having(name, "eai-20")
    x(c.create_contact("con1", ASCII, c.second("eai-20", UTF8)))

    theirs = log_in(registry, "ClientY", dialect="eai-20")(c.info("contact", "con1", auth_info=c.AUTH_INFO))

    assert (x(INFO).email, x(INFO).second, theirs.email, theirs.second) == (own, UTF8, REDACTED, second)


def test_lags_in_info_alone(having):
    registry, ask = having("lags")

    assert [ask(frame).code for frame in (CREATE, INFO, CHANGE)] == [1000, 2303, 1000]
    registry.catch_up()
    ask(c.delete("contact", "con1"))
    assert ask(INFO).email == OTHER
    registry.catch_up()
    assert ask(INFO).code == 2303


@pytest.mark.parametrize(
    ("name", "frame", "code"),
    [
        ("refuses-info", INFO, 2101),
        ("accepts-utf8", c.create_contact("con1", UTF8), 1000),
        ("requires-namestore", CREATE, 2003),
        ("requires-namestore", c.extend(CREATE, c.namestore()), 1000),
        ("takes-documents", c.extend(CREATE, c.attachment(11_000_000)), 1000),
        ("lags", c.extend(CREATE, c.attachment(4)), 2103),
    ],
    ids=range(6),
)
def test_what_a_command_gets(having, name, frame, code):
    assert having(name)[1](frame).code == code


@pytest.mark.parametrize("name", ["form-feed", "bare-less-than"])
def test_an_info_that_is_not_well_formed(name):
    connection = Registry(habits=Habits.named(name)).connect()
    *_, answer = map(connection.handle, (c.login(), CREATE, INFO))

    with pytest.raises(etree.XMLSyntaxError):
        Reply(answer)
    assert Reply(answer, lenient=True).email == ASCII


@pytest.mark.parametrize(("name", "uri"), [("requires-namestore", NAMESTORE), ("takes-documents", EIS)])
def test_an_extension_for_every_command_is_in_the_greeting(having, name, uri):
    assert uri in having(name)[1](c.hello()).extensions


def test_no_contacts(having):
    _, ask = having("no-contacts", objects=[DOMAIN])

    assert CONTACT not in ask(c.hello()).texts("epp:objURI")
    assert ask(CREATE).code == 2307


def test_an_extension_that_is_listed_and_dropped_or_refused(having):
    _, dropping = having("drops-extensions", "addlEmail")
    _, refusing = having("refuses-extensions", "addlEmail", cl_id=None)

    assert dropping(c.create_contact("con1", ASCII, c.second("addlEmail", UTF8))).code == 1000
    assert dropping(INFO).second is None
    assert ADDL_EMAIL in refusing(c.hello()).extensions
    assert [refusing(c.login(dialect=each)).code for each in ("addlEmail", "legacy")] == [2103, 1000]


def test_greets_twice():
    connection = Registry(habits=Habits.named("greets-twice")).connect()

    assert [Reply(frame).code for frame in connection.exchange(c.login())] == [None, 1000]
    assert len(connection.exchange(c.poll())) == 1


def test_utf8_in_poll_once_for_each_registrar(having, log_in):
    registry, ask = having("utf8-in-poll", valid=False)
    log_in(registry)

    message = ask(c.poll())

    assert (message.email, message.attribute("epp:msgQ", "count")) == ("josé@example.com", "1")


def test_limits_by_address_so_that_one_registrar_cuts_off_another(monkeypatch):
    now = [0.0]
    monkeypatch.setattr("eppproxy.sandbox.backend.repository.time.monotonic", lambda: now[0])
    registry = Registry(habits=Habits.named("limits-by-address"))
    busy, beside, apart, later = map(registry.connect, ("127.0.0.1", "127.0.0.1", "127.0.0.2", "127.0.0.1"))
    for frame in (c.login(), *[c.poll()] * 19):
        assert Reply(busy.handle(frame)).code < 2000

    assert [Reply(each.handle(c.login("ClientY"))).code for each in (beside, apart)] == [2502, 1000]
    assert beside.closed
    now[0] += 1
    assert Reply(later.handle(c.login("ClientY"))).code == 1000


def test_the_manual_names_every_habit_and_its_example_runs():
    page = (Path(__file__).parents[2] / "docs/sandbox.md").read_text(encoding="utf-8")
    first_cells = "".join(re.findall(r"(?m)^\| [^|]+", page.partition("### Habits")[2]))

    assert set(re.findall(r"`([a-z][^`]+)`", first_cells)) == set(HABITS)
    assert set(re.findall(r"`([^`]+)`†", first_cells)) == set(BREAK_THE_SCHEMAS)
    exec(re.search(r"(?s)```python\n(.*?)```", page)[1], {})
