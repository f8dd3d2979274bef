"""The frames that the proxy makes for itself, in the registry's own envelope."""

from collections.abc import Iterable

from lxml import etree

from eppproxy.epp import xml
from eppproxy.epp.frames import Response
from eppproxy.epp.results import fresh_trid, response
from eppproxy.epp.xml import Element

_LOGIN_SEC = "urn:ietf:params:xml:ns:epp:loginSec-1.0"


def command(envelope: str, verb: str) -> tuple[Element, Element]:
    """Return a command's root and its empty verb. The clTRID is fresh: some registries refuse a repeat."""
    root = xml.new_envelope(envelope)
    body = xml.insert(root, "command")
    action = xml.insert(body, verb)
    xml.insert(body, "clTRID").text = fresh_trid()
    return root, action


def success(envelope: str, cl_trid: str, sv_trid: str) -> bytes:
    return xml.serialise(response(1000, cl_trid, sv_trid, envelope))


def hello(envelope: str) -> bytes:
    root = xml.new_envelope(envelope)
    xml.insert(root, "hello")
    return xml.serialise(root)


def logout(envelope: str) -> bytes:
    return xml.serialise(command(envelope, "logout")[0])


def login(greeting: Response, cl_id: str, password: str, extensions: Iterable[str] = ()) -> bytes:
    """Ask for all the objects offered, and these extensions. A control character raises ValueError."""
    root, action = command(greeting.envelope, "login")
    xml.insert(action, "clID").text = cl_id
    offered = [xml.token(element) for element in greeting.root.iter("{*}extURI")]
    # RFC 5730 has room for 16 characters. RFC 8807, section 3.2, carries more.
    if len(password) > 16 and _LOGIN_SEC in offered:
        extension = xml.insert(root[0], "extension", before=("clTRID",))
        secure = etree.SubElement(extension, f"{{{_LOGIN_SEC}}}loginSec", nsmap={"loginSec": _LOGIN_SEC})
        xml.insert(secure, "pw").text = password
        password, extensions = "[LOGIN-SECURITY]", (*extensions, _LOGIN_SEC)
    xml.insert(action, "pw").text = password
    options = xml.insert(action, "options")
    for name, usual in (("version", "1.0"), ("lang", "en")):
        offered = [xml.token(element) for element in greeting.root.iter("{*}" + name)]
        xml.insert(options, name).text = usual if usual in offered or not offered else offered[0]
    services = xml.insert(action, "svcs")
    for element in greeting.root.iter("{*}objURI"):
        xml.insert(services, "objURI").text = xml.token(element)
    if uris := list(extensions):
        holder = xml.insert(services, "svcExtension")
        for uri in uris:
            xml.insert(holder, "extURI").text = uri
    return xml.serialise(root)
