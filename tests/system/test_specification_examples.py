"""The specifications' own commands, over TLS through the proxy to a legacy registry."""

import re

import pytest

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from tests.outside import shared
from tests.rig import Rig
from tests.sandbox.schema import validator

JDOE, ALTERNATE, UTF8 = "jdoe@example.com", "jdoe-alt@example.net", "麥克風@example.com"
# Every example is about contact sh8013, so each history has a route and a registry of its own.
HISTORIES = {
    ("figure-4",): (JDOE, ALTERNATE, False),
    ("figure-5",): (JDOE, UTF8, True),
    ("figure-5", "figure-6"): (JDOE, ALTERNATE, False),
    ("figure-4", "figure-7"): (JDOE, UTF8, False),
    ("figure-5", "figure-8"): (JDOE, "", False),
    ("eppeai-L480",): (UTF8, JDOE, False),
    ("eppeai-L527",): (JDOE, UTF8, False),
    ("eppeai-L527", "eppeai-L614"): (JDOE, JDOE, False),
    ("eppeai-L527", "eppeai-L664", "eppeai-L639"): (JDOE, UTF8, False),
    ("eppeai-L527", "eppeai-L664"): (JDOE, "", False),
}


@pytest.fixture
def rig(tmp_path):
    with Rig(tmp_path) as rig:
        yield rig


def test_email_examples_read_back_as_written_and_after_a_restart(rig):
    validate = validator()
    paths = [
        path for name in ("rfc9873", "draft-eai-19") for path in shared(f"data/frames/{name}").glob("*.xml")
    ]
    examples = {path.stem: path.read_bytes() for path in paths if b"<command>" in path.read_bytes()}
    assert examples.keys() == {name for history in HISTORIES for name in history}
    upstreams = {history: rig.upstream(Registry("legacy")) for history in HISTORIES}
    proxy = rig.serve({"-".join(history): rig.route(upstream) for history, upstream in upstreams.items()})

    def ask(history, frame):
        dialect = "addlEmail" if history[0].startswith("figure") else "eai-20"
        with proxy.log_in("-".join(history), dialect=dialect) as client:
            reply = client.ask(frame)
        validate(reply.frame)
        assert reply.code == 1000, reply
        return reply

    def read_all():
        replies = {history: ask(history, c.info("contact", "sh8013")) for history in HISTORIES}
        return {history: (reply.email, reply.second, reply.primary) for history, reply in replies.items()}

    for history in HISTORIES:
        for name in history:
            assert ask(history, examples[name]).cl_trid == "ABC-12345"

    assert read_all() == HISTORIES
    proxy.restart()
    assert read_all() == HISTORIES
    for upstream in upstreams.values():
        assert upstream.registry.contact("sh8013").email == JDOE
        assert all(validate(frame) is not None and frame.isascii() for frame in upstream.registry.received)


def test_idn_examples_read_back_as_the_draft_shows_and_after_a_restart(rig):
    validate = validator()
    draft = shared("specs/draft-ietf-eppext-idnmap-02.txt").read_text(encoding="utf-8")
    blocks = re.findall(r"(?s)[CS]:<\?xml.*?</epp>", draft)
    info, response, create = (re.sub(r"(^|\s)[CS]:", r"\1", block).encode() for block in blocks)
    upstream = rig.upstream(Registry("legacy"))
    # Another table admits the label first, so only the store can say that the client chose `es`.
    tables = {"latn": {"script": "Latin"}, "es": {"script": "Latin"}}
    proxy = rig.serve({"main": rig.route(upstream, offer=["idn"], idn={"tables": tables})})
    client = proxy.log_in(idn="idn-1.0")
    for key in ("jd1234", "sh8013"):
        client.ask(c.create_contact(key, JDOE))
    for name in ("ns1.example.net", "ns2.example.net"):
        client.ask(c.create_host(name))

    assert client.ask(create).code == 1000

    for reply in (client.ask(info), proxy.restart().log_in(idn="idn-1.0").ask(info)):
        validate(reply.frame)
        assert (reply.table, reply.uname) == (Reply(response).table, Reply(response).uname)
        assert (reply.table, reply.uname) == ("es", "español.example.com")
    assert not any(b"idn-1.0" in frame for frame in upstream.registry.received)
