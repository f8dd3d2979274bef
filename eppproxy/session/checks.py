"""Checks that need no parsing, because they repeat the markup of one that was parsed and only relayed.

Most of a registrar's commands are checks, which its client makes from one template. Parsing is over half
of what a session spends on one.
"""

import re

from eppproxy.epp.frames import Command, subject_of
from eppproxy.session.transport import Report

_LONGEST = 4096
_MOST_TEMPLATES = 8
"""These two bound a session's memory. Other checks are parsed."""

# An element's whole text, in printable ASCII with no space and none of & < > @. Any such text leaves a
# well-formed frame well-formed, and is no address.
_split = re.compile(rb">([!-%'-;=?A-~]+)</").split


class CheckTemplates:
    """It holds for one policy and one login's terms."""

    __slots__ = ("_kinds",)

    def __init__(self) -> None:
        self._kinds: dict[tuple[bytes, ...], str] = {}
        """The kind of object, by the markup between a check's texts."""

    def learn(self, check: Command) -> None:
        """Call this for a check that translating leaves as it is."""
        if not check.plain or len(self._kinds) >= _MOST_TEMPLATES or not (parts := _parts(check.raw)):
            return
        name, cl_trid = subject_of(check.object), check.cl_trid
        if name != cl_trid and (parts[1].decode(), parts[-2].decode()) == (name, cl_trid):
            self._kinds[tuple(parts[::2])] = check.kind or "other"

    def recognise(self, raw: bytes, report: Report) -> bool:
        """Whether the frame is such a check with other texts. If so, the report is filled in."""
        parts = _parts(raw)
        kind = parts and self._kinds.get(tuple(parts[::2]))
        if kind:
            report.command = f"{kind}:check"
            report.object, report.cl_trid = parts[1].decode(), parts[-2].decode()
        return bool(kind)


def _parts(raw: bytes) -> list[bytes]:
    """Return markup and text by turns, or nothing for a frame that must be parsed."""
    # A name with a double hyphen may be an IDN, which some registries want a tag for.
    if len(raw) > _LONGEST or raw.find(b"check") < 0 or raw.find(b"--") >= 0:
        return []
    parts = _split(raw)
    return parts if len(parts) > 1 else []
