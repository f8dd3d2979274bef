"""Reads an LGR's character classes: RFC 7940, section 6.2."""

from collections.abc import Callable, Mapping, Set

import regex

from eppproxy.idn.tables.lgr_syntax import (
    Element,
    at_most_one,
    code_point_range,
    expect,
    fault,
    kind,
    required,
    unsupported,
)
from eppproxy.idn.tables.matching import CharacterClass

# Section 6.2.5: how many operands each operator takes (None: two or more), and what it makes of them.
_SET_OPERATORS: dict[str, tuple[int | None, Callable[[list[bool]], bool]]] = {
    "complement": (1, lambda member: not member[0]),
    "union": (None, any),
    "intersection": (2, all),
    "difference": (2, lambda member: member[0] and not member[1]),
    "symmetric-difference": (2, lambda member: member[0] != member[1]),
}
CLASS_ELEMENTS = ("class", *_SET_OPERATORS)

_PROPERTY = regex.compile(r"([A-Za-z_]+):([A-Za-z0-9_.]+)")


class Classes:
    """The named classes seen so far; a class may refer only to an earlier one (section 6.2.1)."""

    def __init__(self, tagged: Mapping[str, Set[str]]) -> None:
        self._tagged = tagged
        self._named: dict[str, CharacterClass] = {}

    def declare(self, element: Element) -> None:
        name = required(element, "name")
        if name in self._named:
            raise fault(element, f'defines the class "{name}" a second time')
        self._named[name] = self.read(element, "name")

    def read(self, element: Element, *also: str) -> CharacterClass:
        """Read a class, which may also have the given attributes where it stands."""
        if kind(element) == "class":
            return self._simple(element, also)
        if kind(element) not in _SET_OPERATORS:
            raise unsupported(element)
        expect(element, *also, children=True)
        arity, combine = _SET_OPERATORS[kind(element)]
        operands = [self.read(child) for child in element]
        if len(operands) != (arity or max(2, len(operands))):
            raise fault(
                element, f"has the wrong number of classes: {len(operands)}, not {arity or '2 or more'}"
            )
        return lambda character: combine([operand(character) for operand in operands])

    def _simple(self, element: Element, also: tuple[str, ...]) -> CharacterClass:
        source = at_most_one(element, "by-ref", "from-tag", "property")
        expect(element, "by-ref", "from-tag", "property", *also, text=source is None)
        if source is None:
            return _listed(element).__contains__
        value = required(element, source)
        if source == "property":
            return _with_property(element, value)
        if source == "from-tag":
            if len(value.split()) != 1:
                raise fault(element, f'has from-tag="{value}". Give one tag')
            # Section 6.2.2: a tag that nothing has is the empty set, not an error.
            return self._tagged.get(value, frozenset()).__contains__
        if value not in self._named:
            raise fault(element, f'refers to the class "{value}", which is not defined above it')
        return self._named[value]


def _listed(element: Element) -> set[str]:
    members: set[str] = set()
    for item in (element.text or "").split():
        first, hyphen, last = item.partition("-")
        members.update(code_point_range(element, first, last if hyphen else first))
    if not members:
        raise fault(element, "is empty. Give it code points, by-ref, from-tag or property")
    return members


def _with_property(element: Element, value: str) -> CharacterClass:
    if found := _PROPERTY.fullmatch(value):
        try:
            pattern = regex.compile(rf"\p{{{found[1]}={found[2]}}}")
        except regex.error:
            pass
        else:
            return lambda character: pattern.match(character) is not None
    raise fault(element, f'has the Unicode property "{value}", which is not supported')
