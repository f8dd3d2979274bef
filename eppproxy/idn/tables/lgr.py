"""The eligibility and disposition of a submitted label under a ruleset: RFC 7940, section 8.

Only the label itself is judged. Its variant labels are never generated, since whether they are free
depends on what is registered, which only the registry knows.
"""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from string import ascii_lowercase
from typing import Literal

from eppproxy.idn.tables.matching import Operator, Subject, matches
from eppproxy.idn.tables.verdict import Table, TableError, Verdict, invalid
from eppproxy.idna2008 import describe

Trigger = Literal["any-variant", "all-variants", "only-variants"]

# Section 7.3. What any other disposition means is the registry's business, so the label goes on to it.
_REFUSED = ("invalid", "blocked")
_STANDARD_TYPES = ("invalid", "blocked", "allocatable", "activated")


@dataclass(frozen=True, slots=True)
class Condition:
    """A rule that must match (`when`, `match`) or must not (`not-when`, `not-match`)."""

    name: str
    rule: Operator
    wanted: bool

    def holds(self, subject: Subject) -> bool:
        return matches(self.rule, subject) == self.wanted


@dataclass(frozen=True, slots=True)
class Reflexive:
    """A variant that maps a code point or sequence to itself, to give it a type (section 5.3.4)."""

    type: str | None
    context: Condition | None


@dataclass(frozen=True, slots=True)
class Entry:
    """What the repertoire says about a code point or sequence."""

    context: Condition | None = None
    reflexives: tuple[Reflexive, ...] = ()


@dataclass(frozen=True, slots=True)
class Action:
    disposition: str
    source: str
    """How a reason refers to the action."""
    condition: Condition | None = None
    trigger: Trigger | None = None
    types: frozenset[str] = frozenset()

    def is_triggered(self, subject: Subject, types: Mapping[str, str], all_mapped: bool) -> bool:
        """Section 8.3. A label with no variant type sets off no variant trigger (section 7.2.1)."""
        if self.trigger and self.types.isdisjoint(types):
            return False
        if self.trigger in ("all-variants", "only-variants") and not self.types.issuperset(types):
            return False
        if self.trigger == "only-variants" and not all_mapped:
            return False
        return self.condition is None or self.condition.holds(subject)

    def verdict(self, types: Mapping[str, str]) -> Verdict:
        causes = [
            f'{describe(types[each])} has variant type "{each}"' for each in types if each in self.types
        ]
        if self.condition:
            verb = "matches" if self.condition.wanted else "does not match"
            causes.append(f'the label {verb} rule "{self.condition.name}"')
        reason = f"{' and '.join(causes) or 'every code point is in the table'}, so {self.source}"
        return Verdict(
            self.disposition not in _REFUSED, self.disposition, f"{reason} makes the label {self.disposition}"
        )


# Section 7.6.
_DEFAULT_ACTIONS = (
    Action("invalid", "the default action", None, "any-variant", frozenset({"invalid"})),
    Action("blocked", "the default action", None, "any-variant", frozenset({"blocked"})),
    Action("allocatable", "the default action", None, "any-variant", frozenset({"allocatable"})),
    Action("activated", "the default action", None, "all-variants", frozenset({"activated"})),
)


def _lacking_ascii(repertoire: Mapping[str, Entry]) -> list[TableError]:
    """Some registries list only what they add to ASCII. A table of another script has no use for a to z."""
    if any(letter in repertoire for letter in ascii_lowercase):
        return []
    scripts = [unicodedata.name(text[0], "").partition(" ")[0] for text in repertoire if text[0].isalpha()]
    if "LATIN" not in scripts:
        return []
    message = (
        "the table has Latin letters but no ASCII ones, so it refuses every label that has any of a to z. "
        "If it lists only additions to ASCII, add U+0061..U+007A, U+0030..U+0039 and U+002D"
    )
    return [TableError(message)]


class Ruleset(Table):
    """A repertoire and its actions. A text table is a ruleset with no contexts and no actions."""

    def __init__(
        self,
        repertoire: Mapping[str, Entry],
        actions: Sequence[Action] = (),
        warnings: Sequence[TableError] = (),
    ) -> None:
        self.warnings = (*warnings, *_lacking_ascii(repertoire))
        self._repertoire = repertoire
        self._actions = actions
        self._longest = {text[0]: len(text) for text in sorted(repertoire, key=len) if len(text) > 1}

    def judge(self, u_label: str) -> Verdict:
        subject = Subject(u_label)
        types: dict[str, str] = {}  # Each variant type, and the first code points that have it.
        all_mapped = True
        position = 0
        while position < len(u_label):
            text = self._eligible_at(subject, position)
            if isinstance(text, Verdict):
                return text
            # Section 8.1.1: the label is its own variant, with each reflexive mapping applied.
            applied = [
                reflexive
                for reflexive in self._repertoire[text].reflexives
                if reflexive.context is None or reflexive.context.holds(subject)
            ]
            if len(applied) > 1:
                return invalid(f"the table maps {describe(text)} to itself twice (RFC 7940, section 8.4)")
            if not applied:
                all_mapped = False
            elif applied[0].type:
                types.setdefault(applied[0].type, text)
            position += len(text)
        return self._dispose(subject, types, all_mapped)

    def _eligible_at(self, subject: Subject, position: int) -> str | Verdict:
        """Section 8.1: return the longest entry whose context holds, and leave the anchor on it."""
        label = subject.label
        unmet = None
        furthest = min(len(label), position + self._longest.get(label[position], 1))
        for after in range(furthest, position, -1):
            text = label[position:after]
            if entry := self._repertoire.get(text):
                subject.anchor = (position, after)
                if entry.context is None or entry.context.holds(subject):
                    return text
                unmet = text, entry.context
        if unmet is None:
            return invalid(f"{describe(label[position])} at position {position + 1} is not in the table")
        text, context = unmet
        allowed = "allowed only" if context.wanted else "not allowed"
        return invalid(
            f'{describe(text)} at position {position + 1} is {allowed} where rule "{context.name}" matches'
        )

    def _dispose(self, subject: Subject, types: Mapping[str, str], all_mapped: bool) -> Verdict:
        # Section 8.3, step 3: the default actions see only the standard types.
        standard = {each: text for each, text in types.items() if each in _STANDARD_TYPES}
        for actions, seen in ((self._actions, types), (_DEFAULT_ACTIONS, standard)):
            for action in actions:
                if action.is_triggered(subject, seen, all_mapped):
                    return action.verdict(seen)
        return Verdict(True, "valid", "every code point is in the table")
