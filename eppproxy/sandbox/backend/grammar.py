"""The shape of commands: the schemas of RFC 5730 to 5733, RFC 8543 and the extensions, as three tables.

A key is `prefix:name`, or `prefix:parent/name` where the parent matters; `*` stands for any prefix.
An element whose children are `*` has no type in its schema, and may hold anything.
"""

import re
from collections.abc import Mapping
from functools import cache
from typing import TypeVar

from eppproxy.sandbox.backend.results import Failure
from eppproxy.sandbox.mappings import IETF
from eppproxy.sandbox.mappings.row import RegistryMapping
from eppproxy.sandbox.markup import PREFIXES, Element, line, local_name, namespace

Rule = TypeVar("Rule")

CHILDREN = {
    "epp:epp": "(hello|command|extension)",
    "epp:hello": "*",
    "epp:logout": "*",
    "epp:command": "(check|create|delete|info|login|logout|poll|renew|transfer|update) extension? clTRID?",
    "epp:login": "clID pw newPW? options svcs",
    "epp:options": "version lang",
    "epp:svcs": "objURI+ svcExtension?",
    "epp:svcExtension": "extURI+",
    "contact:check": "id+",
    "contact:create": "id postalInfo{1,2} voice? fax? email authInfo disclose?",
    "contact:delete": "id",
    "contact:info": "id authInfo?",
    "contact:transfer": "id authInfo?",
    "contact:update": "id add? rem? chg?",
    "contact:add": "status{1,7}",
    "contact:rem": "status{1,7}",
    "contact:chg": "postalInfo{0,2} voice? fax? email? authInfo? disclose?",
    "contact:create/postalInfo": "name org? addr",
    "contact:chg/postalInfo": "name? org? addr?",
    "contact:disclose": "name{0,2} org{0,2} addr{0,2} voice? fax? email?",
    **{f"contact:disclose/{flag}": "*" for flag in ("voice", "fax", "email")},
    "org:check": "id+",
    "org:create": "id role+ status{0,4} parentId? postalInfo{0,2} voice? fax? email? url? contact*",
    "org:delete": "id",
    "org:info": "id",
    "org:update": "id add? rem? chg?",
    "org:add": "contact* role* status*",
    "org:rem": "contact* role* status*",
    "org:chg": "parentId? postalInfo{0,2} voice? fax? email? url?",
    "org:role": "type status{0,3} roleID?",
    "org:create/postalInfo": "name addr?",
    "org:chg/postalInfo": "name? addr?",
    "domain:check": "name+",
    "domain:create": "name period? ns? registrant? contact* authInfo",
    "domain:delete": "name",
    "domain:info": "name authInfo?",
    "domain:renew": "name curExpDate period?",
    "domain:transfer": "name period? authInfo?",
    "domain:update": "name add? rem? chg?",
    "domain:add": "ns? contact* status*",
    "domain:rem": "ns? contact* status*",
    "domain:chg": "registrant? authInfo?",
    "domain:chg/authInfo": "(pw|ext|null)",
    "domain:null": "*",
    "domain:ns": "(hostObj+|hostAttr+)",
    "domain:hostAttr": "hostName hostAddr*",
    "host:check": "name+",
    "host:create": "name addr*",
    "host:delete": "name",
    "host:info": "name",
    "host:update": "name add? rem? chg?",
    "host:add": "addr* status*",
    "host:rem": "addr* status*",
    "host:chg": "name",
    "*:postalInfo/addr": "street{0,3} city sp? pc? cc",
    "*:authInfo": "(pw|ext)",
    "*:ext": "*",
    "eai:eai": "email",
    "addlEmail:addlEmail": "email",
    "secDNS:create": "maxSigLife? (dsData+|keyData+)",
    "secDNS:update": "rem? add? chg?",
    "secDNS:rem": "(all|dsData+|keyData+)",
    "secDNS:add": "maxSigLife? (dsData+|keyData+)",
    "secDNS:chg": "maxSigLife?",
    "secDNS:dsData": "keyTag alg digestType digest keyData?",
    "secDNS:keyData": "flags protocol alg pubKey",
    "idn:data": "table uname?",
    "afilias:check": "script",
    "afilias:create": "script",
    "afilias:update": "chg",
    "afilias:chg": "script",
    **dict.fromkeys(("tango:check", "core:check"), "(lang|script)"),
    **dict.fromkeys(("tango:create", "core:create"), "(lang|script) variants?"),
    "*:variants": "nameVariant*",
    "ari:create": "languageTag",
}
TEXT = {
    **{f"contact:disclose/{flag}": "" for flag in ("name", "org", "addr")},
    **{f"*:{line}": ".{0,255}" for line in ("org", "street", "sp")},
    **{f"*:{line}": ".{1,255}" for line in ("name", "city", "uname", "hostObj")},
    **{f"*:{number}": r"(?=.{0,17}$)(\+[0-9]{1,3}\.[0-9]{1,14})?" for number in ("voice", "fax")},
    **dict.fromkeys(("contact:email", "org:email", "idn:table", "idnLang:tag"), ".+"),
    **dict.fromkeys(("*:script", "tango:lang", "core:lang", "ari:languageTag"), ".+"),
    "epp:clID": ".{3,16}",
    "epp:pw": ".{6,16}",
    "epp:newPW": ".{6,16}",
    "epp:clTRID": ".{3,64}",
    # The schema wants three characters. Shorter ids are let through, because people try things with `c1`.
    "*:create/id": ".{1,16}",
    # An id that the registry has prefixed is longer.
    "*:id": ".{1,33}",
    "*:pc": ".{0,16}",
    "*:cc": "..",
    "domain:period": r"\+?0*[1-9][0-9]?",
    **dict.fromkeys(("secDNS:alg", "secDNS:digestType"), r"\+?0*(1?[0-9]{1,2}|2[0-4][0-9]|25[0-5])"),
    "secDNS:keyTag": r"\+?0*([0-5]?[0-9]{1,4}|6[0-4][0-9]{3}|65[0-4][0-9]{2}|655[0-2][0-9]|6553[0-5])",
    "secDNS:digest": "([0-9A-Fa-f]{2})*",
    "org:role/status": "ok|linked|(client|server)LinkProhibited",
}
ATTRIBUTES = {
    "epp:poll": ("op", "req|ack"),
    "epp:transfer": ("op", "request|approve|reject|cancel|query"),
    "*:postalInfo": ("type", "int|loc"),
    **{f"contact:disclose/{flag}": ("type", "int|loc") for flag in ("name", "org", "addr")},
    "contact:disclose": ("flag", "0|1|true|false"),
    "domain:period": ("unit", "y|m"),
    "domain:contact": ("type", "(admin|billing|tech)?"),
    "org:contact": ("type", "admin|billing|tech|abuse|custom"),
    "host:addr": ("ip", "(v4|v6)?"),
    "addlEmail:email": ("primary", "(0|1|true|false)?"),
}
# These hold another namespace's elements, which are checked once that namespace is known to be in use.
_OPEN = {"check", "create", "delete", "info", "renew", "transfer", "update", "extension"}
_PREFIX_OF = {uri: prefix for prefix, uri in PREFIXES.items()}


def check_shape(element: Element, parent: str = "", mapping: RegistryMapping = IETF) -> None:
    """Raise 2001 unless the element, of a known namespace, and all below it follow the tables."""
    uri, name = namespace(element), local_name(element)
    prefix = _PREFIX_OF[uri]
    children, text, attribute = _rules(mapping, prefix, parent, name)
    if children == "*":
        return
    if attribute and not re.fullmatch(attribute[1], element.get(attribute[0], "").strip()):
        raise Failure(2001, f"<{prefix}:{name}> has no valid {attribute[0]} attribute")
    if not re.fullmatch(text, line(element)):
        raise Failure(2001, f"<{prefix}:{name}> has a value that the schema does not allow")
    if prefix == "epp" and name in _OPEN:
        if not len(element) or (len(element) > 1 and name != "extension"):
            raise Failure(2001, f"<{name}> has the wrong number of elements")
        return
    found = "".join(f"{local_name(child) if namespace(child) == uri else '?'}," for child in element)
    if not re.fullmatch(_pattern(children), found):
        raise Failure(2001, f"<{prefix}:{name}> must hold: {children or 'no element'}")
    for child in element:
        check_shape(child, name, mapping)


@cache
def _rules(
    mapping: RegistryMapping, prefix: str, parent: str, name: str
) -> tuple[str, str, tuple[str, str] | None]:
    keys = (f"{prefix}:{parent}/{name}", f"*:{parent}/{name}", f"{prefix}:{name}", f"*:{name}")

    def first(table: Mapping[str, Rule], departures: Mapping[str, Rule], default: Rule) -> Rule:
        rules = {**table, **departures}
        return next((rules[key] for key in keys if key in rules), default)

    children = first(CHILDREN, mapping.children, "")
    text = first(TEXT, mapping.text, "" if children else ".*")
    return children, text, first(ATTRIBUTES, mapping.attributes, None)


@cache
def _pattern(children: str) -> str:
    return re.sub(r"[A-Za-z]+", r"(?:\g<0>,)", children).replace(" ", "")
