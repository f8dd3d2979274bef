"""What a flow may do: ask the registry, and use the store."""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from eppproxy.epp.frames import Command, Response
from eppproxy.epp.mappings import RegistryMapping
from eppproxy.ledger.policy import LedgerPolicy
from eppproxy.store.interface import Store, StoreError


class Disconnected(Exception):
    """The registry's connection ended before it answered."""


class RegistryChannel(Protocol):
    """One exchange's use of its session's registry connection."""

    @property
    def cl_id(self) -> str: ...

    @property
    def registry_id(self) -> str: ...

    @property
    def store(self) -> Store: ...

    @property
    def mapping(self) -> RegistryMapping: ...

    @property
    def policy(self) -> LedgerPolicy: ...

    @property
    def command(self) -> Command | None:
        """The client's command, if the exchange has one."""

    @property
    def sent(self) -> bool:
        """Whether the client's command has gone to the registry."""

    @property
    def refused(self) -> bool:
        """Whether the client's command has not been sent, or has been answered with an error."""

    async def forward(self, command: Command) -> Response:
        """Send the client's command, as edited. A flow does this at most once."""

    async def ask(self, frame: bytes) -> Response:
        """Send a query of the proxy's own."""

    def acknowledge(self, sv_trid: str) -> Response:
        """Return the proxy's own 1000 for the client's command, which is then never sent."""

    def registry_time(self) -> float:
        """Return a time that the registry's own clock has certainly reached."""

    def note(self, why: str, detail: str = "") -> None:
        """Say for the log what the proxy did, in a short fixed phrase."""


Flow = Callable[[RegistryChannel, Command], Awaitable[Response]]


async def relay(channel: RegistryChannel, command: Command) -> Response:
    return await channel.forward(command)


@contextmanager
def if_possible(channel: RegistryChannel) -> Iterator[None]:
    """For store work on which the client's answer does not depend."""
    try:
        yield
    except StoreError as error:
        channel.note("store-skipped", str(error))


async def or_relay(channel: RegistryChannel, command: Command, flow: Awaitable[Response]) -> Response:
    """Run a flow that only keeps the store right. If the store fails first, the command goes as it is."""
    try:
        return await flow
    except StoreError as error:
        if channel.sent:
            raise
        channel.note("store-skipped", str(error))
    return await channel.forward(command)


async def has_records(channel: RegistryChannel) -> bool:
    """For a frame that must flow even with the store down."""
    with if_possible(channel):
        return await channel.store.impatient().has_records(channel.registry_id)
    return False
