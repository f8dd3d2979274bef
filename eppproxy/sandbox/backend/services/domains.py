"""Domains (RFC 5731) and hosts (RFC 5732)."""

from datetime import datetime
from fractions import Fraction
from ipaddress import IPv4Address, IPv6Address
from math import ceil

from eppproxy.sandbox.backend.extensions import dnssec, idns
from eppproxy.sandbox.backend.extensions.emails import LDH_LABEL
from eppproxy.sandbox.backend.members import amend, read_contacts
from eppproxy.sandbox.backend.objects import Domain, Host
from eppproxy.sandbox.backend.repository import Request
from eppproxy.sandbox.backend.results import Answer, Failure
from eppproxy.sandbox.backend.services.base import ObjectMapping
from eppproxy.sandbox.markup import Element, Xml, find, find_all, optional, tag, text, texts, token, top

MAX_MONTHS = 120
_MONTHS_IN = {"y": Fraction(12), "m": Fraction(1), "d": Fraction(12, 365)}


class Domains(ObjectMapping[Domain]):
    holds = Domain
    client_statuses = (
        *ObjectMapping.client_statuses,
        "clientHold",
        "clientRenewProhibited",
        "clientTransferProhibited",
    )

    def fill(self, request: Request, target: Domain) -> None:
        _check_name(target.key)
        idns.read_table(request, target, required=True)
        dnssec.read_signers(request, target)
        target.months = read_period(request, target)
        target.hosts = self._hosts(request.body, "domain:ns")
        target.contacts = self._contacts(request.body, ".")
        self._set_registrant(target, text(request.body, "domain:registrant"))

    def created(self, target: Domain) -> Xml:
        return self.repository.expiry_date(expiry(target), self.repository.habits.create_dates)

    def objection(self, request: Request, key: str) -> str | None:
        return idns.objection(request, key.lower())

    def change(self, request: Request, target: Domain) -> None:
        body, parts = request.body, ("domain:add", "domain:rem")
        new_hosts, old_hosts = (self._hosts(body, f"{part}/domain:ns") for part in parts)
        amend(target.hosts, new_hosts, old_hosts, "name server")
        added, removed = (self._contacts(body, part) for part in parts)
        amend(target.contacts, added, removed, "contact")
        self._set_registrant(target, text(body, "domain:chg/domain:registrant"))
        idns.read_table(request, target, required=False)
        dnssec.read_signers(request, target)

    def renew(self, request: Request) -> Answer:
        target = self.target(request)
        self.require_sponsor(request, target)
        self.require_free(target, "Renew")
        # RFC 5731, section 3.2.3: this is what makes a repeated renew harmless.
        shown = expiry(target) + self.repository.habits.clock_offset
        if token(request.body[1])[:10] != shown.date().isoformat():
            raise Failure(2306, "curExpDate is not the domain's expiry date")
        target.months += read_period(request, target)
        date = self.repository.expiry_date(expiry(target))
        return Answer(data=top("domain:renData", tag("domain:name", target.key), date))

    def describe(self, request: Request, target: Domain, authorised: bool) -> Answer:
        plain = self.repository.mapping.plain_domains
        statuses = (
            self.statuses(target)
            if target.hosts
            else self.statuses(target, "outzone" if plain else "inactive")
        )
        contacts = sorted(target.contacts) if authorised else []
        data = top(
            "domain:infData",
            self.identity(target),
            *(tag("domain:status", s=status) for status in statuses),
            optional("domain:registrant", target.registrant if authorised else None),
            *(
                tag("domain:admin", key) if plain else tag("domain:contact", key, type=role or None)
                for role, key in contacts
            ),
            optional("domain:ns", *(tag("domain:hostObj", name) for name in sorted(target.hosts))),
            *(tag("domain:host", host.key) for host in self.repository.subordinates(target)),
            self.history(target, self.repository.expiry_date(expiry(target))),
            self.auth_info(request, target),
        )
        extensions = idns.write_table(request, target) + dnssec.write_signers(request, target)
        return Answer(data=data, extensions=extensions)

    def _contacts(self, body: Element, path: str) -> set[tuple[str, str]]:
        admins = (self.repository.require("contact", key).key for key in texts(body, f"{path}/domain:admin"))
        return read_contacts(self.repository, body, f"{path}/domain:contact") | {
            ("admin", key) for key in admins
        }

    def _hosts(self, body: Element, path: str) -> set[str]:
        if any(texts(body, ".//domain:nsset") + texts(body, ".//domain:keyset")):
            raise Failure(2303, "the sandbox has no nsset or keyset")
        if find(body, f"{path}/domain:hostAttr") is not None:
            raise Failure(2102, "name servers are host objects here: use hostObj")
        return {self.repository.require("host", name).key for name in texts(body, f"{path}/domain:hostObj")}

    def _set_registrant(self, target: Domain, key: str | None) -> None:
        if key is not None:
            target.registrant = self.repository.require("contact", key).key if key else None


class Hosts(ObjectMapping[Host]):
    holds = Host

    def fill(self, request: Request, target: Host) -> None:
        _check_name(target.key)
        target.addresses = _addresses(request.body, "host:addr")

    def change(self, request: Request, target: Host) -> None:
        if find(request.body, "host:chg") is not None:
            raise Failure(2102, "hosts cannot be renamed here")
        added, removed = (_addresses(request.body, f"host:{part}/host:addr") for part in ("add", "rem"))
        amend(target.addresses, added, removed, "host address")

    def describe(self, request: Request, target: Host, authorised: bool) -> Answer:
        data = top(
            "host:infData",
            self.identity(target),
            *(tag("host:status", s=status) for status in self.statuses(target)),
            *(tag("host:addr", ip, ip="v6" if ":" in ip else "v4") for ip in sorted(target.addresses)),
            self.history(target),
        )
        return Answer(data=data)


def expiry(domain: Domain, more_months: int = 0) -> datetime:
    return domain.expires(more_months)


def read_period(request: Request, domain: Domain) -> int:
    """The months that a command adds to a registration: a year unless it says otherwise."""
    period = find(request.body, "domain:period")
    months = 12 if period is None else ceil(int(token(period)) * _MONTHS_IN[period.get("unit", "").strip()])
    if expiry(domain, months - MAX_MONTHS) > request.now:
        raise Failure(2004, "a registration may run for ten more years at most")
    return months


def _check_name(name: str) -> None:
    labels = name.split(".")
    if len(labels) < 2 or len(name) > 253 or not all(map(LDH_LABEL.fullmatch, labels)):
        raise Failure(2005, "a name is two or more labels of ASCII letters, digits and hyphens")


def _addresses(body: Element, path: str) -> set[str]:
    try:
        return {
            str((IPv6Address if "v6" in found.get("ip", "") else IPv4Address)(token(found)))
            for found in find_all(body, path)
        }
    except ValueError:
        raise Failure(2005, "a host address is malformed") from None
