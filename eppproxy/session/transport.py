"""What a session needs from the network, and what it tells the logs."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(slots=True)
class Report:
    """One finished exchange. `cl_id` and the transaction ids are the peers' own text."""

    command: str
    """Such as `domain:check`, `login`, `greeting` or `unparseable`, from a bounded set."""
    started: float
    """When the command arrived, by `time.monotonic`."""
    cl_id: str = ""
    cl_trid: str = ""
    sv_trid: str = ""
    code: int = 0
    """The result that the client got; 0 for a greeting, or when it got no answer."""
    action: str = "relayed"
    """`relayed`, `rewritten`, `refused` or `unanswered`."""
    why: tuple[str, ...] = ()
    """Short fixed phrases, such as `no-stand-in`. A refusal's cause is the last."""
    detail: str = ""
    """A sentence for the operator, such as the store's error. It quotes no frame."""


class SessionTransport(Protocol):
    """The two connections of one session. Frames are given without their length header."""

    def to_client(self, frame: bytes) -> None: ...

    def to_registry(self, frame: bytes) -> None: ...

    def close(self) -> None:
        """Close both connections once what was written has been sent. Called exactly once."""

    def crashed(self, error: Exception) -> None:
        """The session itself has failed, outside any call to it, and cannot go on."""

    def progressed(self) -> None:
        """A flow has changed the session's `backlog` or `asked_at`, outside any call to the session."""

    def report(self, report: Report) -> None: ...

    def warn(self, event: str, message: str) -> None:
        """Tell the operator of something that is no exchange. The message quotes no frame."""
