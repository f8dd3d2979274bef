from lxml import etree

from eppproxy.epp import parsers, xml


def test_a_document_can_be_edited_after_its_parser_was_renewed(monkeypatch):
    monkeypatch.setattr(parsers, "RENEW_AFTER", 0)
    older = xml.parse(b'<a xmlns="urn:older"><only-here n="1"/></a>')
    newer = xml.parse(b'<b xmlns="urn:newer"/>')
    names = etree.memory_debugger.dict_size()

    newer.append(xml.child(older, "{urn:older}only-here"))
    xml.insert(older, "added")
    assert etree.tostring(older) == b'<a xmlns="urn:older"><added/></a>'
    del older
    xml.parse(b"<c/>")

    assert etree.memory_debugger.dict_size() < names
    assert xml.child(newer, "{urn:older}only-here").get("n") == "1"
