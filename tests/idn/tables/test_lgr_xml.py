"""What an LGR file may contain."""

import pytest

from eppproxy.idn.tables import TableError
from tests.idn.tables.test_lgr import LETTERS, lgr


def fault(load, content):
    with pytest.raises(TableError) as error:
        load(content)
    return f"{error.value.line}: {error.value}"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le"])
def test_however_it_was_saved(load, encoding):
    text = '\n<?xml version="1.0" encoding="utf-8"?>\n<!-- é -->\n' + lgr()

    assert load(text.replace("\n", "\r\n").encode(encoding)).judge("abc").admitted


def test_a_declared_encoding_is_obeyed(load):
    text = '<?xml version="1.0" encoding="ISO-8859-1"?>' + lgr('<char cp="00E9" comment="é"/>')

    assert load(text.encode("latin-1")).judge("é").admitted


def test_any_prefix(load):
    text = '<l:lgr xmlns:l="urn:ietf:params:xml:ns:lgr-1.0"><l:data><l:char cp="00E9"/></l:data></l:lgr>'

    assert load(text).judge("é").admitted


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ('<glyph cp="0061"/>', "<glyph> is not supported in <data>"),
        ('<char xmlns="" cp="0061"/>', "<char> is not supported in <data>"),
        ('<char cp="0061" unless="r"/>', '"unless", which is not supported'),
        ('<char cp="0061"><alias/></char>', "<alias> is not supported in <char>"),
        ('<char cp="0061"><var cp="0062" disp="blocked"/></char>', '"disp", which is not supported'),
        ('<char cp="0061"><var cp="0062" when="r"/></char>', 'the rule "r", which is not defined'),
        ('<char cp="0061"><var cp="0061"/><var cp="0061"/></char>', "to itself a second time"),
        ('<char cp="0061" when="r" not-when="r"/>', 'both "when" and "not-when"'),
        ("<char/>", 'lacks the attribute "cp"'),
        ('<char cp="U+0061"/>', '"U+0061" for a code point'),
        ('<char cp="110000"/>', '"110000" for a code point'),
        ('<char cp="0061 0062" tag="t"/>', "cannot have a tag"),
        ('<range first-cp="0062" last-cp="0061"/>', "runs backwards"),
        (LETTERS + '<char cp="0062"/>', "U+0062 (LATIN SMALL LETTER B) a second time"),
        (LETTERS + "0031", "<data> has text"),
        ("<char>", "not well-formed"),
    ],
)
def test_a_fault_in_the_repertoire_has_its_name_and_line(load, data, message):
    found = fault(load, lgr(data))

    assert found.startswith("2: ")
    assert message in found


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("<script/>", "<script> is not supported in <rules>"),
        ('<rule name="r"><not/></rule>', "<not> is not supported in <rule>"),
        ('<class name="c" property="xx:Y"/>', 'property "xx:Y", which is not supported'),
        ('<class name="c" property="sc:Klingon"/>', 'property "sc:Klingon"'),
        ('<class name="c" property="gc:L}|{"/>', "property"),
        ('<class name="c" property="gc:L">0061</class>', "has text"),
        ('<class name="c"/>', "is empty"),
        ('<class name="c" from-tag="a b"/>', "Give one tag"),
        ('<class name="c">0061</class>' * 2, 'class "c" a second time'),
        ('<union name="c"><class>0061</class></union>', "1, not 2 or more"),
        ('<complement name="c"><any/></complement>', "<any> is not supported in <complement>"),
        ('<rule name="r"><class by-ref="c"/></rule>', 'class "c", which is not defined above'),
        ('<rule name="r"><rule by-ref="r"/></rule>', 'rule "r", which is not defined above'),
        ('<rule name="r"/>' * 2, 'rule "r" a second time'),
        ("<rule/>", 'lacks the attribute "name"'),
        ('<rule name="r"><any count="3:2"/></rule>', 'count="3:2"'),
        ('<rule name="r"><any count="*"/></rule>', 'count="*"'),
        ('<rule name="r"><rule count="2"><anchor/></rule></rule>', "cannot have a count"),
        ('<rule name="r"><any/><start/></rule>', "<start> must come first"),
        ('<rule name="r"><end/><any/></rule>', "<end> must come last"),
        ('<rule name="r"><choice><any/></choice></rule>', "two or more"),
        ('<rule name="r"><char cp=""/></rule>', 'empty "cp"'),
        ('<rule name="r"><look-ahead><any/></look-ahead></rule>', "no <anchor>"),
        ('<rule name="r"><look-ahead><anchor/></look-ahead></rule>', "cannot hold an <anchor>"),
        ('<action disp="invalid" match="r"/><rule name="r"/>', "not defined above"),
        ('<action disp="invalid" any-variant=""/>', 'empty "any-variant"'),
        ('<action disp="invalid" any-variant="a" all-variants="b"/>', "Keep one"),
        ("</rules><rules>", "<rules> appears a second time"),
    ],
)
def test_a_fault_in_the_rules_has_its_name_and_line(load, rules, message):
    found = fault(load, lgr(rules=rules))

    assert found.startswith("3: ")
    assert message in found


def test_other_xml_is_not_an_lgr(load):
    assert "urn:ietf:params:xml:ns:lgr-1.0" in fault(load, '<lgr xmlns="urn:example:draft"/>')
    assert "no code points" in fault(load, lgr(""))


def test_entities_are_never_expanded(load):
    text = '<?xml version="1.0"?>\n<!-- a -->\n<!DOCTYPE lgr [<!ENTITY a "0061">]>' + lgr('<char cp="&a;"/>')

    assert fault(load, text) == "3: a DOCTYPE is not supported in an LGR. Remove it"
