"""What the proxy sends and shows at FRED and .ee is valid by their own schemas."""

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.mappings import MAPPINGS
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from tests.link import ADDL_EMAIL, EAI_20, Proxy
from tests.sandbox.schema import validator

MIKE, OTHER = "麥克風@example.com", "пошта@example.com"


@pytest.mark.parametrize("client", [EAI_20, ADDL_EMAIL])
@pytest.mark.parametrize("name", ["fred", "ee"])
def test_a_contacts_life_with_the_proxys_own_reads_answers_and_refusals(name, client):
    row, validate = MAPPINGS[name], validator(name)
    link = Proxy(Registry(mapping=row), alias_domain="relay.example.net").open(client)

    def ask(frame):
        return link.send(row.spell(frame))

    ask(commands.login(dialect=client))
    base = MIKE if client == EAI_20 else "mike@example.com"
    id = ask(commands.create_contact("CON1", base, commands.second(client, OTHER))).field("id")
    shown = ask(commands.info("contact", id))
    ask(commands.update("contact", id, commands.second(client, "é@example.com")))
    ask(commands.update("contact", id, commands.second(client, ""), voice="+1.5550100"))
    ask(commands.update("contact", id, commands.second(client, "é..é@example.com")))
    ask(commands.delete("contact", id))

    assert (shown.email, shown.second) == (base, OTHER)
    assert [Reply(frame).code for frame in link.to_the_client[1:]] == [1000] * 5 + [2005, 1000]
    assert any(b">eppproxy-" in frame for frame in link.to_the_registry)
    for frame in (*link.to_the_registry, *link.to_the_client):
        validate(frame)
