"""A serving process imports nothing, because it may have no file left to open."""

from contextlib import closing, suppress
from http.client import HTTPConnection

from lxml.etree import XMLSyntaxError
from typer.testing import CliRunner

from eppproxy.cli.main import app
from eppproxy.sandbox import commands
from eppproxy.server.control.client import ControlClient
from tests.rig import PATIENCE

# A worker freezes the collector just before it serves.
WATCH = """
import gc, json, os, sys
class Watch:
    def find_spec(name, *_):
        if gc.get_freeze_count():
            os.write(2, json.dumps({"event": "import", "name": name}).encode() + b"\\n")
sys.meta_path.insert(0, Watch)
"""
TOKEN = "0123456789abcdef0123456789abcdef"


def test_nothing_is_imported_once_it_serves(rig, tmp_path_factory):
    upstream, control = rig.upstream(), tmp_path_factory.mktemp("s") / "control"
    (table := rig.folder / "es.txt").write_text("".join(f"U+{ord(each):04X}\n" for each in "aeñps"))
    translating = {"idn": {"tables": {"es": table}}, "email": {"alias_domain": "relay.example.net"}}
    routes = {
        "main": rig.route(f"localhost:{upstream.port}", offer=["addlEmail", "eai", "idn"], **translating),
        "observed": rig.route(upstream, mode="observe"),
        "https": rig.route(rig.https_upstream()),
        "dead": rig.route(rig.dead_address()),
    }
    ports = {"aliases": {"address": "127.0.0.1:0"}, "lookup": {"address": "127.0.0.1:0", "token": TOKEN}}
    proxy = rig.configure(routes, control={"address": f"unix:{control}"}, **ports)
    proxy.patch(WATCH)
    proxy.start()
    tracer = rig.enter_context(closing(ControlClient(control, {"do": "trace"})))
    traced = tracer.answers(PATIENCE)
    next(traced)

    client = proxy.log_in(dialect="eai-20", idn="idn-1.0")
    utf_16 = commands.info("contact", "c100").decode().replace("UTF-8", "UTF-16").encode("utf-16")
    for frame, code in (
        (commands.create_domain("xn--espaa-rta.example", commands.idn_table("idn-1.0", "es")), 1000),
        (commands.create_domain("xn--fa-hia.example", commands.idn_table("idn-1.0", "es")), 2306),
        (commands.info("domain", "xn--espaa-rta.example"), 1000),
        (commands.create_contact("c100", "麥克風@Faß.example"), 1000),
        (commands.create_contact("c101", "☃@example.com"), 2306),
        (commands.update("contact", "c100", commands.second("eai-20", "a@example.com")), 1000),
        (utf_16, 1000),
        (b"<unclosed", 2001),
    ):
        assert client.ask(frame).code == code
    upstream.script = lambda frame, handle: handle(frame).replace(b"<svTRID>", b"\f<svTRID>")
    with suppress(XMLSyntaxError):
        client.ask(commands.info("contact", "c100"))
    upstream.script = None
    for route in ("observed", "https"):
        assert proxy.log_in(route).ask(commands.info("contact", "nobody")).code == 2303
    assert proxy.connect("dead").greeting.code == 2500
    with suppress(OSError, EOFError):
        proxy.secure(identity=None).recv(1)
    assert any(exchange["route"] == "https" for exchange in traced)

    assert [proxy.get(page)[0] for page in ("/", "/metrics", "/readyz", "/nothing")] == [200, 200, 200, 404]
    for listener, method, path, status in (
        ("lookup", "GET", "/v1/main/domains/Espa%C3%B1a.example", 200),
        ("admin", "POST", "/", 405),
    ):
        with closing(HTTPConnection(*proxy.address(listener), timeout=PATIENCE)) as connection:
            connection.request(method, path, headers={"Authorization": f"Bearer {TOKEN}"})
            assert connection.getresponse().status == status
    (postfix := proxy.dial("aliases")).sendall(b"27:virtual a@relay.example.net,")
    assert b"NOTFOUND" in postfix.recv(100)
    for arguments in (["list"], ["end", "--registrar", "ClientX"]):
        assert CliRunner().invoke(app, ["sessions", *arguments, "--socket", str(control)]).exit_code == 0

    assert proxy.reload()
    assert proxy.stop() == 0
    assert [line["name"] for line in proxy.log("import")] == []
    assert not proxy.log("internal-error")
