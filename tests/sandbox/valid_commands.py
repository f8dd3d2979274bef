"""Random commands, drawn from a mapping's own schemas and not from the sandbox's grammar."""

import random

from lxml import etree

from tests.sandbox.schema import compiled, files

XS = "{http://www.w3.org/2001/XMLSchema}"
XSI = "{http://www.w3.org/2001/XMLSchema-instance}"
# What a command needs to get far, by the name of an element or attribute. It is chosen more often than not.
LIKELY = {
    **dict.fromkeys(("id", "registrant", "contact", "admin", "parentId"), ("con1", "con1", "con2")),
    **dict.fromkeys(("email", "notifyEmail"), ("a@example.com",)),
    **dict.fromkeys(("name", "hostObj"), ("a.example", "a.example", "b.example")),
    **dict.fromkeys(("pw", "authInfo"), ("2fooBAR",)),
    "period": ("1",),
}
VALUES = [
    "",
    " ",
    "0",
    "1",
    "+1",
    "007",
    "99",
    "1095",
    "65535",
    "true",
    "en",
    "EN",
    "US",
    "1.0",
    "AB",
    "é & <",
]
VALUES += ["+1.5550100", "2030-01-02", "C1-X", "AAAA", "192.0.2.1", "a@b,c@d", "a@example.com", " a\n b "]
VALUES += ["x" * length for length in (3, 16, 30, 45, 63, 255, 300)]


class Commands:
    def __init__(self, row):
        self.schema, self.random = compiled(row.name), random.Random(row.name)
        self.envelope, self.declared, self.admitted = row.envelope, {}, {}
        paths = files(row.name)
        for path in paths:
            schema = etree.parse(path).getroot()
            for each in schema.iterfind("*[@name]"):
                name = f"{{{schema.get('targetNamespace')}}}{each.get('name')}"
                self.declared.setdefault((each.tag == f"{XS}element", name), each)
            imported = (path.parent / each for each in schema.xpath("*/@schemaLocation"))
            paths += [each for each in imported if each.exists() and each not in paths]

    def element(self, uri, name):
        """A random instance of a global element, or None if the schemas have no such."""
        declaration = self.declared.get((True, f"{{{uri}}}{name}"))
        return None if declaration is None else self._instance(declaration)

    def _instance(self, declaration):
        uri = declaration.getroottree().getroot().get("targetNamespace")
        element = etree.Element(f"{{{uri}}}{declaration.get('name')}")
        if declaration.get("type"):
            self._fill_as(element, declaration, declaration.get("type"))
        elif declaration.find(f"{XS}complexType") is None:
            # With no type, anything goes.
            element.text = self.random.choice(("", "", "x"))
        self._fill(element, declaration)
        return element

    def _fill_as(self, element, context, name):
        kind = self.declared.get((False, _resolved(context, name)))
        if kind is not None and kind.tag == f"{XS}complexType":
            self._fill(element, kind)
        else:
            element.text = self._value(etree.QName(element).localname, _resolved(context, name))

    def _fill(self, element, definition):
        parts = list(definition.iterchildren(f"{XS}*"))
        for part in [self.random.choice(parts)] if definition.tag == f"{XS}choice" else parts:
            least = int(part.get("minOccurs", "1"))
            most = max(least, int(part.get("maxOccurs", "1").replace("unbounded", "2")))
            for _ in range(self.random.choice((least, least, min(most, least + 1), most))):
                self._add(element, part)

    def _add(self, element, part):
        kind, name = etree.QName(part).localname, part.get("name")
        if kind == "element":
            element.append(self._instance(part))
        elif kind == "any":
            element.append(self.element("urn:ietf:params:xml:ns:idn-1.0", "data"))
        elif kind == "attribute" and (part.get("use") == "required" or self.random.random() < 0.5):
            element.set(name, self._value(name, _resolved(part, part.get("type"))))
        elif kind in ("complexType", "simpleContent", "extension", "sequence", "choice"):
            if kind == "extension":
                self._fill_as(element, part, part.get("base"))
            self._fill(element, part)

    def _value(self, name, kind):
        if (name, kind) not in self.admitted:
            listed = self.declared[False, kind].xpath(".//@value") if (False, kind) in self.declared else []
            self.admitted[name, kind] = [
                [each for each in values if self._admits(kind, each)]
                for values in (LIKELY.get(name, ()), [*VALUES, *listed])
            ]
        likely, others = self.admitted[name, kind]
        return self.random.choice(likely if likely and self.random.random() < 0.8 else others)

    def _admits(self, kind, value):
        """<hello> has no type, so it can be given the one in question."""
        name, root = etree.QName(kind), etree.Element(f"{{{self.envelope}}}epp")
        typed = {f"{XSI}type": f"t:{name.localname}"}
        etree.SubElement(root, f"{{{self.envelope}}}hello", typed, {"t": name.namespace}).text = value
        return self.schema.validate(root)


def _resolved(context, name):
    prefix, _, local = name.rpartition(":")
    return f"{{{context.nsmap[prefix or None]}}}{local}"
