"""The operator's choices about email addresses."""

from dataclasses import dataclass, field
from typing import Literal

from eppproxy.mail.directory import Directory


@dataclass(frozen=True, slots=True)
class MailPolicy:
    local_part: Literal["uax31", "rfc6531"] = "uax31"
    legacy_responses: Literal["substitute", "reject"] = "substitute"
    directory: Directory = field(default_factory=Directory)
    alias_domain: str | None = None
    """In lower-case A-labels."""
    fields: frozenset[str] = frozenset()
    """More elements that hold an address, each as `{namespace}name`."""
    alias_days: float | None = None
    """How long an alias forwards after its last known use. None is for ever."""
