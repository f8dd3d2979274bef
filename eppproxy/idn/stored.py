"""Keeps a domain's table in the ledger, and finds it again."""

from dataclasses import replace

from eppproxy.epp import xml
from eppproxy.epp.frames import Command, Response
from eppproxy.ledger import reading, restoring, writing
from eppproxy.ledger.channel import RegistryChannel, or_relay
from eppproxy.ledger.objects import DOMAIN, Kind
from eppproxy.store.records import Key, Record, StoredObject


async def create(table: str, channel: RegistryChannel, command: Command) -> Response:
    kind = _kind(command.namespace)
    channel.note("idn-table")
    return await writing.create(
        channel, kind, command, Record(kind.id_in(command), channel.cl_id, table=table)
    )


async def create_if_possible(table: str, channel: RegistryChannel, command: Command) -> Response:
    """For a table that the registry is told of, and that the client did not ask the proxy to keep."""
    if await _glance(channel, command) is None:
        return await channel.forward(command)
    return await or_relay(channel, command, create(table, channel, command))


async def delete(channel: RegistryChannel, command: Command) -> Response:
    return await writing.delete(_kind(command.namespace), channel, command)


async def delete_if_possible(channel: RegistryChannel, command: Command) -> Response:
    """A record that stays behind is never shown with another domain of that name."""
    return await writing.delete_if_possible(_kind(command.namespace), channel, command)


async def settle_first(channel: RegistryChannel, command: Command) -> Response:
    return await writing.settle_first(_kind(command.namespace), channel, command)


async def info(channel: RegistryChannel, command: Command) -> tuple[Response, str | None]:
    """Send an info command, and return its response with the domain's stored table."""
    kind = _kind(command.namespace)
    key = writing.key_of(channel, kind, command)
    found = await channel.store.load(key)
    response = await channel.forward(command)
    if response.broken:
        return response, None
    record = await reading.restore(
        channel, key, found, response.code, kind.info_in(response, kind.id_in(command))
    )
    return response, record.table if record else None


async def table_of(channel: RegistryChannel, response: Response) -> str | None:
    """Return the stored table of the domain in a response. Raises StoreError rather than wait."""
    seen = None if response.data is None else _kind(xml.name_of(response.data)[0]).info_in(response)
    if seen is None:
        return None
    found = await channel.store.impatient().load(Key.of(channel.registry_id, DOMAIN.name, seen.id))
    record = restoring.record_for(found, seen, channel.cl_id)
    return record.table if record else None


async def _glance(channel: RegistryChannel, command: Command) -> StoredObject | None:
    return await reading.glance(channel, writing.key_of(channel, _kind(command.namespace), command))


def _kind(namespace: str) -> Kind:
    return replace(DOMAIN, namespace=namespace)
