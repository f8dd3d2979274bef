"""The IETF's schemas, and FRED's and .ee's own, as judges of frames."""

from functools import cache

from lxml import etree

from tests.outside import shared

# The registries' own come first: a namespace is loaded once, from the first file that has it.
_EXTENSIONS = [f"schemas/{name}-1.0" for name in ("eai", "addlEmail", "idn")]
_EE = "eppcom-1.0 epp-ee-1.0 eis-1.0 host-1.0 secDNS-1.1 contact-ee-1.1 domain-ee-1.2"
SCHEMAS = {
    "ietf": ["schemas/all"],
    "fred": ["vendors/fred/all-2.4.3", *_EXTENSIONS],
    "ee": [
        *(f"vendors/ee/{name}" for name in _EE.split()),
        "schemas/epp-1.0",
        "vendors/ee/changePoll-1.0",
        *_EXTENSIONS,
    ],
}


@cache
def _schema(*paths):
    if len(paths) == 1:
        return etree.XMLSchema(etree.parse(paths[0]))
    imports = "".join(
        f'<import namespace="{etree.parse(path).getroot().get("targetNamespace")}" '
        f'schemaLocation="{path.resolve().as_uri()}"/>'
        for path in paths
    )
    return etree.XMLSchema(etree.XML(f'<schema xmlns="http://www.w3.org/2001/XMLSchema">{imports}</schema>'))


def files(mapping):
    return [shared(f"data/{name}.xsd") for name in SCHEMAS[mapping]]


def compiled(mapping):
    return _schema(*files(mapping))


def validator(mapping="ietf"):
    """Return a function that asserts a frame valid, and returns its root. `mapping` is a key of SCHEMAS."""
    schema = compiled(mapping)

    def validate(frame):
        root = etree.fromstring(frame)
        assert schema.validate(root), f"{schema.error_log.last_error}\n{frame.decode()}"
        return root

    return validate
