"""Finds the invisible characters that text brings along from a web page, a chat or a word processor.

YAML takes them for letters, so it would blame another line, or put one in a name without a word.
"""

import regex

from eppproxy.config.report import Report
from eppproxy.idna2008 import describe

# YAML ends a line at these, even in a comment, and editors do not.
_LINE_BREAK = regex.compile(r"[\x85\u2028\u2029]")
# A joiner after a letter of another script is spelling (RFC 5892, appendix A).
_INVISIBLE = regex.compile(
    r"(?! |(?<=[^\x00-\x7f])[\u200c\u200d]\w)[\p{Zs}\p{Cf}\p{Default_Ignorable_Code_Point}]"
)
_QUOTED_OR_COMMENT = regex.compile(r"""(?<![^ \t\[{,])("(?:[^"\\]|\\.)*"|'(?:[^']|'')*')|(?<![^ \t])#.*""")
_MOST_SHOWN = 10


def check_invisible(text: str, report: Report) -> None:
    """Raise ConfigError for those that YAML would misread. One between quotes may be meant, so only warn."""
    if text.isascii():
        return
    faults = []
    for number, line in enumerate(text.split("\n"), 1):
        quoted = "".join(_QUOTED_OR_COMMENT.findall(line))
        if found := _LINE_BREAK.search(line.rstrip()) or _INVISIBLE.search(_QUOTED_OR_COMMENT.sub("", line)):
            cure = "Type an ordinary space" if found[0].isspace() else "Remove it"
            faults.append((f"there is {_named(found[0])}, as pasted text often has. {cure}", number))
        elif found := _INVISIBLE.search(quoted):
            report.warn((), f"the quoted text has {_named(found[0])}. Remove it, unless it is meant", number)
    for message, number in faults[:_MOST_SHOWN]:
        report.error((), message, number)
    if rest := faults[_MOST_SHOWN:]:
        report.error((), f"invisible characters are on {len(rest)} more lines, from here on", rest[0][1])
    if faults:
        raise report.failure()


def _named(character: str) -> str:
    return "a no-break space (U+00A0)" if character == "\u00a0" else f"an invisible {describe(character)}"
