"""Reads an operator's text file, however an editor or a spreadsheet saved it."""

import codecs
from pathlib import Path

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
    try:
        return path.read_bytes()
    except FileNotFoundError:
        message = "no such file"
    except IsADirectoryError:
        message = "this is a folder, not a file"
    except PermissionError:
        message = "permission denied. Let the user that runs eppproxy read it"
    except (OSError, ValueError) as error:
        message = f"cannot be read: {getattr(error, 'strerror', error)}"
    raise TextFileError(path, None, message)


def read_text(path: Path) -> str:
    """Return the text of a UTF-8, UTF-16 or UTF-32 file, with no byte-order mark and `\\n` line ends."""
    data = read_bytes(path)
    for magic, kind in _NOT_TEXT.items():
        if data.startswith(magic):
            raise TextFileError(path, None, f"this is {kind}, not text. Save it as plain text in UTF-8")
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        # A code page cannot be told from its bytes, and a wrong guess would change an address.
        line = _unify(data[: error.start].decode(encoding)).count("\n") + 1
        message = f"the text is not valid {encoding.upper()}. Save the file as UTF-8"
        raise TextFileError(path, line, message) from None
    # Files joined with `cat` keep a mark at each seam, and DOS tools end a file with Ctrl-Z.
    text = _unify(text).lstrip("\ufeff").replace("\n\ufeff", "\n").rstrip("\x1a\0")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise TextFileError(path, line, "there is a NUL character, so this is not text. Save it as UTF-8")
    return text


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
