"""What the manual names exists: pages, headings, commands, options and settings."""

import os
import re
import shlex
from itertools import takewhile
from urllib.parse import unquote, urlsplit

import pytest
from pydantic import BaseModel
from typer.main import get_command

from eppproxy.cli.main import app
from eppproxy.config.schema import RouteSettings, Settings
from tests.docs.pages import PAGES, ROOT, anchors, blocks, spans

_INVOCATION = re.compile(r"(?m)(?:^\s*|[$|;&(] *|=\S+ +|bin/|sudo (?:-u \S+ )?)eppproxy +([^|;&>#)\n]*)")
_SETTING = re.compile(r"([a-z_]+(?:\.[a-z_0-9]+)+)(?::.*)?")
_FILE_TYPES = ("pem", "key", "yaml", "db", "csv", "md", "sock", "log", "crt", "jsonl")
COMMAND = get_command(app)


def resolves(page, target):
    link = urlsplit(target)
    if link.scheme:
        return True
    path = os.path.normpath(os.path.join(os.path.dirname(page), unquote(link.path))) if link.path else page
    return (ROOT / path).exists() and (not link.fragment or unquote(link.fragment) in anchors(path))


def is_accepted(line):
    command, words = COMMAND, shlex.split(line.replace("[", " ").replace("]", " "))
    while words and hasattr(command, "commands") and not words[0].startswith("-"):
        if (command := command.commands.get(words.pop(0))) is None:
            return False
    known = {"--help", *(name for each in command.params for name in (*each.opts, *each.secondary_opts))}
    options = (word for word in takewhile("--".__ne__, words) if re.match(r"--?[a-z]", word))
    return known.issuperset(option.partition("=")[0] for option in options)


def keys(model):
    for name, field in model.model_fields.items():
        yield (name := field.alias or name)
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from (f"{name}.{inner}" for inner in keys(field.annotation))


KEYS = {*keys(Settings), *keys(RouteSettings)}
SECTIONS = {key.partition(".")[0] for key in KEYS if "." in key}


def is_no_setting(text):
    """Whether it looks like a setting, and there is none such."""
    found = _SETTING.fullmatch(text)
    parts = found[1].split(".") if found else [""]
    return parts[0] in SECTIONS and parts[-1] not in _FILE_TYPES and found[1] not in KEYS


@pytest.mark.parametrize("page", PAGES)
def test_links_and_their_anchors_resolve(page):
    targets = [span.attrGet("href") or span.attrGet("src") for span in spans(page, "link_open", "image")]

    assert [target for target in targets if not resolves(page, target)] == []


@pytest.mark.parametrize("page", PAGES)
def test_commands_and_their_options_exist(page):
    scripts = [text.replace("\\\n", " ") for _, text in blocks(page, "sh", "")]
    scripts += [line for _, text in blocks(page, "console") for line in re.findall(r"(?m)^\$ .*", text)]
    scripts += [span.content for span in spans(page, "code_inline")]

    assert [line for text in scripts for line in _INVOCATION.findall(text) if not is_accepted(line)] == []


@pytest.mark.parametrize("page", PAGES)
def test_settings_exist(page):
    assert [span.content for span in spans(page, "code_inline") if is_no_setting(span.content)] == []


def test_the_readme_leads_to_every_page():
    linked = {urlsplit(span.attrGet("href")).path for span in spans("README.md", "link_open")}

    assert set(PAGES[1:]) - linked == set()


def test_a_mistake_of_each_kind_would_be_found():
    assert resolves("docs/registries.md", "#https") and not resolves("docs/registries.md", "#http")
    assert not resolves("README.md", "docs/missing.md")
    assert is_accepted("store export -c x") and not is_accepted("store exprot")
    assert not is_accepted("probe --log-in ClientX")
    assert _INVOCATION.findall("EPP_PASSWORD=x eppproxy probe | less") == ["probe "]
    assert is_no_setting("registry.accept_utf8: true") and not is_no_setting("registry.accepts_utf8: true")
