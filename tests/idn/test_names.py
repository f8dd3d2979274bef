import subprocess
import sys

import idna
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eppproxy.idn.names import InvalidName, check_uname, is_idn, parse, parse_either


def ace(u_label):
    return "xn--" + u_label.encode("punycode").decode()


def test_a_name_has_both_forms():
    name = parse("XN--Espaol-zwa.CO.xn--p1ai")

    assert (name.a_name, name.u_name) == ("xn--espaol-zwa.co.xn--p1ai", "español.co.рф")
    assert (name.a_label, name.u_label, name.zone) == ("xn--espaol-zwa", "español", "co.xn--p1ai")
    assert parse_either("Español.co.рф") == name


def test_sharp_s_is_kept():
    assert parse_either("faß.de").a_name == "xn--fa-hia.de"


def test_a_character_newer_than_the_interpreter_is_judged_by_the_idna_package():
    assert parse(ace("\U00031350")).u_label == "\U00031350"  # Unicode 15


def test_only_the_registered_label_makes_an_idn():
    assert is_idn("Xn--espaol-zwa.example")
    assert not is_idn("example.xn--p1ai")


@pytest.mark.parametrize(
    ("label", "reason"),
    [
        ("español", "U+00F1 (LATIN SMALL LETTER N WITH TILDE); send it in A-labels"),
        ("", "empty"),
        ("a_b", "U+005F"),
        ("xn--", "Punycode"),
        ("xn--abc-", "Punycode"),
        ("xn---bbk", "Punycode"),
        ("xn--" + "9" * 50 + "a", "Punycode"),
        (ace("a☃"), "U+2603 (SNOWMAN) is not allowed by IDNA2008"),
        (ace("É"), "U+00C9"),
        (ace("e\u0301"), "Form C"),
        (ace("-é"), "starts or ends with a hyphen"),
        (ace("éa--b"), "third and fourth"),
        ("ab--c", "third and fourth"),
        (ace("\u0301a"), "combining mark U+0301"),
        (ace("a\u200db"), "U+200D (ZERO WIDTH JOINER) breaks its CONTEXTJ rule"),
        (ace("\U00017000\u200d"), "CONTEXTJ"),
        (ace("a·b"), "U+00B7 (MIDDLE DOT) breaks its CONTEXTO rule"),
        (ace("1א"), "Bidi Rule 1"),
        ("1a." + ace("א"), "Bidi Rule 1"),
        (ace("אaא"), "U+0061 (LATIN SMALL LETTER A) cannot be in a right-to-left label"),
        (ace("א\u02b9"), "Bidi Rule 3"),
        (ace("ب1٢"), "Bidi Rule 4"),
        (ace("aאa"), "Bidi Rule 5"),
        (ace("a\u02b9") + "." + ace("א"), "Bidi Rule 6"),
        (ace("é" + "a" * 56), "longer than 63"),
        (".".join(["a" * 61] * 4), "longer than 253"),
    ],
)
def test_a_refusal_names_the_code_point_or_rule(label, reason):
    with pytest.raises(InvalidName) as refusal:
        parse(f"{label}.example")

    assert reason in str(refusal.value)


@pytest.mark.parametrize("uname", ["español.рф", "español.xn--p1ai", "ESPAñOL.рф"])
def test_a_uname_may_spell_the_zone_either_way(uname):
    assert check_uname(parse("xn--espaol-zwa.xn--p1ai"), uname) is None


@pytest.mark.parametrize(
    ("uname", "reason"),
    [
        ("espan\u0303ol.example", "uname is not in Unicode Normalization Form C"),
        ("españa.example", "maps to xn--espaa-rta.example, not to xn--espaol-zwa.example"),
        ("español.test", "maps to"),
        ("español", "maps to"),
        ("espaÑol.example", "U+00D1"),
        ("", "empty"),
    ],
)
def test_a_uname_that_does_not_map(uname, reason):
    with pytest.raises(InvalidName) as refusal:
        check_uname(parse("xn--espaol-zwa.example"), uname)

    assert reason in str(refusal.value)


@given(
    st.lists(
        st.text("al1-é·אבب٢۲\u05b0\u0301\u02b9\u200c\u200dक\u094d・カ☃", min_size=1, max_size=5), min_size=10
    )
)
def test_single_labels_get_the_verdict_of_the_idna_package(labels):
    for label in labels:
        try:
            expected = idna.alabel(label).decode()
        except idna.IDNAError:
            with pytest.raises(InvalidName):
                parse_either(label)
        else:
            assert parse_either(label).a_label == expected
            assert parse(expected).u_label == label


def test_the_first_name_imports_nothing_since_no_file_descriptor_may_be_left():
    script = """
import sys
from eppproxy.idn import flows, names, tables
from eppproxy.mail import address
before = set(sys.modules)
for name in ("xn--bcher-kva.example", "☃.example", "l·l.example", "مصر.example", "a\u200db.example"):
    names.parse_if_valid(name)
    tables.script_table("Latin").judge(name)
address.validate("麥克風@bücher.example")
print(set(sys.modules) - before)
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "set()\n"
