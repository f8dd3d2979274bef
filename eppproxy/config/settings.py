"""Holds the file against the schema, and keeps what is sound so that the later checks still run."""

import re
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo
from pydantic_core import ErrorDetails

from eppproxy.config.document import read_document
from eppproxy.config.report import Key, Report, closest
from eppproxy.config.schema import Section, Settings

Names = tuple[str, ...]

# What takes the place of a required value that is missing or refused. It is never used: the load fails.
_FILLERS = {"address": "127.0.0.1:700", "fingerprints": "0" * 64}
_EXPECTED = {
    "int": "a whole number, with no unit",
    "float": "a number, with no unit (timeouts are in seconds)",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "one value, not a list or a section. If it is text, put it in quotes",
    "tuple": "a list",
    "dict": 'a section of "key: value" lines, indented below this key',
    "model": 'a section of "key: value" lines, indented below this key',
}


def load_settings(path: Path) -> Settings:
    """Return the file's own content, without reading certificates, tables or the directory."""
    report = Report(path)
    settings = read_settings(report)
    # Whoever runs a store command need not have the service's secrets in their environment.
    report.errors = [e for e in report.errors if not e.key.endswith((".key_password", "lookup.token"))]
    if report.errors:
        raise report.failure()
    return settings


def read_settings(report: Report) -> Settings:
    """Report each value that breaks the schema, and return the settings without those values."""
    document = read_document(report)
    folder = report.path.absolute().parent
    if document.get("routes") in ("", {}):
        report.error(("routes",), "there is no route. Add one, with its listen and registry sections")
    refused = set(report.discarded)
    while True:
        for key in refused:
            _remove(document, key)
        try:
            return Settings.model_validate(document, context=folder)
        except ValidationError as failure:
            # Unknown keys go first: a misspelt key accounts for a missing one.
            errors = sorted(failure.errors(), key=lambda error: error["type"] != "extra_forbidden")
        refused = set()
        for error in errors:
            key = tuple(part for part in error["loc"] if part != "[key]")
            if error["type"] == "extra_forbidden":
                _unknown(key, report)
            elif error["type"] == "missing":
                report.error(key, "this key is required. Add it")
            else:
                report.error(key, _message(error))
            report.discarded.add(key)
            if error["type"] == "missing":
                _parent(document, key)[key[-1]] = _FILLERS.get(str(key[-1]), {})
            else:
                refused.add(key)


def schema_keys(section: type[Section] = Settings, prefix: Names = ()) -> dict[Names, FieldInfo]:
    """Return every key of the schema, with `*` where the operator chooses a name."""
    keys = {}
    for name, field in section.model_fields.items():
        key = (*prefix, field.alias or name)
        keys[key] = field
        kind: Any = field.annotation
        while get_args(kind):
            named = get_origin(kind) is dict
            kind, key = get_args(kind)[named], (*key, "*") if named else key
        if isinstance(kind, type) and issubclass(kind, Section):
            keys |= schema_keys(kind, key)
    return keys


def _unknown(key: Key, report: Report) -> None:
    section, name = key[:-1], str(key[-1])
    keys = schema_keys()
    siblings = [
        known[-1]
        for known in keys
        if len(known) == len(key) and all(a in ("*", b) for a, b in zip(known, section, strict=False))
    ]
    homes = [".".join(known[:-1]).replace("*", "NAME") for known in keys if known[-1] == name]
    # A registrar's limits are the route's again.
    homes = [home for home in homes if not home.endswith("registrars.NAME.limits")]
    meant = closest(name, siblings)
    if ":" in name:
        # What follows the colon is a value, perhaps a password.
        name, cure = name.partition(":")[0] + ":...", "Put a space after the colon"
    elif homes and not (meant and name in meant.split("_")):
        cure = "It belongs " + " or ".join(f"under {home}" if home else "at the top level" for home in homes)
    elif meant:
        cure = f'Did you mean "{meant}"?'
        if (*section, meant) not in report.lines:
            report.discarded.add((*section, meant))
    else:
        cure = "The keys here are " + ", ".join(siblings)
    report.error(section, f'unknown key "{name}". {cure}', report.line(key))


def _message(error: ErrorDetails) -> str:
    kind, context = error["type"], error.get("ctx", {})
    if kind == "value_error":
        return str(context["error"])
    if kind == "too_short" or error["input"] == "":
        return "there is no value. Give one, or remove the key"
    if kind == "literal_error":
        expected = context["expected"].replace("'", "")
        meant = closest(str(error["input"]), re.split(", | or ", expected))
        return f"expected {expected}" + (f'. Did you mean "{meant}"?' if meant else "")
    if expected := _EXPECTED.get(kind.partition("_")[0]):
        return f"expected {expected}"
    return error["msg"].replace("Input should be", "expected a value")


def _parent(document: Any, key: Key) -> Any:
    for part in key[:-1]:
        if document[part] == "":
            document[part] = {}
        document = document[part]
    return document


def _remove(document: Any, key: Key) -> None:
    """Remove the innermost entry on the way to `key`: a list goes with its bad item."""
    if len(key) > 1 and isinstance(document.get(key[0]), dict):
        _remove(document[key[0]], key[1:])
    else:
        document.pop(key[0], None)
