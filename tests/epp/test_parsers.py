import subprocess
import sys

from lxml import etree

from eppproxy.epp import parsers, xml


def test_a_document_can_be_edited_after_its_parser_was_renewed(monkeypatch):
    monkeypatch.setattr(parsers, "RENEW_AFTER", 0)
    older = xml.parse(b'<a xmlns="urn:older"><only-here n="1"/></a>')
    newer = xml.parse(b'<b xmlns="urn:newer"/>')

    newer.append(xml.child(older, "{urn:older}only-here"))
    xml.insert(older, "added")
    assert etree.tostring(older) == b'<a xmlns="urn:older"><added/></a>'
    del older
    xml.parse(b"<c/>")

    assert xml.child(newer, "{urn:older}only-here").get("n") == "1"


MADE_UP_NAMES = """
import re
from eppproxy.epp import xml
from eppproxy.epp.results import Refusal

def resident():
    return int(re.search(r"VmRSS:\\s*(\\d+)", open("/proc/self/status").read())[1]) << 10

for number in range(1000):
    if number == 200:
        before = resident()
    Refusal(2001, "", "", xml.parse(b"<a%d%s/>" % (number, b"x" * 30_000))).render()
print(resident() - before)
"""


def test_names_that_a_peer_makes_up_are_forgotten():
    grown = int(subprocess.run([sys.executable, "-c", MADE_UP_NAMES], capture_output=True, check=True).stdout)

    assert grown < 12 << 20, "24 MB of names went by"
