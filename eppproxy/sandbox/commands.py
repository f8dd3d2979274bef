"""Command frames in every dialect. `eppproxy.sandbox.reply.Reply` reads what comes back.

Each builder gives a fresh clTRID unless `cl_trid` says otherwise (the empty string leaves it out).
Extensions are positional: `create_contact("c1", "a@example.com", second("addlEmail", "麥克風@example.com"))`.
They are in the IETF's namespaces. A mapping's `spell` puts one into another registry's, as `Client` does.
"""

import secrets
from collections.abc import Iterable

from eppproxy.sandbox.markup import (
    EMAIL_DIALECTS,
    IDN_DIALECTS,
    OBJECTS,
    Xml,
    document,
    join,
    optional,
    tag,
    top,
)

PASSWORD = "foo-BAR2"
AUTH_INFO = "2fooBAR"


def command(body: Xml, *extensions: Xml, cl_trid: str | None = None) -> bytes:
    cl_trid = f"sandbox-{secrets.token_hex(8)}" if cl_trid is None else cl_trid
    return document(tag("command", body, optional("extension", *extensions), optional("clTRID", cl_trid)))


def extend(frame: bytes, *extensions: Xml) -> bytes:
    """Add extensions to a command that was built here."""
    added = join(*extensions).encode()
    if b"</extension>" in frame:
        return frame.replace(b"</extension>", added + b"</extension>")
    end = b"<clTRID>" if b"<clTRID>" in frame else b"</command>"
    return frame.replace(end, b"<extension>" + added + b"</extension>" + end)


def namestore(product: str = "dotCOM") -> Xml:
    return top("namestoreExt:namestoreExt", tag("namestoreExt:subProduct", product))


def attachment(size: int) -> Xml:
    """A document of this many base64 characters, as .ee takes them."""
    return top("eis:extdata", tag("eis:legalDocument", "A" * size, type="pdf"))


def hello() -> bytes:
    return document(tag("hello"))


def login(
    cl_id: str = "ClientX",
    password: str = PASSWORD,
    *,
    dialect: str = "legacy",
    idn: str = "none",
    extensions: Iterable[str] = (),
    objects: Iterable[str] = tuple(OBJECTS.values()),
    cl_trid: str | None = None,
) -> bytes:
    """Ask for the URIs of an email dialect and an IDN dialect, and for any other `extensions`."""
    uris = [*EMAIL_DIALECTS[dialect], *IDN_DIALECTS[idn], *extensions]
    services = tag(
        "svcs",
        *(tag("objURI", uri) for uri in objects),
        optional("svcExtension", *(tag("extURI", uri) for uri in uris)),
    )
    options = tag("options", tag("version", "1.0"), tag("lang", "en"))
    return command(tag("login", tag("clID", cl_id), tag("pw", password), options, services), cl_trid=cl_trid)


def logout(*, cl_trid: str | None = None) -> bytes:
    return command(tag("logout"), cl_trid=cl_trid)


def poll(ack: str | None = None, *, cl_trid: str | None = None) -> bytes:
    """Ask for the first message, or acknowledge the one with this id."""
    return command(tag("poll", op="ack" if ack else "req", msgID=ack), cl_trid=cl_trid)


def second(dialect: str, address: str, *, primary: bool | None = None) -> Xml:
    """The extension that sets a contact's second address. The empty string unsets it."""
    if dialect == "eai-20":
        return top("eai:eai", tag("eai:email", address))
    if dialect not in ("addlEmail", "both"):
        raise ValueError(f"{dialect} has no second address")
    flag = None if primary is None else str(primary).lower()
    return top("addlEmail:addlEmail", tag("addlEmail:email", address, primary=flag))


def idn_table(dialect: str, table: str, uname: str | None = None) -> Xml:
    """The extension that names the table, or the vendor's tag, in a domain create."""
    return {
        "idn-1.0": top("idn:data", tag("idn:table", table), optional("idn:uname", uname)),
        "verisign": top("idnLang:tag", table),
        "afilias": top("afilias:create", tag("afilias:script", table)),
        "tango": top("tango:create", tag("tango:lang", table), tag("tango:variants")),
        "core": top("core:create", tag("core:lang", table), tag("core:variants")),
        "ari": top("ari:create", tag("ari:languageTag", table)),
    }[dialect.partition("+")[0]]


def idn_check(dialect: str, table: str) -> Xml:
    """The same for a domain check, in afilias, tango or core."""
    return top(f"{dialect}:check", tag(f"{dialect}:{'script' if dialect == 'afilias' else 'lang'}", table))


def check(kind: str, *keys: str, cl_trid: str | None = None) -> bytes:
    """`kind` is contact, org, domain or host, here and below."""
    return command(tag("check", top(f"{kind}:check", *(_key(kind, key) for key in keys))), cl_trid=cl_trid)


def info(kind: str, key: str, *, auth_info: str | None = None, cl_trid: str | None = None) -> bytes:
    return command(_verb(kind, "info", key, _auth_info(kind, auth_info)), cl_trid=cl_trid)


def delete(kind: str, key: str, *, cl_trid: str | None = None) -> bytes:
    return command(_verb(kind, "delete", key), cl_trid=cl_trid)


def transfer(
    kind: str, key: str, op: str = "request", *, auth_info: str | None = None, cl_trid: str | None = None
) -> bytes:
    """A request carries the usual authInfo unless another is given."""
    auth_info = AUTH_INFO if auth_info is None and op == "request" else auth_info
    return command(_verb(kind, "transfer", key, _auth_info(kind, auth_info), op=op), cl_trid=cl_trid)


def update(
    kind: str,
    key: str,
    *extensions: Xml,
    email: str | None = None,
    voice: str | None = None,
    auth_info: str | None = None,
    add: Iterable[str] = (),
    remove: Iterable[str] = (),
    cl_trid: str | None = None,
    notify_email: str | None = None,
) -> bytes:
    """`add` and `remove` are statuses. `notify_email` is FRED's, and the empty string unsets it."""

    def statuses(name: str, values: Iterable[str]) -> Xml:
        listed = (tag("org:status", s) if kind == "org" else tag(f"{kind}:status", s=s) for s in values)
        return optional(f"{kind}:{name}", *listed)

    changes = join(
        optional(f"{kind}:voice", voice),
        optional(f"{kind}:email", email),
        _auth_info(kind, auth_info),
        None if notify_email is None else tag("contact:notifyEmail", notify_email),
    )
    parts = statuses("add", add), statuses("rem", remove), optional(f"{kind}:chg", changes)
    return command(_verb(kind, "update", key, *parts), *extensions, cl_trid=cl_trid)


def create_contact(
    key: str,
    email: str,
    *extensions: Xml,
    auth_info: str = AUTH_INFO,
    hide_email: bool = False,
    cl_trid: str | None = None,
    notify_email: str | None = None,
) -> bytes:
    """The empty `key` leaves the id out, as .ee allows."""
    address = tag("contact:addr", tag("contact:city", "Dulles"), tag("contact:cc", "US"))
    parts = (
        tag("contact:postalInfo", tag("contact:name", "John Doe"), address, type="int"),
        tag("contact:email", email),
        _auth_info("contact", auth_info),
        tag("contact:disclose", tag("contact:email"), flag="0") if hide_email else None,
        optional("contact:notifyEmail", notify_email),
    )
    return command(
        tag("create", top("contact:create", optional("contact:id", key), *parts)),
        *extensions,
        cl_trid=cl_trid,
    )


def create_org(key: str, email: str | None = None, *extensions: Xml, cl_trid: str | None = None) -> bytes:
    parts = (
        tag("org:role", tag("org:type", "reseller")),
        tag("org:postalInfo", tag("org:name", "Example Inc."), type="int"),
        optional("org:email", email),
    )
    return command(_verb("org", "create", key, *parts), *extensions, cl_trid=cl_trid)


def create_domain(
    name: str,
    *extensions: Xml,
    registrant: str | None = None,
    auth_info: str = AUTH_INFO,
    cl_trid: str | None = None,
) -> bytes:
    parts = optional("domain:registrant", registrant), _auth_info("domain", auth_info)
    return command(_verb("domain", "create", name, *parts), *extensions, cl_trid=cl_trid)


def create_host(name: str, *addresses: str, cl_trid: str | None = None) -> bytes:
    parts = (tag("host:addr", address, ip="v6" if ":" in address else "v4") for address in addresses)
    return command(_verb("host", "create", name, *parts), cl_trid=cl_trid)


def renew(name: str, expires: str, years: int = 1, *, cl_trid: str | None = None) -> bytes:
    """`expires` is the domain's present exDate."""
    parts = tag("domain:curExpDate", expires[:10]), tag("domain:period", str(years), unit="y")
    return command(_verb("domain", "renew", name, *parts), cl_trid=cl_trid)


def _verb(kind: str, verb: str, key: str, *parts: Xml | None, op: str | None = None) -> Xml:
    return tag(verb, top(f"{kind}:{verb}", _key(kind, key), *parts), op=op)


def _key(kind: str, key: str) -> Xml:
    return tag(f"{kind}:{'name' if kind in ('domain', 'host') else 'id'}", key)


def _auth_info(kind: str, password: str | None) -> Xml:
    return optional(f"{kind}:authInfo", optional(f"{kind}:pw", password))
