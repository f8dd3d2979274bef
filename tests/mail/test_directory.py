import pytest

from eppproxy.mail.directory import Directory, DirectoryError, load_directory

ROWS = "麥克風@example.com,mike@example.com\njosé@faß.example,jose@example.net\n"


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "directory.csv").write_bytes(text.encode(encoding, "replace"))
        return load_directory(tmp_path / "directory.csv")

    return load


def faults(load, text, encoding="utf-8"):
    with pytest.raises(DirectoryError) as caught:
        load(text, encoding)
    return {fault.line: fault.message for fault in caught.value.faults}


SAVED = {
    "plain": ROWS,
    "header": "address,ascii\n" + ROWS,
    "title and empty rows": "Stand-ins, March\n\n,\nAdresse;ASCII\n" + ROWS.replace("\n", '\n , \n"",""\n'),
    "semicolons": ROWS.replace(",", ";"),
    "tabs": ROWS.replace(",", "\t").replace("\n", "\r\n"),
    "sep line": "sep=~\n" + ROWS.replace(",", "~"),
    "padding": " " + ROWS.replace(",", "\u00a0 ,\t").replace("\n", "\u3000\n"),
    "quotes": '"麥克風@example.com" , "mike@example.com"\n"josé@faß.example";"jose@example.net"',
    "more columns": '1;麥克風@example.com;mike@example.com;"a, b"\n,josé@faß.example,jose@example.net,,',
    "columns swapped": "mike@example.com,麥克風@example.com\njose@example.net,josé@faß.example",
    "comment": ROWS + "# é@example.com,e@example.com\n",
    "harmless duplicate": ROWS + "josé@xn--fa-hia.example,jose@EXAMPLE.net\n",
    "two exports joined": ("address,ascii\n" + ROWS) * 2,
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_directory(load, form):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        directory = load(SAVED[form], encoding)

        assert len(directory) == 2
        assert directory.get("麥克風@example.com") == "mike@example.com"
        assert directory.get("josé@faß.example") == "jose@example.net"


def test_domains_compare_in_either_form_and_local_parts_exactly(load):
    directory = load(ROWS)

    assert directory.get("josé@XN--FA-HIA.example") == "jose@example.net"
    assert directory.get("José@faß.example") is None
    assert directory.get("jose\u0301@faß.example") is None
    assert directory.get("no address") is Directory().get("josé@faß.example") is None


def test_a_quoted_local_part_may_hold_the_separator(load):
    assert load('"""é,x""@example.com",e@example.com').get('"é,x"@example.com') == "e@example.com"


def test_every_bad_row_is_reported_by_line_and_none_is_quoted(load):
    found = faults(
        load,
        "address,ascii\n"
        "sécret@example.com,secret@example.com\n"
        "sécret1@example.com\n"
        '"sécret2@example.com,secret@example.com\n'
        "sécret3@example.com,sécret@example.com\n"
        "sécret..4@example.com,secret@example.com\n"
        "sécret5@example.com,secret@-secret.com\n"
        "sécret@EXAMPLE.com,secret2@example.com\n"
        "sécret6,secret\n"
        "sécret7@example.com,secret@example.com,secret2@example.com\n",
    )

    assert list(found) == [3, 4, 5, 6, 7, 8, 9, 10]
    assert found[5].startswith("neither address is ASCII")
    assert found[6].startswith("the address is not valid")
    assert found[7].startswith("the ASCII address is not valid")
    assert found[8].startswith("line 2 gives this address another ASCII address")
    assert "cret" not in "".join(found.values())


def test_a_spreadsheet_that_lost_the_characters_is_caught(load):
    assert 'save the file as "CSV UTF-8"' in faults(load, ROWS, "ascii")[1]
    assert "Save the file as UTF-8" in faults(load, ROWS, "cp1252")[2]
