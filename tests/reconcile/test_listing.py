import pytest

from eppproxy.reconcile.listing import read_list
from eppproxy.textfile import TextFileError

ROWS = [("c1", "C1-X", "josé@example.com"), ("007", "C2-X", "b@example.com")]
PLAIN = "id,roid,email\nc1,C1-X,josé@example.com\n007,C2-X,b@example.com\n"


def read(tmp_path, data):
    path = tmp_path / "list.csv"
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    return list(read_list(path))


@pytest.mark.parametrize(
    "data",
    [
        PLAIN,
        PLAIN.encode("utf-8-sig"),
        PLAIN.replace("\n", "\r\n").replace(",", ";"),
        PLAIN.replace(",", "\t").encode("utf-16"),
        PLAIN.partition("\n")[2],
        PLAIN.partition("\n")[2].replace(",", "|"),
        PLAIN.replace("007", '"=""007"""'),
        'E-mail,Name,Contact ID,ROID\njosé@example.com,"Doe, J",c1,C1-X\nb@example.com,,007,C2-X\n',
    ],
)
def test_a_list_reads_alike_however_it_was_saved(tmp_path, data):
    assert read(tmp_path, data) == ROWS


def test_only_the_id_is_required_and_a_null_is_no_value(tmp_path):
    assert read(tmp_path, "id\nc1\n") == [("c1", "", "")]
    assert read(tmp_path, "id,roid,email\nc1,NULL,\\N\n") == [("c1", "", "")]


@pytest.mark.parametrize(
    ("data", "fault"),
    [
        ("", "no header names the column id"),
        ("name,email\nx,a@example.com\n", "no header names the column id"),
        (PLAIN + "c3,C3", ":4: the header has 3 columns, and this row 2"),
        (PLAIN + ",,c@example.com\n", ":4: the row has neither an id nor a ROID"),
        (PLAIN + "1.23457E+11,C3-X,c@example.com\n", ":4: a spreadsheet has rounded the id"),
    ],
)
def test_a_row_that_cannot_be_read_refuses_the_list_rather_than_count_as_gone(tmp_path, data, fault):
    with pytest.raises(TextFileError) as caught:
        read(tmp_path, data)

    assert fault in str(caught.value)
