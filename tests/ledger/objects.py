"""Contacts as a registry shows them and records of them, in states that the sandbox is slow to reach."""

import time
import uuid
from dataclasses import replace
from datetime import UTC, datetime, timedelta

from lxml import etree

from eppproxy.ledger.objects import CONTACT, ObjectInfo
from eppproxy.sandbox import commands
from eppproxy.store.records import Ending, Intent, Key, Record
from eppproxy.store.serving.blocking import run
from tests.ledger.samples import BASE, MIKE
from tests.link import EAI_20

NOON = datetime(2020, 6, 1, 12, 0, 0, 123456, UTC)
STRANGERS = {"clID": "ClientY", "crID": "ClientY"}


def at(seconds=0, precision="microseconds"):
    """A date, so long after noon. `precision` may be `seconds` or `days` too."""
    when = NOON + timedelta(seconds=seconds)
    return when.date().isoformat() if precision == "days" else when.isoformat(timespec=precision)


def shown(*statuses, kind=CONTACT, second=None, asked="", more="", **parts):
    """c01, which ClientX made at noon. A part that is None is left out."""
    usual = {"id": "c01", "roid": "R1", "email": BASE, "clID": "ClientX", "crID": "ClientX", "crDate": at()}
    texts = [f"<{name}>{text}</{name}>" for name, text in (usual | parts).items() if text is not None]
    texts += [f'<status s="{status}"/>' for status in statuses]
    data = etree.fromstring(f'<infData xmlns="{kind.namespace}">{"".join(texts)}{more}</infData>')
    return ObjectInfo(kind, data, second, asked)


def record(**fields):
    """What ClientX's create of that contact left, before any read."""
    usual = {
        "id": "c01",
        "author": "ClientX",
        "created": at(),
        "base": BASE,
        "preferred": BASE,
        "other": MIKE,
    }
    return Record(**usual | {"written": NOON.timestamp()} | fields)


def response(data="", code=1000, queue=""):
    """`data` is XML, or what `shown` returns."""
    data = data if isinstance(data, str) else etree.tostring(data.data, encoding="unicode")
    body = f'<result code="{code}"><msg>Said</msg></result>{queue}' + (data and f"<resData>{data}</resData>")
    trid = "<trID><svTRID>SV-1</svTRID></trID>"
    return f'<epp xmlns="urn:ietf:params:xml:ns:epp-1.0"><response>{body}{trid}</response></epp>'.encode()


def with_second(seen, dialect=EAI_20, address=MIKE, **more):
    extension = f"<extension>{commands.second(dialect, address, **more)}</extension><trID>"
    return response(seen).replace(b"<trID>", extension.encode())


def scripted(link, *answers):
    """The registry gives these answers in turn, and then its own."""
    left = list(answers)
    link.intercept = lambda frame, answer: left.pop(0) if left else answer(frame)
    return link


def key(id="c01"):
    return Key.of("example", "contact", id)


def keep(proxy, *records, ending=None):
    """Store each record as its author's write would have. With `ending`, it then goes to history."""
    for each in records:
        intent = Intent(uuid.uuid4().hex, "update", each.id, each.author, 0, each)
        run(proxy.store.begin(key(each.id), intent))
        run(proxy.store.commit(key(each.id), intent))
        if ending:
            run(proxy.store.retire(key(each.id), replace(each, stamp=intent.token), Ending(ending)))
    return proxy


def leave_open(proxy, action, id="c01", author="ClientX", **fields):
    """Store an intent as a write whose outcome was never recorded would have."""
    intent = Intent(uuid.uuid4().hex, action, id, author, time.time(), **fields)
    run(proxy.store.begin(key(id), intent))
    return intent
