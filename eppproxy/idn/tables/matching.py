"""The match operators of RFC 7940, sections 6.3 and 6.4.

An operator takes the positions in the label where it may start and returns those where it can end. A
set of positions is the bits of an integer. All alternatives advance together, so nothing backtracks and
no label can make nested counts, such as those of section 6.3.8, take exponential time.
"""

from collections.abc import Callable, Collection, Sequence

CharacterClass = Callable[[str], bool]


class Subject:
    """A label being judged, and the span of it that the anchor stands for."""

    __slots__ = ("_members", "anchor", "everywhere", "label")

    def __init__(self, label: str) -> None:
        self.label = label
        self.everywhere = (2 << len(label)) - 1
        self.anchor = (0, 0)
        self._members: dict[CharacterClass, int] = {}

    def members(self, contains: CharacterClass) -> int:
        """Return the positions of the label's characters that are in a class."""
        if contains not in self._members:
            self._members[contains] = sum(1 << at for at, each in enumerate(self.label) if contains(each))
        return self._members[contains]


Operator = Callable[[Subject, int], int]


def matches(rule: Operator, subject: Subject) -> bool:
    """A rule may match anywhere in the label, unless it says otherwise (section 6.3.8)."""
    return bool(rule(subject, subject.everywhere))


def start(subject: Subject, positions: int) -> int:
    return positions & 1


def end(subject: Subject, positions: int) -> int:
    return positions & (1 << len(subject.label))


def anything(subject: Subject, positions: int) -> int:
    return (positions << 1) & subject.everywhere


def anchor(subject: Subject, positions: int) -> int:
    first, after = subject.anchor
    return (positions >> first & 1) << after


def at_any(operator: Operator, anchors: Collection[str]) -> Operator:
    """Try the anchor on each of these code points and sequences in the label, or with none, on every one."""

    def advance(subject: Subject, positions: int) -> int:
        reached, label = 0, subject.label
        for text in anchors or set(label):
            first = label.find(text)
            while first >= 0:
                subject.anchor = (first, first + len(text))
                reached |= operator(subject, positions)
                first = label.find(text, first + 1)
        return reached

    return advance


def one_of(contains: CharacterClass) -> Operator:
    return lambda subject, positions: (positions & subject.members(contains)) << 1


def literal(text: str) -> Operator:
    return sequence([one_of(character.__eq__) for character in text])


def sequence(operators: Sequence[Operator]) -> Operator:
    def advance(subject: Subject, positions: int) -> int:
        for operator in operators:
            if not (positions := operator(subject, positions)):
                break
        return positions

    return advance


def choice(operators: Sequence[Operator]) -> Operator:
    def advance(subject: Subject, positions: int) -> int:
        reached = 0
        for operator in operators:
            reached |= operator(subject, positions)
        return reached

    return advance


def repeat(operator: Operator, least: int, most: int | None) -> Operator:
    def advance(subject: Subject, positions: int) -> int:
        # After more rounds than the label has characters, another round changes nothing.
        enough = len(subject.label) + 1
        for _ in range(min(least, enough)):
            positions = operator(subject, positions)
        reached = positions
        for _ in range(enough if most is None else most - least):
            if not (positions := operator(subject, positions) & ~reached):
                break
            reached |= positions
        return reached

    return advance


def look_behind(operator: Operator) -> Operator:
    return lambda subject, positions: positions & operator(subject, subject.everywhere)


def look_ahead(operator: Operator) -> Operator:
    def advance(subject: Subject, positions: int) -> int:
        reached = 0
        while positions:
            lowest = positions & -positions
            positions ^= lowest
            if operator(subject, lowest):
                reached |= lowest
        return reached

    return advance
