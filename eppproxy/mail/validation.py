"""What the proxy refuses on the registry's behalf."""

from eppproxy.epp import xml
from eppproxy.epp.frames import Command
from eppproxy.epp.results import Refusal
from eppproxy.epp.xml import Element
from eppproxy.mail import address, elements
from eppproxy.mail.dialects import URIS, Pair
from eppproxy.mail.elements import Named, Second
from eppproxy.mail.policy import MailPolicy


def check_elements(command: Command, pair: Pair) -> None:
    """Refuse an extension element that was not negotiated, or that no translation could carry."""
    expected = [second.holder for second in elements.seconds(command)]
    for element in command.within(URIS):
        uri = xml.name_of(element)[0]
        if uri not in pair.client.element_uris:
            reason = (
                f"Elements of {uri} were not negotiated for this session. Log in with that extURI, "
                "if the greeting offers it in a version that has elements, or leave the element out."
            )
            raise Refusal(2103, "not-negotiated", reason)
        if pair.native:
            continue
        if element not in expected:
            reason = "The extension defines no such element here; see its schema."
            raise Refusal(2001, "malformed-extension", reason, element, quote=False)
        # RFC 9873, section 5.2.5, and draft-ietf-regext-epp-eai-20, section 6.2.1.
        if command.kind != "contact":
            reason = "Only a contact can have a second address; leave the element out."
            raise Refusal(2201, "no-second-address", reason, element, quote=False)
        if command.verb not in ("create", "update"):
            reason = "A second address goes only with a create or an update; leave the element out."
            raise Refusal(2102, "misplaced-extension", reason, element, quote=False)


def check_named(named: Named, pair: Pair, policy: MailPolicy, lists: bool = False) -> None:
    for element in () if pair.accepts_utf8 else named.elements:
        if xml.token(element).isascii():
            continue
        if not pair.client.wide:
            raise not_ascii(element, pair)
        if not pair.native:
            check_address(element, policy, lists)
    if named.second and not pair.native:
        _check_second(named.second, policy)


def _check_second(second: Second, policy: MailPolicy) -> None:
    email = second.email
    if email is None or len(xml.children(second.holder)) > 1 or xml.children(email):
        reason = "The element must hold exactly one <email>, with an address or empty."
        raise Refusal(2001, "malformed-extension", reason, second.holder, quote=False)
    if set(email.keys()) - ({"primary"} if second.dialect.has_primary else set()):
        reason = "The element has an attribute that its extension does not define; leave it out."
        raise Refusal(2001, "malformed-extension", reason, email)
    if second.flag not in (None, "true", "false", "1", "0"):
        raise Refusal(2005, "bad-primary", 'The primary attribute must be "true" or "false".', email)
    if second.address is not None:
        check_address(email, policy)
    elif second.flag is not None:
        # RFC 9873, section 3.
        reason = "An empty address cannot have a primary attribute; leave the attribute out."
        raise Refusal(2005, "bad-primary", reason, email)


def check_address(element: Element, policy: MailPolicy, lists: bool = False) -> None:
    """With `lists`, the element may hold several addresses."""
    for text in elements.items(xml.token(element), lists):
        _check_text(text, element, policy)


def _check_text(text: str, element: Element, policy: MailPolicy) -> None:
    try:
        address.validate(text)
    except address.AddressError as error:
        reason = f"The address is not valid: {str(error).rstrip('.')}."
        raise Refusal(2005, "invalid-address", reason, element) from None
    # RFC 9873, section 8.
    if policy.local_part == "uax31" and (character := address.outside_uax31(text)):
        reason = (
            f"The local part has U+{ord(character):04X}, which is not an identifier character "
            "(Unicode Annex 31). Use an address without it."
        )
        raise Refusal(2306, "outside-uax31", reason, element)


def not_ascii(element: Element, pair: Pair) -> Refusal:
    cure = "Give an ASCII address, with any international domain in A-labels"
    if pair.client.dialect.element:
        cure += ", and put this one in the extension's element"
    # The address is not echoed: this client did not negotiate being sent one here.
    return Refusal(2005, "not-ascii", f"This address must be ASCII. {cure}.", element, quote=False)


def no_stand_in(element: Element | None, *, second: bool) -> Refusal:
    cure = "Give an ASCII address as the second one" if second else "Give an ASCII address"
    reason = (
        "The registry needs an ASCII address here, and none is known for this one. "
        f"{cure}, or ask the operator to list one in the directory."
    )
    return Refusal(2306, "no-stand-in", reason, element)


def cannot_show(element: Element | None) -> Refusal:
    reason = (
        "The object has an internationalised email address that this session cannot be shown, and no "
        "ASCII address stands in for it. Log in with the eai extension, or give the object an ASCII address."
    )
    return Refusal(2308, "no-stand-in", reason, element, quote=False)
