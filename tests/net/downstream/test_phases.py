"""The table of a connection's phases."""

from itertools import product

from eppproxy.net.downstream.phases import Event, Lifecycle, Phase


def test_whatever_happens_a_connection_ends_once_closes_once_and_never_opens_again():
    for events in product(Event, repeat=5):
        lifecycle = Lifecycle()

        taken = [event for event in events if lifecycle.advance(event)]

        last = [event for event in taken if event in (Event.END, Event.CLOSE)]
        assert last in ([], [Event.END], [Event.CLOSE], [Event.END, Event.CLOSE])
        assert taken[len(taken) - len(last) :] == last
        assert (lifecycle.phase is Phase.CLOSED) == (Event.CLOSE in events)


def test_only_a_greeting_opens_a_connection():
    opening = [event for event in Event if (it := Lifecycle()).advance(event) and it.phase is Phase.OPEN]

    assert opening == [Event.GREETED]
