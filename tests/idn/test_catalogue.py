import pytest

from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.names import parse_either as name
from eppproxy.idn.tables import script_table

LATIN, CYRILLIC, GREEK = map(script_table, ("Latin", "Cyrillic", "Greek"))


def test_a_catalogue_with_no_table_is_false():
    assert not Catalogue()
    assert not Catalogue(zones={"example": {}}, tags={"verisign": {"es": "SPA"}})
    assert Catalogue({"latn": LATIN})
    assert Catalogue(zones={"example": {"latn": LATIN}})


def test_the_longest_zone_of_whole_labels_wins():
    catalogue = Catalogue(
        {"default": LATIN}, {"example": {"top": LATIN}, "co.example": {"co": LATIN}, "closed.example": {}}
    )

    assert list(catalogue.tables_for(name("é.co.example"))) == ["co"]
    assert list(catalogue.tables_for(name("é.shop.co.example"))) == ["co"]
    assert list(catalogue.tables_for(name("é.taco.example"))) == ["top"]
    assert list(catalogue.tables_for(name("co.example"))) == ["top"]
    assert list(catalogue.tables_for(name("é.closed.example"))) == []
    assert list(catalogue.tables_for(name("é.test"))) == ["default"]


def test_a_zone_may_be_written_in_either_form():
    for zone in ("рф", ".XN--P1AI", "xn--p1ai."):
        assert Catalogue(zones={zone: {"cyrl": CYRILLIC}}).first_admitting(name("пример.рф")) == "cyrl"


def test_the_first_table_that_admits_the_label_is_chosen():
    catalogue = Catalogue({"latn": LATIN, "ru": CYRILLIC, "bg": CYRILLIC})

    assert catalogue.first_admitting(name("пример.example")) == "ru"
    assert catalogue.first_admitting(name("δοκιμή.example")) is None


def test_a_vendors_tag_follows_from_the_table_id_unless_mapped():
    catalogue = Catalogue({"es": LATIN, "el": GREEK}, tags={"verisign": {"es": "SPA"}})

    assert catalogue.tag("verisign", "es") == "SPA"
    assert catalogue.tag("afilias", "es") == "es"
    assert catalogue.table_for_tag("verisign", name("ñ.example"), "spa") == "es"
    assert catalogue.table_for_tag("verisign", name("δ.example"), "GRE") == "el"
    assert catalogue.table_for_tag("verisign", name("ñ.example"), "es") is None


def test_of_tables_that_share_a_tag_the_one_that_admits_the_label_is_meant():
    tags = {"verisign": {"sr-latn": "SCC", "sr-cyrl": "SCC"}}
    catalogue = Catalogue({"sr-latn": LATIN, "sr-cyrl": CYRILLIC}, tags=tags)

    assert catalogue.table_for_tag("verisign", name("ђак.example"), "SCC") == "sr-cyrl"
    assert catalogue.table_for_tag("verisign", name("δ.example"), "SCC") == "sr-latn"


@pytest.mark.parametrize(
    ("table", "verisign", "tango"),
    [
        ("de", "GER", "de"),
        ("zh-Hant", "CHI", "zh-Hant"),
        ("RU", "RUS", "RU"),
        ("deu", "GER", "deu"),
        ("spa", "SPA", "spa"),
        ("jpan", "JPN", "Jpan"),
        ("und-Latn", None, "Latn"),
        ("extended_latin", None, None),
        ("main", None, None),
    ],
)
def test_a_table_whose_id_suggests_no_tag_gets_a_warning(table, verisign, tango):
    catalogue = Catalogue(zones={"example": {table: LATIN}})

    for vendor, tag in (("verisign", verisign), ("tango", tango), ("ari", table), ("idn-1.0", table)):
        assert catalogue.tag(vendor, table) == (tag or table)
        assert [f'"{table}"' in warning for warning in catalogue.tag_warnings(vendor)] == (
            [] if tag else [True]
        )


def test_a_table_that_the_vendor_has_a_tag_for_is_preferred():
    tables = {"extended_latin": LATIN, "de": LATIN}
    tagged = Catalogue(tables, tags={"verisign": {"extended_latin": "ENG"}})

    assert Catalogue(tables).first_admitting(name("ü.example"), "verisign") == "de"
    assert tagged.first_admitting(name("ü.example"), "verisign") == "extended_latin"
    assert not tagged.tag_warnings("verisign")
