"""A registry that answers from templates, so that it costs little and holds no state.

Run as `python -m benchmarks.canned CERTIFICATES`; it prints its port.
"""

import re
import selectors
import socket
import ssl
import sys
from contextlib import suppress
from pathlib import Path

from eppproxy.epp.framing import Deframer, pack
from eppproxy.sandbox.registry import Registry

BASE = "mike@example.com"
CREATED = "2026-01-02T03:04:05.678Z"
HELD = "held.example"
"""A check that names it is never answered."""

_ID = re.compile(rb"<contact:id>([^<]*)<")
_CL_TRID = re.compile(rb"<clTRID>[^<]*</clTRID>")
_NAME = re.compile(rb"<domain:name>([^<]*)<")
_ENVELOPE = (
    b'<?xml version="1.0" encoding="UTF-8" standalone="no"?>\n<epp xmlns="urn:ietf:params:xml:ns:epp-1.0">'
    b'<response><result code="%d"><msg>Command completed successfully</msg></result>%s'
    b"<trID>%s<svTRID>54322-XYZ</svTRID></trID></response></epp>"
)
_DOMAIN = 'xmlns:domain="urn:ietf:params:xml:ns:domain-1.0"'
_CHECKED = f"<resData><domain:chkData {_DOMAIN}>%s</domain:chkData></resData>".encode()
_AVAILABLE = b'<domain:cd><domain:name avail="1">%s</domain:name></domain:cd>'
_CONTACT = 'xmlns:contact="urn:ietf:params:xml:ns:contact-1.0"'
_MADE = f"""<resData><contact:creData {_CONTACT}><contact:id>%s</contact:id>
<contact:crDate>{CREATED}</contact:crDate></contact:creData></resData>""".encode()
_SHOWN = f"""<resData><contact:infData {_CONTACT}><contact:id>%s</contact:id>
<contact:roid>%s-REP</contact:roid><contact:status s="linked"/>
<contact:postalInfo type="int"><contact:name>John Doe</contact:name>
<contact:org>Example Inc.</contact:org><contact:addr><contact:street>123 Example Dr.</contact:street>
<contact:city>Dulles</contact:city><contact:sp>VA</contact:sp><contact:pc>20166-6503</contact:pc>
<contact:cc>US</contact:cc></contact:addr></contact:postalInfo><contact:voice>+1.7035555555</contact:voice>
<contact:email>{BASE}</contact:email><contact:clID>ClientX</contact:clID><contact:crID>ClientX</contact:crID>
<contact:crDate>{CREATED}</contact:crDate>
<contact:authInfo><contact:pw>2fooBAR</contact:pw></contact:authInfo>
</contact:infData></resData>""".encode()


def answer(frame):
    code, data = 1000, b""
    if b"<domain:check" in frame:
        if HELD.encode() in frame:
            return None
        data = _CHECKED % b"".join(_AVAILABLE % name for name in _NAME.findall(frame))
    elif b"<contact:info" in frame:
        id = _ID.search(frame)[1]
        data = _SHOWN % (id, id)
    elif b"<contact:create" in frame:
        data = _MADE % _ID.search(frame)[1]
    elif b"<poll" in frame:
        code = 1300
    return _ENVELOPE % (code, data, _CL_TRID.search(frame)[0])


def serve(folder):
    context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=folder / "ca.pem")
    context.load_cert_chain(folder / "registry.pem", folder / "registry.key")
    context.verify_mode = ssl.CERT_REQUIRED
    greeting = pack(Registry().connect().greeting())
    listener = socket.create_server(("127.0.0.1", 0), backlog=1024)
    selector = selectors.DefaultSelector()
    selector.register(listener, selectors.EVENT_READ)
    print(listener.getsockname()[1], flush=True)
    while True:
        for key, _ in selector.select():
            if key.fileobj is listener:
                with suppress(OSError):
                    sock = listener.accept()[0]
                    sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    sock = context.wrap_socket(sock, server_side=True)
                    sock.sendall(greeting)
                    selector.register(sock, selectors.EVENT_READ, Deframer(1 << 24))
            elif not _converse(key.fileobj, key.data):
                selector.unregister(key.fileobj)
                key.fileobj.close()


def _converse(sock, deframer):
    try:
        deframer.feed(data := sock.recv(16384))
        while (frame := deframer.take()) is not None:
            if reply := answer(frame):
                sock.sendall(pack(reply))
    except OSError:
        return False
    return bool(data)


if __name__ == "__main__":
    serve(Path(sys.argv[1]))
