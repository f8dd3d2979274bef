import pytest

from tests.config.site import TEXT
from tests.outside import shared


def test_a_no_break_space_is_named_on_its_own_line(site):
    site.file("eppproxy.yaml", shared("data/operator-files/no-break-space.yaml").read_bytes())

    [error] = site.errors()

    assert error.startswith("eppproxy.yaml:1: there is a no-break space (U+00A0)")


@pytest.mark.parametrize("character", "\u00a0\u00ad\u200b\u200d\u200e\u2028\u202f\u2060\u3000\u3164\ufeff")
@pytest.mark.parametrize("line", ["     {}ca: ca.pem", "      ca:{}ca.pem", "      ca: ca.pem{} # note"])
def test_any_invisible_character_is_named_wherever_it_is(site, character, line):
    site.file("eppproxy.yaml", TEXT.replace("      ca: ca.pem", line.format(character)))

    [error] = site.errors()

    assert error.startswith("eppproxy.yaml:5: ") and f"U+{ord(character):04X}" in error


def test_a_file_indented_with_them_does_not_fill_the_screen(site):
    site.file("eppproxy.yaml", TEXT.replace("  ", "\u00a0 ") * 3)

    assert "17 more lines" in site.errors()[-1]


def test_comments_and_the_joiners_of_a_script_are_let_be(site):
    text = "# a\u00a0note\nkey_password: نامه\u200cای # it's\u200b"

    assert site.append(text, indent=6).warnings() == []


def test_one_between_quotes_is_kept_with_a_warning(site):
    site.append("key_password: 'a #\u00a0b'", indent=6)

    assert site.route().listen.key_password.get_secret_value() == "a #\u00a0b"
    assert site.warnings() == ["the quoted text has a no-break space (U+00A0). Remove it, unless it is meant"]
