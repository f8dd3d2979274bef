"""The export format: a header, a line for each key, and a last line that shows the file is whole."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from eppproxy.store.records import Alias, Intent, Key, Record, StoredObject
from eppproxy.store.sql import rows
from eppproxy.store.sql.bulk import Entry
from eppproxy.store.whole import WholeObject

FORMAT = 1
MAX_LINE = 1 << 24
"""Characters. A real line has under a thousand; the limit keeps a wrong file out of memory."""

_NUL = re.compile(r"(?<!\\)(?:\\\\)*\\u0000")
_SURROGATE = re.compile("[\ud800-\udfff]")
_Text = Annotated[str, Field(min_length=1)]


class BadLine(Exception):
    """The message never quotes an address."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(message)
        self.line = line


class _Line(BaseModel):
    # A misspelt field must not drop an address in silence.
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


class _Header(_Line):
    eppproxy: Literal["store export"]
    format: int = Field(ge=1)
    alias_secret: str = Field(pattern=r"^(?:[0-9a-fA-F]{2}){16,}$")


class _Entry(_Line):
    registry: _Text
    kind: _Text
    name: str
    records: tuple[Record, ...] = ()
    intents: tuple[Intent, ...] = ()
    aliases: tuple[Alias, ...] = ()


class _End(_Line):
    end: Literal[True]
    entries: int


L = TypeVar("L", bound=_Line)


def entry_fields(key: Key, stored: StoredObject) -> dict[str, Any]:
    parts = {
        "records": [rows.record_fields(record) for record in stored.records],
        "intents": [rows.intent_fields(intent) for intent in stored.intents],
        "aliases": [alias._asdict() for alias in stored.aliases],
    }
    return key._asdict() | {name: part for name, part in parts.items() if part}


def write(secret: bytes, entries: Iterable[Entry]) -> Iterator[str]:
    yield _line({"eppproxy": "store export", "format": FORMAT, "alias_secret": secret.hex()})
    count = 0
    for entry in entries:
        yield _line(entry_fields(*entry))
        count += 1
    yield _line({"end": True, "entries": count})


def _line(fields: dict[str, Any]) -> str:
    text = rows.to_json(fields)
    # JSON allows these as they are, but many tools would take them for the end of the line.
    return text.replace("\x85", r"\u0085").replace("\u2028", r"\u2028").replace("\u2029", r"\u2029") + "\n"


def read(file: io.BufferedReader) -> tuple[bytes, Iterator[tuple[int, Entry]]]:
    """Return the alias secret, and the entries with their line numbers. Both may raise BadLine."""
    lines = _lines(file)
    number, text = next(lines, (1, ""))
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict) or "eppproxy" not in fields:
        raise BadLine(
            number, "this is not the first line of an export. Make one with `eppproxy store export`"
        )
    if isinstance(found := fields.get("format"), int) and found > FORMAT:
        raise BadLine(number, f"the export has format {found}, from a newer eppproxy. Upgrade this one")
    return bytes.fromhex(_parse(_Header, number, text).alias_secret), _entries(lines, number)


def _entries(lines: Iterator[tuple[int, str]], number: int) -> Iterator[tuple[int, Entry]]:
    for count, (number, text) in enumerate(lines):
        if '"end"' in text and '"registry"' not in text:
            if (promised := _parse(_End, number, text).entries) != count:
                raise BadLine(
                    number,
                    f"the export had {promised} entries, and the file has {count}. Copy it again, or "
                    'correct "entries" if lines were added or removed on purpose',
                )
            for number, _ in lines:
                raise BadLine(number, "there is more after the export's last line. Import one at a time")
            return
        line = _parse(_Entry, number, text)
        if fault := _fault(line):
            raise BadLine(number, fault)
        records = tuple(sorted(line.records, key=lambda record: record.id))
        stored = WholeObject(records, line.intents, tuple(sorted(line.aliases)))
        yield number, (Key(line.registry, line.kind, line.name), stored)
    raise BadLine(number, "the export is cut short: its last line is missing. Export or copy it again")


def _fault(line: _Entry) -> str | None:
    tokens = [intent.token for intent in line.intents]
    if not (line.records or line.intents or line.aliases):
        return "the entry has no records, intents or aliases. Remove the line"
    if line.name != line.name.lower() or any(record.id.lower() != line.name for record in line.records):
        return '"name" must be the id of each record, in lower case'
    if "" in tokens:
        return "an intent's token is empty"
    if any(alias.alias != alias.alias.lower() for alias in line.aliases):
        return "an alias must be in lower case"
    for what, names in (
        ("records have the same id", [record.id for record in line.records]),
        ("intents have the same token", tokens),
        ("aliases are the same", [alias[:2] for alias in line.aliases]),
    ):
        if len(set(names)) < len(names):
            return f"two {what}. Keep one"
    return None


def _parse(kind: type[L], number: int, text: str) -> L:
    if r"\u0000" in text and _NUL.search(text):
        raise BadLine(number, "a value has a NUL character, which no EPP value can. Remove it")
    try:
        return kind.model_validate_json(text)
    except ValidationError as failure:
        error = failure.errors()[0]
    if error["type"] == "json_invalid":
        cause = error["msg"].removeprefix("Invalid JSON: ").replace("line 1 ", "")
        raise BadLine(number, f"the line is cut short, or is not one JSON object: {cause}")
    place = ".".join(str(part) for part in error["loc"]) or "the line"
    unknown = error["type"] in ("extra_forbidden", "unexpected_keyword_argument")
    raise BadLine(number, f"{place}: {'no such field' if unknown else error['msg']}")


def _lines(file: io.BufferedReader) -> Iterator[tuple[int, str]]:
    # JSON starts in ASCII, so its first four bytes give its encoding away (RFC 4627, section 3).
    head = file.peek(4)[:4]
    if head.startswith((b"\x1f\x8b", b"PK\x03\x04")):
        raise BadLine(1, "the file is compressed. Unpack it, or pipe it in and give - for the file")
    encoding = json.detect_encoding(head)
    errors = "surrogateescape" if encoding.startswith("utf-8") else "surrogatepass"
    text_file = io.TextIOWrapper(file, encoding, errors)
    wrong = "the text is not valid Unicode. Use the file as it was exported, or save it as UTF-8"
    number = 0
    try:
        while text := text_file.readline(MAX_LINE):
            number += 1
            if len(text) == MAX_LINE:
                raise BadLine(number, "the line is too long to be an export's")
            if _SURROGATE.search(text):
                raise BadLine(number, wrong)
            if text := text.strip(" \t\n\ufeff\x1a\0"):
                yield number, text
    except UnicodeError:
        raise BadLine(number + 1, wrong) from None
