import pytest

from eppproxy.mail.directory import Directory, DirectoryError, load_directory
from tests.outside import shared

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
    "notes over lines": "address;ascii;note\n"
    + ROWS.replace(",", ";").replace("\n", ';"a, ""b""\n\nc@d;e"\n'),
    "notes first": ROWS.replace("麥", '"one\ntwo","three\nfour",麥'),
    "other addresses": "Added by,E-mail,Owner,ASCII e-mail\n"
    + "".join(f"ops@example.net,{row.replace(',', ',é@example.net,')}\n" for row in ROWS.splitlines()),
    "only one heading known": "autor,correo,correo (ASCII)\n---,---,---\n"
    + "".join(f"ops@example.net,{row}\n" for row in ROWS.splitlines()),
    "no heading known": "correo,nombre,sustituto\n" + ROWS.replace(",", ",Name,"),
    "comment": ROWS + "# é@example.com,e@example.com\n",
    "harmless duplicate": ROWS + "josé@xn--fa-hia.example,jose@EXAMPLE.net\n",
    "from psql": " address | ascii\n----+----\n" + ROWS.replace(",", " | ") + "(2 rows)\n",
    "two exports joined": ("address,ascii\n" + ROWS) * 2,
}


@pytest.mark.parametrize("form", SAVED)
def test_every_way_of_saving_gives_the_same_directory(load, form):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        directory = load(SAVED[form], encoding)

        assert (len(directory), directory.warnings) == (2, ())
        assert directory.get("麥克風@example.com") == "mike@example.com"
        assert directory.get("josé@faß.example") == "jose@example.net"


def test_domains_compare_in_either_form_and_local_parts_exactly(load):
    directory = load(ROWS)

    assert directory.get("josé@XN--FA-HIA.example") == "jose@example.net"
    assert directory.get("José@faß.example") is None
    assert directory.get("jose\u0301@faß.example") is None
    assert directory.get("no address") is Directory().get("josé@faß.example") is None


@pytest.mark.parametrize("cell", ['"""é,x""@example.com"', '"é,x"@example.com'])
def test_a_quoted_local_part_may_hold_the_separator(load, cell):
    for row in (f"{cell},e@example.com", f"e@example.com, {cell}"):
        assert load(row).get('"é,x"@example.com') == "e@example.com"


@pytest.mark.parametrize("text", ["", "address,ascii\n"])
def test_an_export_with_no_rows_gets_a_warning(load, text):
    (warning,) = load(text).warnings

    assert "there are no rows" in warning.message


def test_a_total_is_not_taken_for_a_blank_stand_in(load):
    assert faults(load, f"address,ascii\n{ROWS}Total,2\n")[4].startswith("the row has no address")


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
        "sécret6,secret\n",
    )

    assert list(found) == [3, 4, 5, 6, 7, 8, 9]
    assert found[5].startswith("neither address is ASCII")
    assert found[6].startswith("the address is not valid")
    assert found[7].startswith("the ASCII address is not valid")
    assert found[8].startswith("line 2 gives this address another ASCII address")
    assert "cret" not in "".join(found.values())


def test_a_spreadsheet_that_lost_the_characters_is_caught(load):
    assert 'save the file as "CSV UTF-8"' in faults(load, ROWS, "ascii")[1]
    assert "Save the file as UTF-8" in faults(load, ROWS, "cp1252")[2]


def sample(name):
    return shared(f"data/operator-files/{name}.csv").read_text()


@pytest.mark.parametrize("name", ["third-address-column", "note-on-two-lines"])
def test_the_header_decides_which_column_is_the_stand_in(load, name):
    assert load(sample(name)).get("麥克風@example.com") == "mike@example.com"


@pytest.mark.parametrize("header", ["address,ascii,added_by", "correo,sustituto,autor", ""])
@pytest.mark.parametrize("blank", ["", " ", "n/a", "-"])
def test_a_blank_stand_in_is_never_taken_from_another_column(load, header, blank):
    text = sample("blank-stand-in").replace("address,ascii,added_by", header).replace(",,", f",{blank},")

    found = faults(load, text)

    assert list(found) == [2, 3] and "blank" in found[2]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("\né@example.com,e@example.com,ops@example.net", "3 addresses, so it is ambiguous"),
        ("a,b,c\né@example.com,e@example.com,ops@example.net", "3 addresses, so it is ambiguous"),
        ("autor,correo,sustituto\nops@example.net,é@example.com,", "blank"),
        ("address,added_by,ascii\né@example.com,ops@example.net", "the ASCII address is blank"),
        ("address,Added by\né@example.com,ops@example.net", "the row's author's"),
        ("address,ascii,added_by\n,e@example.com,josé@example.net", "the address is blank"),
        (
            'address,ascii,note\né@example.com,e@example.com,"oops\n"ü@example.com",u@example.com,',
            "not closed",
        ),
        ("\nÃ©@faÃŸ.example,e@example.com", "read as Latin-1"),
        ("\né@example.com,\u200be@example.com", "invisible U+200B"),
    ],
)
def test_a_row_that_cannot_be_trusted_is_refused_for_its_own_cause(load, text, cause):
    [(line, message)] = faults(load, text).items()

    assert line == 2 and cause in message


def test_lines_are_counted_through_quoted_notes(load):
    assert list(faults(load, sample("note-on-two-lines") + "é@example.com,,\n")) == [4]


@pytest.mark.parametrize("code_page", ["latin-1", "cp1252"])
def test_utf8_that_was_read_as_latin1_gets_one_warning(load, code_page):
    text = sample("utf8-read-as-latin1") + "麥克風@example.com,mike@example.com".encode().decode(code_page)

    [warning] = load(text).warnings

    assert warning.line == 2 and "read as Latin-1" in warning.message and "2 rows" in warning.message


@pytest.mark.parametrize(
    ("text", "doubt"),
    [
        ("\u200eé@example.com,e@example.com", "invisible U+200E"),
        ("jose\u0301@example.com,e@example.com", "Normalization Form C"),
        ("jos\ufffd@example.com,e@example.com", "U+FFFD"),
        ('é@example.com,e@example.com,"a\nü@example.com,u@example.com,5"', "stray quotation mark"),
    ],
)
def test_a_valid_row_that_was_probably_not_meant_gets_a_warning(load, text, doubt):
    [warning] = load("address,ascii,note\n" + text).warnings

    assert doubt in warning.message


def test_real_spelling_gets_no_warning(load):
    assert not load("JOÃO@example.com,j@example.com\nمی\u200cرود@example.com,m@example.com").warnings
