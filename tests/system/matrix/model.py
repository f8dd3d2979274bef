"""What docs/email.md promises, over a small world of addresses. It imports nothing of the proxy."""

from typing import NamedTuple

ASCII = ("ann@example.com", "Bob.B@example.net", '"c&<d>"@example.org')
SPELLINGS = {"eve@faß.de": "eve@xn--fa-hia.de", "Fay@пример.example": "Fay@xn--e1afmkfd.example"}
# The last is not in NFC, and must come back as it went.
UTF8 = ("麥克風@example.com", "Иван@пример.example", "a\u0300\u00e0@example.com")
DIRECTORY = {UTF8[0]: "listed@example.com"}
ADDRESSES = (*UTF8, *ASCII, *SPELLINGS)
MALFORMED = ("two..dots@example.com", "é@☃.example")
ALIAS_DOMAIN = "relay.example.net"
ALIAS = "an alias"


class Value(NamedTuple):
    preferred: str
    other: str | None = None


class View(NamedTuple):
    """What one dialect shows. `second` is None if it has no element, and empty if that is unset."""

    email: str
    second: str | None = None
    primary: bool = False

    @property
    def value(self):
        return Value(self.second, self.email) if self.primary else Value(self.email, self.second or None)

    def updated(self, email, second, primary):
        view = self._replace(email=email or self.email)
        return view if second is None else view._replace(second=second, primary=bool(primary))


class Aids(NamedTuple):
    """What the operator gave the proxy to find stand-ins with."""

    directory: bool
    aliases: bool


def spelling(address):
    return address if address and address.isascii() else SPELLINGS.get(address)


def for_delivery(address):
    """As the mail server gets it: the domain in A-labels."""
    return address.replace("пример", "xn--e1afmkfd")


def stand_in(value, aids):
    """The ASCII address for a value, by the four documented steps: an address, ALIAS, or None."""
    listed = DIRECTORY if aids.directory else {}
    steps = (*map(spelling, value), *map(listed.get, value), ALIAS if aids.aliases else None)
    return next(filter(None, steps), None)


def additional_views(value, aids):
    """Each way that addlEmail may show a value. There is none if it needs a stand-in that is lacking."""
    views = set()
    if value.preferred.isascii():
        views.add(View(value.preferred, value.other or ""))
    if value.other and value.other.isascii():
        views.add(View(value.other, value.preferred, True))
    if not views and (base := stand_in(value, aids)):
        views.add(View(base, value.preferred, True))
    return views


def views(value, dialect, registry, aids, had_primary):
    """Each view that a client may get of a value. With none, it gets 2308.

    `had_primary` says that an addlEmail client gave the contact a primary address at some time.
    """
    if dialect == "eai-15":
        return {View(value.preferred)}
    if dialect == "eai-20":
        return {View(value.preferred, value.other or "")}
    additional = additional_views(value, aids)
    if dialect == "addlEmail":
        return additional
    # A legacy side may see addlEmail's base address, where a client or the registry has put one.
    bases = {view.email for view in additional} if had_primary or registry == "addlEmail" else set()
    if registry != "addlEmail":
        bases.add(stand_in(value, aids))
    return {View(base) for base in bases if base}


def can_hold(value, registry, aids):
    return registry.startswith("eai") or stand_in(value, aids) is not None


def after_update(value, shown, dialect, email, second, primary):
    """Each value that an update may lead to. None stands for a refusal with 2306.

    `shown` is this client's view before it, with any alias spelled out, or None if it gets 2308.
    """
    if dialect.startswith("eai"):
        return {View(*value).updated(email, second, False).value}
    if dialect == "legacy":
        if shown and email == shown.email:
            return {value}
        # The new address replaces the one that was shown. Where the two are alike, either may be meant.
        replaces_other = shown and shown.email in (spelling(value.other), DIRECTORY.get(value.other))
        outcomes = {value._replace(other=email)} if replaces_other else set()
        if not replaces_other or shown.email in (spelling(value.preferred), DIRECTORY.get(value.preferred)):
            outcomes.add(value._replace(preferred=email))
        return outcomes
    before = shown or View(None, value.preferred, True)
    after = before.updated(email, second, primary)
    if shown and shown.value == value:
        return {after.value}
    if after == before:
        return {value} if shown else {value, None}
    hides_an_address = value.other and before.email != spelling(value.other)
    return {None} if not email and (hides_an_address or not shown) else {after.value}
