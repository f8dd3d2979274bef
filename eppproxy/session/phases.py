"""The states of a session, and the events that lead from one to another."""

from enum import Enum, auto


class Phase(Enum):
    GREETING = auto()  # the registry has not spoken yet; commands are taken, and wait
    OPEN = auto()
    DRAINING = auto()  # no more commands are taken; those received are started and answered
    ENDING = auto()  # no more commands are started; those started are answered
    REGISTRY_GONE = auto()  # the same, and the registry will say nothing more
    CLOSED = auto()


class Output(Enum):
    """What becomes of answers. The client can stop reading in any phase."""

    FLOWING = auto()
    PAUSED = auto()  # the client is behind, so no command is started
    DISCARDED = auto()  # the client has gone, or must be told nothing more


class Event(Enum):
    GREETED = auto()
    DRAIN = auto()
    STOP = auto()
    REGISTRY_CLOSED = auto()
    FINISHED = auto()
    PAUSE = auto()
    RESUME = auto()
    CLIENT_CLOSED = auto()
    LAST_ANSWER = auto()  # a 25xx, or the silence of an unknown outcome


# An event that is not listed for a state leaves it as it is.
PHASES: dict[Phase, dict[Event, Phase]] = {
    Phase.GREETING: {
        Event.GREETED: Phase.OPEN,
        Event.DRAIN: Phase.ENDING,
        Event.STOP: Phase.ENDING,
        Event.CLIENT_CLOSED: Phase.ENDING,
        Event.REGISTRY_CLOSED: Phase.REGISTRY_GONE,
    },
    Phase.OPEN: {
        Event.DRAIN: Phase.DRAINING,
        Event.CLIENT_CLOSED: Phase.DRAINING,
        Event.STOP: Phase.ENDING,
        Event.LAST_ANSWER: Phase.ENDING,
        Event.REGISTRY_CLOSED: Phase.REGISTRY_GONE,
    },
    Phase.DRAINING: {
        Event.STOP: Phase.ENDING,
        Event.LAST_ANSWER: Phase.ENDING,
        Event.REGISTRY_CLOSED: Phase.REGISTRY_GONE,
    },
    Phase.ENDING: {Event.REGISTRY_CLOSED: Phase.REGISTRY_GONE, Event.FINISHED: Phase.CLOSED},
    Phase.REGISTRY_GONE: {Event.FINISHED: Phase.CLOSED},
    Phase.CLOSED: {},
}
OUTPUTS: dict[Output, dict[Event, Output]] = {
    Output.FLOWING: {
        Event.PAUSE: Output.PAUSED,
        Event.CLIENT_CLOSED: Output.DISCARDED,
        Event.LAST_ANSWER: Output.DISCARDED,
    },
    Output.PAUSED: {
        Event.RESUME: Output.FLOWING,
        Event.CLIENT_CLOSED: Output.DISCARDED,
        Event.LAST_ANSWER: Output.DISCARDED,
    },
    Output.DISCARDED: {},
}


class State:
    """A session's place in both tables, and what it allows. Each command asks, so that is worked out once."""

    __slots__ = ("answers", "ending", "hears_registry", "output", "phase", "starts", "takes")

    def __init__(self) -> None:
        self._enter(Phase.GREETING, Output.FLOWING)

    def on(self, event: Event) -> None:
        self._enter(PHASES[self.phase].get(event, self.phase), OUTPUTS[self.output].get(event, self.output))

    def _enter(self, phase: Phase, output: Output) -> None:
        self.phase, self.output = phase, output
        self.takes = phase in (Phase.GREETING, Phase.OPEN)
        self.starts = phase in (Phase.OPEN, Phase.DRAINING) and output is not Output.PAUSED
        self.answers = output is not Output.DISCARDED
        self.hears_registry = phase not in (Phase.REGISTRY_GONE, Phase.CLOSED)
        self.ending = phase in (Phase.ENDING, Phase.REGISTRY_GONE)
