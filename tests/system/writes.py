"""Every kind of write, with what its author reads before and after it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from eppproxy.sandbox import commands
from eppproxy.sandbox.commands import create_contact, second, update
from eppproxy.store.serving.blocking import run

ALIAS_DOMAIN = "relay.example.net"
# Both tables admit every label here, so a domain whose record is lost shows `first`.
ROUTE = {
    "offer": ["addlEmail", "eai", "idn"],
    "email": {"alias_domain": ALIAS_DOMAIN},
    "idn": {"tables": {"first": {"script": "Latin"}, "chosen": {"script": "Latin"}}},
}
OLD_BASE, NEW_BASE = "old@example.com", "new@example.com"
OLD, NEW = "舊@example.com", "a\u0300\u00e0@example.com"


class View(NamedTuple):
    email: str | None = None
    second: str | None = None
    table: str | None = None


def view(client, kind, id):
    """Return what an info shows, or None if there is no such object."""
    reply = client.ask(commands.info(kind, id))
    assert reply.code in (1000, 2303), reply
    return View(reply.email, reply.second or None, reply.table) if reply.code == 1000 else None


def kept(store, key):
    """Every address in a record, an intent or the history of one object."""
    filed, history = run(store.load(key)), run(store.history(key))
    records = [*filed.records, *(each.record for each in (*filed.intents, *history) if each.record)]
    return {address for record in records for address in (record.preferred, record.other)}


def id_for(kind, name):
    return f"xn--{f'{name}ñ'.encode('punycode').decode()}.example" if kind == "domain" else name


def create(kind, dialect, id, value):
    if kind == "domain":
        return commands.create_domain(id, commands.idn_table("idn-1.0", value.table))
    if kind == "org":
        return commands.create_org(id, value.email)
    return create_contact(id, value.email, *([second(dialect, value.second)] if value.second else []))


def change(kind, dialect, id, before, after, voice=None):
    """Return the command that turns one view into the other, naming only what differs."""
    if after is None:
        return commands.delete(kind, id)
    if before is None:
        return create(kind, dialect, id, after)
    extensions = [second(dialect, after.second or "")] if after.second != before.second else []
    email = after.email if after.email != before.email else None
    return update(kind, id, *extensions, email=email, voice=voice)


@dataclass(frozen=True)
class Write:
    name: str
    before: View | None
    after: View | None
    kind: str = "contact"
    dialect: str = "addlEmail"
    verdict: str = "applied"
    """Or `refused`; or `approved` or `rejected`, after a 1001."""
    command: Callable | None = None
    voice: str | None = None
    """Another change, which takes an update to the registry when its addresses would not."""
    reads: bool = False
    """Whether the proxy reads the object first."""
    local: bool = False
    """Whether nothing is left for the registry, so that the proxy answers."""

    def frame(self, id):
        if self.command:
            return self.command(id)
        return change(self.kind, self.dialect, id, self.before, self.after, self.voice)


BOTH, VOICE = View(OLD_BASE, OLD), "+1.5550100"
_eai = partial(Write, dialect="eai-20")
_with_voice = partial(Write, before=BOTH, after=View(OLD_BASE, NEW), voice=VOICE, reads=True)
BASE_ONLY = Write("update the base address", BOTH, View(NEW_BASE, OLD))
SECOND_ONLY = Write("update the second address", BOTH, View(OLD_BASE, NEW), reads=True, local=True)
SECOND_AND_VOICE = _with_voice("update the second address and the voice")
WRITES = [
    Write("create", None, BOTH),
    BASE_ONLY,
    SECOND_ONLY,
    SECOND_AND_VOICE,
    Write("update both", BOTH, View(NEW_BASE, NEW), reads=True),
    Write("unset the second address", BOTH, View(OLD_BASE), reads=True, local=True),
    _with_voice("unset the second address, with the voice", after=View(OLD_BASE)),
    Write("delete", BOTH, None, reads=True),
    _eai("create with an alias", None, View(OLD)),
    _eai("update to another alias", View(OLD), View(NEW), reads=True),
    _eai("update behind a stand-in", View(OLD, OLD_BASE), View(NEW, OLD_BASE), reads=True, local=True),
    _eai("create an organisation", None, View(OLD), "org"),
    _eai("update an organisation", View(OLD), View(NEW), "org", reads=True),
    _eai("delete an organisation", View(OLD), None, "org", reads=True),
    Write("create an IDN", None, View(table="chosen"), "domain"),
    Write("delete an IDN", View(table="chosen"), None, "domain", reads=True),
    Write(
        "create what exists",
        BOTH,
        View(OLD_BASE, NEW),
        verdict="refused",
        command=lambda id: create("contact", "addlEmail", id, View(OLD_BASE, NEW)),
    ),
    _with_voice("refused update", verdict="refused"),
    Write("refused delete", BOTH, None, reads=True, verdict="refused"),
    Write("approved create", None, BOTH, verdict="approved"),
    _with_voice("approved update", verdict="approved"),
    _with_voice("rejected update", verdict="rejected"),
    Write("rejected delete", BOTH, None, reads=True, verdict="rejected"),
]
