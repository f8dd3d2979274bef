"""A command's own questions to a registry."""

import pytest
from twisted.internet.defer import Deferred
from twisted.internet.task import Clock

from eppproxy.epp.results import Refusal
from eppproxy.net.upstream.conversation import Conversation, NoAnswer
from eppproxy.sandbox.registry import Registry

ANSWER = Refusal(2303, "", "There is no such contact.").render()


class Scripted:
    """An Upstream whose handlers the test calls."""

    def __init__(self):
        self.sent, self.aborted, self.clock = [], False, Clock()
        self.send = self.sent.append
        self.conversation = Conversation(self.clock, self, 5)

    def start(self, on_frame, on_end):
        self.say, self.end = on_frame, on_end

    def abort(self):
        self.aborted = True

    def ask(self, frame):
        outcomes = []
        Deferred.fromCoroutine(self.conversation.ask(frame)).addBoth(outcomes.append)
        return outcomes


def test_an_unasked_greeting_is_not_taken_for_the_answer():
    registry = Scripted()
    outcomes = registry.ask(b"question")

    registry.say(Registry().connect().greeting())
    registry.say(ANSWER)

    assert outcomes == [ANSWER]


@pytest.mark.parametrize(
    ("mishap", "words"),
    [
        (lambda registry: registry.clock.advance(5), "the registry did not answer within 5 seconds"),
        (lambda registry: registry.end("registry-closed", ""), "the registry closed the connection"),
    ],
)
def test_after_a_lost_answer_nothing_more_is_sent(mishap, words):
    registry = Scripted()
    outcomes = registry.ask(b"first")

    mishap(registry)
    outcomes += registry.ask(b"second")

    assert [(each.type, str(each.value)) for each in outcomes] == [(NoAnswer, words)] * 2
    assert (registry.sent, registry.aborted) == ([b"first"], True)
