"""The look-up service, over HTTP, TLS and a Unix socket."""

import json
import ssl
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import quote

import pytest

from eppproxy.sandbox import commands
from tests.rig import PATIENCE

TOKEN = "0123456789abcdef0123456789abcdef"
UNICODE = "麥克風@example.com"


@pytest.fixture(scope="module")
def upstream(rig):
    return rig.upstream()


@pytest.fixture(scope="module")
def proxy(rig, upstream):
    (table := rig.folder / "es.txt").write_text("".join(f"U+{ord(each):04X}\n" for each in "aeñops"))
    routes = {
        "main": rig.route(upstream, offer=["addlEmail", "eai", "idn"], idn={"tables": {"es": table}}),
        "other": rig.route(upstream, registry={"id": "elsewhere"}),
    }
    proxy = rig.serve(routes, lookup={"address": "127.0.0.1:0", "token": TOKEN})
    client = proxy.log_in(dialect="addlEmail", idn="idn-1.0")
    for frame in (
        commands.create_contact(
            "c100", "mike@example.com", commands.second("addlEmail", UNICODE, primary=True)
        ),
        commands.create_contact("plain", "mike@example.com"),
        commands.create_contact("a/é b", "mike@example.com", commands.second("addlEmail", UNICODE)),
        commands.create_domain("xn--espaa-rta.example", commands.idn_table("idn-1.0", "es")),
        commands.info("contact", "c100"),
    ):
        assert client.ask(frame).code == 1000
    return proxy


def get(proxy, path, *, authorization=f"Bearer {TOKEN}", method="GET", connection=None):
    with closing(connection or HTTPConnection(*proxy.address("lookup"), timeout=PATIENCE)) as connection:
        connection.request(method, path, headers={"Authorization": authorization} if authorization else {})
        response = connection.getresponse()
        assert response.headers["content-type"] == "application/json"
        assert response.headers["cache-control"] == "no-store"
        return response.status, json.loads(response.read())


def test_a_contact_is_found_by_id_or_roid_with_the_address_that_the_registry_has(proxy, upstream):
    roid = upstream.registry.contact("c100").roid

    status, found = get(proxy, "/v1/main/contacts/c100")

    assert status == 200
    assert found == {
        "registry": "main",
        "kind": "contact",
        "id": "c100",
        "roid": roid,
        "base": "mike@example.com",
        "preferred": UNICODE,
        "other": "mike@example.com",
        "table": None,
        "updated": found["updated"],
    }
    assert get(proxy, f"/v1/main/contacts/{roid}") == (200, found)
    assert get(proxy, f"/v1/main/contacts/{quote('a/é b', safe='')}")[1]["other"] == UNICODE


@pytest.mark.parametrize("name", ["xn--espaa-rta.example", "XN--ESPAA-RTA.example.", "España.example"])
def test_a_domain_is_found_however_it_is_spelled(proxy, name):
    status, found = get(proxy, f"/v1/main/domains/{quote(name)}")

    assert (status, found["id"], found["table"]) == (200, "xn--espaa-rta.example", "es")


@pytest.mark.parametrize(
    ("path", "error"),
    [
        ("/v1/main/contacts/plain", "no-record"),
        ("/v1/main/domains/c100", "no-record"),
        ("/v1/main/contacts/c1%25", "no-record"),
        ("/v1/main/contacts/'%20OR%20'1'='1", "no-record"),
        ("/v1/elsewhere/contacts/c100", "no-record"),
        ("/v1/other/contacts/c100", "unknown-registry"),
        ("/v1/main/contacts/", "unknown-path"),
        ("/v1/main/contacts/c100%00", "unknown-path"),
        ("/v1/main/hosts/c100", "unknown-path"),
        ("/metrics", "unknown-path"),
    ],
)
def test_what_is_not_there_is_a_404_that_says_why(proxy, path, error):
    status, body = get(proxy, path)

    assert (status, body["error"]) == (404, error)


@pytest.mark.parametrize(
    "header", [None, "Bearer", TOKEN, f"Basic {TOKEN}", f"Bearer {TOKEN[:-1]}", "Bearer é"]
)
def test_without_the_token_nothing_is_told_not_even_what_exists(proxy, header):
    answers = [
        get(proxy, f"/v1/main/contacts/{key}?token={TOKEN}", authorization=header) for key in ("c100", "x")
    ]

    assert answers[0] == answers[1] and answers[0][0] == 401


def test_it_only_reads_and_logs_no_token_or_address(proxy):
    assert get(proxy, "/v1/main/contacts/c100", method="DELETE")[0] == 405
    assert get(proxy, "/v1/main/contacts/c100", authorization=f"bearer  {TOKEN}")[0] == 200

    assert proxy.metric("eppproxy_lookups_total", status="405") == 1
    assert TOKEN not in proxy.log_path.read_text()
    assert proxy.get("/v1/main/contacts/c100")[0] == 404


def test_a_reload_changes_the_token_and_brings_tls_or_a_unix_socket(rig, proxy, tmp_path_factory):
    made, path, new = rig.certificates, "/v1/main/contacts/c100", f"Bearer {TOKEN[::-1]}"
    tls = {"certificate": made.proxy.certificate, "key": made.proxy.key}
    assert proxy.reload(lookup={"token": TOKEN[::-1], **tls})

    def secure():
        context = ssl.create_default_context(cafile=made.ca)
        return HTTPSConnection(*proxy.address("lookup"), timeout=PATIENCE, context=context)

    assert get(proxy, path, connection=secure())[0] == 401
    assert get(proxy, path, connection=secure(), authorization=new)[0] == 200
    with pytest.raises((OSError, HTTPException)):
        get(proxy, path, authorization=new)

    address = f"unix:{tmp_path_factory.mktemp('s') / 'lookup'}"
    assert proxy.reload(lookup={"address": address, "token": TOKEN, "certificate": None, "key": None})
    local = HTTPConnection("localhost")
    local.sock = proxy.dial("lookup")
    assert get(proxy, path, connection=local)[0] == 200
    assert proxy.reload(lookup={"address": "127.0.0.1:0"})


def test_a_store_that_is_down_is_a_503_and_never_no_record(proxy):
    (file := proxy.folder / "eppproxy.db").rename(moved := proxy.folder / "moved.db")
    try:
        proxy.wait_for("store-down")
        assert get(proxy, "/v1/main/contacts/c100")[0] == 503
    finally:
        moved.rename(file)
