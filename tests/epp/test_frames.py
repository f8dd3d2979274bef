import codecs

import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from eppproxy.epp import xml
from eppproxy.epp.dates import same_moment
from eppproxy.epp.frames import Command, Response, outline
from eppproxy.epp.results import EPP, Refusal
from eppproxy.sandbox import commands
from tests.link import ADDL_EMAIL, connect

SECOND = "müller@example.com"
CREATE = commands.create_contact("c01", "a@example.com", commands.second(ADDL_EMAIL, SECOND)).decode()


def declared(encoding):
    return CREATE.replace("UTF-8", encoding)


SPELLINGS = {
    "utf-8 bom": codecs.BOM_UTF8 + CREATE.encode(),
    "utf-16": declared("UTF-16").encode("utf-16"),
    "utf-16 declared as utf-8": CREATE.encode("utf-16"),
    "utf-16be": codecs.BOM_UTF16_BE + declared("UTF-16").encode("utf-16-be"),
    "utf-16le with no bom": declared("UTF-16").encode("utf-16-le"),
    "utf-16 and a narrow crlf": declared("UTF-16").encode("utf-16") + b"\r\n",
    "utf-16 and a wide crlf": (declared("UTF-16") + "\r\n\0").encode("utf-16"),
    "latin-1": declared("ISO-8859-1").encode("latin-1"),
    "windows-1252": declared("windows-1252").encode("cp1252"),
    "reference": CREATE.replace("ü", "&#xFC;").encode(),
    "cdata": CREATE.replace(SECOND, f"<![CDATA[{SECOND}]]>").encode(),
    "comment": CREATE.replace("ü", "<!-- a -->ü<?b c?>").encode(),
    "padding": CREATE.replace(SECOND, f"\n\t {SECOND}\r\n").encode(),
    "prefix": CREATE.replace("addlEmail:", "x:").replace("xmlns:addlEmail", "xmlns:x").encode(),
    "reference in the uri": CREATE.replace("epp:addlEmail-1.0", "epp:&#97;ddlEmail-1.0").encode(),
    "trailing": CREATE.encode() + b"\r\n\0",
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_a_command_means_the_same_however_it_is_spelled(spelling):
    link = connect(ADDL_EMAIL)

    assert link.send(SPELLINGS[spelling]).code == 1000

    assert link.to_the_registry[-1].startswith(b'<?xml version="1.0" encoding="UTF-8"')
    assert link.contact_info("c01").second == SECOND


@pytest.mark.parametrize(
    ("frame", "cause"),
    [
        (CREATE.encode("latin-1"), "unparseable"),
        (CREATE.encode()[:-9], "unparseable"),
        (CREATE.replace("<epp", "<!DOCTYPE epp><epp").encode(), "doctype"),
        (
            declared("UTF-16").replace("<epp", '<!DOCTYPE epp [<!ENTITY a "b">]><epp').encode("utf-16"),
            "doctype",
        ),
        (CREATE.replace("<create>", "<logout/><create>").encode(), "ambiguous"),
        (CREATE.replace("<command>", "<hello/><command>").encode(), "ambiguous"),
        (CREATE.replace("<extension>", "<extension/><extension>").encode(), "ambiguous"),
        (CREATE.replace("<contact:email>", "<contact:email/><contact:email>").encode(), "ambiguous"),
        (CREATE.replace("Dulles", "<a>" * 40 + "</a>" * 40).encode(), "too-deep"),
    ],
)
def test_a_command_that_cannot_be_inspected_gets_2001_and_is_not_sent(frame, cause):
    link = connect(ADDL_EMAIL)
    sent = len(link.to_the_registry)

    reply = link.send(frame)

    assert (reply.code, link.reports[-1].why) == (2001, (cause,))
    assert reply.cl_trid == xml.token(xml.parse(CREATE.encode()).find(".//{*}clTRID"))
    assert len(link.to_the_registry) == sent
    assert link.send(commands.check("domain", "a.example")).code == 1000


def test_a_parse_error_does_not_quote_the_frame():
    with pytest.raises(Refusal) as refusal:
        Command(b"<epp><pw>s3cret&hunter2;</pw></epp>", 32)

    assert "hunter2" not in refusal.value.reason
    assert "line 1" in refusal.value.reason


@given(st.text(), st.text(max_size=80))
def test_any_reason_and_cl_trid_give_a_well_formed_refusal(reason, cl_trid):
    frame = Refusal(2306, "cause", reason).render(cl_trid)

    assert b'<epp xmlns="urn:ietf:params:xml:ns:epp-1.0">' in frame
    assert (Response(frame).broken, Response(frame).code) == ("", 2306)


@given(
    st.sampled_from(["", "e:"]),
    st.sampled_from(['code="1000"', "code='2303'", 'code = "1301"', 'code=" 1000 "', 'code="&#49;000"']),
    st.sampled_from(["", '<!-- <result code="2400"> -->', "<?a <result code='2400'?>"]),
    st.sampled_from(["A-1", " A-1\n", "a&amp;b", "é", "<![CDATA[x]]>", ""]),
    st.sampled_from(["", "<paTRID><svTRID>old</svTRID></paTRID>"]),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_the_outline_of_a_response_is_what_parsing_it_gives(p, code, noise, sv_trid, payload, encoding):
    frame = (
        f'<{p}epp xmlns:e="urn:e"><{p}response>{noise}<{p}result {code}/><{p}resData>{payload}</{p}resData>'
        f"<{p}trID><{p}svTRID>{sv_trid}</{p}svTRID></{p}trID></{p}response></{p}epp>"
    ).encode(encoding)

    assert outline(frame) == (Response(frame).code, Response(frame).trid("svTRID"))


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("2026-01-02T03:04:05.678Z", "2026-01-02T03:04:05Z", True),
        ("2026-01-02T03:04:05.678Z", "2026-01-02T03:04:06.0Z", True),
        ("2026-01-02T03:04:05.678912345Z", "2026-01-02T05:04:05.678+02:00", True),
        ("2026-01-02T03:04:05Z", "2026-01-02 03:04:05", True),
        ("2026-01-02T03:04:05+02:00", "2026-01-02T03:04:05", True),
        ("2026-01-02T03:04:05Z", "2026-01-02", True),
        ("2026-01-02T03:04:05Z", "2026-01-02T03:04:06Z", False),
        ("2026-01-02T03:04:05.678Z", "2026-01-02T03:04:05.679Z", False),
        ("2026-01-02T03:04:05Z", "yesterday", False),
    ],
)
def test_dates_are_compared_at_the_coarser_precision(one, other, same):
    assert same_moment(one, other) is same_moment(other, one) is same


@given(
    st.permutations(["result", "resData", "trID"]),
    st.lists(st.sampled_from(["extend", "remove", "insert", "comment"]), max_size=6),
)
def test_a_part_is_found_whatever_was_edited_since_it_was_last_looked_for(order, edits):
    parts = "".join(f"<{name}/>" for name in order)
    response = Response(f'<epp xmlns="{EPP}"><response>{parts}</response></epp>'.encode())
    body = response.body

    for edit in edits:
        if edit == "extend":
            response.extend("{urn:x}x", "x")
        elif edit == "insert":
            xml.insert(body, "msgQ", before=("resData", "msgQ"))
        elif edit == "comment":
            body.append(etree.Comment("trID"))
        elif len(body):
            xml.remove(body[-1])

        for name in ("result", "msgQ", "resData", "extension", "trID"):
            assert response.part(name) is body.find("{*}" + name)
