"""The IETF's schemas, as a judge of frames."""

from functools import cache

from lxml import etree

from tests.outside import shared


@cache
def _schema(path):
    return etree.XMLSchema(etree.parse(path))


def validator():
    """Return a function that asserts a frame valid, and returns its root."""
    schema = _schema(shared("data/schemas/all.xsd"))

    def validate(frame):
        root = etree.fromstring(frame)
        assert schema.validate(root), f"{schema.error_log.last_error}\n{frame.decode()}"
        return root

    return validate
