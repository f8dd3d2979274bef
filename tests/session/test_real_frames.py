"""Every frame of the outside collection, through the session in every pair of dialects."""

import csv
import itertools
import re
from dataclasses import replace
from functools import cache

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lxml import etree

from eppproxy.epp.frames import Response
from eppproxy.epp.results import Refusal
from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.dialects import IDN
from eppproxy.idn.tables import script_table
from eppproxy.mail import dialects
from eppproxy.mail.policy import MailPolicy
from eppproxy.sandbox import commands
from eppproxy.session.dryrun import Peer, dry_run
from eppproxy.session.policy import Policy
from eppproxy.session.translator import Translator
from tests.link import ADDL_EMAIL, DIALECTS, Proxy
from tests.outside import shared
from tests.session.scripted import Scripted

EVERY = (dialects.LEGACY, *dialects.DIALECTS)
POLICY = Policy("example", mail=MailPolicy(alias_domain="relay.example.net"))
IDN_POLICY = Policy("example", idn=Catalogue({"es": script_table("Latin")}))


@cache
def collection():
    folder = shared("data/frames")
    with (folder / "INDEX.tsv").open() as index:
        return [(row, (folder / row["file"]).read_bytes()) for row in csv.DictReader(index, delimiter="\t")]


@cache
def schema():
    return etree.XMLSchema(file=str(shared("data/schemas/all.xsd")))


def is_international(frame):
    return re.search(rb"epp:(eai|addlEmail)-1.0|[\x80-\xff][^<]*@|@[^<]*[\x80-\xff]", frame)


def put_through(client, registry, policy, may_change):
    store, unchanged = Proxy().store, 0
    for row, frame in collection():
        seen = dry_run(frame, client, registry, replace(policy, registry_id=row["file"]), store)

        assert "internal-error" not in seen.report.why, row["file"]
        if row["all_xsd"] == "valid":
            assert schema().validate(etree.fromstring(seen.result)), (row["file"], schema().error_log)
        if not may_change(row, frame) and row["kind"] not in ("greeting", "login"):
            assert seen.result == frame, row["file"]
            unchanged += 1
    assert unchanged > 200


@pytest.mark.parametrize(("client", "registry"), list(itertools.product(EVERY, EVERY)), ids=lambda d: d.name)
def test_real_frames_stay_valid_and_change_only_for_an_address(client, registry):
    def may_change(row, frame):
        gains_element = "contact-infData" in row["kind"] and client.element and client != registry
        return is_international(frame) or gains_element

    put_through(Peer(client, None), Peer(registry, None), POLICY, may_change)


@pytest.mark.parametrize(("client", "registry"), [(IDN.uri, None), (None, IDN.uri)])
def test_real_frames_stay_valid_and_change_only_for_an_idn(client, registry):
    def may_change(row, frame):
        u_label = re.search(rb"domain:name>[^<]*[\x80-\xff]", frame) and row["kind"] == "cmd:domain-create"
        return is_international(frame) or IDN.uri.encode() in frame or b">xn--" in frame or u_label

    put_through(Peer(dialects.LEGACY, client), Peer(dialects.LEGACY, registry), IDN_POLICY, may_change)


INSERTS = [
    "<x:email xmlns:x='urn:x'>麥@example.com</x:email>",
    "<x:email xmlns:x='urn:x'>&#x9EA5;@example.com</x:email>",
    "<e:eai xmlns:e='urn:ietf:params:xml:ns:epp:eai-1.0'><e:email/></e:eai>",
    "<e:eai xmlns:e='urn:ietf:params:xml:ns:epp:&#101;ai-1.0'><e:email/></e:eai>",
    "<a:addlEmail xmlns:a='urn:ietf:params:xml:ns:epp:addlEmail-1.0'><a:email/></a:addlEmail>",
    "<!-- a -->",
    "é",
    "\x0c",
    "<",
    "",
]


@st.composite
def mutated(draw, frames):
    text = draw(st.sampled_from(frames)).decode("utf-8-sig")
    at = draw(st.sampled_from([at + 1 for at, char in enumerate(text) if char == ">"]))
    text = text[:at] + draw(st.sampled_from(INSERTS)) + text[at:]
    encoding = draw(st.sampled_from(["utf-8", "utf-8", "utf-16", "utf-7"]))
    return text.replace('"UTF-8"', f'"{encoding}"', 1).encode(encoding)


def outcome(client, registry, command, answer):
    proxy = Proxy(registry)
    link = Scripted(proxy, client)
    link.session.from_client(command)
    sent = list(link.to_the_registry)
    if sent:
        link.answer(answer)
    proxy.close()
    assert not link.warnings
    # Refusals and the proxy's own queries differ in their transaction ids.
    answers = [Response(f).code if b"eppproxy-" in f else f for f in link.to_the_client]
    return [frame for frame in sent if b"eppproxy-" not in frame], answers


@settings(max_examples=150)
@given(st.data(), st.sampled_from(DIALECTS), st.sampled_from(DIALECTS))
def test_each_fast_path_gives_what_the_full_path_gives(data, client, registry):
    frames = [(row["kind"], frame) for row, frame in collection()]
    command = data.draw(mutated([frame for kind, frame in frames if kind.startswith("cmd:")]))
    answer = data.draw(mutated([frame for kind, frame in frames if "resp" in kind]))
    check = commands.check("domain", "a.example", cl_trid="ABC-1")
    fast = outcome(client, registry, command, answer), outcome(client, registry, check, answer)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("eppproxy.epp.xml.is_plain", lambda raw: False)
        patch.setattr(Translator, "may_need_review", lambda self, raw: True)
        assert fast == (outcome(client, registry, command, answer), outcome(client, registry, check, answer))


@given(st.binary(max_size=60), st.integers(0, 400), st.integers(0, 40))
def test_any_bytes_get_one_answer_and_only_inspected_ones_are_sent(noise, at, cut):
    proxy = Proxy()
    link = Scripted(proxy, ADDL_EMAIL)
    frame = commands.create_contact("c01", "a@example.com", commands.second(ADDL_EMAIL, "麥@example.com"))

    link.session.from_client(frame[:at] + noise + frame[at + cut :])
    if link.to_the_registry:
        sent = link.answer(Refusal(2400, "", "").render())
        assert not list(etree.fromstring(sent).iter(f"{{{dialects.ADDL_EMAIL_URI}}}*"))

    proxy.close()
    assert (len(link.to_the_client), link.warnings) == (1, [])
