import pytest

from eppproxy.textfile import TextFileError, read_text

TEXT = "麥克風@example.com,mike@example.com\n𝒜é@example.com,a@example.com\n"


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "file").write_bytes(data)
        return read_text(tmp_path / "file")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_every_unicode_encoding_and_line_end_gives_the_same_text(read, encoding):
    for mark in ("", "\ufeff"):
        for end in ("\n", "\r\n", "\r", "\r\r\n"):
            assert read((mark + TEXT.replace("\n", end)).encode(encoding)) == TEXT


def test_joined_files_and_dos_endings(read):
    assert read(TEXT.encode("utf-8-sig") * 2 + b"\x1a") == TEXT * 2


def test_an_empty_file_is_empty_text(read):
    assert read(b"") == read(b"\xff\xfe") == ""


@pytest.mark.parametrize(
    ("data", "line", "words"),
    [
        ("a\r\nb\r\nsecrét".encode("cp1252"), 3, "Save the file as UTF-8"),
        ("a\nsecret".encode("utf-16")[:-1], 2, "not valid UTF-16"),
        (b"a long first line\nsecr\0et", 2, "NUL"),
        (b"PK\x03\x04secret", None, "a workbook"),
    ],
)
def test_what_is_not_unicode_text_is_refused_without_being_quoted(read, data, line, words):
    with pytest.raises(TextFileError, match=words) as caught:
        read(data)

    assert caught.value.line == line
    assert "secr" not in caught.value.message


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(TextFileError, match="absent: no such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(TextFileError, match="a folder"):
        read_text(tmp_path)


@pytest.mark.parametrize("shift", range(6))
def test_a_character_or_a_line_end_may_span_two_blocks(read, shift):
    text = "x" * (65536 - shift) + "é\r\r\ny\r\n"

    assert read(text.encode()) == text.replace("\r", "")
    with pytest.raises(TextFileError) as caught:
        read(text.encode() + b"\xff")
    assert caught.value.line == 3
