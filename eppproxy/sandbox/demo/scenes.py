"""The demo's scenes. Each drives a client through the proxy, and returns what it saw and what is right."""

from collections.abc import Callable
from dataclasses import dataclass

from eppproxy.sandbox import commands
from eppproxy.sandbox.demo.stage import Stage
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply

Column = dict[str, str]
HEADINGS = ("client sent", "registry holds", "client got back")
CONTACT_ROWS = ("email", "second", "result")
DOMAIN_ROWS = ("name", "table", "uname", "result")
SUCCESS = {"result": "1000"}


@dataclass(frozen=True, slots=True)
class Scene:
    title: str
    columns: tuple[Column, Column, Column]
    expected: tuple[Column, Column]
    """What the last two columns must be."""
    caption: str
    headings: tuple[str, str, str] = HEADINGS
    rows: tuple[str, ...] = CONTACT_ROWS

    @property
    def is_right(self) -> bool:
        return self.columns[1:] == self.expected


def additional_address(stage: Stage) -> Scene:
    route, sent = stage.routes["legacy"], {"email": "mike@example.com", "second": "麥克風@example.com"}
    with stage.log_in(route.port, "addlEmail") as client:
        extension = commands.second("addlEmail", sent["second"])
        client.ask(commands.create_contact("demo-1", sent["email"], extension))
        read = client.ask(commands.info("contact", "demo-1"))
    return Scene(
        "An addlEmail (RFC 9873) client, a legacy registry",
        (sent, _held(route.registry, "demo-1"), _addresses(read)),
        ({"email": sent["email"]}, sent | SUCCESS),
        "The registry has room for one ASCII address. The proxy keeps the other.",
    )


def stand_in(stage: Stage) -> Scene:
    route, sent = stage.routes["legacy"], {"email": "иван@пример.example", "second": "ivan@example.com"}
    with stage.log_in(route.port, "eai-20") as client:
        client.ask(
            commands.create_contact("demo-2", sent["email"], commands.second("eai-20", sent["second"]))
        )
        read = client.ask(commands.info("contact", "demo-2"))
    return Scene(
        "An eai (draft 20) client, the same registry",
        (sent, _held(route.registry, "demo-2"), _addresses(read)),
        ({"email": sent["second"]}, sent | SUCCESS),
        "The contact's ASCII address stands in for the one that the registry refuses.",
    )


def refusal(stage: Stage) -> Scene:
    route, sent = stage.routes["legacy"], {"email": "δοκιμή@example.com"}
    with stage.log_in(route.port, "eai-20") as client:
        answer = client.ask(commands.create_contact("demo-3", sent["email"]))
    return Scene(
        "A refusal: no ASCII address would reach this person",
        (sent, _held(route.registry, "demo-3"), {"result": str(answer.code)}),
        ({}, {"result": "2306"}),
        f"The proxy's reason: {answer.reason}",
    )


def legacy_reader(stage: Stage) -> Scene:
    route, sent = stage.routes["eai-20"], {"email": "josé@example.com", "second": "jose@example.com"}
    with stage.log_in(route.registry_port, "eai-20") as author:
        author.ask(
            commands.create_contact("demo-4", sent["email"], commands.second("eai-20", sent["second"]))
        )
    with stage.log_in(route.port, "legacy") as client:
        read = client.ask(commands.info("contact", "demo-4"))
    return Scene(
        "The other way: an eai client writes to an eai registry, a legacy one reads",
        (sent, _held(route.registry, "demo-4"), _addresses(read)),
        (sent, {"email": sent["second"]} | SUCCESS),
        "Without the proxy, the legacy client gets error 2308 instead of the contact.",
    )


def idn_table(stage: Stage) -> Scene:
    route = stage.routes["legacy"]
    sent = {"name": "xn--e1afmkfd.test", "table": "cyrl", "uname": "пример.test"}
    with stage.log_in(route.port, "legacy", "idn-1.0") as client:
        extension = commands.idn_table("idn-1.0", sent["table"], sent["uname"])
        client.ask(commands.create_domain(sent["name"], extension))
        read = client.ask(commands.info("domain", sent["name"]))
    held: Column = {}
    if route.registry.has("domain", sent["name"]):
        domain = route.registry.domain(sent["name"])
        held = _column(name=domain.key, table=domain.table)
    return Scene(
        "An idn-1.0 client, a registry with no IDN extension",
        (
            sent,
            held,
            _column(name=read.field("name"), table=read.table, uname=read.uname, result=str(read.code)),
        ),
        ({"name": sent["name"]}, sent | SUCCESS),
        "The proxy checks the label against the Cyrillic script, and keeps the table.",
        rows=DOMAIN_ROWS,
    )


SCENES: tuple[Callable[[Stage], Scene], ...] = (
    additional_address,
    stand_in,
    refusal,
    legacy_reader,
    idn_table,
)


def _held(registry: Registry, key: str) -> Column:
    if not registry.has("contact", key):
        return {}
    contact = registry.contact(key)
    return _column(email=contact.email, second=contact.second)


def _addresses(reply: Reply) -> Column:
    second = f"{reply.second} (primary)" if reply.primary else reply.second
    return _column(email=reply.email, second=second, result=str(reply.code))


def _column(**cells: str | None) -> Column:
    return {name: value for name, value in cells.items() if value}
