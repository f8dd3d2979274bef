from types import SimpleNamespace

import pytest

from eppproxy.epp.results import Refusal
from eppproxy.sandbox import commands
from eppproxy.sandbox.reply import Reply
from eppproxy.session.inline import InlineTransport
from eppproxy.session.session import Session
from tests.link import ADDL_EMAIL, Proxy
from tests.session.scripted import Scripted

MIKE = "麥克風@example.com"
CHECK = commands.check("domain", "a.example")
CREATE = commands.create_contact("c01", "a@example.com", commands.second(ADDL_EMAIL, MIKE))


def test_relayed_commands_are_pipelined_and_a_refusal_waits_its_turn():
    link = Scripted(Proxy(), ADDL_EMAIL)

    for frame in (CHECK, b"broken", commands.info("domain", "a.example")):
        link.session.from_client(frame)

    assert (len(link.to_the_registry), link.codes, link.session.backlog) == (2, [], 3)
    link.answer()
    link.answer()
    assert link.codes == [1000, 2001, 2303]


def test_a_flow_has_the_registry_connection_to_itself():
    link = Scripted(Proxy(), ADDL_EMAIL)

    for frame in (CHECK, CREATE, commands.info("contact", "c01"), CHECK):
        link.session.from_client(frame)

    for _ in range(4):
        assert len(link.to_the_registry) == 1
        link.answer()
    assert link.codes == [1000] * 4
    assert Reply(link.to_the_client[2]).second == MIKE


def test_an_unknown_outcome_closes_with_no_answer_and_no_later_one():
    link = Scripted(Proxy(), ADDL_EMAIL)
    for frame in (CHECK, commands.create_domain("a.example"), b"broken"):
        link.session.from_client(frame)

    link.answer()
    link.session.registry_closed()

    assert (link.codes, link.closed) == ([1000], True)


def test_the_outcome_is_recorded_after_the_client_has_gone():
    proxy = Proxy()
    link = Scripted(proxy, ADDL_EMAIL)
    link.session.from_client(CREATE)

    link.session.client_closed()
    assert not link.closed
    link.answer()

    assert (link.closed, link.codes) == (True, [])
    assert [record.other for record in proxy.dossier("c01").records] == [MIKE]


def test_a_drain_answers_what_was_received_and_takes_no_more():
    link = Scripted(Proxy(), ADDL_EMAIL)
    link.session.from_client(CREATE)
    link.session.from_client(CHECK)

    link.session.drain()
    link.session.from_client(CHECK)
    link.answer()
    link.answer()

    assert (link.codes, link.closed, link.to_the_registry) == ([1000, 1000], True, [])


def test_a_farewell_comes_after_the_answers_that_are_owed():
    link = Scripted(Proxy())
    link.session.from_client(CHECK)

    link.session.expel(2500, "idle", "Goodbye.")
    link.answer()

    assert (link.codes, link.closed) == ([1000, 2500], True)


def test_no_command_starts_while_the_client_is_not_reading():
    link = Scripted(Proxy())

    link.session.pause()
    link.session.from_client(CHECK)
    assert link.to_the_registry == []
    link.session.resume()
    assert link.to_the_registry == [CHECK]


def test_an_error_may_come_first_or_unasked():
    proxy, transport, error = Proxy(), InlineTransport(), Refusal(2502, "", "Too many.").render()
    Session(transport, lambda: proxy.policy, proxy.store).from_registry(error)
    link = Scripted(proxy)
    link.session.from_registry(error)

    assert transport.to_the_client == link.to_the_client == [error]
    assert transport.closed and link.closed


def test_a_foreign_envelope_is_relayed_whole_with_one_warning():
    proxy = Proxy()
    greeting = proxy.registry.connect().greeting().replace(b"urn:ietf:params:xml:ns:epp-1.0", b"urn:other")
    link = Scripted(proxy, greeting=greeting)

    link.session.from_client(CREATE)

    assert link.to_the_registry == [CREATE]
    assert [event for event, _ in link.warnings] == ["foreign-envelope"]


def test_a_fault_in_the_proxy_after_a_write_does_not_report_it_as_failed(monkeypatch):
    proxy = Proxy()
    link = Scripted(proxy, ADDL_EMAIL)
    monkeypatch.setattr(type(proxy.store), "commit", lambda *_: {}[MIKE])

    link.session.from_client(CREATE)
    link.answer()

    assert link.codes == [1000]
    assert "KeyError" in link.warnings[0][1] and MIKE not in link.warnings[0][1]


def test_a_tracer_is_given_every_frame_of_an_exchange():
    link, traces = Proxy().connect(ADDL_EMAIL), []
    link.send(CREATE)
    link.session.tracer = traces.append
    update = commands.update("contact", "c01", commands.second(ADDL_EMAIL, ""), voice="+1.5550100")

    for frame in (CHECK, b"broken", update):
        link.send(frame)

    relayed, refused, rewritten = traces
    assert relayed.from_client == relayed.to_registry == CHECK and relayed.to_client == relayed.from_registry
    assert (refused.to_registry, Reply(refused.to_client).code) == (None, 2001)
    assert [question for question, _ in rewritten.reads] + [rewritten.to_registry] == link.to_the_registry[
        -2:
    ]
    assert [trace.report.object for trace in traces] == ["a.example", "", "c01"]


@pytest.mark.parametrize(("step", "sent"), [("check", 0), ("claim", 1)])
def test_a_registrar_with_no_session_to_spare_gets_2502(step, sent):
    def full(cl_id):
        raise Refusal(2502, "session-limit", "Close one first.")

    quota = SimpleNamespace(**{"check": id, "claim": id, step: full})
    link = Scripted(Proxy(), cl_id=None, quota=quota)

    link.session.from_client(commands.login())
    assert len(link.to_the_registry) == sent
    for _ in range(sent):
        link.answer()

    assert (link.codes, link.closed, link.session.logged_in) == ([2502], True, False)


def test_a_login_that_has_changed_the_password_is_not_refused_afterwards():
    def full(cl_id):
        raise Refusal(2502, "session-limit", "Close one first.")

    link = Scripted(Proxy(), cl_id=None, quota=SimpleNamespace(check=id, claim=full))

    link.session.from_client(commands.login().replace(b"</pw>", b"</pw><newPW>bar-FOO2</newPW>"))
    link.answer()

    assert (link.codes, link.closed, link.session.logged_in) == ([1000], False, True)
