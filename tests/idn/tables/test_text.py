import pytest

from eppproxy.idn.tables import TableError, load_table

HEADER = """\
Registry: Example Registry
1600 Example Street
2012-03-29
Reference 1  RFC 20 (USASCII)
Version 1 20130412
Any label with U+00DF blocks its twin.
Code point    Name
"""


def admitted(table, *labels):
    return [label for label in labels if table.judge(label).admitted]


@pytest.mark.parametrize(
    "line",
    [
        "U+00E9",
        "  u+00e9\t# like U+0065",
        "U+00E9 LATIN SMALL LETTER E WITH ACUTE",
        "U+00E9 (é)",
        "U+00E9;LATIN SMALL LETTER E WITH ACUTE",
        "U+00E9 - e with acute",
        "U+00E9 FACE",
        "é U+00E9",
        "0x00E9",
        "00E9",
        "00E9 é",
        "00E9(1);00E9(1);0065(2,3),0065 0301(2)",
        "U+00E9(0);U+00E9(1, 3);",
        "00E9;;",
        '"00E9(1,2);00E9(1);"\t"# as ""e"" is"',
        "U+00E9|U+0065:U+0065-U+0301",
        "U+00E9 | U+0065 | U+00E8",
    ],
)
def test_only_the_first_field_of_an_entry_is_admitted(load, line):
    table = load(f"{HEADER}{line}\nEnd of table\n")

    assert admitted(table, "é", "e", "ß", "\u1600", "\u2012") == ["é"]


def test_a_bare_code_point_may_have_no_digit_or_be_beyond_the_first_plane(load):
    assert admitted(load("FA0E(1);FA0E(1);\nACDC\n20B9F(1);;"), "\ufa0e\uacdc\U00020b9f")


@pytest.mark.parametrize("line", ["U+0061..U+0063", "0061..0063", "U+0061 - U+0063 a to c", "U+0061-U+0063"])
def test_ranges(load, line):
    assert admitted(load(line), "abc", "b", "d") == ["abc", "b"]


@pytest.mark.parametrize(
    "lines", ["U+0067 U+0303", "0067 0303(1);;", "U+0067-U+0303|U+0067", "U+0067-U+0303\nU+0061|U+0061"]
)
def test_a_sequence_does_not_admit_its_parts(load, lines):
    assert admitted(load(lines), "g\u0303", "g", "h", "\u0303") == ["g\u0303"]


def test_a_refusal_names_the_code_point(load):
    reason = load("U+0061").judge("añ").reason

    assert reason == "U+00F1 (LATIN SMALL LETTER N WITH TILDE) at position 2 is not in the table"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "gbk"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_however_it_was_saved(load, encoding, newline):
    table = load(f"U+00E9 # é{newline}U+0061{newline}".encode(encoding))

    assert admitted(table, "éa", "b") == ["éa"]


@pytest.mark.parametrize("before", ["# The first entry", "U+0061"])
@pytest.mark.parametrize(
    "line",
    [
        "U+00G9",
        "U+E9",
        "U+ 00E9",
        "U00E9",
        "\\u00E9",
        "&#xE9;",
        "U+00E9U+00E8",
        "U+00E9, U+00E8",
        "U+00E9 0E8",
        "U+00E0 to U+00E9",
        "U+00E0..",
        "U+00E0 .. 0E9",
        "U+00E9..U+00E0",
        "U+110000",
        "U+00E9|U+00G5",
        "00G9(1);00E9(1);",
        "OOE9(1);00E9(1);",
        "00E9(1;00E9(1);",
        "00E9(1);0G65(1);",
        "0E9",
        "- U+00E9",
        "\x1b[31mU+00E9",
        "\u200b00E9(1);;",
        '"00E9(1);;',
        "Allowed: U+00E9",
        "U+0067-U+0303",
    ],
)
def test_a_malformed_entry_is_an_error_with_its_line(load, before, line):
    with pytest.raises(TableError) as error:
        load(f"{before}\n\n{line}\nU+0062\n")

    assert error.value.line == 3


def test_a_hyphen_is_not_guessed_at(load):
    with pytest.raises(TableError, match=r"Write U\+0061\.\.U\+007A for a range"):
        load("U+00DF|U+0073-U+0073\nU+0061-U+007A")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no code points"),
        (HEADER, "no code points"),
        ("<!DOCTYPE html><pre>U+0061</pre>", "web page"),
        ("<HTML><br>", "web page"),
        (b"<lgr>\xe9</lgr>", "Save the file as UTF-8"),
        (b"\x1f\x8bU+00E9", "gzip"),
    ],
)
def test_a_file_that_is_no_table(load, content, message):
    with pytest.raises(TableError, match=message):
        load(content)


def test_a_missing_file(tmp_path):
    with pytest.raises(TableError, match="no such file"):
        load_table(tmp_path / "absent.txt")
