"""Reads YAML into dictionaries, lists and text, and notes the line of every key.

Every scalar stays text until the schema asks for a number or a switch. YAML's own guesses would turn
the Norwegian table `no` into false, the clID `0123` into 83 and TLS version `1.0` into a float.
"""

import os
import re
from typing import Any

import yaml

from eppproxy.config.invisible import check_invisible
from eppproxy.config.report import Key, Report
from eppproxy.textfile import TextFileError, read_text

_VARIABLE = re.compile(r"\$\$\{|\$\{(?:([A-Za-z_][A-Za-z0-9_]*)\})?")
_CORE = "tag:yaml.org,2002:"
# The schema is seven levels deep. Anything far deeper is an alias that contains itself.
_MAX_DEPTH = 16


def read_document(report: Report) -> dict[str, Any]:
    """Return the file's content. Raise ConfigError if it is too broken to look any further."""
    try:
        text = read_text(report.path)
        check_invisible(text, report)
        root = yaml.compose(text, yaml.SafeLoader)
        if isinstance(root, yaml.MappingNode):
            return _mapping(root, (), report)
        report.error((), 'expected keys such as "routes:", and found none. "eppproxy init" writes an example')
    except TextFileError as fault:
        report.error((), fault.message, fault.line)
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        report.error((), f"YAML does not allow the character U+{error.character:04X}. Remove it", line)
    except yaml.MarkedYAMLError as error:
        report.error((), *_syntax(error, text.split("\n")))
    except (RecursionError, ValueError, OverflowError):
        report.error((), "this is not valid YAML: look for a bad escape, or an alias that contains itself")
    raise report.failure()


def _syntax(error: yaml.MarkedYAMLError, lines: list[str]) -> tuple[str, int]:
    """Explain a syntax error. PyYAML's own text quotes the line, which may hold a password."""
    problem, context = error.problem or "", error.context or ""
    unclosed = "quoted scalar" in context or "flow" in context or "simple key" in context
    mark = error.context_mark if unclosed and error.context_mark else error.problem_mark
    number = min(mark.line, len(lines) - 1) if mark else 0
    line = lines[number]
    if "\\t" in problem:
        cure = "there is a tab. Use spaces"
    elif line.startswith("```"):
        cure = "the ``` belongs to the page that the text was copied from. Remove it"
    elif "single document" in context:
        cure = 'a second document starts here. Remove the "---"'
    elif "escape" in problem:
        cure = "a backslash is special between double quotes. Use single quotes"
    elif "quoted scalar" in context:
        cure = "a quotation mark is not closed"
    elif re.search(r"\[[^\]]*:.*\]:", line):
        cure = 'put an IPv6 address in quotes, as in "[::1]:700"'
    elif "flow" in context and "${" in line:
        cure = 'between brackets or braces, put "${NAME}" in quotes'
    elif "flow" in context:
        cure = "a bracket or brace is not closed, or a comma is missing"
    elif "alias" in problem + context or "cannot start" in problem:
        cure = "a value starts with a special character, or an alias has no anchor. Put text in quotes"
    else:
        cure = 'check the indentation here and on the line above, and that each key ends with ": "'
    return f"this is not valid YAML: {cure}", number + 1


def _value(node: yaml.Node, key: Key, report: Report) -> Any:
    if len(key) > _MAX_DEPTH:
        raise RecursionError
    if not node.tag.startswith(_CORE):
        report.error(key, 'YAML takes a leading "!" for a tag. Put the value in quotes')
        report.discarded.add(key)
    if isinstance(node, yaml.MappingNode):
        return _mapping(node, key, report)
    if isinstance(node, yaml.SequenceNode):
        report.lines.update({(*key, n): item.start_mark.line + 1 for n, item in enumerate(node.value)})
        return [_value(item, (*key, n), report) for n, item in enumerate(node.value)]
    return "" if node.tag == _CORE + "null" else _substitute(node.value, key, report)


def _mapping(node: yaml.MappingNode, key: Key, report: Report) -> dict[str, Any]:
    values = {}
    for name, (line, value) in _entries(node, key, report).items():
        report.lines[*key, name] = line
        values[name] = _value(value, (*key, name), report)
    return values


def _entries(node: yaml.MappingNode, key: Key, report: Report) -> dict[str, tuple[int, yaml.Node]]:
    own: dict[str, tuple[int, yaml.Node]] = {}
    merged: dict[str, tuple[int, yaml.Node]] = {}
    for name, value in node.value:
        line = name.start_mark.line + 1
        if name.tag == _CORE + "merge":
            for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                if isinstance(source, yaml.MappingNode):
                    merged |= {n: e for n, e in _entries(source, key, report).items() if n not in merged}
                else:
                    report.error(key, '"<<" takes an alias of a section, as in "<<: *shared"', line)
        elif not isinstance(name, yaml.ScalarNode):
            report.error(key, "a key must be plain text. Put it in quotes", line)
        elif name.value in own:
            first = own[name.value][0]
            report.error(key, f'"{name.value}" is already set on line {first}. Keep one of the two', line)
        else:
            own[name.value] = line, value
    return merged | own


def _substitute(text: str, key: Key, report: Report) -> str:
    """Replace `${NAME}` after parsing, so that a variable's value can never be taken for YAML."""
    faults = []

    def replace(match: re.Match[str]) -> str:
        if match[0] == "$${":
            return "${"
        if match[1] is None:
            faults.append('write a variable as "${NAME}", and a literal "${" as "$${"')
        elif match[1] not in os.environ:
            faults.append(f"the environment variable {match[1]} is not set")
        report.templates[key] = text
        return os.environ.get(match[1] or "", "")

    result = _VARIABLE.sub(replace, text)
    for fault in faults:
        report.error(key, fault)
    if faults:
        report.discarded.add(key)
    return result
