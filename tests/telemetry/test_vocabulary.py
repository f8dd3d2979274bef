"""docs/log.md explains every `why` token and event that the source can log, and none that it cannot."""

import ast
import re
from functools import cache

from eppproxy.telemetry.metrics import HIDDEN
from tests.outside import ROOT

SERVING = ("epp", "idn", "ledger", "mail", "net", "server", "session", "telemetry")
CARRIERS = ("why", "cause", "hidden")
"""What a parameter or attribute is called that carries a token."""
CLOSERS = ("drop", "abandon", "end", "_end", "_on_end", "_begin_ending", "_refuse", "PostFailed")
"""In `net`, these take a connection's reason first."""

LOG = (ROOT / "docs/log.md").read_text(encoding="utf-8")
LIMITS = (ROOT / "docs/operations.md").read_text(encoding="utf-8").split("## Limits")[1].split("\n## ")[0]
EVENTS = LOG.partition("## Events")[2]
TOKENS = LOG.partition("## Why")[2].partition("## Events")[0]


@cache
def nodes(*packages):
    files = (file for package in packages for file in (ROOT / "eppproxy" / package).rglob("*.py"))
    return [node for file in files for node in ast.walk(ast.parse(file.read_bytes()))]


def name_of(node):
    return getattr(node, "attr", None) or getattr(node, "id", None)


def literals(node):
    if isinstance(node, ast.IfExp):
        return literals(node.body) | literals(node.orelse)
    return {node.value} - {""} if isinstance(node, ast.Constant) and isinstance(node.value, str) else set()


def calls(nodes, name):
    return [node for node in nodes if isinstance(node, ast.Call) and name_of(node.func) == name]


def why_tokens(nodes):
    """Follow `note` and `Refusal` back through each function that passes its own parameter on to them."""
    functions = [node for node in nodes if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef)]
    relevant = [each for each in functions if {*CARRIERS} & {argument.arg for argument in each.args.args}]
    found, takers = set(), [("note", 0), ("Refusal", 1)]
    for name, place in takers:
        for call in (call for call in calls(nodes, name) if call.args[place:] or call.keywords):
            [token] = call.args[place : place + 1] or [
                each.value for each in call.keywords if each.arg in CARRIERS
            ]
            plain = isinstance(token, ast.Constant | ast.IfExp | ast.Starred)
            assert plain or name_of(token) in CARRIERS, f"cannot follow {ast.unparse(call)}"
            found |= literals(token)
            for function in (each for each in relevant if call in ast.walk(each)):
                parameters = [argument.arg for argument in function.args.args if argument.arg != "self"]
                if isinstance(token, ast.Name) and token.id in parameters:
                    takers += {(function.name, parameters.index(token.id))}.difference(takers)
    return found


def words(*packages):
    return {word for node in nodes(*packages) for word in literals(node)}


def quoted(text):
    return set(re.findall(r"`([a-z][a-z0-9-]*)`", text))


def explained(text):
    """Return the tokens that head an item of a list, or a row of a table."""
    return quoted(" ".join(re.findall(r"^(?:- [^:]*|\| [^|]*)", text, re.MULTILINE)))


def test_every_why_token_is_explained():
    hidden = {word for word in words(*SERVING) if re.fullmatch(rf"{HIDDEN}[a-z-]+", word)}

    assert (why_tokens(nodes(*SERVING)) | hidden) - explained(TOKENS) - quoted(LIMITS) == set()


def test_every_reason_for_closing_is_explained():
    closings = (call for name in CLOSERS for call in calls(nodes("net", "server"), name) if call.args)
    reasons = {reason for call in closings for reason in literals(call.args[0])}
    reasons |= {word for word in words("net") if re.fullmatch(r"[a-z]+-(timeout|limit|stalled)", word)}

    assert "ended-by-operator" in reasons
    assert reasons - explained(TOKENS) - quoted(LIMITS) == set()


def test_every_event_is_listed():
    events = {event for call in calls(nodes(*SERVING), "event") for event in literals(call.args[1])}

    assert "store-created" in events
    assert events - quoted(EVENTS) == set()


def test_nothing_is_explained_that_cannot_be_logged():
    assert explained(TOKENS) - words(*SERVING) == set()


def test_the_search_finds_a_token_behind_a_function_or_a_condition():
    source = """
def stop(element, cause): raise Refusal(2306, cause, "Why.")
stop(element, "passed-on")
channel.note("this" if it else "that")
"""
    assert why_tokens(list(ast.walk(ast.parse(source)))) == {"passed-on", "this", "that"}
