"""Reads a Label Generation Ruleset and its repertoire: RFC 7940, sections 4 and 5."""

from collections import defaultdict

from eppproxy.idn.tables.lgr import Entry, Reflexive, Ruleset
from eppproxy.idn.tables.lgr_rules import Rules
from eppproxy.idn.tables.lgr_syntax import (
    Element,
    code_point_range,
    code_points,
    expect,
    fault,
    kind,
    parse,
    required,
    unsupported,
)
from eppproxy.idna2008 import describe


def read_lgr(text: str) -> Ruleset:
    root = parse(text)
    sections = _sections(root)
    listed = [(element, _members(element)) for element in sections.get("data", ())]
    # Rules need the repertoire's tags, and the repertoire's contexts need the rules.
    tagged: defaultdict[str, set[str]] = defaultdict(set)
    governed: defaultdict[str, set[str]] = defaultdict(set)
    for element, members in listed:
        if context := element.get("when") or element.get("not-when"):
            governed[context.strip()].update(filter(None, members))
        for tag in element.get("tag", "").split():
            tagged[tag].update(members)
    rules = Rules(sections.get("rules", ()), tagged, governed)

    repertoire: dict[str, Entry] = {}
    for element, members in listed:
        entry = Entry(rules.context(element), _reflexives(element, members[0], rules))
        for member in members:
            if member in repertoire:
                raise fault(element, f"defines {describe(member) or 'the empty sequence'} a second time")
            repertoire[member] = entry
    # Section 5.3.3: the empty sequence is there only to have variants.
    repertoire.pop("", None)
    if not repertoire:
        raise fault(root, "has no code points in <data>")
    return Ruleset(repertoire, rules.actions, rules.warnings)


def _sections(root: Element) -> dict[str, Element]:
    expect(root, children=True)
    sections: dict[str, Element] = {}
    for section in root:
        if kind(section) not in ("meta", "data", "rules"):
            raise unsupported(section)
        if sections.setdefault(kind(section), section) is not section:
            raise fault(section, "appears a second time")
        expect(section, children=True)
    return sections


def _members(element: Element) -> list[str]:
    if kind(element) == "range":
        expect(element, "first-cp", "last-cp", "when", "not-when", "tag")
        return code_point_range(element, required(element, "first-cp"), required(element, "last-cp"))
    if kind(element) != "char":
        raise unsupported(element)
    expect(element, "cp", "when", "not-when", "tag", children=True)
    text = code_points(element, "cp")
    if len(text) > 1 and element.get("tag"):
        raise fault(element, "is a sequence, so it cannot have a tag (RFC 7940, section 5.5)")
    return [text]


def _reflexives(element: Element, text: str, rules: Rules) -> tuple[Reflexive, ...]:
    """Check every variant, and keep those that bear on the submitted label (section 8.1.1)."""
    reflexives: list[Reflexive] = []
    for variant in element:
        if kind(variant) != "var":
            raise unsupported(variant)
        expect(variant, "cp", "type", "when", "not-when")
        context = rules.context(variant)
        if code_points(variant, "cp") == text:
            if any(earlier.context == context for earlier in reflexives):
                raise fault(variant, f"maps {describe(text)} to itself a second time")
            reflexives.append(Reflexive(variant.get("type", "").strip() or None, context))
    return tuple(reflexives)
