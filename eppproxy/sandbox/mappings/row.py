"""What a mapping is: a registry's own namespaces, and how its frames depart from the IETF's."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from html import escape
from typing import Literal

from eppproxy.sandbox.habits import REDACTED

# Not taken from `markup`: the command line imports this module for its help, and starts without lxml.
_EPP, _CONTACT, _DOMAIN, _HOST, _ORG, _CHANGE_POLL = (
    f"urn:ietf:params:xml:ns:{name}-1.0"
    for name in ("epp", "contact", "domain", "host", "epp:org", "changePoll")
)
_SEC_DNS = "urn:ietf:params:xml:ns:secDNS-1.1"
_OURS = f'<?xml version="1.0" encoding="UTF-8"?>\n<epp xmlns="{_EPP}"><'.encode()
_FULL_ADDRESS = rb"\1<contact:street>123 Example Dr.</contact:street>\2<contact:pc>20166</contact:pc>"


@dataclass(frozen=True, eq=False)
class RegistryMapping:
    name: str
    envelope: str = _EPP
    contact: str = _CONTACT
    domain: str = _DOMAIN
    change_poll: bool = True
    """Without it, a change out of band is told as FRED tells it: in `updateData`, with both states."""
    objects: tuple[str, ...] = ("contact", "domain", "host")
    dnssec: bool = True
    takes_documents: bool = False

    assigns_ids: bool = False
    """A contact's create has no id."""
    prefixes_ids: bool = False
    strangers: Literal["refused", "disclose", "hidden"] = "refused"
    """What another registrar, with no authInfo, gets of a contact: 2201, what it discloses, or no address."""
    hidden_address: str | None = REDACTED
    """What is shown for an address that is hidden. None leaves the element out."""
    address_lists: bool = False
    """`email` and `notifyEmail` hold several addresses, joined by commas."""
    disclose: bool = True
    client_statuses: bool = True
    bare_auth_info: bool = False
    plain_postal_info: bool = False
    """There is one postalInfo, with no type, and it needs a street and a postcode."""
    plain_domains: bool = False
    """A domain has `admin` contacts and an `nsset`, and expires on a date with no time."""
    plain_transfers: bool = False
    """A request is the only operation. It takes effect at once, and is answered with no data."""

    children: Mapping[str, str] = field(default_factory=dict)
    """This and the next two are laid over the tables in `backend.grammar`."""
    text: Mapping[str, str] = field(default_factory=dict)
    attributes: Mapping[str, tuple[str, str]] = field(default_factory=dict)

    @cached_property
    def renames(self) -> dict[str, str]:
        """Each namespace of its own, by the IETF's that it stands for."""
        own = {_EPP: self.envelope, _CONTACT: self.contact, _DOMAIN: self.domain}
        return {usual: uri for usual, uri in own.items() if uri != usual}

    @cached_property
    def usual(self) -> dict[str, str]:
        """The reverse of `renames`."""
        return {uri: usual for usual, uri in self.renames.items()}

    @cached_property
    def lacks(self) -> frozenset[str]:
        """The IETF's objects and extensions that it has under no name."""
        has = {_HOST: "host" in self.objects, _ORG: "org" in self.objects}
        has |= {_SEC_DNS: self.dnssec, _CHANGE_POLL: self.change_poll}
        return frozenset(uri for uri, present in has.items() if not present)

    def uri(self, usual: str) -> str:
        return self.renames.get(usual, usual)

    def rename(self, frame: bytes) -> bytes:
        """Put a frame that the sandbox wrote into these namespaces."""

        def in_tag(found: re.Match[bytes]) -> bytes:
            start = found[0]
            for usual, uri in self.renames.items():
                start = start.replace(f'="{usual}"'.encode(), f'="{escape(uri)}"'.encode())
            return start

        return re.sub(rb"<[^<>]* xmlns[^<>]*>", in_tag, frame) if self.renames else frame

    def spell(self, frame: bytes) -> bytes:
        """Turn a frame from `commands` into what a client of this registry sends. Any other is left alone."""
        if not self.renames or not frame.startswith(_OURS):
            return frame
        frame = re.sub(rb"<(objURI|extURI)>([^<]*)</\1>", self._service, frame)
        frame = frame.replace(b"<svcExtension></svcExtension>", b"")
        for applies, pattern, replacement in (
            (self.assigns_ids, rb"(<contact:create [^>]*>)<contact:id>[^<]*</contact:id>", rb"\1"),
            (not self.disclose, rb"<contact:disclose .*?</contact:disclose>", b""),
            (self.bare_auth_info, rb"</?(contact|domain):pw>", b""),
            (self.plain_postal_info, rb'(<contact:postalInfo) type="\w+"', rb"\1"),
            (self.plain_postal_info, rb"(<contact:addr>)(<contact:city>[^<]*</contact:city>)", _FULL_ADDRESS),
        ):
            if applies:
                frame = re.sub(pattern, replacement, frame)
        return self.rename(frame)

    def _service(self, found: re.Match[bytes]) -> bytes:
        usual = found[2].decode(errors="replace")
        if usual in self.renames:
            return b"<%b>%b</%b>" % (found[1], escape(self.renames[usual]).encode(), found[1])
        return b"" if usual in self.lacks else found[0]
