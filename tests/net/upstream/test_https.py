"""EPP over HTTPS towards the registry, with a client that speaks RFC 5734."""

import threading
from types import SimpleNamespace

import pytest

from eppproxy.sandbox import commands
from eppproxy.sandbox.certificates import Authority
from eppproxy.sandbox.client import Closed
from eppproxy.sandbox.https import HttpAnswer
from eppproxy.sandbox.registry import Registry
from tests.rig import PATIENCE, until


@pytest.fixture(scope="module")
def world(rig):
    authority, foreign = rig.certificates.authority, Authority(rig.folder / "foreign").issue("foreign")
    server, own = rig.https_upstream(), authority.issue("own")
    others = {
        "six": rig.https_upstream(host="::1"),
        "pl": rig.https_upstream(Registry(mapping="pl")),
        "slots": rig.https_upstream(slots=1),
        "foreign": rig.https_upstream(identity=foreign),
        "misnamed": rig.https_upstream(identity=authority.issue("named", "epp.registry.test")),
        "mortal": rig.https_upstream(),
    }
    registrar = {"fingerprints": rig.certificates.client.fingerprint, "source_address": "127.0.0.7"}
    registrar |= {"certificate": own.certificate, "key": own.key}
    routes = {
        "main": rig.route(server),
        "small": rig.route(server, limits={"response_bytes": 5000}),
        "own": rig.route(server, registrars={"ClientX": registrar}),
        "list": rig.route([f"https://{rig.dead_address()}/epp", others["foreign"].url, server.url]),
        "pinned": rig.route(others["foreign"], registry={"fingerprints": foreign.fingerprint}),
        "anonymous": rig.route(server, registry={"certificate": None, "key": None}),
        "observed": rig.route(server, mode="observe"),
        **{name: rig.route(each) for name, each in others.items()},
    }
    return SimpleNamespace(proxy=rig.serve(routes), server=server, others=others)


@pytest.fixture
def it(world):
    proxy, server, since = world.proxy, world.server, len(world.proxy.log())
    gate = threading.Event()

    def when(word, script):
        server.script = lambda frame, answer: (script if word in frame else usual)(frame, answer)

    def hold(frame, answer):
        reply = answer(frame)
        gate.wait(PATIENCE)
        return reply

    server.expire()
    server.posts.clear()
    yield SimpleNamespace(
        **vars(world),
        when=when,
        hold=hold,
        gate=gate,
        posts=lambda word: [post for post in server.posts if word in post.frame],
        logged=lambda event, **fields: proxy.wait_for(event, since=since, **fields),
    )
    server.script = None
    gate.set()
    assert not proxy.log("internal-error") + proxy.log("disconnected", reason="internal-error")


def usual(frame, answer):
    return answer(frame)


def check(number=0):
    return commands.check("domain", "a.example", cl_trid=f"number-{number}")


def test_each_frame_is_the_body_of_one_post_and_a_hello_gets_the_greeting(it):
    client, login = it.proxy.connect("observed"), commands.login()

    assert client.greeting.is_greeting
    assert [client.ask(frame).code for frame in (login, check())] == [1000, 1000]

    hello, *rest = it.server.posts
    assert b"<hello" in hello.frame
    assert [post.frame for post in rest] == [login, check()]
    assert {(post.headers["content-type"], post.certificate) for post in it.server.posts} == {
        ("text/xml", "proxy")
    }


@pytest.mark.parametrize("route", ["main", "six", "pl", "pinned"])
def test_addresses_are_translated_as_over_tcp(it, route):
    client = it.proxy.log_in(route, dialect="addlEmail")

    client.ask(commands.create_contact("c-1", "a@example.com", commands.second("addlEmail", "é@example.com")))

    assert client.ask(commands.info("contact", "c-1")).second == "é@example.com"


def test_pipelined_commands_are_posted_one_at_a_time_and_answered_in_order(it):
    client = it.proxy.log_in()
    it.when(b"number-0", it.hold)

    client.send(*map(check, range(10)))
    until(lambda: it.posts(b"number-0"))
    it.proxy.get("/healthz")

    assert len(it.posts(b"number-")) == 1
    it.gate.set()
    assert [client.receive().cl_trid for _ in range(10)] == [f"number-{n}" for n in range(10)]


def test_each_client_connection_has_cookies_of_its_own(it):
    first, second = it.proxy.log_in(), it.proxy.log_in()
    stranger = it.proxy.connect()

    assert [each.ask(check(n)).code for n, each in enumerate((first, second, stranger))] == [1000, 1000, 2002]
    assert len({post.cookie for post in it.posts(b"number-")}) == 3
    assert [post.cookie for post in it.posts(b"<hello")] == [None] * 3


def test_the_session_outlives_its_connections(it):
    client = it.proxy.log_in()
    it.when(b"number-1", lambda frame, answer: HttpAnswer(200, answer(frame), {"Connection": "close"}))

    it.server.hang_up()

    assert [client.ask(check(number)).code for number in range(3)] == [1000] * 3
    assert it.posts(b"login")[0].peer != it.posts(b"number-0")[0].peer
    assert it.posts(b"number-1")[0].peer != it.posts(b"number-2")[0].peer


def test_a_busy_session_keeps_its_connection(it):
    client = it.proxy.log_in()

    client.send(*map(check, range(10)))

    assert [client.receive().code for _ in range(10)] == [1000] * 10
    assert len({post.peer for post in it.posts(b"number-")}) < 5


def test_a_large_command_and_a_chunked_answer_pass_whole(it):
    def chunked(frame, answer):
        body = answer(frame) + b" " * 100_000
        pieces = (body[at : at + 999] for at in range(0, len(body) + 999, 999))
        coded = b"".join(b"%x\r\n%s\r\n" % (len(piece), piece) for piece in pieces)
        return HttpAnswer(200, coded, {"Transfer-Encoding": "chunked", "Content-Length": None})

    client, frame = it.proxy.log_in(), check() + b" " * 3_000_000
    it.when(b"number-0", chunked)

    reply = client.ask(frame)

    assert (reply.code, reply.frame[-100_000:]) == (1000, b" " * 100_000)
    assert it.posts(b"number-0")[0].frame == frame


MISHAPS = {
    "broken": (lambda body, url: None, "registry-closed"),
    "cut-short": (
        lambda body, url: HttpAnswer(200, body[:-9], {"Content-Length": "4000"}),
        "registry-closed",
    ),
    "cut-unsized": (
        lambda body, url: HttpAnswer(200, body[:-9], {"Content-Length": None}),
        "registry-closed",
    ),
    "502": (lambda body, url: HttpAnswer(502, b"<html>Bad gateway</html>"), "http-error"),
    "503": (lambda body, url: HttpAnswer(503, body, {"Retry-After": "0"}), "http-error"),
    "302": (lambda body, url: HttpAnswer(302, b"", {"Location": url}), "http-error"),
    "307": (lambda body, url: HttpAnswer(307, b"", {"Location": url}), "http-error"),
    "page": (lambda body, url: HttpAnswer(200, b"<html>Down for maintenance</html>"), "http-error"),
    "empty": (lambda body, url: HttpAnswer(200), "http-error"),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_mishap_after_the_command_ran_gets_no_answer_and_no_second_post(it, mishap):
    spoil, reason = MISHAPS[mishap]
    client, name = it.proxy.log_in(), f"paid-{mishap}.example"
    it.when(b"paid", lambda frame, answer: spoil(answer(frame), it.others["six"].url))
    elsewhere = len(it.others["six"].posts)

    with pytest.raises(Closed):
        client.send(commands.create_domain(name, cl_trid=f"t-{mishap}"), check())
        client.receive()

    assert it.logged("exchange", clTRID=f"t-{mishap}")["action"] == "unanswered"
    it.logged("disconnected", reason=reason)
    until(lambda: not it.server.logged_in, "the logout")
    assert it.server.registry.has("domain", name)
    assert (len(it.posts(b"paid")), it.posts(b"number-"), len(it.others["six"].posts)) == (1, [], elsewhere)


def test_an_answer_that_ends_with_its_connection_is_relayed_if_it_is_whole(it):
    client = it.proxy.log_in()
    it.when(b"number-0", lambda frame, answer: HttpAnswer(200, answer(frame), {"Content-Length": None}))

    assert [client.ask(check(number)).code for number in range(2)] == [1000, 1000]


@pytest.mark.parametrize("reason", ["response-size", "answer-timeout"])
def test_the_limits_on_an_answer_apply(it, reason):
    client = it.proxy.log_in("small")
    if "timeout" in reason:
        assert it.proxy.reload(routes={"small": {"limits": {"answer_timeout": 0.2}}})
    it.when(b"number-0", it.hold if "timeout" in reason else lambda frame, answer: answer(frame).ljust(5001))

    with pytest.raises(Closed):
        client.ask(check())

    it.logged("disconnected", reason=reason)
    until(lambda: not it.server.logged_in, "the logout")


def test_a_client_that_goes_away_frees_its_slot(it):
    server, first = it.others["slots"], it.proxy.log_in("slots")
    assert it.proxy.connect("slots").ask(commands.login()).code == 2502

    first.close()

    until(lambda: not server.logged_in, "the logout")
    it.proxy.log_in("slots")


@pytest.mark.parametrize("word", [b"login", b"number-0"])
def test_a_client_that_goes_away_in_mid_command_is_logged_out_after_it(it, word):
    client = it.proxy.connect()
    it.when(word, it.hold)
    client.send(commands.login(), check())
    until(lambda: it.posts(word))

    client.close()
    it.proxy.get("/healthz")
    it.gate.set()

    until(lambda: it.posts(b"logout") and not it.server.logged_in, "the logout")


def test_the_logout_is_in_the_registrys_own_envelope(it):
    server = it.others["pl"]
    server.expire()

    it.proxy.log_in("pl").close()

    until(lambda: not server.logged_in, "the logout")
    assert b"nask-epp-schema" in server.posts[-1].frame


def test_no_logout_is_made_up_for_a_client_that_is_not_logged_in(it):
    refused, polite = it.proxy.connect(), it.proxy.log_in()
    assert refused.ask(commands.login(password="wrong-pw")).code == 2200

    refused.close()
    it.logged("disconnected", reason="client-closed")
    assert polite.ask(commands.logout()).code == 1500
    with pytest.raises(Closed):
        polite.receive()

    it.proxy.log_in()
    assert len(it.posts(b"logout")) == 1


def test_a_client_can_log_in_again_when_the_registry_has_forgotten_it(it):
    client = it.proxy.log_in()

    it.server.expire()

    assert [client.ask(frame).code for frame in (check(), commands.login(), check())] == [2002, 1000, 1000]


def test_a_registry_that_has_gone_is_logged_and_nothing_is_answered(it):
    client = it.proxy.log_in("mortal")

    it.others["mortal"].close()

    with pytest.raises(Closed):
        client.ask(check())
    assert "the command was not sent" in it.logged("disconnected", reason="registry-unreachable")["detail"]


def test_every_connection_has_the_registrars_certificate_and_source_address(it):
    client = it.proxy.log_in("own")

    it.server.hang_up()

    assert client.ask(check()).code == 1000
    assert {(post.peer[0], post.certificate) for post in it.server.posts} == {("127.0.0.7", "own")}


def test_urls_are_tried_in_order_until_one_greets(it):
    it.proxy.log_in("list")

    it.logged("exchange", route="list")
    assert [x["reason"] for x in it.proxy.log("registry-unreachable", route="list")] == ["connect", "tls"]


@pytest.mark.parametrize(
    ("route", "reason", "words"),
    [
        ("foreign", "tls", "was not issued by an authority in registry.ca"),
        ("misnamed", "name", "It names epp.registry.test"),
        ("anonymous", None, "certificate"),
        ("main", "greeting", "HTTP status 503"),
    ],
)
def test_a_registry_that_cannot_be_trusted_or_does_not_greet_gives_2500(it, route, reason, words):
    it.server.script = lambda *_: HttpAnswer(503)

    assert it.proxy.connect(route).greeting.code == 2500

    line = it.logged("registry-unreachable", route=route)
    assert words in line["detail"]
    assert reason in (line["reason"], None)
    assert not it.others["misnamed"].posts


def test_a_shutdown_logs_its_sessions_out(rig):
    server = rig.https_upstream()
    proxy = rig.serve({"main": rig.route(server)})
    clients = [proxy.log_in() for _ in range(3)]

    assert proxy.stop() == 0

    assert [client.receive().code for client in clients] == [2500] * 3
    assert server.logged_in == []
