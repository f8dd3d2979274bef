"""The operators, against the regular expressions that RFC 7940 defines them by."""

import itertools
import re

from hypothesis import given
from hypothesis import strategies as st

from eppproxy.idn.tables import matching

LABELS = ["".join(letters) for length in range(5) for letters in itertools.product("ab", repeat=length)]


def joined(combine, separator):
    return lambda parts: (combine([each for each, _ in parts]), f"(?:{separator.join(p for _, p in parts)})")


def repeated(part, least, more):
    most = None if more is None else least + more
    return matching.repeat(part[0], least, most), f"(?:{part[1]}){{{least},{'' if most is None else most}}}"


RULES = st.recursive(
    st.sampled_from(
        [(matching.anything, "."), *((matching.literal(text), text) for text in ("a", "b", "ab"))]
    ),
    lambda inner: st.one_of(
        st.lists(inner, min_size=2, max_size=3).map(joined(matching.sequence, "")),
        st.lists(inner, min_size=2, max_size=3).map(joined(matching.choice, "|")),
        st.builds(repeated, inner, st.integers(0, 2), st.none() | st.integers(0, 2)),
    ),
    max_leaves=5,
)


@given(RULES)
def test_a_rule_matches_what_its_regular_expression_does(rule):
    operator, pattern = rule
    whole = matching.sequence([matching.start, operator, matching.end])

    for label in LABELS:
        assert matching.matches(operator, matching.Subject(label)) == bool(re.search(pattern, label))
        assert matching.matches(whole, matching.Subject(label)) == bool(re.fullmatch(pattern, label))
