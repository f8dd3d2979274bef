"""A check that repeats an earlier one's markup is not parsed, and nobody can tell."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from eppproxy.epp import xml
from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.tables import script_table
from eppproxy.sandbox import commands
from eppproxy.session.checks import CheckTemplates
from tests.link import ADDL_EMAIL, EAI_20
from tests.session.scripted import Scripted, proxy_with

TABLES = Catalogue({"ru": script_table("Cyrillic")})
FIRST = commands.check("domain", "a.example", "b.example", cl_trid="ABC-1")
NEXT = commands.check("domain", "c.example", "d.example", cl_trid="ABC-2")
PIECES = ["a", "-", "xn--e1afmkfd", ".example", *" <>&@é]'\"?\x0c\0", "&amp;", "&#1087;", "</a><a>", "<!--"]
texts = st.lists(st.sampled_from(PIECES), max_size=3).map("".join)


def told(link):
    """All but the times, and the transaction ids that the registry and the proxy make up."""
    return [replace(report, started=0, sv_trid="") for report in link.reports]


@pytest.mark.parametrize("mode", ["translate", "observe"])
def test_the_second_check_is_relayed_and_logged_with_no_parse(mode, monkeypatch):
    link = Scripted(proxy_with(mode=mode))
    link.session.from_client(FIRST)
    link.answer()
    monkeypatch.delattr(xml, "_parse")

    link.session.from_client(NEXT)

    assert link.answer() == NEXT
    report = link.reports[-1]
    assert (report.command, report.object, report.cl_trid) == ("domain:check", "c.example", "ABC-2")
    assert (report.code, report.observed, link.warnings) == (1000, mode == "observe", [])


@settings(max_examples=80)
@given(texts, texts, texts, st.sampled_from(["translate", "observe"]))
def test_any_texts_fare_as_they_do_when_parsed(name, other, cl_trid, mode):
    frame = FIRST.decode().replace("a.example", name).replace("b.example", other).replace("ABC-1", cl_trid)

    def outcome():
        proxy = proxy_with(more={"idn": "afilias"}, idn=TABLES, mode=mode)
        link = proxy.connect()
        link.send(FIRST)
        link.send(frame.encode())
        proxy.close()
        return link.to_the_registry[1:], told(link)[2:]

    fast = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(CheckTemplates, "recognise", lambda *_: False)
        assert fast == outcome()


def test_an_idn_still_gets_its_tag():
    link = proxy_with(more={"idn": "afilias"}, idn=TABLES).connect()
    link.send(commands.check("domain", "a.example"))

    link.send(commands.check("domain", "xn--e1afmkfd.example"))

    assert link.reports[-1].why == ("idn-table",)


def test_its_answer_is_still_reviewed():
    link = Scripted(proxy_with(EAI_20), ADDL_EMAIL)
    for frame in (FIRST, NEXT):
        link.session.from_client(frame)
        link.answer()
    foreign = b"<extension><eai xmlns='urn:ietf:params:xml:ns:epp:eai-1.0'/></extension><trID>"

    for spoiled in (foreign, b"<" + foreign):
        link.session.from_client(NEXT)
        link.answer(link.to_the_client[1].replace(b"<trID>", spoiled))

        assert b"eai-1.0" not in link.to_the_client[-1] and b"ABC-2" in link.to_the_client[-1]


def test_a_reload_forgets_what_was_learnt():
    proxy = proxy_with()
    link = Scripted(proxy)
    link.session.from_client(FIRST)
    link.answer()

    proxy.policy = replace(proxy.policy, max_depth=4)
    for _ in range(2):
        link.session.from_client(NEXT)

    assert link.codes == [1000, 2001, 2001]
