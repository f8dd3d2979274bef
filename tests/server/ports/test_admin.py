"""What an operator sees of a running proxy: its log, metrics, health pages and alias look-ups."""

import sqlite3
from contextlib import closing, suppress

import pytest
from lxml.etree import XMLSyntaxError
from prometheus_client.parser import text_string_to_metric_families

from eppproxy.sandbox import commands
from eppproxy.sandbox.client import Closed
from eppproxy.telemetry.metrics import FAMILIES
from tests.outside import ROOT
from tests.rig import until

# Faults that quote a frame, in the places where one could escape.
FAULTY = """
import logging, threading, warnings
from eppproxy.session.session import Session
real = Session.from_client
def faulty(self, frame):
    if b"explode" in frame:
        logging.getLogger("some.library").error("%s", frame)
        warnings.warn(str(frame))
        threading.Thread(target=int, args=(frame,)).start()
        from twisted.internet import defer, reactor
        reactor.callLater(0, {}.__getitem__, frame)
        defer.fail(ValueError(frame))
        raise ValueError(frame)
    real(self, frame)
Session.from_client = faulty
from eppproxy.server import storewatch
storewatch.CHECK_EVERY = 0.1
"""


@pytest.fixture(scope="module")
def upstream(rig):
    return rig.upstream()


@pytest.fixture(scope="module")
def proxy(rig, upstream):
    routes = {name: rig.route(upstream) for name in ("main", "counted", "odd")}
    routes["aliased"] = rig.route(upstream, email={"alias_domain": "relay.example.net"})
    proxy = rig.configure(routes, aliases={"address": "127.0.0.1:0"}, store_timeout=0.5)
    proxy.patch(FAULTY)
    return proxy.start()


def test_each_exchange_is_one_line(proxy):
    client = proxy.log_in(dialect="addlEmail")

    answer = client.ask(commands.check("domain", "a.example", cl_trid="first"))
    client.ask(commands.create_contact("c100", "é@example.com", cl_trid="second"))

    refused = proxy.wait_for("exchange", clTRID="second")
    assert (refused["action"], refused["code"], len(refused["why"])) == ("refused", 2005, 1)
    [line] = proxy.log(clTRID="first")
    assert line == {
        "time": line["time"],
        "level": "info",
        "event": "exchange",
        "route": "main",
        "session": refused["session"],
        "peer": f"127.0.0.1:{client.socket.getsockname()[1]}",
        "clID": "ClientX",
        "command": "domain:check",
        "clTRID": "first",
        "svTRID": answer.text("epp:svTRID"),
        "code": 1000,
        "action": "relayed",
        "ms": line["ms"],
        "object": "a.example",
    }


def test_no_secret_reaches_the_log_or_the_metrics(proxy, upstream):
    login = commands.login(password="SECRET-pw").replace(b"</pw>", b"</pw><newPW>SECRET-new</newPW>")
    create = commands.create_contact(
        "c200", "SECRET@example.com", commands.second("addlEmail", "SECRETé@a.example")
    )
    stranger = proxy.connect()
    for frame in (
        login,
        login[:-20],
        login.replace(b"<pw>", b"<pw>&SECRET;"),
        commands.login("SECRET@a.example", "wrong-pw"),
    ):
        assert stranger.ask(frame).code >= 2000
    client = proxy.log_in(dialect="addlEmail")
    for frame in (
        create,
        create.replace(b"SECRET@", b"SECRET\xe9@"),
        create.replace(b"contact:create", b"contact:SECRET").replace(b"create>", b"SECRET>"),
        commands.create_contact("c201", "SECRETé@example.com"),
        commands.info("contact", "c200", auth_info="SECRET-auth", cl_trid="by SECRET@example.com"),
    ):
        client.ask(frame)
    upstream.script = lambda frame, handle: handle(frame).replace(
        b"<svTRID>", b"\f<SECRET:x/><svTRID>SECRET@"
    )
    with suppress(XMLSyntaxError):
        client.ask(commands.info("contact", "c200", cl_trid="last"))
    upstream.script = None

    proxy.wait_for("exchange", clTRID="last")
    assert proxy.log("exchange", clTRID="by [address]")
    assert "SECRET" not in proxy.log_path.read_text() + proxy.get("/metrics")[1]


def test_an_internal_error_ends_one_session_and_quotes_nothing(proxy):
    bystander, client = proxy.log_in(), proxy.connect()

    with pytest.raises(Closed):
        client.ask(commands.login("explode", "SECRET-pw"))

    until(lambda: len(proxy.log("internal-error")) == 4 and len(proxy.log("library")) >= 2)
    assert " < downstream/" in proxy.wait_for("internal-error", route="main", error="ValueError")["at"]
    assert "SECRET" not in proxy.log_path.read_text()
    assert proxy.metric("eppproxy_internal_errors_total") == 4
    assert bystander.ask(commands.hello()).is_greeting


def test_metrics_count_what_happened(proxy):
    client, _stranger = proxy.log_in("counted", dialect="addlEmail"), proxy.connect("counted")
    client.ask(
        commands.create_contact("c300", "a@example.com", commands.second("addlEmail", "é@example.com"))
    )
    client.ask(commands.info("contact", "c300"))
    client.ask(b"<unclosed")

    def metric(name, **labels):
        return proxy.metric(f"eppproxy_{name}", route="counted", **labels)

    assert (metric("connections"), metric("sessions")) == (2, 1)
    assert metric("sessions", client="addlEmail", registry="legacy") == 1
    assert metric("exchanges_total", command="contact:info", action="rewritten", code="1000") == 1
    assert metric("rewrites_total", reason="restored") == metric("refusals_total", reason="unparseable") == 1
    assert metric("exchange_seconds_bucket", le="+Inf") == metric("exchanges_total") == 6
    assert metric("certificate_expiry_timestamp_seconds", certificate="listen.certificate") > 2e9
    assert proxy.metric("eppproxy_store_operations_total", operation="commit", outcome="ok") >= 1


def test_a_record_that_is_not_shown_leaves_a_reason_and_a_count(proxy, upstream):
    client = proxy.log_in(dialect="addlEmail")
    client.ask(
        commands.create_contact("c350", "a@example.com", commands.second("addlEmail", "é@example.com"))
    )
    assert client.ask(commands.info("contact", "c350")).second == "é@example.com"
    behind = upstream.registry.connect()
    for frame in (
        commands.login(),
        commands.delete("contact", "c350"),
        commands.create_contact("c350", "b@example.com"),
    ):
        behind.handle(frame)

    assert not client.ask(commands.info("contact", "c350", cl_trid="hidden")).second

    assert "hidden-other-object" in proxy.wait_for("exchange", clTRID="hidden", object="c350")["why"]
    assert proxy.metric("eppproxy_records_hidden_total", route="main", reason="hidden-other-object") == 1
    assert "<code>hidden-other-object</code>" in proxy.get("/")[1]


def test_peers_cannot_invent_labels(proxy, upstream):
    client = proxy.log_in("odd")
    upstream.script = lambda frame, handle: handle(commands.poll()).replace(b'code="1300"', b'code="1777"')

    client.ask(commands.poll().replace(b"poll", b"invented"))
    upstream.script = None

    assert proxy.metric("eppproxy_exchanges_total", route="odd", command="other", code="other") == 1


def test_every_metric_is_declared_and_documented(proxy):
    declared = {family.name for family in text_string_to_metric_families(proxy.get("/metrics")[1])}
    manual = (ROOT / "docs/operations.md").read_text(encoding="utf-8")

    assert declared == {f"eppproxy_{name}".removesuffix("_total") for name in FAMILIES}
    assert [name for name in FAMILIES if f"`eppproxy_{name}`" not in manual] == []


def test_a_store_that_is_down_shows_without_taking_the_proxy_out_of_service(proxy):
    until(lambda: proxy.get("/readyz?store") == (200, "serving\nstore up\n"))
    since = len(proxy.log())

    with closing(sqlite3.connect(proxy.folder / "eppproxy.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        proxy.wait_for("store-down", since=since)
        assert [proxy.get(page)[0] for page in ("/healthz", "/readyz", "/readyz?store")] == [200, 200, 503]
        assert proxy.metric("eppproxy_store_up") == 0

    proxy.wait_for("store-up", since=since)
    assert proxy.get("/nothing")[0] == 404


def test_the_mail_server_can_look_an_alias_up(proxy, upstream):
    client = proxy.log_in("aliased", dialect="eai-15")
    assert client.ask(commands.create_contact("c400", "麥克風@example.com")).code == 1000
    request = f"virtual {upstream.registry.contact('c400').email}".encode()

    postfix = proxy.dial("aliases")
    postfix.sendall(b"%d:%s," % (len(request), request))

    assert postfix.recv(100).decode() == "24:OK 麥克風@example.com,"
