from hypothesis import given
from hypothesis import strategies as st

from eppproxy.sandbox import commands
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from eppproxy.session.inline import InlineTransport
from eppproxy.session.phases import PHASES, Phase
from eppproxy.session.policy import Policy
from eppproxy.session.session import Session

STEPS = ["check", "check", "hello", "answer", "answer", "pause", "resume", "drain", "expel", "client_closed"]


def test_no_phase_leads_back_and_each_leads_on():
    for phase, moves in PHASES.items():
        assert all(after.value > phase.value for after in moves.values())
        assert bool(moves) == (phase is not Phase.CLOSED)


@given(st.lists(st.sampled_from(STEPS), max_size=12))
def test_after_any_events_answers_are_in_order_and_the_session_closes_once(steps):
    transport, policy, registry = InlineTransport(), Policy("example"), Registry().connect()
    session = Session(transport, lambda: policy, None)
    unanswered = transport.to_the_registry
    unanswered.append(commands.hello())

    for number, step in enumerate(steps):
        if step == "check":
            session.from_client(commands.check("domain", "a.example", cl_trid=f"T-{number:02}"))
        elif step == "hello":
            session.from_client(commands.hello())
        elif step == "expel":
            session.expel(2500, "idle", "Goodbye.")
        elif step != "answer":
            getattr(session, step)()
        elif unanswered:
            session.from_registry(registry.handle(unanswered.pop(0)))
    session.registry_closed()

    replies = [Reply(frame) for frame in transport.to_the_client]
    answered = [reply.cl_trid for reply in replies if reply.cl_trid]
    checks = [f"T-{number:02}" for number, step in enumerate(steps) if step == "check"]
    assert answered == checks[: len(answered)]
    assert 2500 not in [reply.code for reply in replies[:-1]]
    assert transport.closed and session.backlog == 0
