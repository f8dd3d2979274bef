import tracemalloc

import pytest

from eppproxy.csvfile import read_columns
from eppproxy.textfile import TextFileError

COLUMNS = {"id": ("contact id",), "roid": (), "email": ()}


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", **more):
        (tmp_path / "list.csv").write_bytes(text.encode(encoding))
        return read_columns(tmp_path / "list.csv", COLUMNS, required=["id"], **more)

    return read


@pytest.mark.parametrize(
    "text",
    [
        "id,email\nc1,é@example.com\nc;2,\n",
        'Contacts, March\n\nE-Mail;Contact_ID\r\n é@example.com ; c1\r\n;;\r\n;"c;2"',
        "```csv\nid,email\nc1,é@example.com\nc;2,\n```\n",
        'a,b,id,email\n"x,","@y",c1,é@example.com\n,,c;2,\n',
        "sep=~\nid~email\nc1~é@example.com\nid~email\nc;2~~\n",
        'note\tID\temail\n"a\n\n""b"",\t"\tc1\té@example.com\n\tc;2\t\n',
    ],
)
def test_every_way_of_saving_gives_the_same_cells(read, text):
    for encoding in ("utf-8", "utf-8-sig", "utf-16"):
        rows = [row for _, row in read(text, encoding)]

        assert rows == [{"id": "c1", "email": "é@example.com"}, {"id": "c;2", "email": ""}]


def test_only_a_first_row_that_is_plainly_data_makes_a_file_headless(read):
    def rows(text):
        return list(read(text, headless=lambda cells: len(cells) == 3 and "@" in cells[2]))

    assert rows("\nc,1;R1;a@example.com\nc2;R2;\n") == [
        (2, {"id": "c,1", "roid": "R1", "email": "a@example.com"}),
        (3, {"id": "c2", "roid": "R2", "email": ""}),
    ]
    assert rows("Title\nemail,id\n,c1\n") == [(3, {"id": "c1", "email": ""})]
    for text in ("", "c1,R1\nc2,R2,a@example.com\n"):
        with pytest.raises(TextFileError, match="no header"):
            rows(text)


def test_a_row_has_the_line_where_it_starts(read):
    assert [line for line, _ in read('title\nid,note\nc1,"a\nb"\n\nc2,x\n')] == [3, 6]


@pytest.mark.parametrize(
    ("text", "line", "cause"),
    [
        ("c1,R1,a@example.com\n", None, "no header names the column id"),
        ("id,email\nc1\n", 2, "has 2 columns, and this row 1"),
        ("id,email\nc,1,a@example.com\n", 2, "has 2 columns, and this row 3"),
        ('id,email\nc1,"a@example.com\nc2,b@example.com\n', 2, "not closed"),
        ('id,email\nc1,"a@example.com\nc2,"b@example.com"\n', 2, "not closed"),
        pytest.param(f'id,email\nc1,"{"x" * 200_000}"', 2, "too long", id="a huge cell"),
    ],
)
def test_no_row_is_lost_in_silence(read, text, line, cause):
    with pytest.raises(TextFileError, match=cause) as caught:
        list(read(text))

    assert caught.value.line == line


def test_a_long_file_is_not_held_in_memory(read):
    rows = read("id,email\r\n" + f"c1,{'é' * 499}\r\n" * 5000)

    tracemalloc.start()
    count = sum(row["email"] == "é" * 499 for _, row in rows)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    assert count == 5000 and peak < 1_000_000
