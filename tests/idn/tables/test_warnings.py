"""Tables that registries publish and that are loaded, with a warning."""

import pytest

from eppproxy.idn.tables import load_table, script_table
from tests.idn.tables.test_lgr import LETTERS, lgr
from tests.outside import shared


def admitted(table, labels):
    return [label for label in labels.split() if table.judge(label).admitted]


def test_a_count_around_the_end():
    table = load_table(shared("data/operator-files/lgr-count-around-end.xml"))

    [warning] = table.warnings
    assert warning.line == 4 and "count around <end>" in str(warning)
    assert admitted(table, "café éa éb éab ébé") == ["café", "éa", "éab"]


@pytest.mark.parametrize("start", ['<start count="1"/>', '<rule count="1+"><start/></rule>'])
def test_a_count_around_the_start(load, start):
    table = load(
        lgr(rules=f'<rule name="r">{start}<char cp="0061"/></rule><action disp="invalid" match="r"/>')
    )

    assert "count around <start>" in str(table.warnings[0])
    assert admitted(table, "ab ba") == ["ba"]


def test_an_anchor_in_an_action_stands_for_any_code_point(load):
    rule = '<rule name="r"><look-behind><char cp="0061"/></look-behind><anchor/></rule>'

    table = load(lgr(rules=rule + '<action disp="invalid" match="r"/>'))

    assert (table.warnings[0].line, "any one code point" in str(table.warnings[0])) == (3, True)
    assert admitted(table, "ab bab ba b") == ["ba", "b"]


def test_or_for_those_that_have_the_rule_as_their_context(load):
    rule = '<rule name="first"><look-behind><start/></look-behind><anchor/></rule>'
    data = LETTERS + '<char cp="00E9" when="first"/>'

    table = load(lgr(data, rule + '<action disp="blocked" match="first"/>'))

    assert admitted(table, "ab éa") == ["ab"]


def test_a_latin_table_without_ascii(load):
    for table in (
        load_table(shared("data/operator-files/table-without-ascii.txt")),
        load(lgr('<char cp="00E9"/><char cp="0030"/>')),
    ):
        [warning] = table.warnings
        assert "a to z" in str(warning) and admitted(table, "café é") == ["é"]


def test_sound_tables_have_none(load):
    published = [
        load_table(shared(f"data/idn-tables/{name}")) for name in ("lgr/ar.xml", "text/rfc4290_de.txt")
    ]

    for table in (*published, load("U+0430..U+044F"), script_table("Latin")):
        assert table.warnings == ()
