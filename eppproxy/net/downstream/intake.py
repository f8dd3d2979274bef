"""Reads a client's commands, and hands each to the session when sizes, rates and memory allow."""

from collections import Counter
from time import monotonic
from typing import Protocol

from eppproxy.config.load import Route
from eppproxy.config.schema import Limits
from eppproxy.epp.framing import Deframer, FramingError
from eppproxy.net.downstream.phases import Event, Lifecycle, Phase
from eppproxy.net.downstream.quota import Quota
from eppproxy.net.downstream.timeouts import Timeouts
from eppproxy.net.state import WorkerState
from eppproxy.net.streams.openssl import RECORD
from eppproxy.net.streams.stream import Stream
from eppproxy.session.session import Session

LARGE = 1 << 20
"""Bytes of unanswered commands at which a session is read no further, not counting the small ones."""
LARGE_FRAMES = 4
"""Frames above LARGE that one registrar may have in one worker's memory. The next waits for its place."""

_OPEN = Phase.OPEN


class IntakeOwner(Protocol):
    route: Route
    limits: Limits
    session: Session
    lifecycle: Lifecycle
    timeouts: Timeouts
    quota: Quota
    congested: bool

    def end(self, cause: str, reason: str) -> None: ...

    def crashed(self, error: Exception) -> None: ...


class Intake:
    def __init__(self, worker: WorkerState, relay: IntakeOwner, client: Stream) -> None:
        self._worker, self._relay, self._client = worker, relay, client
        self._frames = Deframer(0)
        self._taking = False
        self._rate_due = 0.0
        self._unanswered = 0
        """Bytes in the frames above one TLS record that were taken since the session was last at rest."""
        self._parts_read = 0
        """Multiples of LARGE that have come of the frame being read."""
        self._place: tuple[str, str] | None = None
        """The key under which this session is counted in `large_frames`."""

    def take(self, data: bytes = b"") -> None:
        """Give the session each command that it has room for, and stop reading if any must wait."""
        frames, relay = self._frames, self._relay
        if data:
            frames.feed(data)
        # The session may call back at once, and one loop is enough.
        if self._taking:
            return
        self._taking = True
        try:
            room = True
            while (len(frames) or self._unanswered) and (room := self._has_room()) and self._take_one():
                pass
            held = not room or relay.lifecycle.phase is not _OPEN
            if held != self._client.paused:
                self._client.pause(held)
                if held:
                    # A client that is not being read is not to blame for a half-sent frame.
                    relay.timeouts.partial_since = 0.0
        except FramingError as error:
            relay.end("frame-size", f"The frame cannot be accepted: {error}.")
        except Exception as error:
            relay.crashed(error)
        finally:
            self._taking = False

    def release(self) -> None:
        """Give up the place that a large frame had."""
        if place := self._place:
            self._place = None
            self._worker.large_frames -= Counter([place])

    def _has_room(self) -> bool:
        relay = self._relay
        if relay.lifecycle.phase is not _OPEN or relay.congested:
            return False
        if backlog := relay.session.backlog:
            # What follows a login waits for its result, which decides the limits.
            return backlog < relay.limits.pipelined and self._unanswered < LARGE and relay.session.logged_in
        if self._unanswered >= LARGE:
            self.release()
        self._unanswered = 0
        return True

    def _take_one(self) -> bool:
        relay, frames = self._relay, self._frames
        limits, logged_in = relay.limits, relay.session.logged_in
        if not logged_in and (late := relay.timeouts.login_missed(monotonic(), limits)):
            relay.end(*late)
            return False
        frames.limit = limits.command_bytes if logged_in else limits.login_bytes
        if (frame := frames.take()) is None:
            self._await_rest()
            return False
        relay.timeouts.partial_since = 0.0
        if len(frame) > RECORD:
            self._unanswered += len(frame)
        if (limits.command_rate or limits.registrar_command_rate) and (wait := self._book(logged_in)) > 0:
            self._worker.metrics.count("rate_delays_total", relay.route.name)
            self._delay(wait, frame)
            return False
        relay.session.from_client(frame)
        return True

    def _await_rest(self) -> None:
        relay, size = self._relay, len(self._frames)
        # An attachment has frame_timeout for each part, so that a slow link can carry it.
        if size and (not relay.timeouts.partial_since or size // LARGE != self._parts_read):
            relay.timeouts.partial_since, self._parts_read = monotonic(), size // LARGE
        if size > LARGE + RECORD and not self._place:
            place = relay.route.name, relay.session.cl_id.casefold() if relay.session.logged_in else ""
            if self._worker.large_frames[place] < LARGE_FRAMES:
                self._worker.large_frames[place] += 1
                self._place = place
            else:
                self._delay(0.05, None)

    def _book(self, logged_in: bool) -> float:
        """Spend one command of each rate, and return the seconds that it must wait."""
        limits, now, waits = self._relay.limits, monotonic(), [0.0]
        # A second's worth of commands may come at once. After that they are evenly spaced.
        if rate := limits.command_rate:
            moment = max(self._rate_due, now)
            self._rate_due = moment + 1 / rate
            waits.append(moment - now - max(0, 1 - 1 / rate))
        if logged_in and (rate := limits.registrar_command_rate):
            waits.append(self._relay.quota.book(rate, now) - now - max(0, 1 - 1 / rate))
        return max(waits)

    def _delay(self, seconds: float, frame: bytes | None) -> None:
        self._relay.lifecycle.advance(Event.DELAY)
        self._worker.reactor.callLater(seconds, self._resume, frame)

    def _resume(self, frame: bytes | None) -> None:
        if self._relay.lifecycle.advance(Event.RESUME):
            try:
                if frame is not None:
                    self._relay.session.from_client(frame)
            except Exception as error:
                self._relay.crashed(error)
            self.take()
