"""Adds `<idn:data>` to an IDN in an info response or a poll message, for an idn-1.0 client."""

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response
from eppproxy.idn import names, rules, stored, vendors
from eppproxy.idn.catalogue import Catalogue
from eppproxy.idn.dialects import IDN, Pair
from eppproxy.idn.names import Name
from eppproxy.ledger.channel import RegistryChannel
from eppproxy.store.interface import StoreError


async def info(pair: Pair, catalogue: Catalogue, channel: RegistryChannel, command: Command) -> Response:
    if pair.native:
        response = await channel.forward(command)
        await message(pair, catalogue, channel, response)
        return response
    response, table = await stored.info(channel, command)
    if name := _needing_data(response):
        _show(catalogue, channel, response, name, table)
    return response


async def message(pair: Pair, catalogue: Catalogue, channel: RegistryChannel, response: Response) -> None:
    """Add the table to a response that must get through, unless the store cannot say which it is."""
    name = _needing_data(response) if pair.aware else None
    if name is None or (pair.native and vendors.find(response)):
        return
    try:
        table = await stored.table_of(channel, response)
    except StoreError as error:
        channel.note("store-skipped", str(error))
        return
    # A registry that has gained idn-1.0 lacks the tables stored before. Nothing is inferred for it.
    if table or not pair.native:
        _show(catalogue, channel, response, name, table)


def _needing_data(response: Response) -> Name | None:
    """Return the name of the IDN that the response shows, unless it has its `<idn:data>`."""
    data = response.data
    if response.broken or not response.succeeded or data is None:
        return None
    namespace, kind = xml.name_of(data)
    if kind != "infData" or response.mapping.objects.get(namespace) != "domain":
        return None
    text = xml.token(xml.child(data, f"{{{namespace}}}name"))
    # One that was registered under IDNA2003 may be invalid now, and then has neither a U-label nor a table.
    return (
        names.parse_if_valid(text)
        if names.looks_international(text) and not rules.has_data(response)
        else None
    )


def _show(
    catalogue: Catalogue, channel: RegistryChannel, response: Response, name: Name, kept: str | None
) -> None:
    # The tag can change without the proxy, so the registry's word outranks the record.
    said = vendors.find(response)
    table = (said and catalogue.table_meant(name, said, kept)) or kept or catalogue.first_admitting(name)
    if table:
        IDN.put(response, table, name.u_name)
        channel.note("restored" if table == kept else "idn-table")
