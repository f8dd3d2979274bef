"""IDN tables and the directory, as the configuration names them."""

import pytest

from eppproxy.idn.names import parse

LATIN, CYRILLIC = {"script": "Latin"}, {"script": "Cyrillic"}


def test_tables_zones_and_tags_reach_the_catalogue_in_order(site):
    site.file("es.txt", "".join(f"U+{ord(char):04X}\n" for char in "aonñ"))
    site.write(
        idn={
            "tables": {"es": "es.txt", "latn": LATIN},
            "zones": {".РФ": {"ru": CYRILLIC}},
            "tags": {"verisign": {"es": "SPA", "ru": "RUS"}},
        }
    )

    policy = site.route().policy

    assert policy.offer == ("addlEmail", "idn")
    assert policy.idn.first_admitting(parse("xn--ao-zja.example")) == "es"
    assert policy.idn.first_admitting(parse("xn--caf-dma.example")) == "latn"
    assert policy.idn.first_admitting(parse("xn--e1afmkfd.xn--p1ai")) == "ru"
    assert policy.idn.tag("verisign", "es") == "SPA"


@pytest.mark.parametrize(
    ("change", "error"),
    [
        ({"offer": "idn"}, 'offer: "idn" is offered with no tables'),
        ({"offer": "idn", "idn": {"table": {}}}, 'idn: unknown key "table". Did you mean "tables"?'),
        ({"idn": {"tables": {"es": "absent.xml"}}}, "idn.tables.es: absent.xml: no such file"),
        ({"idn": {"tables": {"es": None}}}, "idn.tables.es"),
        ({"idn": {"tables": {"es": {}}}}, "idn.tables.es: give either a file or a script"),
        (
            {"idn": {"tables": {"ru": {"script": "Cyrilic"}}}},
            'idn.tables.ru.script: unknown script "Cyrilic"',
        ),
        ({"idn": {"zones": {"РФ": {"ru": "absent"}}}}, "idn.zones.РФ.ru: absent: no such file"),
        ({"idn": {"zones": {"a b": {"ru": CYRILLIC}}}}, "idn.zones.a b: this is not a valid name"),
        ({"idn": {"zones": {"рф": {}, "xn--p1ai": {}}}}, "idn.zones.xn--p1ai: this zone is already listed"),
        ({"idn": {"zones": {"рф": {"a": {"scrip": "x"}}}}}, 'idn.zones.рф.a: unknown key "scrip"'),
        (
            {"idn": {"tables": {"latn": LATIN}, "tags": {"afilias": {"latin": "x"}}}},
            'idn.tags.afilias.latin: no table has this name. Did you mean "latn"?',
        ),
        ({"email": {"directory": "."}}, "email.directory: "),
    ],
)
def test_one_mistake_is_one_error(site, change, error):
    assert site.write(**change).error().startswith(error)


def test_a_fault_in_a_table_has_the_tables_own_line(site):
    site.file("es.txt", "U+0061\nU+0062\nU+110000\n")

    [error] = site.write(idn={"tables": {"es": "es.txt"}}).errors()

    assert error.startswith("es.txt:3: idn.tables.es: ")


def test_a_directory_with_no_rows_is_a_warning(site):
    site.file("directory.csv", "address,ascii\n")

    assert "no rows" in site.write(email={"directory": "directory.csv"}).warnings()[0]
