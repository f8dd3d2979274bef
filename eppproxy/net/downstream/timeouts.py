"""A connection's deadlines. One sweep looks at every connection's, so a command needs no timer."""

from time import monotonic

from eppproxy.config.schema import Limits
from eppproxy.net.streams.stream import Stream
from eppproxy.session.session import Session


class Timeouts:
    """The moments are by `time.monotonic`."""

    def __init__(self) -> None:
        self.anonymous_since = self.active = monotonic()
        self.partial_since = 0.0
        """Since when the client has owed more of a frame; 0 if it owes none."""
        self.listening_since = 0.0
        """When the registry was last let speak again, after a slow client had held it back."""
        self._stall = -1, 0.0

    def stalled(self, now: float, limits: Limits, client: Stream) -> bool:
        """Whether the client has left what it was sent unread for too long."""
        if not client.unsent or client.sent_late != self._stall[0]:
            self._stall = client.sent_late, now
        return now - self._stall[1] > limits.frame_timeout

    def unanswered(self, now: float, limits: Limits, asked_at: float) -> bool:
        return now - max(asked_at, self.listening_since) > limits.answer_timeout

    def missed(self, now: float, limits: Limits, session: Session) -> tuple[str, str] | None:
        """Return the cause and the reason, if the client has let a deadline pass."""
        if self.partial_since and now - self.partial_since > limits.frame_timeout:
            return "frame-timeout", f"A frame must arrive within {limits.frame_timeout:g} seconds."
        if session.backlog:
            return None
        if not session.logged_in and (late := self.login_missed(now, limits)):
            return late
        if now - self.active > limits.idle_timeout and not self.partial_since:
            return "idle-timeout", f"The session was idle for {limits.idle_timeout:g} seconds."
        return None

    def login_missed(self, now: float, limits: Limits) -> tuple[str, str] | None:
        if now - self.anonymous_since > limits.login_timeout:
            return "login-timeout", f"Log in within {limits.login_timeout:g} seconds of the greeting."
        return None
