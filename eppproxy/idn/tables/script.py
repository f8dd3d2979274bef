"""Tables that need no file: the characters of one Unicode script, after UTS 39, section 5."""

import difflib

import regex

from eppproxy.idn.tables.verdict import Table, TableError, Verdict, invalid
from eppproxy.idna2008 import describe

# Writing systems of several scripts. UTS 39, section 5.2, lets just these mix with Latin letters.
_SYSTEMS = {
    **dict.fromkeys(("japanese", "jpan"), ("Han", "Hiragana", "Katakana")),
    **dict.fromkeys(("korean", "kore"), ("Han", "Hangul")),
    **dict.fromkeys(("chinese", "hanb", "hans", "hant"), ("Han", "Bopomofo")),
}
_SUGGESTIONS = (
    *("Arabic", "Armenian", "Bengali", "Chinese", "Cyrillic", "Devanagari", "Ethiopic", "Georgian", "Greek"),
    *("Han", "Hangul", "Hebrew", "Hiragana", "Japanese", "Katakana", "Korean", "Latin", "Tamil", "Thai"),
)
_NOT_WRITING = regex.compile(r"(?i)common|zyyy|inherited|zinh|qaai|unknown|zzzz|hrkt|katakanaorhiragana")
_DIGIT = regex.compile(r"\p{Nd}")
_DIGIT_VALUES = [regex.compile(rf"\p{{Numeric_Value={value}}}") for value in range(10)]


class _ScriptTable(Table):
    def __init__(self, name: str, scripts: tuple[str, ...]) -> None:
        self._name = name
        # Script_Extensions brings in what scripts share, such as U+30FC for both kinds of kana.
        used = "".join(rf"\p{{scx={script}}}" for script in scripts)
        letters = "a-z" if len(scripts) > 1 else ""
        # A mark that belongs to no script takes that of its base (UAX 24, section 5.2).
        self._run = regex.compile(rf"(?:[0-9\-{letters}]|[{used}]\p{{scx=Inherited}}*)*")
        self._own = regex.compile("|".join(rf"\p{{sc={script}}}" for script in scripts))

    def judge(self, u_label: str) -> Verdict:
        run = self._run.match(u_label)
        end = run.end() if run else 0
        if end < len(u_label):
            return invalid(f"{describe(u_label[end])} at position {end + 1} is not {self._name}")
        if not u_label.isascii() and not self._own.search(u_label):
            return invalid(f"the label has only characters that {self._name} shares with other scripts")
        # UTS 39, section 5.3: digits of two systems can pass for each other.
        digits = _DIGIT.findall(u_label)
        for digit in digits[1:]:
            if _zero(digit) != _zero(digits[0]):
                return invalid(f"{describe(digits[0])} and {describe(digit)} are digits of different systems")
        return Verdict(True, "valid", f"every code point is used in {self._name}")


def script_table(script: str) -> Table:
    """Return the table of a script, given by its Unicode name or its ISO 15924 code, in any case."""
    key = regex.sub(r"[ _-]", "", script).lower()
    if key.isascii() and key.isalpha() and not _NOT_WRITING.fullmatch(key):
        try:
            return _ScriptTable(script, _SYSTEMS.get(key, (key,)))
        except regex.error:
            pass
    close = difflib.get_close_matches(script.title(), _SUGGESTIONS, n=1)
    cure = f'Did you mean "{close[0]}"?' if close else "Give a Unicode script, such as Cyrillic or Cyrl."
    raise TableError(f'unknown script "{script}". {cure}')


def _zero(digit: str) -> int:
    """Return the zero of a digit's system; Unicode encodes each system as a run from 0 to 9."""
    return ord(digit) - next(value for value, pattern in enumerate(_DIGIT_VALUES) if pattern.match(digit))
