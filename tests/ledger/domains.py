"""A domain that is linked to its contacts, and what a registry answers about it."""

from eppproxy.sandbox import commands
from eppproxy.store.records import DomainLink
from eppproxy.store.serving.blocking import run
from tests.ledger.objects import NOON, at, keep, record, response, scripted
from tests.link import ADDL_EMAIL, Proxy

NAME, REGISTRANT = "a.example", (("registrant", "c01"),)
START, MOVED = NOON.timestamp() + 10, 1000
COPY = {"id": "copy", "roid": "R2", "clID": "ClientY", "crID": "ClientY", "crDate": at(MOVED)}


def linked(contacts=REGISTRANT, *, gaining="", records=None, **more):
    """ClientX has had the domain since just after noon."""
    proxy = Proxy(ledger={"copies_contacts": True, **more.pop("ledger", {})}, **more)
    keep(proxy, *((record(roid="R1"),) if records is None else records))
    run(proxy.store.link("example", DomainLink(NAME, "ClientX", contacts, START, gaining)))
    return proxy


def domain(contacts="<registrant>copy</registrant>", **parts):
    parts = {"name": NAME.upper(), "clID": "ClientY", "crID": "ClientX", "trDate": at(MOVED)} | parts
    texts = "".join(f"<{name}>{text}</{name}>" for name, text in parts.items() if text)
    return response(f'<infData xmlns="urn:ietf:params:xml:ns:domain-1.0">{texts}{contacts}</infData>')


def look(proxy, *answers, cl_id="ClientY"):
    link = scripted(proxy.connect(ADDL_EMAIL, cl_id), *answers)
    assert link.send(commands.info("domain", NAME)).code == 1000
    return link


def inherited(proxy, id="copy"):
    return next((each.other for each in proxy.dossier(id).records), None)
