"""The namespaces and shapes in which the sandbox can speak: one row for each kind of registry.

FRED and .ee follow their own schemas. The others follow open clients, as far as those show.
"""

import re
from collections.abc import Collection
from dataclasses import replace

from eppproxy.sandbox.mappings.row import RegistryMapping

_LIST = "(?=.{0,320}$)[^@, ]{1,64}@[^@, ]+(,[^@, ]{1,64}@[^@, ]+)*"
_IDENT = "op|passport|mpsv|ico|birthday"

IETF = RegistryMapping("ietf", objects=("contact", "domain", "host", "org"))
FRED = RegistryMapping(
    "fred",
    contact="http://www.nic.cz/xml/epp/contact-1.6",
    domain="http://www.nic.cz/xml/epp/domain-1.4",
    change_poll=False,
    objects=("contact", "domain"),
    dnssec=False,
    strangers="disclose",
    hidden_address=None,
    address_lists=True,
    client_statuses=False,
    bare_auth_info=True,
    plain_postal_info=True,
    plain_domains=True,
    plain_transfers=True,
    children={
        "contact:create": "id postalInfo voice? fax? email authInfo? disclose? vat? ident? notifyEmail?",
        "contact:transfer": "id authInfo",
        "contact:update": "id chg?",
        "contact:chg": "postalInfo? voice? fax? email? authInfo? disclose? vat? ident? notifyEmail?",
        "contact:create/disclose": "voice? fax? email? vat? ident? notifyEmail?",
        "contact:chg/disclose": "addr? voice? fax? email? vat? ident? notifyEmail?",
        **{f"contact:disclose/{flag}": "*" for flag in ("addr", "vat", "ident", "notifyEmail")},
        "*:postalInfo/addr": "street{1,3} city sp? pc cc",
        **dict.fromkeys(("*:authInfo", "domain:chg/authInfo"), ""),
        # The schema wants a registrant. A create without one is let through, as in the other mappings.
        "domain:create": "name period? nsset? keyset? registrant? admin* authInfo?",
        "domain:transfer": "name authInfo",
        "domain:add": "admin*",
        "domain:rem": "admin* tempcontact*",
        "domain:chg": "nsset? keyset? registrant? authInfo?",
    },
    text={
        "*:create/id": "(?=.{1,30}$)[a-zA-Z0-9](-?[a-zA-Z0-9])*",
        "*:id": ".{1,63}",
        "*:authInfo": ".{0,300}",
        "contact:email": _LIST,
        "contact:create/notifyEmail": _LIST,
        "contact:chg/notifyEmail": f"({_LIST})?",
        "contact:vat": ".{0,20}",
        "contact:ident": ".{0,32}",
    },
    attributes={
        "*:postalInfo": ("type", ""),
        **dict.fromkeys(("contact:voice", "contact:fax"), ("x", "")),
        "contact:create/ident": ("type", _IDENT),
        "contact:chg/ident": ("type", f"({_IDENT})?"),
    },
)
EE = RegistryMapping(
    "ee",
    envelope="https://epp.tld.ee/schema/epp-ee-1.0.xsd",
    contact="https://epp.tld.ee/schema/contact-ee-1.1.xsd",
    domain="https://epp.tld.ee/schema/domain-ee-1.2.xsd",
    takes_documents=True,
    prefixes_ids=True,
    strangers="hidden",
    hidden_address="No access",
    disclose=False,
    children={
        "contact:create": "id? postalInfo{1,2} voice? fax? email authInfo?",
        "contact:delete": "id authInfo?",
        "contact:chg": "postalInfo{0,2} voice? fax? email? authInfo?",
        "contact:create/postalInfo": "name org? addr?",
        "domain:create": "name period? ns? registrant? contact* authInfo?",
    },
    text={
        **dict.fromkeys(("*:create/id", "*:id"), ".+"),
        **dict.fromkeys(("*:voice", "*:fax"), ".{0,17}"),
        "epp:clID": ".{3,}",
        "domain:period": r"\+?0*([1-9][0-9]{0,2}|10[0-8][0-9]|109[0-5])",
    },
    attributes={"*:postalInfo": ("type", "(int|loc)?"), "domain:period": ("unit", "y|m|d")},
)
UA = RegistryMapping(
    "ua", contact="http://hostmaster.ua/epp/contact-1.1", domain="http://hostmaster.ua/epp/domain-1.1"
)
LT = RegistryMapping(
    "lt",
    contact="http://www.domreg.lt/epp/xml/domreg-contact-1.1",
    domain="http://www.domreg.lt/epp/xml/domreg-domain-1.2",
    assigns_ids=True,
    children={"contact:create": "postalInfo{1,2} voice? fax? email authInfo? disclose?"},
)
PL = RegistryMapping(
    "pl",
    envelope="http://www.dns.pl/nask-epp-schema/epp-2.1",
    contact="http://www.dns.pl/nask-epp-schema/contact-2.1",
    domain="http://www.dns.pl/nask-epp-schema/domain-2.1",
)
MAPPINGS = {row.name: row for row in (IETF, FRED, EE, UA, LT, PL)}


def custom(
    envelope: str | None = None,
    contact: str | None = None,
    domain: str | None = None,
    like: RegistryMapping = IETF,
) -> RegistryMapping:
    """A row of the same shape as another, in other namespaces."""
    return replace(
        like,
        name="custom" if like is IETF else like.name,
        envelope=envelope or like.envelope,
        contact=contact or like.contact,
        domain=domain or like.domain,
    )


def of_greeting(envelope: str, objects: Collection[str]) -> RegistryMapping:
    """The row for a greeting. An object's namespace that no row has is known by its last part."""

    def offered(kind: str, usual: str) -> str:
        named = (uri for uri in objects if kind in re.split("[/:]", uri)[-1])
        return usual if usual in objects else next(named, usual)

    spoken = envelope, offered("contact", IETF.contact), offered("domain", IETF.domain)
    fitting = (row for row in MAPPINGS.values() if set(spoken) & row.usual.keys())
    row = next(fitting, IETF)
    return row if spoken == (row.envelope, row.contact, row.domain) else custom(*spoken, like=row)
