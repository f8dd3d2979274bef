"""Tables and directories that have been parsed, so that a reload parses only what has changed."""

import hashlib
from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar, cast

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Parsed:
    value: Any
    digest: bytes | None
    """Of the content, since a copy may keep a file's time and size. None if it changed while being read."""
    current: bool = True
    """False for what an earlier load parsed, until its file has been compared."""


Loaded = dict[Hashable, Parsed]
"""By parser and path. Zones and routes often share a file, and some are large."""


def parse_once(parser: Callable[[Path], T], path: Path, loaded: Loaded) -> tuple[T, bool]:
    """Return what the parser makes of the file, and whether this load is the first to ask."""
    known = loaded.get((parser, path))
    if known and known.current:
        return cast(T, known.value), False
    digest = _digest(path)
    if known and digest and digest == known.digest:
        value = cast(T, known.value)
    else:
        value = parser(path)
        digest = digest if digest == _digest(path) else None
    loaded[parser, path] = Parsed(value, digest)
    return value, True


def carried_over(loaded: Loaded) -> Loaded:
    """Return what the next load may reuse. A file that the configuration no longer names is let go."""
    return {key: replace(parsed, current=False) for key, parsed in loaded.items() if parsed.current}


def _digest(path: Path) -> bytes | None:
    """None for a file that cannot be read, which its parser will explain, or can be read only once."""
    try:
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except OSError:
        return None
