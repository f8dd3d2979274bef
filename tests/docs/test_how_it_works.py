"""The page's frames go through a real session, and its command is run."""

import re
import shlex
from itertools import groupby

import pytest
from lxml import etree
from typer.testing import CliRunner

from eppproxy.cli.main import app
from eppproxy.epp import bounds
from eppproxy.sandbox import commands
from eppproxy.sandbox.reply import Reply
from tests.docs.pages import ROOT, blocks, shows
from tests.link import Proxy
from tests.sandbox.schema import validator
from tests.session.scripted import Scripted

PAGE = "docs/how-it-works.md"
CREATED = b"""<epp xmlns="urn:ietf:params:xml:ns:epp-1.0"><response>
<result code="1000"><msg>Command completed successfully</msg></result>
<resData><creData xmlns="urn:ietf:params:xml:ns:contact-1.0"><id>sh8013</id>
<crDate>2026-01-02T03:04:05Z</crDate></creData></resData>
<trID><clTRID>ABC-1</clTRID><svTRID>XYZ-1</svTRID></trID></response></epp>"""


def sides(diff):
    """Return the sender's frame and the receiver's."""
    lines = diff.splitlines(keepends=True)
    return ["".join(line[1:] for line in lines if line[0] != other).encode() for other in "+-"]


def canonical(frame):
    return etree.tostring(etree.fromstring(frame, etree.XMLParser(remove_blank_text=True)), method="c14n")


STORIES = {
    heading: [sides(diff) for _, diff in found]
    for heading, found in groupby(blocks(PAGE, "diff"), key=lambda block: block[0])
}


@pytest.mark.parametrize("heading", STORIES)
def test_the_receiver_gets_what_is_shown(heading):
    client, registry = re.fullmatch(r"An? (\S+) client and an? (\S+) registry", heading).groups()
    link = Scripted(Proxy(registry), client)

    for sent, shown in STORIES[heading]:
        if b"<command>" in sent:
            link.session.from_client(sent)
            got = link.answer(CREATED)
        else:
            link.session.from_client(commands.info("contact", "sh8013", cl_trid=Reply(sent).cl_trid))
            link.answer(sent)
            got = link.to_the_client[-1]

        assert canonical(got) == canonical(shown) != canonical(sent)


def test_every_frame_is_valid():
    frames = [frame for story in STORIES.values() for pair in story for frame in pair]

    assert len(list(map(validator(), frames))) == 6


def test_explain_prints_what_is_shown(tmp_path, monkeypatch):
    ((_, block),) = blocks(PAGE, "console")
    line, _, shown = block.partition("\n")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "create.xml").write_bytes(sides(next(blocks(PAGE, "diff"))[1])[0])

    result = CliRunner().invoke(app, shlex.split(line)[2:])

    assert result.exit_code == 0 and shows(shown, result.output), result.output


def test_the_bound_on_markup_is_the_real_one():
    assert f"{bounds.MOST_MARKUP:,} tags" in (ROOT / PAGE).read_text(encoding="utf-8")
