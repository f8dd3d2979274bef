"""What a flow may do: ask the registry, and use the store."""

from collections.abc import Awaitable, Callable
from typing import Protocol

from eppproxy.epp.frames import Command, Response
from eppproxy.epp.mappings import RegistryMapping
from eppproxy.ledger.policy import LedgerPolicy
from eppproxy.store.interface import Store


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
