"""ASCII addresses that reach the same person. There is no placeholder."""

import base64
import hmac
from collections.abc import Iterable, Mapping

from eppproxy.mail import address, elements
from eppproxy.mail.dialects import Addresses
from eppproxy.mail.policy import MailPolicy
from eppproxy.store.interface import Store


def without_alias(value: Addresses, policy: MailPolicy) -> str | None:
    """Return the first stand-in that needs no store."""
    both = [text for text in (value.preferred, value.other) if text]
    for find in (address.to_ascii, policy.directory.get):
        for text in both:
            if found := find(text):
                return found
    return None


def stands_for_other(shown: str | None, value: Addresses, policy: MailPolicy) -> bool:
    """Whether an ASCII base address that a client was shown is there for the other address."""
    if not shown or not value.other or _spells(shown, value.preferred):
        return False
    listed = policy.directory.get
    if _spells(shown, value.other):
        return True
    return not _spells(shown, listed(value.preferred or "")) and _spells(shown, listed(value.other))


def _spells(shown: str, text: str | None) -> bool:
    return text is not None and alike(shown, text)


def alike(one: str, other: str) -> bool:
    """Whether a registry may write one back as the other. Folding alone would take `ß` for `ss`."""
    one, other = address.canonical(one), address.canonical(other)
    return one.casefold() == other.casefold() and one.isascii() == other.isascii()


def fold(text: str) -> str:
    """One spelling for the ways in which a registry writes an address back. It is never shown or sent."""
    return address.canonical(text).casefold()


def alias_for(text: str, secret: bytes, domain: str) -> str:
    """The same address always gets the same alias, and nobody without the secret can work it out."""
    mac = hmac.digest(secret, address.canonical(text).encode(), "sha256")
    # 130 bits, in one case, because mail servers and registries fold it.
    return f"{base64.b32encode(mac).decode().lower()[:26]}@{domain}"


class StandIns:
    """Finds the stand-ins of one exchange, and remembers the aliases that it came across."""

    def __init__(
        self, policy: MailPolicy, store: Store, known: Mapping[str, str] | None = None, lists: bool = False
    ) -> None:
        self._policy = policy
        self._store = store
        self._lists = lists
        self.aliases = dict(known or {})
        """Each alias, with its real address."""

    async def find(self, value: Addresses) -> str | None:
        """A list gets a stand-in for each of its addresses, or none."""
        texts = self._each([value.preferred])
        if len(texts) < 2:
            return await self._find(value)
        found = [await self._find(Addresses(text, value.other)) for text in texts]
        return None if None in found else ",".join(filter(None, found))

    async def _find(self, value: Addresses) -> str | None:
        found = without_alias(value, self._policy)
        domain, preferred = self._policy.alias_domain, value.preferred
        if found or not domain or not preferred or not _is_address(preferred):
            return found
        alias = alias_for(preferred, await self._store.alias_secret(), domain)
        self.aliases[alias] = address.canonical(preferred)
        return alias

    async def adopt(self, texts: Iterable[str | None]) -> None:
        """Look up the aliases among these: registries and clients copy them into other objects."""
        for text in self._each(texts):
            if is_alias(text, self._policy) and text.lower() not in self.aliases:
                real = await self._store.resolve(text)
                if real is not None:
                    self.aliases[text.lower()] = real

    async def read_back(self, text: str) -> str:
        """Return the text with each known alias as the address that it stands for."""
        await self.adopt([text])
        return ",".join(self.aliases.get(each.lower(), each) for each in self._each([text]))

    def among(self, *texts: str | None) -> dict[str, str]:
        """Return the aliases come across that are in these texts."""
        held = {text.lower() for text in self._each(texts)} if self.aliases else ()
        return {alias: real for alias, real in self.aliases.items() if alias in held}

    def _each(self, texts: Iterable[str | None]) -> list[str]:
        return [each for text in texts if text for each in elements.items(text, self._lists)]


def may_hold_alias(text: str | None, policy: MailPolicy) -> bool:
    return bool(text and policy.alias_domain and f"@{policy.alias_domain}" in text.lower())


def is_alias(text: str, policy: MailPolicy) -> bool:
    return policy.alias_domain is not None and fold(text).endswith("@" + policy.alias_domain)


def _is_address(text: str) -> bool:
    """A registry may hold anything, and an alias must forward to something."""
    try:
        address.validate(text)
    except address.AddressError:
        return False
    return True
