"""One event of the log, with each field of a known type and size, whatever the file held."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Self

from eppproxy.report.reading import Event

_LONGEST = 120
_MOST = 40


@dataclass(slots=True)
class Entry:
    """A field that the line lacks, as those of older releases do, is empty."""

    event: str
    time: datetime | None
    route: str
    reason: str
    lines: int
    cl_id: str
    command: str
    code: int
    action: str
    why: tuple[str, ...]
    observed: bool
    would: str
    would_code: int
    echo: bool
    dialect: str
    ext_uris: tuple[str, ...]

    @classmethod
    def of(cls, event: Event) -> Self:
        get = event.get
        return cls(
            event=_text(get("event")),
            time=_time(get("time")),
            route=_text(get("route")),
            reason=_text(get("reason")),
            lines=_number(get("lines")),
            cl_id=_text(get("clID")),
            command=_text(get("command")),
            code=_number(get("code")),
            action=_text(get("action")),
            why=_texts(get("why")),
            observed=get("mode") == "observe",
            would=_text(get("would")),
            would_code=_number(get("wouldCode")),
            echo=get("echo") is True,
            dialect=_text(get("dialect")),
            ext_uris=_texts(get("extURIs")),
        )

    @property
    def succeeded(self) -> bool:
        return 1000 <= self.code < 2000

    @property
    def cause(self) -> str:
        """Of a refusal."""
        return self.why[-1] if self.why else ""


def _text(value: object) -> str:
    return value[:_LONGEST] if isinstance(value, str) else ""


def _texts(value: object) -> tuple[str, ...]:
    return tuple(map(_text, value[:_MOST])) if isinstance(value, list) else ()


def _number(value: object) -> int:
    # Log shippers write numbers back as floats or as strings.
    try:
        return int(value) if isinstance(value, int | float | str) else 0
    except (ValueError, OverflowError):
        return 0


def _time(value: object) -> datetime | None:
    try:
        time = datetime.fromisoformat(_text(value))
        return time.astimezone(UTC) if time.tzinfo else time.replace(tzinfo=UTC)
    except (ValueError, OverflowError):
        return None
