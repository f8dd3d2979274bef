"""The namespaces in which registries speak RFC 5730, 5731 and 5733, and how each departs from them."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from eppproxy.epp.results import EPP

CONTACT = "urn:ietf:params:xml:ns:contact-1.0"
DOMAIN = "urn:ietf:params:xml:ns:domain-1.0"
HOST = "urn:ietf:params:xml:ns:host-1.0"
ORG = "urn:ietf:params:xml:ns:epp:org-1.0"


@dataclass(frozen=True)
class RegistryMapping:
    """All have `id`, `roid`, `email`, `clID` and `crDate` under those names.

    A row lists each version that is known, newest first. `recognise` puts a greeting's own in front.
    """

    name: str
    envelopes: tuple[str, ...] = (EPP,)
    contacts: tuple[str, ...] = (CONTACT,)
    domains: tuple[str, ...] = (DOMAIN,)
    address_lists: bool = False
    """An address element holds several, joined by commas with no spaces."""
    other_addresses: tuple[str, ...] = ()
    """A contact's elements, besides `email`, that hold addresses."""
    poll_snapshots: tuple[str, ...] = ()
    """The children of a poll message's `updateData` that have the content of an `infData`."""
    assigns_ids: bool = False
    """A create may have no id, and its response names one."""
    prefixes_ids: bool = False
    """An id comes back as `REGISTRAR:ID`, in upper case."""
    hidden_address: str | None = None
    """What a caller who may not see the address is shown in its place."""

    @property
    def envelope(self) -> str:
        return self.envelopes[0]

    @property
    def contact(self) -> str:
        return self.contacts[0]

    @property
    def domain(self) -> str:
        return self.domains[0]

    @cached_property
    def objects(self) -> Mapping[str, str]:
        """`contact`, `org`, `domain` or `host`, by namespace. Some registries speak the IETF's as well."""
        return {
            **dict.fromkeys((*self.contacts, CONTACT), "contact"),
            **dict.fromkeys((*self.domains, DOMAIN), "domain"),
            ORG: "org",
            HOST: "host",
        }


_FRED = "http://www.nic.cz/xml/epp/"
_EE = "https://epp.tld.ee/schema/"
_UA = "http://hostmaster.ua/epp/"
_LT = "http://www.domreg.lt/epp/xml/domreg-"
_PL = "http://www.dns.pl/nask-epp-schema/"

IETF = RegistryMapping("ietf")
MAPPINGS = (
    RegistryMapping(
        "fred",
        contacts=(f"{_FRED}contact-1.6", f"{_FRED}contact-1.5"),
        domains=(f"{_FRED}domain-1.4", f"{_FRED}domain-1.3"),
        address_lists=True,
        other_addresses=("notifyEmail",),
        poll_snapshots=("oldData", "newData"),
    ),
    RegistryMapping(
        "ee",
        envelopes=(f"{_EE}epp-ee-1.0.xsd",),
        contacts=(f"{_EE}contact-ee-1.1.xsd", f"{_EE}contact-eis-1.0.xsd"),
        domains=(f"{_EE}domain-ee-1.2.xsd", f"{_EE}domain-ee-1.1.xsd", f"{_EE}domain-eis-1.0.xsd"),
        assigns_ids=True,
        prefixes_ids=True,
        hidden_address="No access",
    ),
    RegistryMapping("ua", contacts=(f"{_UA}contact-1.1",), domains=(f"{_UA}domain-1.1",)),
    RegistryMapping(
        "lt",
        contacts=(f"{_LT}contact-1.1",),
        domains=(f"{_LT}domain-1.2", f"{_LT}domain-1.1", f"{_LT}domain-1.0"),
        assigns_ids=True,
    ),
    RegistryMapping(
        "pl",
        envelopes=(f"{_PL}epp-2.1", f"{_PL}epp-2.0"),
        contacts=(f"{_PL}contact-2.1", f"{_PL}contact-2.0"),
        domains=(f"{_PL}domain-2.1", f"{_PL}domain-2.0"),
    ),
    IETF,
)
"""The first that fits a greeting is taken."""


def recognise(
    envelope: str, objects: Collection[str], configured: Mapping[str, str]
) -> RegistryMapping | None:
    """Return the mapping of a greeting with this envelope and these `objURI`s, or None if it is unknown.

    `configured` is `registry.namespaces`. What it names is added to the row that fits the rest.
    """
    rows = [row for row in MAPPINGS if envelope in row.envelopes]
    if not rows and envelope != configured.get("envelope"):
        return None
    fitting = (row for row in rows if any(uri in objects for uri in (*row.contacts, *row.domains)))
    row = next(fitting, rows[-1] if rows else IETF)

    def offered_first(kind: str, known: tuple[str, ...], ietf: str) -> tuple[str, ...]:
        uris = (configured[kind], *known) if kind in configured else known
        offered = [uri for uri in (*uris, ietf) if uri in objects]
        return tuple(dict.fromkeys((*offered, *uris)))

    return replace(
        row,
        name="configured" if configured and row is IETF else row.name,
        envelopes=(envelope,),
        contacts=offered_first("contact", row.contacts, CONTACT),
        domains=offered_first("domain", row.domains, DOMAIN),
    )
