"""Print each released name that can no longer be imported, or called as it was."""

import inspect
import re
from pathlib import Path
from pkgutil import resolve_name

NAMES = Path(__file__).with_name("released_names.txt")


def fault(line):
    name, listed = re.fullmatch(r"([^(]+)(?:\((.*)\))?", line).groups()
    try:
        found = resolve_name(name)
    except (ImportError, AttributeError):
        return "is gone"
    if listed is None or getattr(found, "_is_protocol", False):
        return None
    positional, _, keywords = (re.findall(r"\w+", part) for part in listed.partition("*"))
    signature = inspect.signature(found)
    try:
        signature.bind(*positional, **dict.fromkeys(keywords))
    except TypeError as error:
        return f"cannot be called so: {error}"
    if any(old not in ("_", new) for old, new in zip(positional, signature.parameters, strict=False)):
        return f"now takes ({', '.join(signature.parameters)})"
    return None


if __name__ == "__main__":
    for line in NAMES.read_text().splitlines():
        if not line.startswith("#") and (why := fault(line)):
            print(line, why)
