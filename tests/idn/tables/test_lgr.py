"""What an LGR means. Section numbers are RFC 7940's."""

import pytest

LETTERS = '<range first-cp="0061" last-cp="007A"/>'


def lgr(data=LETTERS, rules=""):
    return f'<lgr xmlns="urn:ietf:params:xml:ns:lgr-1.0">\n<data>{data}</data>\n<rules>{rules}</rules></lgr>'


def char(text, attributes="", reflexive=None):
    cp = " ".join(f"{ord(each):04X}" for each in text)
    variant = "" if reflexive is None else f'<var cp="{cp}" {reflexive}/>'
    return f'<char cp="{cp}" {attributes}>{variant}</char>'


def admitted(table, labels):
    return " ".join(label for label in labels.split() if table.judge(label).admitted)


def dispositions(table, labels):
    return " ".join(table.judge(label).disposition for label in labels.split())


def test_a_sequence_does_not_admit_its_parts(load):
    table = load(lgr(LETTERS + char("l·l")))

    assert admitted(table, "al·la a·l l· l·l·l") == "al·la"


def test_the_longest_sequence_is_taken_and_never_given_back(load):
    table = load(lgr(char("a") + char("ab") + char("bc")))

    assert admitted(table, "aab bca abc") == "aab bca"


def test_a_sequence_out_of_context_falls_back_to_a_shorter_one(load):
    last = '<rule name="last"><anchor/><look-ahead><end/></look-ahead></rule>'
    table = load(lgr(char("a") + char("ab", 'when="last"') + char("bc"), last))

    assert admitted(table, "ab abc aba") == "ab abc"


def test_the_anchor_is_one_occurrence(load):
    rule = """<rule name="before-greek">
      <anchor/><look-ahead><class property="sc:Grek"/></look-ahead></rule>"""
    table = load(lgr(LETTERS + char("α") + char("͵", 'when="before-greek"'), rule))

    assert table.judge("͵α͵α").admitted
    assert table.judge("͵α͵a").reason == (
        'U+0375 (GREEK LOWER NUMERAL SIGN) at position 3 is allowed only where rule "before-greek" matches'
    )


def test_a_look_behind_may_have_any_length(load):
    rule = f"""<rule name="r">
      <look-behind>{char("a")}<class count="0+">0062-0063</class></look-behind><anchor/></rule>"""
    table = load(lgr(LETTERS + char("é", 'not-when="r"'), rule))

    assert admitted(table, "é aé abcbé abdé éab") == "é abdé éab"


def test_a_context_with_no_anchor_is_the_whole_label(load):
    digits = '<range first-cp="0030" last-cp="0039" tag="x digit" not-when="two"/>'
    rule = '<rule name="two"><class from-tag="digit"/><any count="0+"/><class from-tag="digit"/></rule>'

    assert admitted(load(lgr(LETTERS + digits, rule)), "a1 1ab2 12") == "a1"


AB, BC = "<class>0061 0062</class>", "<class>0062-0063</class>"


@pytest.mark.parametrize(
    ("definition", "members"),
    [
        (f"<union>{AB}{BC}<class>00E9</class></union>", "a b c é"),
        (f"<intersection>{AB}{BC}</intersection>", "b"),
        (f"<difference>{AB}{BC}</difference>", "a"),
        (f"<symmetric-difference>{AB}{BC}</symmetric-difference>", "a c"),
        (f'<complement><union>{BC}<class property="sc:Deva"/></union></complement>', "a é ب ŉ"),
        ('<class by-ref="named"/>', "é"),
        ('<class from-tag="unused"/>', ""),
        ('<class property="gc:M"/>', "\u094d"),
        ('<class property="gc:Lo"/>', "ب क"),
        ('<class property="ccc:9"/>', "\u094d"),
        ('<class property="bc:AL"/>', "ب"),
        ('<class property="jt:D"/>', "ب"),
        ('<class property="InSC:Consonant"/>', "क"),
        ('<class property="Dep:Y"/>', "ŉ"),
    ],
)
def test_classes(load, definition, members):
    everything = "a b c é ب क \u094d ŉ"
    rules = f"""<class name="named">00E9</class><rule name="r">{definition}</rule>
      <action disp="invalid" not-match="r"/>"""

    assert admitted(load(lgr("".join(map(char, everything.split())), rules)), everything) == members


@pytest.mark.parametrize(
    ("count", "expected"),
    [
        ("2", "xabab"),
        ("0+", "x xab xabab xababab"),
        ("2+", "xabab xababab"),
        ("0:1", "x xab"),
        ("999999", ""),
    ],
)
def test_counts(load, count, expected):
    rules = f"""<rule name="r"><start/><any/>{char("ab", f'count="{count}"')}<end/></rule>
      <action disp="invalid" not-match="r"/>"""

    assert admitted(load(lgr(rules=rules)), "x xa xab xabab xababab") == expected


def test_nested_counts_do_not_backtrack(load):
    rules = f"""<rule name="word">{char("a", 'count="1+"')}</rule>
      <rule name="r"><start/>
        <choice count="0+"><rule by-ref="word" count="0+"/>{char("aa")}</choice>{char("a")}<end/></rule>
      <action disp="invalid" not-match="r"/>"""

    assert dispositions(load(lgr(rules=rules)), f"{'a' * 63} {'a' * 62}b") == "valid invalid"


def test_the_first_action_triggered_decides(load):
    rules = f"""<rule name="x">{char("x")}</rule><rule name="y">{char("y")}</rule>
      <action disp="blocked" match="x"/><action disp="on-review" match="y"/><action disp="allocatable"/>"""
    table = load(lgr(rules=rules))

    assert dispositions(table, "yx y a") == "blocked on-review allocatable"
    assert admitted(table, "yx y a") == "y a"
    assert table.judge("x").reason == 'the label matches rule "x", so action 1 makes the label blocked'


@pytest.mark.parametrize(
    ("trigger", "expected"),
    [
        ('any-variant="p"', "a ab ac ad"),
        ('all-variants="p"', "a ac ad"),
        ('all-variants="p q"', "a ab ac ad b"),
        ('only-variants="p"', "a ad"),
        ('any-variant="p" match="c"', "ac"),
    ],
)
def test_reflexive_variants_trigger_actions(load, trigger, expected):
    data = char("a", "", 'type="p"') + char("b", "", 'type="q"') + char("c") + char("d", "", "")
    rules = f'<rule name="c">{char("c")}</rule><action disp="valid" {trigger}/><action disp="invalid"/>'

    assert admitted(load(lgr(data, rules)), "a ab ac ad b c") == expected


def test_default_actions_see_only_the_standard_types(load):
    types = {"i": "invalid", "b": "blocked", "l": "allocatable", "c": "activated", "o": "other"}
    table = load(lgr("".join(char(letter, "", f'type="{kind}"') for letter, kind in types.items())))

    assert dispositions(table, "bi lb cl co o") == "invalid blocked allocatable activated valid"


def test_other_variants_do_not_bear_on_the_label(load):
    data = """<char cp="0061"><var cp="0062" type="blocked"/><var cp=""/></char>
      <char cp=""><var cp="0061" type="invalid"/></char>"""

    assert dispositions(load(lgr(data)), "a b") == "valid invalid"


EDGES = """<rule name="first"><look-behind><start/></look-behind><anchor/></rule>
  <rule name="last"><anchor/><look-ahead><end/></look-ahead></rule>"""


def test_a_reflexive_variant_exists_only_in_its_context(load):
    table = load(lgr(LETTERS + char("éé", "", 'type="blocked" when="last"'), EDGES))

    assert dispositions(table, "aéé ééa") == "blocked valid"


def test_two_reflexive_variants_at_one_place_are_an_error(load):
    twice = '<char cp="00E9"><var cp="00E9" when="first"/><var cp="00E9" when="last"/></char>'
    table = load(lgr(LETTERS + twice, EDGES))

    assert admitted(table, "éa aé é") == "éa aé"
    assert "section 8.4" in table.judge("é").reason
