import pytest

from eppproxy.epp import bounds, xml
from eppproxy.epp.frames import Command, Response, salvaged_cl_trid
from eppproxy.epp.results import Refusal


def command(content, declared="UTF-8"):
    body = f"<command><create><d>{content}</d></create><clTRID>ABC-1</clTRID></command>"
    return f'<?xml version="1.0" encoding="{declared}"?><epp>{body}</epp>'


@pytest.mark.parametrize("form", ["{}", "<![CDATA[<!DOCTYPE html>{}]]>"])
def test_an_attachment_of_16_mib_parses(form):
    frame = command(form.format("A" * ((16 << 20) - 200))).encode()

    assert Command(frame, 32).cl_trid == "ABC-1" and not Response(frame).broken


@pytest.mark.parametrize("encoding", ["UTF-16", "ISO-8859-1"])
def test_a_large_one_may_be_in_another_usual_encoding(encoding):
    assert Command(command("é" * bounds.LARGE, encoding).encode(encoding), 32).verb == "create"


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: command("<a/>" * 300_000).encode(), "too-much-markup"),
        (lambda: command("<a" + ' b=""' * 300_000 + "/>").encode(), "too-much-markup"),
        (lambda: command("+ADw-a/>" * 300_000, "UTF-7").encode(), "too-much-markup"),
        (lambda: command("<a/>" * 300_000, "IBM037").encode("cp037"), "too-much-markup"),
        (lambda: b"<!DOCTYPE e [<!ELEMENT e (" + b"a|" * bounds.LARGE + b"a)>]><e/>", "doctype"),
    ],
)
def test_one_that_would_make_a_huge_tree_is_refused_unparsed(make, cause, monkeypatch):
    monkeypatch.delattr(xml, "_parse")

    with pytest.raises(Refusal) as refused:
        Command(make(), 32)

    assert (refused.value.code, refused.value.cause) == (2001, cause)


def test_its_refusal_still_has_the_transaction_id(monkeypatch):
    monkeypatch.delattr(xml, "_parse")

    assert salvaged_cl_trid(command("<a/>" * 300_000).encode()) == "ABC-1"


def test_a_large_one_is_still_held_to_the_depth_and_to_being_well_formed():
    for content, cause in (("<a>" * 40 + "</a>" * 40, "too-deep"), ("<", "unparseable")):
        with pytest.raises(Refusal, match=cause):
            Command(command("A" * bounds.LARGE + content).encode(), 32)
