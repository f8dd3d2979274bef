import pytest

from eppproxy.idn.tables import TableError, script_table


@pytest.mark.parametrize(
    ("script", "label"),
    [
        ("Cyrillic", "пример-24"),
        ("cyrl", "м\u02bcята"),
        ("Cyrillic", "а\u0301"),
        ("Latin", "col·legi"),
        ("Latin", "a\u0353"),
        ("Arabic", "مَثال٢٣"),
        ("Thaana", "ދ٢"),
        ("Devanagari", "क्\u200dष१२"),
        ("Katakana", "コーヒー"),
        ("Japanese", "tシャツの店・々〆"),
        ("Kore", "한국語"),
        ("Chinese", "卡拉ok"),
        ("Canadian_Aboriginal", "ᐃᓄᒃ"),
    ],
)
def test_admitted(script, label):
    assert script_table(script).judge(label).admitted


@pytest.mark.parametrize(
    ("script", "label", "reason"),
    [
        ("Cyrillic", "прuмер", "U+0075 (LATIN SMALL LETTER U) at position 3 is not Cyrillic"),
        ("Latin", "pаypal", "U+0430"),
        ("Latin", "a\u064e", "U+064E"),
        ("Latin", "aー", "U+30FC"),
        ("Latin", "a1\u0353", "U+0353"),
        ("Latin", "é٢", "U+0662"),
        ("Han", "卡拉ok", "U+006F"),
        ("Hiragana", "ひらカナ", "U+30AB"),
        ("Japanese", "é日本", "U+00E9"),
        ("Japanese", "日本한", "U+D55C"),
        ("Japanese", "aー", "only characters that Japanese shares"),
        ("Devanagari", "क१2", "digits of different systems"),
    ],
)
def test_refused(script, label, reason):
    verdict = script_table(script).judge(label)

    assert (verdict.admitted, verdict.disposition) == (False, "invalid")
    assert reason in verdict.reason


@pytest.mark.parametrize("script", ["", "Common", "Zinh", "Klingon", "Latin}|.{", "Кириллица"])
def test_what_is_no_script_is_refused(script):
    with pytest.raises(TableError, match="unknown script"):
        script_table(script)


def test_a_misspelt_script_gets_a_suggestion():
    with pytest.raises(TableError, match='Did you mean "Cyrillic"'):
        script_table("cyrilic")
