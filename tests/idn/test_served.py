"""Tables and tags from a configuration file, through the real process and its sockets."""

from eppproxy.idn.dialects import VENDORS
from eppproxy.sandbox import commands
from eppproxy.sandbox.registry import Registry
from tests.idn.test_flows import IDN, create
from tests.rig import Rig

GERMAN, RUSSIAN = "xn--bcher-kva.example", "xn--h1alffa9f.example"
SETTINGS = {
    "missing_table": "infer",
    "tables": {"ru": {"script": "Cyrillic"}, "bg": {"script": "Cyrillic"}, "latn": {"script": "Latin"}},
    "tags": {"verisign": {"latn": "GER"}},
}
ROUTE = {"offer": ["idn"], "idn": SETTINGS}
TAGS = {
    "verisign": ("GER", "RUS"),
    "afilias": ("latn", "ru"),
    "tango": ("Latn", "ru"),
    "core": ("Latn", "ru"),
    "ari": ("latn", "ru"),
}


def test_each_vendor_gets_its_tag_for_a_named_table_and_for_the_first_that_fits(tmp_path):
    registries = {vendor.name: Registry("legacy", vendor.name) for vendor in VENDORS}
    with Rig(tmp_path) as rig:
        proxy = rig.serve({name: rig.route(rig.upstream(each), **ROUTE) for name, each in registries.items()})
        for vendor, registry in registries.items():
            client = proxy.log_in(vendor, idn=IDN)

            for frame in (commands.check("domain", GERMAN), create(GERMAN, "latn"), create(RUSSIAN)):
                assert client.ask(frame).code == 1000

            assert (registry.domain(GERMAN).table, registry.domain(RUSSIAN).table) == TAGS[vendor]
            shown = [client.ask(commands.info("domain", name)) for name in (GERMAN, RUSSIAN)]
            assert [(each.table, each.uname) for each in shown] == [
                ("latn", "bücher.example"),
                ("ru", "россия.example"),
            ]
