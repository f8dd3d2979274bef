"""What a session needs from the network, and what it tells the logs."""

from dataclasses import dataclass
from typing import Protocol


@dataclass(frozen=True, slots=True)
class Negotiated:
    """What a successful login settled, as the wire shows it."""

    dialect: str
    registry_dialect: str
    ext_uris: tuple[str, ...]
    """The client's own text: at most 40, of at most 100 characters."""


@dataclass(slots=True)
class Report:
    """One finished exchange. `cl_id`, `object` and the transaction ids are the peers' own text."""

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
    object: str = ""
    """The id or name that the command is about; of several, the first."""
    observed: bool = False
    """The session only observes, so `why` is what translating would have logged."""
    would: str = ""
    """`rewritten` or `refused`, if translating would have changed an observed exchange."""
    would_code: int = 0
    """The refusal's code."""
    echo: bool = False
    """The login asked for all that the greeting offered, so `would` takes it to ask for the offer too."""
    login: Negotiated | None = None


@dataclass(frozen=True, slots=True)
class Trace:
    """The frames of a finished exchange, with no secret masked. None stands for one that there was not."""

    report: Report
    from_client: bytes | None
    to_registry: bytes | None
    from_registry: bytes | None
    to_client: bytes | None
    reads: tuple[tuple[bytes, bytes | None], ...] = ()
    """The proxy's own queries, each with its answer."""


class LoginQuota(Protocol):
    """A registrar's allowance of sessions. Each call raises a Refusal when it is used up."""

    def check(self, cl_id: str) -> None:
        """Called before a login is sent."""

    def claim(self, cl_id: str) -> None:
        """Called once the registry has accepted it."""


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
