"""What an object is taken to hold, when a flow would read it and there is no registry to ask."""

from lxml import etree

from eppproxy.epp import results, xml
from eppproxy.epp.frames import Command, subject_of

ASSUMED_ADDRESS = "present@example.com"


def assumed_info(query: Command, sponsor: str) -> bytes:
    """Answer an info: the object exists, the caller sponsors it, and it has one ASCII address."""
    root = results.response(1000, query.cl_trid, "", query.envelope)
    data = etree.SubElement(xml.insert(root[0], "resData", before=("trID",)), f"{{{query.namespace}}}infData")
    id_name = "name" if query.kind == "domain" else "id"
    parts = {id_name: subject_of(query.object), "roid": "1-REP", "email": ASSUMED_ADDRESS, "clID": sponsor}
    for name, text in parts.items():
        xml.insert(data, name).text = text
    return xml.serialise(root)
