"""Every kind of write, with what its author reads before and after it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from eppproxy.sandbox import commands
from eppproxy.sandbox.commands import create_contact, second, update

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


def id_for(kind, name):
    return f"xn--{f'{name}ñ'.encode('punycode').decode()}.example" if kind == "domain" else name


def create(kind, dialect, id, value):
    if kind == "domain":
        return commands.create_domain(id, commands.idn_table("idn-1.0", value.table))
    if kind == "org":
        return commands.create_org(id, value.email)
    return create_contact(id, value.email, *([second(dialect, value.second)] if value.second else []))


def change(kind, dialect, id, before, after):
    """Return the command that turns one view into the other, naming only what differs."""
    if after is None:
        return commands.delete(kind, id)
    if before is None:
        return create(kind, dialect, id, after)
    extensions = [second(dialect, after.second or "")] if after.second != before.second else []
    return update(kind, id, *extensions, email=after.email if after.email != before.email else None)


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

    def frame(self, id):
        if self.command:
            return self.command(id)
        return change(self.kind, self.dialect, id, self.before, self.after)


BOTH = View(OLD_BASE, OLD)
WRITES = [
    Write("create", None, BOTH),
    Write("update the base address", BOTH, View(NEW_BASE, OLD)),
    Write("update the second address", BOTH, View(OLD_BASE, NEW)),
    Write("update both", BOTH, View(NEW_BASE, NEW)),
    Write("unset the second address", BOTH, View(OLD_BASE)),
    Write("delete", BOTH, None),
    Write("create with an alias", None, View(OLD), dialect="eai-20"),
    Write("update to another alias", View(OLD), View(NEW), dialect="eai-20"),
    Write("update behind a stand-in", View(OLD, OLD_BASE), View(NEW, OLD_BASE), dialect="eai-20"),
    Write("create an organisation", None, View(OLD), "org", "eai-20"),
    Write("update an organisation", View(OLD), View(NEW), "org", "eai-20"),
    Write("delete an organisation", View(OLD), None, "org", "eai-20"),
    Write("create an IDN", None, View(table="chosen"), "domain"),
    Write("delete an IDN", View(table="chosen"), None, "domain"),
    Write(
        "create what exists",
        BOTH,
        View(OLD_BASE, NEW),
        verdict="refused",
        command=lambda id: create("contact", "addlEmail", id, View(OLD_BASE, NEW)),
    ),
    Write("refused update", BOTH, View(OLD_BASE, NEW), verdict="refused"),
    Write("refused delete", BOTH, None, verdict="refused"),
    Write("approved create", None, BOTH, verdict="approved"),
    Write("approved update", BOTH, View(OLD_BASE, NEW), verdict="approved"),
    Write("rejected update", BOTH, View(OLD_BASE, NEW), verdict="rejected"),
    Write("rejected delete", BOTH, None, verdict="rejected"),
]
