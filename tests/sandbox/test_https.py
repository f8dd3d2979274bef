import ssl
from http.client import HTTPSConnection, IncompleteRead
from http.cookiejar import CookieJar
from urllib.error import HTTPError, URLError
from urllib.request import HTTPCookieProcessor, HTTPSHandler, ProxyHandler, Request, build_opener

import pytest

from eppproxy.sandbox import commands as c
from eppproxy.sandbox.certificates import make_certificates
from eppproxy.sandbox.client import Closed, HttpsClient, client_context
from eppproxy.sandbox.https import HttpAnswer, HttpsServer
from eppproxy.sandbox.registry import Registry
from eppproxy.sandbox.reply import Reply
from eppproxy.sandbox.server import SandboxError


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    return make_certificates(tmp_path_factory.mktemp("https"))


@pytest.fixture
def server(made):
    with HttpsServer(Registry(), made.registry, made.ca, slots=1) as server:
        yield server


def session(server, made, identity, kind="text/xml"):
    """The standard library's client, with a cookie jar and a new connection for each frame."""
    secured = HTTPSHandler(context=client_context(made.ca, identity))
    opener = build_opener(ProxyHandler({}), secured, HTTPCookieProcessor(CookieJar()))

    def ask(frame):
        with opener.open(Request(server.url, frame, {"Content-Type": kind}), timeout=30) as response:
            return Reply(response.read())

    return ask


def test_a_cookie_carries_the_session_over_many_connections(server, made):
    ask, other = (session(server, made, made.client) for _ in range(2))

    assert ask(c.hello()).is_greeting
    assert ask(c.login()).code == 1000
    assert ask(c.info("contact", "absent")).code == 2303
    assert other(c.info("contact", "absent")).code == 2002
    assert {post.certificate for post in server.posts} == {"client"}
    server.expire()
    assert ask(c.info("contact", "absent")).code == 2002


def test_only_a_logout_frees_a_slot(server, made):
    first, second = (session(server, made, made.client) for _ in range(2))
    first(c.login())
    server.hang_up()

    assert second(c.login()).code == 2502
    assert first(c.logout()).code == 1500
    assert second(c.login()).code == 1000
    assert server.logged_in == ["ClientX"]


def test_a_certificate_is_needed_only_with_an_authority(server, made):
    with pytest.raises((URLError, ssl.SSLError, ConnectionError)):
        session(server, made, None)(c.hello())
    with HttpsServer(Registry(), made.registry) as lax:
        assert session(lax, made, None)(c.hello()).is_greeting


@pytest.mark.parametrize(
    ("fault", "error"),
    [
        (None, ConnectionError),
        (HttpAnswer(502), HTTPError),
        (HttpAnswer(307, headers={"Location": "/elsewhere"}), HTTPError),
        (HttpAnswer(200, b"<epp", {"Content-Length": "400"}), IncompleteRead),
    ],
)
def test_a_script_loses_the_answer_to_a_command_that_was_carried_out(server, made, fault, error):
    ask = session(server, made, made.client)
    ask(c.login())
    server.script = lambda frame, answer: answer(frame) and fault

    with pytest.raises(error):
        ask(c.create_contact("con1", "a@example.com"))
    assert server.registry.has("contact", "con1")


@pytest.mark.parametrize(
    ("method", "headers", "status"),
    [("GET", {}, 501), ("POST", {"Content-Type": "text/plain"}, 415), ("POST", {"Content-Length": "x"}, 411)],
)
def test_other_requests_are_refused(server, made, method, headers, status):
    connection = HTTPSConnection("127.0.0.1", server.port, context=client_context(made.ca, made.client))
    connection.request(method, "/epp", b"", headers)

    assert connection.getresponse().status == status
    connection.close()


def test_the_sandboxs_client_finds_the_envelope_and_keeps_the_cookie(made):
    with (
        HttpsServer(Registry(mapping="pl"), made.registry) as server,
        HttpsClient(server.url, made.ca, None) as client,
    ):
        assert (client.mapping.name, client.ask(c.login()).code) == ("pl", 1000)
        client.close()
        assert client.ask(c.create_contact("con1", "a@example.com")).code == 1000
        for fault in (HttpAnswer(502), None):
            server.script = lambda frame, answer, fault=fault: fault
            with pytest.raises(Closed):
                client.ask(c.poll())


def test_a_script_may_leave_out_the_length(server, made):
    server.script = lambda frame, answer: HttpAnswer(200, answer(frame), {"Content-Length": None})
    connection = HTTPSConnection("127.0.0.1", server.port, context=client_context(made.ca, made.client))

    connection.request("POST", "/epp", c.hello(), {"Content-Type": "text/xml"})

    response = connection.getresponse()
    assert (response.getheader("Content-Length"), Reply(response.read()).is_greeting) == (None, True)


def test_a_taken_port_is_named(server, made):
    with pytest.raises(SandboxError, match="Choose another --port"):
        HttpsServer(Registry(), made.registry, port=server.port)
