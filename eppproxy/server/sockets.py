"""The listening sockets. They belong to the first process, and outlive reloads and workers."""

import errno
import os
import socket
import stat
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from string import digits

from eppproxy.config.address import Address
from eppproxy.config.load import Config

PORTS = ("admin", "aliases", "control", "lookup")
"""The listeners that belong to no route."""
_CURES = {
    errno.EADDRINUSE: "Stop whatever listens there, or choose another address",
    errno.EACCES: "A port below 1024 needs CAP_NET_BIND_SERVICE, and a socket needs a writable folder",
    errno.EADDRNOTAVAIL: "This machine does not have that address",
}


class ListenError(Exception):
    """The message names the key, the cause and the cure."""


def wanted(config: Config) -> dict[str, Address]:
    """Return each address by its socket's name.

    That is its listener's: one of PORTS, or `routes.NAME`. A route's further sockets have a number first.
    """
    addresses = {
        f"{number or ''}routes.{name}": address
        for name, route in config.routes.items()
        for number, address in enumerate(route.listen.addresses)
    }
    return addresses | {name: at for name in PORTS if (at := getattr(config, name).address)}


def listener_of(name: str) -> str:
    """Return the listener that a socket with this name belongs to."""
    return name.lstrip(digits)


def bound_address(sock: socket.socket) -> str:
    name = sock.getsockname()
    return f"unix:{name}" if sock.family == socket.AF_UNIX else str(Address(*name[:2]))


class Sockets:
    def __init__(self) -> None:
        self.by_name: dict[str, socket.socket] = {}
        self._by_place: dict[tuple[Address, str], socket.socket] = {}

    def rebind(self, addresses: Mapping[str, Address]) -> None:
        """Listen on exactly these, keeping the sockets that are already right. A failure changes nothing."""
        places, fresh = _places(addresses), {}
        try:
            for name, place in places.items():
                if place not in self._by_place:
                    fresh[place] = self._listen(listener_of(name), place[0])
        except ListenError:
            _close(fresh)
            raise
        known = self._by_place | fresh
        self._by_place = {place: known.pop(place) for place in places.values()}
        self.by_name = {name: self._by_place[place] for name, place in places.items()}
        _close(known)

    def _listen(self, name: str, address: Address) -> socket.socket:
        try:
            if address.path:
                return _listen_unix(str(address.path), 0o600 if name == "control" else 0o660)
            found = socket.getaddrinfo(address.host, address.port, flags=socket.AI_NUMERICHOST)
            family, *_, target = found[0]
            return socket.create_server(target, family=family, backlog=socket.SOMAXCONN)
        except OSError as error:
            code = error.errno or 0
            cure = _CURES.get(code, "Choose another address")
            if any(address.clashes_with(held) for held, _ in self._by_place):
                cure = "It overlaps an address that the proxy listens on now, so this change needs a restart"
            cause = os.strerror(code) if code > 0 else error.strerror
            raise ListenError(f"{name}: cannot listen on {address}: {cause}. {cure}.") from None


def _places(addresses: Mapping[str, Address]) -> dict[str, tuple[Address, str]]:
    """Return what tells each socket from the others, so that a reload finds those that it can keep."""
    places, seen = {}, Counter[tuple[Address, str]]()
    for name, address in addresses.items():
        listener = listener_of(name)
        seen[address, listener] += 1
        # A socket may pass to another listener, but for one whose port the kernel picked, and the control
        # socket, which others could already have connected to.
        passes = (address.port or address.path) and listener != "control"
        places[name] = address, "" if passes else f"{seen[address, listener]}{listener}"
    return places


def _listen_unix(path: str, mode: int) -> socket.socket:
    # A socket's file outlives a killed process. Only a socket that nobody answers is taken over.
    with socket.socket(socket.AF_UNIX) as caller, suppress(FileNotFoundError):
        caller.setblocking(False)
        if stat.S_ISSOCK(os.stat(path).st_mode) and caller.connect_ex(path) == errno.ECONNREFUSED:
            os.unlink(path)
    sock = socket.socket(socket.AF_UNIX)
    try:
        sock.bind(path)
        # Nobody can connect before listen(), so nobody gets in under a wider mode.
        os.chmod(path, mode)
        sock.listen(socket.SOMAXCONN)
    except OSError:
        sock.close()
        raise
    return sock


def _close(sockets: Mapping[tuple[Address, str], socket.socket]) -> None:
    for (address, _), sock in sockets.items():
        sock.close()
        if address.path:
            with suppress(OSError):
                address.path.unlink()
