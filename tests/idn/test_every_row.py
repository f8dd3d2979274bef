"""Each IDN dialect under each registry mapping, with random names, clients and tables."""

import random

import pytest

from eppproxy.epp.mappings import MAPPINGS
from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.dialects import DIALECTS
from eppproxy.idn.names import parse_either
from eppproxy.sandbox import commands
from eppproxy.sandbox.registry import Registry
from tests.idn.test_flows import CYRILLIC, IDN, LATIN
from tests.link import Proxy

CATALOGUE = Catalogue({"de": LATIN, "es": LATIN, "ru": CYRILLIC, "bg": CYRILLIC})
ALPHABETS = {("de", "es"): "äöüßñé", ("ru", "bg"): "абвгдж"}
VERISIGN = {"de": "GER", "es": "SPA", "ru": "RUS", "bg": "BUL"}


def log_in(proxy, idn):
    link = proxy.open()

    def send(frame):
        reply = link.send(proxy.registry.mapping.spell(frame))
        assert reply.code == 1000, reply.frame
        return reply

    send(commands.login("ClientX", idn=idn))
    return send


@pytest.mark.parametrize("dialect", ["none", *(dialect.name for dialect in DIALECTS)])
@pytest.mark.parametrize("mapping", [row.name for row in MAPPINGS])
def test_the_table_reaches_the_registry_reads_back_and_goes_with_the_domain(mapping, dialect):
    draw = random.Random(f"{mapping} {dialect}")
    proxy = Proxy(Registry("legacy", dialect, mapping=mapping), catalogue=CATALOGUE)
    aware, legacy = log_in(proxy, IDN), log_in(proxy, "none")

    for author in (aware, legacy, aware):
        tables, letters = draw.choice(list(ALPHABETS.items()))
        name = parse_either("".join(draw.choices(letters, k=draw.randint(4, 9))) + ".example")
        table = draw.choice(tables) if author is aware else tables[0]
        named = [commands.idn_table(IDN, table)] if author is aware else []

        assert b'avail="0"' not in author(commands.check("domain", name.a_name)).frame
        author(commands.create_domain(name.a_name, *named))

        tag = {"none": None, "verisign": VERISIGN[table]}.get(dialect, table)
        assert proxy.registry.domain(name.a_name).table == tag
        shown = aware(commands.info("domain", name.a_name))
        assert (shown.table, shown.uname) == (table, name.u_name)
        assert legacy(commands.info("domain", name.a_name)).table is None
        draw.choice([aware, legacy])(commands.delete("domain", name.a_name))
        assert not proxy.dossier(name.a_name, "domain").records
