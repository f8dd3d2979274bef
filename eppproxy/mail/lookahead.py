"""When an update must read its object first, and when it can go on if that read fails."""

from eppproxy.epp import xml
from eppproxy.epp.frames import Response
from eppproxy.ledger.locking import LockedObject
from eppproxy.mail import restoring, standins
from eppproxy.mail.elements import Named
from eppproxy.mail.rules import ObjectRules


def needs_read(rules: ObjectRules, named: Named, target: LockedObject) -> bool:
    """Whether the update's meaning depends on what the registry holds, or on which object it is."""
    client, registry = rules.pair.client.dialect, rules.pair.registry.dialect
    if target.has_open_intents or target.is_ambiguous or names_alias(rules, named):
        return True
    if target.record is None and target.stored.aliases and client.has_primary:
        # The client may have been shown an alias's address as its second one.
        return True
    if named.second:
        # eai-20 says it all by naming both, and a registry with a second address holds it all.
        both = [text for text in (named.view.base, named.view.second) if text]
        says_all = named.base is not None and not client.ascii_base and any(map(str.isascii, both))
        return not (says_all and registry.element and target.record is None and not named.others)
    if not rules.pair.registry.wide and not _is_ascii(named):
        # A new record must be tied to its object.
        return True
    if named.base is None or registry.uri is None:
        return False
    return client.ascii_base or registry.element is not None


def goes_as_it_is(rules: ObjectRules, named: Named) -> bool:
    """Whether the update needs no translation, whatever the object holds."""
    ascii_only = rules.pair.client.dialect.ascii_base and not rules.pair.registry.wide
    return ascii_only and named.second is None and _is_ascii(named)


def can_do_without(rules: ObjectRules, named: Named, target: LockedObject, answer: Response) -> bool:
    """A registry may refuse the read, or answer it from a replica that lacks the object yet."""
    pair, record = rules.pair, target.record
    client, registry = pair.client.dialect, pair.registry.dialect
    if answer.code < 2000 or target.is_ambiguous:
        return False
    # After a passing fault, the client may be writing back a stand-in that it was shown before.
    names_all = named.base is not None and (named.second is not None or client.uri is None)
    if names_all and answer.code != 2400 and not names_alias(rules, named):
        return True
    if record and restoring.has_addresses(record):
        return registry.element is None or (record.second is None and named.second is None)
    return registry.uri is None or pair.native or not (registry.ascii_base or client.ascii_base)


def names_alias(rules: ObjectRules, named: Named) -> bool:
    texts = (*map(xml.token, named.elements), named.view.second)
    return any(standins.may_hold_alias(text, rules.policy) for text in texts)


def _is_ascii(named: Named) -> bool:
    return all(xml.token(element).isascii() for element in named.elements)
