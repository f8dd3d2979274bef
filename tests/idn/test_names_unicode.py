"""Unicode's IdnaTestV2.txt. It tests UTS 46, which maps its input and allows more than IDNA2008 does."""

import re
from collections import Counter

import regex

from eppproxy.idn.names import InvalidName, parse, parse_either
from eppproxy.idna2008 import ascii_lower
from tests.outside import shared

# What UTS 46 marks NV8 or XV8, worked out from RFC 5892 and not from the tables under test: all but
# letters, digits and marks (2.1), the ignorable blocks (2.4), old Hangul jamo (2.9) and exceptions (2.6).
ONLY_UTS46 = regex.compile(
    r"[^\p{Ll}\p{Lu}\p{Lo}\p{Nd}\p{Lm}\p{Mn}\p{Mc}.\-\u200c\u200d\u06fd\u06fe\u0f0b\u3007\xb7\u0375\u05f3\u05f4\u30fb]"
    r"|[\u20d0-\u20ff\U0001d100-\U0001d24f\p{hst=L}\p{hst=V}\p{hst=T}]"
    r"|[\u0640\u07fa\u302e\u302f\u3031-\u3035\u303b]"
)
# Unassigned in the file's Unicode 17; whether they are valid depends on the idna package's version.
ASSIGNED_SINCE = re.compile("[\U0003e8ac\U0003f8cd]")


def cases():
    for line in shared("data/email/unicode/IdnaTestV2.txt").read_text("utf-8").split("\n"):
        if line := line.partition("#")[0].strip():
            source, u_name, u_status, a_name, a_status = (unescape(each) for each in line.split(";")[:5])
            u_name = u_name or source
            names = ("" if name == '""' else name for name in (source, u_name, a_name or u_name))
            yield *names, (a_status or u_status or "[]") == "[]"


def unescape(field):
    return re.sub(r"\\u(\w{4})|\\x\{(\w+)\}", lambda found: chr(int(found[1] or found[2], 16)), field.strip())


def forms(read, text):
    try:
        name = read(text)
    except InvalidName:
        return None
    return name.a_name, name.u_name


def test_every_line_agrees_where_idna2008_applies():
    seen = Counter()
    for source, u_name, a_name, valid in cases():
        if ASSIGNED_SINCE.search(u_name):
            seen["assigned since"] += 1
            continue
        kind = "invalid" if not valid else "only UTS 46" if ONLY_UTS46.search(u_name) else "valid"
        seen[kind] += 1
        expected = (a_name, u_name) if kind == "valid" else None

        if ascii_lower(source) in (a_name, u_name) or not valid:
            assert forms(parse_either, source) == expected, ascii(source)
        # The result columns have lost the fault of a source like xn--unicode-, which decodes to ASCII.
        if valid or not (u_name.isascii() and "xn--" in source.lower()):
            assert forms(parse, a_name) == forms(parse_either, u_name) == expected, ascii(source)

    assert seen == {"valid": 389, "invalid": 5830, "only UTS 46": 160, "assigned since": 12}
