"""Reads an LGR's rules and actions: RFC 7940, sections 6.3, 6.4 and 7."""

import re
from collections.abc import Iterable, Mapping, Set
from dataclasses import replace
from typing import NamedTuple, get_args

from eppproxy.idn.tables import matching
from eppproxy.idn.tables.lgr import Action, Condition, Trigger
from eppproxy.idn.tables.lgr_classes import CLASS_ELEMENTS, Classes
from eppproxy.idn.tables.lgr_syntax import (
    Element,
    at_most_one,
    code_points,
    expect,
    fault,
    kind,
    required,
    unsupported,
)
from eppproxy.idn.tables.verdict import TableError

_TRIGGERS: tuple[Trigger, ...] = get_args(Trigger)
_POSITIONS = {"start": matching.start, "end": matching.end, "anchor": matching.anchor}
_LOOKS = {"look-behind": matching.look_behind, "look-ahead": matching.look_ahead}
_COUNT = re.compile(r"([0-9]{1,9})(?:(\+)|:([0-9]{1,9}))?")


class _Rule(NamedTuple):
    operator: matching.Operator
    positional: frozenset[str] = frozenset()
    """Which of start, end, anchor and the look-arounds it holds, at any depth."""


class Rules:
    """The children of a `rules` element, read in order: nothing may refer to what comes after it."""

    def __init__(
        self,
        elements: Iterable[Element],
        tagged: Mapping[str, Set[str]],
        governed: Mapping[str, Set[str]] | None = None,
    ) -> None:
        """`tagged` has the code points with each tag, and `governed` those with each rule as context."""
        self._governed = governed or {}
        self.warnings: list[TableError] = []
        self._classes = Classes(tagged)
        self._named: dict[str, _Rule] = {}
        self.actions: list[Action] = []
        for element in elements:
            if kind(element) in CLASS_ELEMENTS:
                self._classes.declare(element)
            elif kind(element) == "rule":
                self._declare(element)
            elif kind(element) == "action":
                self.actions.append(self._action(element))
            else:
                raise unsupported(element)

    def context(self, element: Element) -> Condition | None:
        """Return the `when` or `not-when` of a char, range or var (section 5.2)."""
        return self._condition(element, "when", "not-when")

    def _condition(self, element: Element, positive: str, negative: str) -> Condition | None:
        attribute = at_most_one(element, positive, negative)
        if attribute is None:
            return None
        rule = self._referred(element, attribute)
        return Condition(required(element, attribute), rule.operator, attribute == positive)

    def _referred(self, element: Element, attribute: str) -> _Rule:
        name = required(element, attribute)
        if name not in self._named:
            where = "" if attribute.endswith("when") else " above it"
            raise fault(element, f'refers to the rule "{name}", which is not defined{where}')
        return self._named[name]

    def _action(self, element: Element) -> Action:
        expect(element, "disp", "match", "not-match", *_TRIGGERS)
        condition = self._condition(element, "match", "not-match")
        if condition and "anchor" in self._named[condition.name].positional:
            condition = self._anchored_anywhere(element, condition)
        trigger = at_most_one(element, *_TRIGGERS)
        types = frozenset(required(element, trigger).split() if trigger else ())
        disposition = required(element, "disp")
        if not disposition or (trigger and not types):
            raise fault(element, f'has an empty "{trigger if disposition else "disp"}"')
        return Action(disposition, f"action {len(self.actions) + 1}", condition, trigger, types)

    def _anchored_anywhere(self, action: Element, condition: Condition) -> Condition:
        """Section 6.4.1 gives an anchor no meaning in an action, yet published LGRs have one there."""
        anchors = self._governed.get(condition.name, frozenset())
        meaning = "each code point that has the rule as its context" if anchors else "any one code point"
        problem = (
            f'uses the rule "{condition.name}", whose <anchor> RFC 7940, section 6.4.1, allows only in a '
            f"when or not-when. The anchor is taken to stand for {meaning}"
        )
        self.warnings.append(fault(action, problem))
        return replace(condition, rule=matching.at_any(condition.rule, anchors))

    def _declare(self, element: Element) -> None:
        expect(element, "name", children=True)
        name = required(element, "name")
        if name in self._named:
            raise fault(element, f'defines the rule "{name}" a second time')
        rule = self._group(element)
        if not rule.positional.isdisjoint(_LOOKS) and "anchor" not in rule.positional:
            raise fault(element, f'"{name}" has a look-ahead or look-behind, but no <anchor>')
        self._named[name] = rule

    def _group(self, element: Element) -> _Rule:
        """Read an element's children: alternatives in a choice, a sequence anywhere else."""
        parts = [self._counted(child) for child in element]
        operators = [part.operator for part in parts]
        positional = frozenset[str]().union(*(part.positional for part in parts))
        if kind(element) == "choice":
            if len(parts) < 2:
                raise fault(element, "needs two or more alternatives")
            return _Rule(matching.choice(operators), positional)
        for index, child in enumerate(element):
            if kind(child) in ("start", "look-behind") and index > 0:
                raise fault(child, f"must come first in <{kind(element)}>")
            if kind(child) in ("end", "look-ahead") and index < len(parts) - 1:
                raise fault(child, f"must come last in <{kind(element)}>")
        return _Rule(matching.sequence(operators), positional)

    def _counted(self, element: Element) -> _Rule:
        """Section 6.3.3."""
        rule = self._operator(element)
        count = element.get("count")
        if count is None:
            return rule
        if undefined := rule.positional - {"start", "end"}:
            raise fault(element, f"cannot have a count, since it holds <{min(undefined)}>")
        if rule.positional:
            # ICANN's Arabic LGRs of 2020 to 2022 have this form, and ICANN's own tools run them.
            problem = (
                f"has a count around <{min(rule.positional)}>, which RFC 7940, section 6.3.3, forbids. "
                "It is repeated as in a regular expression"
            )
            self.warnings.append(fault(element, problem))
        if found := _COUNT.fullmatch(count.strip()):
            least = int(found[1])
            most = None if found[2] else int(found[3] or least)
            if most is None or most >= max(least, 1):
                return _Rule(matching.repeat(rule.operator, least, most), rule.positional)
        raise fault(element, f'has count="{count}". Write it like 2, 0+ or 1:3')

    def _operator(self, element: Element) -> _Rule:
        name = kind(element)
        if name in CLASS_ELEMENTS:
            return _Rule(matching.one_of(self._classes.read(element, "count")))
        if name in _POSITIONS:
            expect(element, "count")
            return _Rule(_POSITIONS[name], frozenset({name}))
        if name in _LOOKS:
            expect(element, children=True)
            inner = self._group(element)
            if "anchor" in inner.positional:
                raise fault(element, "cannot hold an <anchor>")
            return _Rule(_LOOKS[name](inner.operator), inner.positional | {name})
        if name == "any":
            expect(element, "count")
            return _Rule(matching.anything)
        if name == "char":
            expect(element, "cp", "count")
            if not (text := code_points(element, "cp")):
                raise fault(element, 'has an empty "cp" in a rule')
            return _Rule(matching.literal(text))
        if name == "rule" and "by-ref" in element.attrib:
            expect(element, "by-ref", "count")
            return self._referred(element, "by-ref")
        if name in ("rule", "choice"):
            expect(element, "count", children=True)
            return self._group(element)
        raise unsupported(element)
