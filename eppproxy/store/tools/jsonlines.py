"""The export format: a header, a line for each key, and a last line that shows the file is whole."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from operator import attrgetter
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from eppproxy.store.records import Alias, DomainLink, Intent, Key, Login, Record, StoredObject, Version
from eppproxy.store.sql import rows, schema
from eppproxy.store.sql.bulk import Entry
from eppproxy.store.tools import validation
from eppproxy.store.tools.contents import BadLine, Contents
from eppproxy.store.whole import WholeObject

FORMAT = 2
MOST_FAULTS = 20
MAX_LINE = 1 << 24
"""Characters. A real line has under a thousand; the limit keeps a wrong file out of memory."""

_NUL = re.compile(r"(?<!\\)(?:\\\\)*\\u0000")
_SURROGATE = re.compile("[\ud800-\udfff]")
_Text = Annotated[str, Field(min_length=1)]


class _Line(BaseModel):
    # A misspelt field must not drop an address in silence.
    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)


class _Header(_Line):
    eppproxy: Literal["store export"]
    format: int = Field(ge=1)
    alias_secret: str = Field(pattern=r"^(?:[0-9a-fA-F]{2}){16,}$")
    store_id: str | None = Field(None, pattern=r"^[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}$")


class _Entry(_Line):
    registry: _Text
    kind: _Text
    name: str
    records: tuple[Record, ...] = ()
    intents: tuple[Intent, ...] = ()
    aliases: tuple[Alias, ...] = ()
    history: tuple[Version, ...] = ()
    logins: dict[str, Login] = Field(default_factory=dict)
    link: DomainLink | None = None


class _End(_Line):
    end: Literal[True]
    entries: int


L = TypeVar("L", bound=_Line)


def entry_fields(key: Key, stored: StoredObject) -> dict[str, Any]:
    stored = WholeObject.of(stored)
    parts = {
        "records": [rows.record_fields(record) for record in stored.records],
        "intents": [rows.intent_fields(intent) for intent in stored.intents],
        "aliases": [alias._asdict() for alias in stored.aliases],
        "history": [rows.version_fields(version) for version in stored.history],
        "logins": {cl_id: rows.login_fields(login) for cl_id, login in stored.logins.items()},
        "link": stored.link and stored.link._asdict(),
    }
    return key._asdict() | {name: part for name, part in parts.items() if part}


def write(secret: bytes, entries: Iterable[Entry], store_id: str | None = None) -> Iterator[str]:
    yield line(
        {"eppproxy": "store export", "format": FORMAT, "store_id": store_id, "alias_secret": secret.hex()}
    )
    count = 0
    for entry in entries:
        yield line(entry_fields(*entry))
        count += 1
    yield line({"end": True, "entries": count})


def line(fields: dict[str, Any]) -> str:
    text = rows.to_json(fields)
    # JSON allows these as they are, but many tools would take them for the end of the line.
    return text.replace("\x85", r"\u0085").replace("\u2028", r"\u2028").replace("\u2029", r"\u2029") + "\n"


def read(
    file: io.BufferedReader, check: validation.AddressCheck | None = None
) -> Contents[tuple[int, Entry]]:
    """Each entry comes with its line's number. This may raise BadLine, and so may the entries."""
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
    header = _parse(_Header, number, text)
    secret = bytes.fromhex(header.alias_secret)
    return Contents(secret, _entries(lines, number, check), header.store_id or schema.id_from(secret))


def _entries(
    lines: Iterator[tuple[int, str]], number: int, check: validation.AddressCheck | None
) -> Iterator[tuple[int, Entry]]:
    """After a bad line the rest is only checked, so that one run names every fault."""
    faults: list[BadLine] = []
    try:
        for count, (number, text) in enumerate(lines):
            if '"end"' in text and '"registry"' not in text:
                _check_end(number, text, count, lines)
                break
            try:
                entry = _entry(number, text, check)
            except BadLine as fault:
                if len(faults) == MOST_FAULTS:
                    raise BadLine(number, "this line is bad too, and the rest were not read") from None
                faults.append(fault)
            if not faults:
                yield number, entry
        else:
            raise BadLine(
                number, "the export is cut short: its last line is missing. Export or copy it again"
            )
    except BadLine as fault:
        faults.append(fault)
    if faults:
        raise BadLine(faults[0].line, str(faults[0]), faults[1:])


def _entry(number: int, text: str, check: validation.AddressCheck | None) -> Entry:
    found = _parse(_Entry, number, text)
    key = Key(found.registry, found.kind, found.name)
    stored = WholeObject(
        records=tuple(sorted(found.records, key=attrgetter("id"))),
        intents=found.intents,
        aliases=tuple(sorted(found.aliases)),
        history=tuple(sorted(found.history, key=attrgetter("number"))),
        logins=found.logins,
        link=found.link,
    )
    if fault := validation.fault(key, stored, check):
        raise BadLine(number, fault)
    return key, stored


def _check_end(number: int, text: str, count: int, rest: Iterator[tuple[int, str]]) -> None:
    if (promised := _parse(_End, number, text).entries) != count:
        raise BadLine(
            number,
            f"the export had {promised} entries, and the file has {count}. Copy it again, or "
            'correct "entries" if lines were added or removed on purpose',
        )
    for number, _ in rest:
        raise BadLine(number, "there is more after the export's last line. Import one at a time")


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
