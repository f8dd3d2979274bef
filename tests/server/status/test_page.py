"""The status page, as a browser reads it."""

import subprocess
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection

import pytest
from lxml import html

from eppproxy.sandbox import commands
from eppproxy.server.status.page import Chart
from eppproxy.server.status.publisher import STEPS
from tests.outside import program
from tests.rig import PATIENCE, until
from tests.server.workers import on_each_worker

HOSTILE = '<img src=x onerror="alert(1)">'


@pytest.fixture(scope="module")
def proxy(rig):
    upstream, odd = rig.upstream(), rig.upstream()
    escaped = HOSTILE.replace("<", "&lt;").encode()
    greeting = odd.registry.connect().greeting()
    odd.greeting = greeting.replace(b"<svID>", b"<svID>" + escaped).replace(
        b"<extURI>", b"<extURI>" + escaped
    )
    odd.script = lambda frame, handle: handle(commands.login())
    expiring = rig.certificates.authority.issue("soon", not_after=datetime.now(UTC) + timedelta(days=5.5))
    routes = {
        "main": rig.route(upstream),
        "odd": rig.route(odd, mode="observe"),
        "dead": rig.route(
            rig.dead_address(), registry={"certificate": expiring.certificate, "key": expiring.key}
        ),
    }
    proxy = rig.serve(routes, workers=2)
    first, _ = on_each_worker(proxy, lambda: proxy.log_in(dialect="addlEmail"))
    first.ask(
        commands.create_contact("SECRET1", "SECRET@example.com", commands.second("addlEmail", "é@a.example"))
    )
    first.ask(commands.create_contact("SECRET2", "é@example.com"))
    proxy.log_in("main", "ClientY")
    proxy.log_in("odd", "<script>x()//")
    proxy.log_in("odd", "SECRET@a.example")
    proxy.connect("dead")
    # Each worker publishes twice a second.
    until(lambda: all(on_each_worker(proxy, lambda: settled(html.fromstring(proxy.get("/")[1])))))
    return proxy


def settled(page):
    return sum(int(row[-1]) for row in rows(page, "sessions")) == 5 and "Failed calls" in page.text_content()


def rows(page, section):
    return [[text(cell) for cell in row] for row in page.xpath(f"//*[@id='{section}']//tr[td]")]


def text(element):
    return " ".join(element.text_content().split())


@pytest.fixture(scope="module")
def browsed(proxy, tmp_path_factory):
    """Return the page that Chromium made, and what it wrote to its console."""
    done = subprocess.run(
        [
            program("chromium"),
            *("--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"),
            *("--no-proxy-server", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
            *("--enable-logging=stderr", f"--user-data-dir={tmp_path_factory.mktemp('profile')}"),
            *("--dump-dom", f"http://127.0.0.1:{proxy.port('admin')}/"),
        ],
        capture_output=True,
        encoding="utf-8",
        timeout=3 * PATIENCE,
        check=True,
    )
    return html.fromstring(done.stdout), [line for line in done.stderr.splitlines() if ":CONSOLE" in line]


def test_it_sums_up_all_the_workers(proxy, browsed):
    page, _ = browsed
    main, _, dead = (text(section) for section in page.find_class("route"))

    assert "eppproxy sandbox" in main and "contact-1.0" in main and "epp:addlEmail-1.0" in main
    assert "1 refused" in main and page.xpath("//*[@class='route'][1]//rect[@class='refused']")
    assert "Failed callsconnect 1" in dead and f"127.0.0.1:{proxy.port('dead')} " in dead
    assert rows(page, "sessions")[:2] == [
        ["main", "ClientX", "addlEmail", "legacy", "translate", "2"],
        ["main", "ClientY", "legacy", "legacy", "translate", "1"],
    ]
    assert "SQLite, up" in text(page.get_element_by_id("store"))
    [(route, key, _, left)] = rows(page, "certificates")
    assert (route, key, left) == ("dead", "registry.certificate", "5 days")


def test_peers_text_stays_text_and_nothing_personal_is_shown(browsed):
    page, _ = browsed

    assert all(
        HOSTILE in text(page.xpath(f"//*[@class='route'][2]//dt[.='{name}']")[0].getnext())
        for name in ("Greeting", "Extensions")
    )
    assert [row[1] for row in rows(page, "sessions")[2:]] == ["<script>x()//", "[address]"]
    assert not page.xpath("//img | //script | //form | //@onerror")
    assert "SECRET" not in html.tostring(page, encoding="unicode")


def test_nothing_is_loaded_and_the_pages_own_policy_blocks_none_of_it(browsed):
    page, console = browsed

    assert page.xpath("//@href | //@src | //@srcset | //@action") == ["data:,", "metrics"]
    assert console == []


def test_it_is_read_only_and_tells_the_browser_to_load_nothing(proxy):
    def request(method):
        connection = HTTPConnection(*proxy.address("admin"), timeout=PATIENCE)
        proxy.rig.callback(connection.close)
        connection.request(method, "/")
        return connection.getresponse()

    assert request("GET").headers["content-security-policy"].startswith("default-src 'none';")
    assert request("POST").status == 405


def test_a_chart_stacks_its_series_up_to_the_peak():
    quiet = [0] * (STEPS - 2)
    chart = Chart({"relayed": [*quiet, 1, 3], "rewritten": [*quiet, 0, 1]})

    assert chart.bars() == [("relayed", 88, 75, 25), ("relayed", 89, 25, 75), ("rewritten", 89, 0, 25)]
    assert Chart({"refused": [0] * STEPS}).bars() == []
