"""Addresses outside contacts and organisations: other extensions' elements, and free text."""

import re

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Frame, Response
from eppproxy.epp.xml import Element
from eppproxy.ledger.channel import Flow, RegistryChannel, if_possible
from eppproxy.mail import elements, standins, validation
from eppproxy.mail.dialects import URIS, Addresses, Pair
from eppproxy.mail.policy import MailPolicy
from eppproxy.mail.standins import StandIns
from eppproxy.store.interface import Store
from eppproxy.store.records import Key

# Any change would break the signature (RFC 7848).
_SIGNED = "urn:ietf:params:xml:ns:signedMark-1.0"
_LEFT_ALONE = [f"{{{uri}}}*" for uri in (_SIGNED, *URIS)]
_WORD = re.compile(r'"[^"]{1,64}"@[^\s<>(),;"]+|[^\s<>()\[\],;:"]+')
_WITHHELD = "[address withheld]"


def _walk(element: Element) -> list[Element]:
    left_alone = {each for outer in element.iterdescendants(*_LEFT_ALONE) for each in outer.iter()}
    return [inner for inner in element.iterdescendants("{*}*") if inner not in left_alone]


def international(root: Element | None, policy: MailPolicy) -> list[Element]:
    """Return the elements below `root` that hold a non-ASCII address."""
    return [
        element
        for element in (() if root is None else _walk(root))
        if ("email" in xml.local_name(element).lower() or element.tag in policy.fields)
        and "@" in (text := xml.token(element))
        and not text.isascii()
    ]


def to_substitute(command: Command, pair: Pair, policy: MailPolicy) -> list[Element]:
    """Return the command's addresses that need stand-ins, apart from its object's own. Raises a Refusal."""
    if command.plain or pair.native or pair.accepts_utf8 or (pair.client.wide and pair.registry.wide):
        return []
    has_own = command.kind in ("contact", "org") and command.verb in ("create", "update")
    own = elements.named_in(command).elements if has_own else []
    found = [element for element in international(command.body, policy) if element not in own]
    check(found, pair, policy)
    return found


def check(found: list[Element], pair: Pair, policy: MailPolicy) -> None:
    for element in found:
        if not pair.client.wide:
            raise validation.not_ascii(element, Pair())
        validation.check_address(element, policy)


def _owner(channel: RegistryChannel, holder: Element | None) -> tuple[Key, str]:
    """File an alias under the object that the frame is about, apart from the object's own aliases."""
    parts = [] if holder is None else xml.children(holder)
    name = next((xml.token(part) for part in parts if xml.local_name(part) in ("id", "name")), "")
    namespace = "" if holder is None else xml.name_of(holder)[0]
    key = Key.of(channel.registry_id, "fields", f"{namespace} {name}".strip() or "messages")
    return key, key.name


async def _substitute(frame: Frame, element: Element, stand_ins: StandIns) -> bool:
    stand_in = await stand_ins.find(Addresses(xml.token(element)))
    if stand_in is not None:
        frame.set_text(element, stand_in)
    return stand_in is not None


async def send(
    found: list[Element], policy: MailPolicy, flow: Flow, channel: RegistryChannel, command: Command
) -> Response:
    """Give the registry stand-ins. Whether an unknown element may be left out cannot be told."""
    stand_ins = StandIns(policy, channel.store)
    for element in found:
        if not await _substitute(command, element, stand_ins):
            raise validation.no_stand_in(element, second=False)
    channel.note("stand-in")
    if not stand_ins.aliases:
        return await flow(channel, command)
    key, id = _owner(channel, command.object)
    new = set(stand_ins.aliases) - {use.alias for use in (await channel.store.load(key)).aliases}
    await channel.store.lend(key, id, stand_ins.aliases)
    try:
        return await flow(channel, command)
    finally:
        if new and channel.refused:
            with if_possible(channel):
                await channel.store.release(key, id, new)


async def show(channel: RegistryChannel, store: Store, response: Response, policy: MailPolicy) -> None:
    """Give a client that takes only ASCII stand-ins, or raise 2308."""
    stand_ins = StandIns(policy, store, lists=channel.mapping.address_lists)
    for part in ("resData", "extension"):
        for element in international(response.part(part), policy):
            if policy.legacy_responses == "reject" or not await _substitute(response, element, stand_ins):
                raise validation.cannot_show(element)
            channel.note("stand-in")
    if stand_ins.aliases:
        await store.lend(*_owner(channel, response.data), stand_ins.aliases)


def mask(response: Response, parts: list[Element], policy: MailPolicy) -> None:
    """Take non-ASCII addresses out of messages, reasons and echoed values."""
    for part in parts:
        for element in international(part, policy):
            response.set_text(element, _in_ascii(xml.token(element), policy))
        for element in _walk(part):
            if xml.local_name(element) == "pw":
                continue
            leaf = not xml.children(element)
            if text := _masked(xml.token(element) if leaf else element.text, policy):
                element.text, response.changed = text, True
                if leaf:
                    del element[:]
            for inner in element:
                if text := _masked(inner.tail, policy):
                    inner.tail, response.changed = text, True


def _masked(text: str | None, policy: MailPolicy) -> str | None:
    """Return the text without its non-ASCII addresses, or None if it has none."""
    if not text or text.isascii() or "@" not in text:
        return None

    def replacement(match: re.Match[str]) -> str:
        word = match[0].rstrip(".!?'")
        if word.isascii() or "@" not in word.strip("@"):
            return match[0]
        return _in_ascii(word, policy) + match[0][len(word) :]

    masked = _WORD.sub(replacement, text)
    return None if masked == text else masked


def _in_ascii(text: str, policy: MailPolicy) -> str:
    substitutes = policy.legacy_responses == "substitute"
    return (substitutes and standins.without_alias(Addresses(text), policy)) or _WITHHELD
