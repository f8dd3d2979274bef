"""A dry run, in words and as a diff."""

import difflib
import re

import typer
from lxml import etree

from eppproxy.epp import xml
from eppproxy.epp.mappings import IETF
from eppproxy.session import broken
from eppproxy.session.dryrun import ASSUMED_ADDRESS, DryRun

_WHY = {
    "negotiated": "The login loses the URIs that the proxy added, and gains those that it will speak.",
    "stand-in": "That side needs an ASCII address, so it gets one that reaches the same person.",
    "address-omitted": "The address is optional and has no stand-in, so it is left out.",
    "unchanged": "The update writes back what the client was shown, so no address changes.",
    "answered-by-proxy": "Nothing is left for the registry, so the proxy judges the update from its read.",
    "second-withheld": "The registry hides the base address from this caller, so the second is hidden too.",
    "element-removed": "An element that the client did not negotiate is taken out.",
    "payload-withheld": "The result code must get through, so only the payload is held back.",
    "idn-table": "The IDN table is checked or chosen by the proxy, and put as that side expects it.",
    "response-mended": "The response is not well-formed, so it is repaired before it is translated.",
    "unparseable-response": "The response is not well-formed, so it is not translated.",
}
_ADDRESSED = ("contact:", "poll")
_C1 = re.compile("[\x7f-\x9f]")
_COLOURS = {"+": "green", "-": "red", "@": "cyan"}


def show(raw: bytes, outcome: DryRun, *, assumed: bool) -> None:
    sender, receiver = ("client", "registry") if outcome.is_command else ("registry", "client")
    report, result = outcome.report, outcome.result
    if result is None:
        typer.echo("The outcome cannot be read from the frame, so the client's connection is closed.")
    elif report.action == "refused":
        fate = "The registry gets nothing. " if outcome.is_command else ""
        typer.echo(f"Refused with {report.code}. {fate}The client gets:\n\n" + "\n".join(_lines(result)))
    elif outcome.answered:
        lead = f"Answered by the proxy with {report.code}. The registry gets no {report.command}."
        typer.echo(f"{lead} The client gets:\n\n" + "\n".join(_lines(result)))
    elif result == raw:
        typer.echo(f"Relayed: the {receiver} gets the frame byte for byte.")
    else:
        typer.echo(f"Rewritten for the {receiver}:\n")
        names = f"from the {sender}", f"to the {receiver}"
        for line in difflib.unified_diff(_lines(raw), _lines(result), *names, n=2, lineterm=""):
            typer.secho(line, fg=_COLOURS.get(line[0]))
    if reasons := _reasons(raw, outcome, assumed):
        typer.echo("\nWhy:\n" + "\n".join(f"- {reason}" for reason in reasons))


def _reasons(raw: bytes, outcome: DryRun, assumed: bool) -> list[str]:
    report, record = outcome.report, outcome.record
    reasons = list(outcome.warnings)
    if outcome.read_first:
        state = f" It is taken to have only {ASSUMED_ADDRESS}; --current says otherwise." if assumed else ""
        reasons.append(f"An update is partial, so the proxy first reads the object.{state}")
    reasons += [_WHY[why] for why in report.why if why in _WHY]
    if report.action == "refused" and outcome.result:
        reasons.append(xml.token(xml.parse(outcome.result).find(".//{*}reason")))
    elif report.command == "greeting" and outcome.result != raw:
        reasons.append("The greeting gains the extensions that the proxy offers.")
    elif report.action == "rewritten" and not outcome.answered and report.command.startswith(_ADDRESSED):
        reasons.append("Each side gets the contact's addresses in its own dialect.")
    if record:
        kept = {"preferred address": record.preferred, "other address": record.other, "table": record.table}
        listed = ", ".join(f"{name} {value}" for name, value in kept.items() if value)
        reasons.append(f"The registry cannot hold it all, so the store keeps: {listed}.")
    return reasons


def _lines(raw: bytes) -> list[str]:
    """Lay both frames out alike, so that the diff shows only what differs. Passwords are starred."""
    root = broken.read(raw, IETF).root
    # FRED's authInfo is bare text.
    for secret in list(root.iter("{*}pw", "{*}newPW", "{*}authInfo")):
        if xml.token(secret):
            xml.set_text(secret, "********")
    etree.indent(root)
    # XML allows the C1 controls, which a terminal obeys.
    text = _C1.sub(lambda found: f"&#{ord(found[0])};", etree.tostring(root, encoding="unicode"))
    return text.split("\n")
