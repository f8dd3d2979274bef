"""What a log gives away about a registry or its clients, and the setting that answers each."""

from collections.abc import Iterator
from dataclasses import dataclass

from eppproxy.report.entry import Entry


@dataclass(frozen=True, slots=True)
class Habit:
    name: str
    signs: tuple[str, ...]
    """Any of these shows it: a `why` token, an event, `event:reason`, or a sign that `_signs` derives."""
    seen: str
    setting: str
    """Empty where only a command answers it."""
    advice: str


HABITS = (
    Habit(
        "takes-utf8",
        ("registry-takes-utf8",),
        "The registry takes or shows non-ASCII addresses with no extension.",
        "registry.accepts_utf8",
        "Set it to true, and it gets the real address in place of a stand-in.",
    ),
    Habit(
        "refuses-listed-extension",
        ("gained-uri-refused",),
        "The registry refused a login for an extension that its own greeting lists.",
        "registry.ignore_extensions",
        "Name the extension there, and the proxy will not ask for it.",
    ),
    Habit(
        "other-sponsor-id",
        ("not-sponsor",),
        "An update was refused because the object's sponsor is not the login's clID.",
        "registry.sponsor_ids",
        "If the registry knows that registrar by another id, list the id there.",
    ),
    Habit(
        "wants-context",
        ("read-refused",),
        "The registry refused the info that the proxy sends before an update.",
        "registry.context_extensions",
        "If it wants an extension on every command, list the extension's URI there.",
    ),
    Habit(
        "copies-contacts",
        ("alias-read",),
        "An alias turned up in an object that has no record, as it does in a copy of a contact.",
        "registry.copies_contacts",
        "Set it to true if the registry copies a domain's contacts when it is transferred.",
    ),
    Habit(
        "other-objects",
        ("hidden-other-object",),
        "A record was not shown, because another object has its id.",
        "registry.id",
        "If a test system shares it with production, give each its own. An id that was reused needs nothing.",
    ),
    Habit(
        "changes-addresses",
        ("hidden-base-changed",),
        "A record was not shown, because the registry has changed or masked its stand-in.",
        "",
        "`eppproxy store audit` lists such contacts.",
    ),
    Habit(
        "holds-own-values",
        ("hidden-superseded",),
        "A record was not shown, because the registry now holds a value of its own.",
        "",
        "`eppproxy store handover` moves the other records there too.",
    ),
    Habit(
        "broken-xml",
        ("response-mended", "unparseable-response"),
        "The registry sent XML that is not well-formed.",
        "",
        "Tell the registry. The log has the svTRID of each such answer.",
    ),
    Habit(
        "own-namespaces",
        ("foreign-envelope", "not-offered"),
        "The greeting has no envelope or object that the proxy knows, so it offers less or nothing.",
        "registry.namespaces",
        "If the registry has the standard objects under namespaces of its own, name them there.",
    ),
    Habit(
        "limits-sessions",
        ("registry-2502",),
        "The registry said that its session limit is exceeded. It may count all registrars as one address.",
        "registrars.CLID.source_address",
        "Give each registrar an address of its own, or raise the registry's limit for the proxy's.",
    ),
    Habit(
        "unverifiable-certificate",
        ("registry-unreachable:tls", "registry-unreachable:name"),
        "The TLS handshake with the registry failed. `eppproxy probe` shows why.",
        "registry.fingerprints",
        "If its certificate is the right one and cannot be verified, pin it there.",
    ),
    Habit(
        "idn-without-table",
        ("no-table",),
        "A client that logs in with idn-1.0, or with every URI offered, creates IDNs with no table.",
        "idn.missing_table",
        "Set it to infer, and the first table that admits the label is chosen.",
    ),
    Habit(
        "address-without-stand-in",
        ("no-stand-in",),
        "An address that must be given in ASCII has no stand-in.",
        "email.alias_domain",
        "Set it, or list the address in email.directory.",
    ),
    Habit(
        "local-part-outside-uax31",
        ("outside-uax31",),
        "A client uses local parts with characters that are no identifiers by UAX 31.",
        "email.local_part",
        "Set it to rfc6531 to admit them.",
    ),
    Habit(
        "large-commands",
        ("frame-size",),
        "A client sent a frame above the limit.",
        "limits.command_bytes",
        "Raise it if the registry takes documents that large.",
    ),
)
_BY_SIGN = {sign: habit for habit in HABITS for sign in habit.signs}


def habits_in(entry: Entry) -> set[Habit]:
    return {_BY_SIGN[sign] for sign in _signs(entry) if sign in _BY_SIGN}


def _signs(entry: Entry) -> Iterator[str]:
    if entry.event != "exchange":
        yield from (entry.event, f"{entry.event}:{entry.reason}")
        return
    yield from entry.why
    if entry.code == 2502 and entry.action != "refused":
        yield "registry-2502"
