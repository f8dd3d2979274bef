"""One session with a registry, whatever carries it."""

from collections.abc import Callable
from typing import Protocol

from OpenSSL import SSL


class Upstream(Protocol):
    """Frames are given without a length header. Each one that is sent is answered in order, or never."""

    first: bytes
    """The registry's first frame: a greeting, or an error."""

    @property
    def tls(self) -> SSL.Connection | None:
        """The connection that the first frame came on, for its certificate. Look before `close`."""

    @property
    def unsent(self) -> int: ...

    def start(self, on_frame: Callable[[bytes], None], on_end: Callable[[str, str], None]) -> None:
        """Call this as soon as `dial` returns.

        `on_end` gets a reason for the log and a sentence, which is empty for an orderly end. Whatever is
        unanswered by then has an unknown outcome.
        """

    def send(self, frame: bytes) -> None: ...

    def pause(self, paused: bool) -> None:
        """Hold further answers back, or let them come again."""

    def abort(self) -> None:
        """Give up on what is unanswered. `close` must still follow."""

    def close(self, on_closed: Callable[[], None]) -> None:
        """End the session at the registry. The handlers are not called again."""
