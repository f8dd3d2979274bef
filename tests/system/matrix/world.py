"""What a history with habits is drawn from: the client, the registry, its habits, and the addresses."""

import itertools
from typing import NamedTuple

from eppproxy.sandbox.habits import HABITS, Habits
from eppproxy.sandbox.mappings import MAPPINGS

REGISTRARS = ("ClientX", "ClientY")
TABLES = ("de", "es")
"""Both admit every name here, so a domain whose record is lost shows the first."""
DOMAINS = ("xn--espaol-zwa.example", "xn--mnchen-3ya.example")

# The numbers make each address new, so that one which leaks or comes back says where it was written.
FORMS = {
    "ascii": "Ann{}@example.com",
    "utf8": "麥克a\u0300{}@example.com",
    "u-label": "eve{}@faß.de",
    "listed": "иван{}@example.org",
}
DIRECTORY = {FORMS["listed"].format(n): f"listed{n}@example.org" for n in range(400)}

_NOT_ABOUT_RECORDS = {
    "no-contacts",
    "drops-extensions",
    "refuses-extensions",
    "greets-twice",
    "limits-by-address",
    "common-name-only",
    "expired-certificate",
    "utf8-in-poll",
}
_PLAYED_AS_EVENTS = {"portal-edits", "purges-unused", "gains-addlemail", "gains-eai", "test-system"}
DRAWN = {name: HABITS[name] for name in HABITS if name not in _NOT_ABOUT_RECORDS | _PLAYED_AS_EVENTS} | {
    "pending-writes": {"pending": ("create", "update", "delete")}
}
ON_THE_BASE = {"masks-email", "blanks-email", "confirms-email", "resets-omitted", "auto-id"}
"""These act on the base address, so two registries can share them only if they have the same one."""


class Style(NamedTuple):
    """What a client writes, in the terms of the native registry."""

    client: str
    native: str
    bases: tuple[str, ...]
    seconds: tuple[str, ...]
    primaries: tuple[bool | None, ...]
    same_base: tuple[str, ...]
    """The dialects in which that registry's base address, or a stand-in of its own, is the base too."""

    @property
    def crossed(self):
        """eai-20's base U and alternate A are addlEmail's base A and additional U, primary."""
        return self.client != self.native


_ANY, _EAI = tuple(FORMS), ("eai-15", "eai-20")
STYLES = {
    "addlEmail": Style(
        "addlEmail", "addlEmail", ("ascii",), (*_ANY, ""), (True, None), ("legacy", "addlEmail")
    ),
    "addlEmail, never primary": Style(
        "addlEmail", "addlEmail", ("ascii",), (*_ANY, ""), (None,), ("legacy", "addlEmail", *_EAI)
    ),
    "eai-20": Style("eai-20", "eai-20", _ANY, (*_ANY, ""), (None,), _EAI),
    "eai-20, no ASCII alternate": Style("eai-20", "eai-20", _ANY, ("utf8", ""), (None,), ("legacy", *_EAI)),
    "eai-20, an ASCII alternate": Style(
        "eai-20", "addlEmail", ("ascii",), ("utf8", "listed"), (True,), ("legacy", "addlEmail")
    ),
    "eai-15": Style("eai-15", "eai-15", _ANY, (), (None,), ("legacy", *_EAI)),
}


class World:
    def __init__(self, style, registry, habits, told, mapping, idn):
        self.style, self.registry, self.mapping, self.idn = STYLES[style], registry, mapping, idn
        self.habits = set(habits) - (set() if registry in self.style.same_base else ON_THE_BASE)
        if "refuses-info" in self.habits:
            # Only a read gives an update's record its dates, and a copy its original.
            self.habits -= {"masks-email", "copies-contacts"}
        if self.habits & {"masks-email", "refuses-info"}:
            # With no ROID yet and no dates, only the base address says whose a record is.
            self.habits -= {"no-crdate"}
        if self.style.crossed:
            # Whether an update names the base address differs between the two.
            self.habits -= {"blanks-email"}
        self.told = told
        """Whether the operator has set what the proxy can also do without: sponsor_ids and accepts_utf8."""
        self._numbers = itertools.count()

    def habits_but(self, **overrides):
        fields = {field: value for name in sorted(self.habits) for field, value in DRAWN[name].items()}
        return Habits(**fields | overrides)

    def may_speak(self, dialect):
        return dialect in self.style.same_base or not self.habits & ON_THE_BASE

    def fresh(self, form):
        return form and FORMS[form].format(next(self._numbers))

    def fresh_base(self, form, several):
        """Where the base address is a list, as at FRED, it may have an ASCII one at each end."""
        if several and MAPPINGS[self.mapping].address_lists and not self.style.crossed:
            return ",".join(map(self.fresh, ("ascii", form, "ascii")))
        return self.fresh(form)

    def fresh_voice(self):
        return f"+1.555{next(self._numbers):04}"


def own_stand_in(address):
    """The ASCII address that the first or the third step finds, if either does."""
    if "," in address:
        return ",".join(own_stand_in(each) or each for each in address.split(","))
    local_part, _, domain = address.partition("@")
    return f"{local_part}@xn--fa-hia.de" if domain == "faß.de" else DIRECTORY.get(address)


def other_than(cl_id):
    return REGISTRARS[cl_id == REGISTRARS[0]]
