"""Reads an operator's text file, however an editor or a spreadsheet saved it."""

import codecs
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

_BLOCK = 1 << 16
# UTF-32's little-endian mark begins with UTF-16's, so it is tried first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or a ZIP archive",
    b"\xd0\xcf\x11\xe0": "an Office document",
    b"\x1f\x8b": "a gzip archive",
}


class TextFileError(Exception):
    """A fault in a file. The message never quotes the file, which may hold secrets or personal data."""

    def __init__(self, path: Path, line: int | None, message: str) -> None:
        super().__init__(path, line, message)
        self.path, self.line, self.message = path, line, message

    def __str__(self) -> str:
        return f"{self.path}:{self.line}: {self.message}" if self.line else f"{self.path}: {self.message}"


def read_bytes(path: Path) -> bytes:
    with _opened(path) as file:
        return file.read()


def read_text(path: Path) -> str:
    """Return the text of a UTF-8, UTF-16 or UTF-32 file, with no byte-order mark and `\\n` line ends."""
    return "\n".join(read_lines(path))


def read_lines(path: Path) -> Iterator[str]:
    """Yield `read_text(path).split("\\n")`, without holding the whole file."""
    number, rest = 1, ""
    try:
        for text in _decoded(path):
            # A CR at the end of a block may be the start of a CRLF.
            text = rest + text
            whole = text.rstrip("\r")
            *lines, rest = _unify(whole).split("\n")
            rest += text[len(whole) :]
            for line in lines:
                yield _checked(line, path, number)
                number += 1
    except UnicodeDecodeError as error:
        # A code page cannot be told from its bytes, and a wrong guess would change an address.
        number += _unify(rest + error.object[: error.start].decode(error.encoding)).count("\n")
        message = f"the text is not valid {error.encoding.upper()}. Save the file as UTF-8"
        raise TextFileError(path, number, message) from None
    # DOS tools end a file with Ctrl-Z.
    for last, line in enumerate(_unify(rest).rstrip("\x1a\0").split("\n"), number):
        yield _checked(line, path, last)


@contextmanager
def _opened(path: Path) -> Iterator[BinaryIO]:
    try:
        with path.open("rb") as file:
            yield file
        return
    except FileNotFoundError:
        message = "no such file"
    except IsADirectoryError:
        message = "this is a folder, not a file"
    except PermissionError:
        message = "permission denied. Let the user that runs eppproxy read it"
    except UnicodeDecodeError:
        raise
    except (OSError, ValueError) as error:
        message = f"cannot be read: {getattr(error, 'strerror', error)}"
    raise TextFileError(path, None, message)


def _decoded(path: Path) -> Iterator[str]:
    with _opened(path) as file:
        data = file.read(_BLOCK)
        for magic, kind in _NOT_TEXT.items():
            if data.startswith(magic):
                raise TextFileError(path, None, f"this is {kind}, not text. Save it as plain text in UTF-8")
        decoder = codecs.getincrementaldecoder(_encoding(data))()
        while data:
            yield decoder.decode(data)
            data = file.read(_BLOCK)
        yield decoder.decode(b"", final=True)


def _checked(line: str, path: Path, number: int) -> str:
    if "\0" in line:
        raise TextFileError(path, number, "there is a NUL character, so this is not text. Save it as UTF-8")
    # Files joined with `cat` keep a byte-order mark at each seam.
    return line.lstrip("\ufeff")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # With no mark, the zero bytes of ASCII characters give away the width and the order.
    head = data[:4096]
    zeros = [head[offset::4].count(0) for offset in range(4)]
    units = len(head) // 4
    if sum(zeros) * 8 <= len(head.rstrip(b"\0")) or b"\0" not in head.rstrip(b"\0"):
        return "utf-8"
    if zeros[3] == units and zeros[2] * 2 > units:
        return "utf-32-le"
    if zeros[0] == units and zeros[1] * 2 > units:
        return "utf-32-be"
    return "utf-16-le" if zeros[1] + zeros[3] > zeros[0] + zeros[2] else "utf-16-be"


def _unify(text: str) -> str:
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
