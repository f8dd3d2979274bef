"""The phases of an admitted connection, and the events that lead from one to the next."""

from enum import Enum, auto


class Phase(Enum):
    DIALLING = auto()  # the registry has not spoken yet, so commands wait
    OPEN = auto()  # commands are taken while there is room for them
    DELAYED = auto()  # a rate or a memory limit holds the client back until a timer fires
    ENDING = auto()  # no more commands are taken; those in flight are answered, if they can be
    CLOSED = auto()


class Event(Enum):
    GREETED = auto()
    DELAY = auto()
    RESUME = auto()
    END = auto()
    CLOSE = auto()


TRANSITIONS = {
    Phase.DIALLING: {Event.GREETED: Phase.OPEN, Event.END: Phase.ENDING, Event.CLOSE: Phase.CLOSED},
    Phase.OPEN: {Event.DELAY: Phase.DELAYED, Event.END: Phase.ENDING, Event.CLOSE: Phase.CLOSED},
    Phase.DELAYED: {Event.RESUME: Phase.OPEN, Event.END: Phase.ENDING, Event.CLOSE: Phase.CLOSED},
    Phase.ENDING: {Event.CLOSE: Phase.CLOSED},
    Phase.CLOSED: {},
}


class Lifecycle:
    __slots__ = ("phase",)

    def __init__(self) -> None:
        self.phase = Phase.DIALLING

    def advance(self, event: Event) -> bool:
        """Say whether the event led anywhere. A timer that fires after the end, for one, does not."""
        before, self.phase = self.phase, TRANSITIONS[self.phase].get(event, self.phase)
        return self.phase is not before
