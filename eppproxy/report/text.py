"""The report for a terminal."""

import textwrap
from collections.abc import Iterator

from eppproxy.report.document import Document
from eppproxy.terminal import printable

_WIDTH = 100
_INDENT = " " * 18
_CHANGES = {
    "rewritten": "rewritten",
    "refused": "refused",
    "wouldRewrite": "would rewrite",
    "wouldRefuse": "would refuse",
}


def lines(report: Document) -> Iterator[str]:
    return map(printable, _lines(report))


def _lines(report: Document) -> Iterator[str]:
    period = f", from {report['from']} to {report['to']}" if report["from"] else ""
    yield f"{_count(report['events'], 'event')}{period}."
    if report["damagedLines"] or report["droppedLines"]:
        lost = f"{report['damagedLines']:,} damaged, {report['droppedLines']:,} dropped by the proxy"
        yield f"The counts lack some lines: {lost}."
    if not report["registrars"]:
        yield "There is no exchange among them. Exchanges are logged at log.level info."
    for registrar in report["registrars"]:
        yield ""
        yield from _registrar(registrar)
    if report["refusedConnections"]:
        yield from ("", "Connections refused before a login")
        for refusal in report["refusedConnections"]:
            yield f"  route {refusal['route']}: {refusal['reason']} {refusal['count']:,}"
    for habit in report["habits"]:
        yield ""
        yield f"route {habit['route']}: {habit['habit']}, seen {_count(habit['count'], 'time')}"
        yield from _row("what", habit["seen"])
        yield from _row("by", ", ".join(habit["registrars"]))
        yield from _row("setting", habit["setting"])
        yield from _row("advice", habit["advice"])


def _registrar(registrar: Document) -> Iterator[str]:
    observed = f", {registrar['observed']:,} observed" if registrar["observed"] else ""
    exchanges = _count(registrar["exchanges"], "exchange")
    yield f"route {registrar['route']}, {registrar['clID']}: {exchanges}{observed}"
    logins = {
        "succeeded": registrar["logins"],
        "failed": registrar["failedLogins"],
        "with every URI offered": registrar["echoLogins"],
    }
    yield from _row("logins", ", ".join(f"{count:,} {what}" for what, count in logins.items() if count))
    yield from _row("dialects", _counts(registrar["dialects"]))
    yield from _row("extensions", _counts(registrar["extURIs"]))
    yield from _row("commands", _counts(registrar["commands"]))
    yield from _row("registry errors", _counts(registrar["registryErrors"]))
    yield from _row("unanswered", f"{registrar['unanswered']:,}" if registrar["unanswered"] else "")
    for key, label in _CHANGES.items():
        for number, kind in enumerate(registrar[key]["kinds"]):
            facts = [kind["command"], *([str(kind["code"])] if "code" in kind else []), *kind["why"]]
            yield from _row("" if number else label, f"{kind['count']:,} x {' '.join(facts)}")
    if registrar["observed"]:
        yield from _row("if translated", _forecast(registrar["wouldRefuse"]))


def _forecast(refusals: Document) -> str:
    if broken := refusals["succeedToday"]:
        forecast = f"{_count(broken, 'command')} that the registry carried out would be refused."
    else:
        forecast = "Nothing that the registry carried out would be refused."
    if codes := refusals["echoCodes"]:
        forecast += f" Refusals in sessions that would log in with every URI offered: {_counts(codes)}."
    return forecast


def _row(label: str, text: str) -> list[str]:
    start = f"  {label}".ljust(len(_INDENT))
    return textwrap.wrap(
        printable(text),
        _WIDTH,
        initial_indent=start,
        subsequent_indent=_INDENT,
        break_long_words=False,
        break_on_hyphens=False,
    )


def _counts(counts: dict[str, int]) -> str:
    return ", ".join(f"{name} ({count:,})" for name, count in counts.items())


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"
