"""Collects every problem with a configuration, so that an operator mends them all in one pass."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from difflib import get_close_matches
from pathlib import Path

from eppproxy.terminal import printable
from eppproxy.textfile import TextFileError

Key = tuple[str | int, ...]
"""The way from the top of the file to one value, such as `("routes", "example", "offer", 0)`."""


@dataclass(frozen=True, slots=True)
class Problem:
    file: str
    line: int | None
    key: str
    message: str

    def __str__(self) -> str:
        place = f"{self.file}:{self.line}" if self.line else self.file
        text = ": ".join(part for part in (place, self.key, self.message) if part)
        return printable(text)


class ConfigError(Exception):
    """The configuration cannot be used. Its text has one problem a line, and no secret."""

    def __init__(self, problems: Iterable[Problem], warnings: Iterable[Problem] = ()) -> None:
        self.problems, self.warnings = tuple(problems), tuple(warnings)
        super().__init__("\n".join(map(str, self.problems)))


@dataclass
class Report:
    path: Path
    lines: dict[Key, int] = field(default_factory=dict)
    templates: dict[Key, str] = field(default_factory=dict)
    """Values that read the environment, as written. Messages show these, never the result."""
    errors: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)
    discarded: set[Key] = field(default_factory=set)
    """Keys whose values were refused. What would follow from their absence is not reported."""

    def sound(self, *keys: Key) -> bool:
        """Say whether nothing at, above or below these keys was discarded."""
        return not any(key[: len(bad)] == bad[: len(key)] for key in keys for bad in self.discarded)

    def error(self, key: Key, message: str, line: int | None = None) -> None:
        if self.sound(key) or line:
            self.errors.append(self._problem(key, message, line))

    def warn(self, key: Key, message: str, line: int | None = None) -> None:
        if self.sound(key):
            self.warnings.append(self._problem(key, message, line))

    def file_error(self, key: Key, fault: TextFileError) -> None:
        """Report a fault in the file that `key` names, at that file's own line if it has one."""
        if fault.line or self.sound(key):
            self.errors.append(self._file_problem(key, fault))

    def file_warning(self, key: Key, fault: TextFileError) -> None:
        self.warnings.append(self._file_problem(key, fault))

    def shown(self, key: Key, value: object) -> str:
        return self.templates.get(key, str(value))

    def line(self, key: Key) -> int | None:
        """Return the line of the key or, if it is absent, of the nearest section around it."""
        return next((self.lines[key[:n]] for n in range(len(key), -1, -1) if key[:n] in self.lines), None)

    def failure(self) -> ConfigError:
        def order(problem: Problem) -> tuple[bool, str, int]:
            return problem.file != str(self.path), problem.file, problem.line or 0

        return ConfigError(sorted(dict.fromkeys(self.errors), key=order), self.warnings)

    def _problem(self, key: Key, message: str, line: int | None = None) -> Problem:
        return Problem(str(self.path), line or self.line(key), _dotted(key), message)

    def _file_problem(self, key: Key, fault: TextFileError) -> Problem:
        file = self.shown(key, fault.path)
        if fault.line:
            return Problem(file, fault.line, _dotted(key), fault.message)
        return self._problem(key, f"{file}: {fault.message}")


def closest(word: str, choices: Iterable[str]) -> str | None:
    """Return the choice that `word` most likely misspells or shortens."""
    known, word = {choice.lower(): choice for choice in choices}, word.lower()
    shortened = [choice for choice in known if word in choice.split("_")]
    shortened = shortened or [choice for choice in known if word and word in choice]
    found = (
        get_close_matches(word, known, cutoff=0.8)
        or get_close_matches(word, shortened, cutoff=0)
        or get_close_matches(word, known, cutoff=0.65)
    )
    return known[found[0]] if found else None


def _dotted(key: Key) -> str:
    return ".".join(part for part in key if isinstance(part, str))
