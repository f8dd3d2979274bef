"""A worker's listening sockets, and what serves a connection to each."""

import errno
import socket
from collections.abc import Mapping
from functools import partial
from typing import Any

from eppproxy.config.load import Config
from eppproxy.net.downstream.arrival import Arrival
from eppproxy.net.downstream.listener import Listener
from eppproxy.net.state import WorkerState
from eppproxy.server.control.handoff import introduce
from eppproxy.server.control.requests import ControlFactory
from eppproxy.server.ports.admin import Health, admin_factory
from eppproxy.server.ports.lookup import Lookups
from eppproxy.server.ports.socketmap import SocketmapFactory
from eppproxy.server.sockets import PORTS, bound_address, listener_of
from eppproxy.server.status.page import render_status
from eppproxy.server.status.publisher import Publisher
from eppproxy.store.serving.threaded import ThreadedStore


class Listeners:
    def __init__(
        self, worker: WorkerState, config: Config, store: ThreadedStore, publisher: Publisher
    ) -> None:
        self._worker, self._config, self._publisher = worker, config, publisher
        self._listeners: dict[str, Listener] = {}
        self._addresses: list[tuple[str, str]] = []
        """Each listener's, with the port that the kernel picked where the file says 0."""
        self.draining = False
        self._admin = admin_factory(publisher.gather, self._health, self._status_page)
        self._aliases = SocketmapFactory(store)
        self._control = ControlFactory(worker)
        self._lookups = Lookups(config, store, worker.log, worker.metrics)

    def listen(self, config: Config, sockets: Mapping[str, socket.socket]) -> None:
        """Listen on these sockets in place of the last."""
        self._config = self._lookups.config = config
        for listener in self._listeners.values():
            listener.close()
        self._listeners = {
            name: Listener(self._worker, sock, partial(self._take, listener_of(name)))
            for name, sock in sockets.items()
        }
        self._addresses = [(listener_of(name), bound_address(sock)) for name, sock in sockets.items()]
        if self.draining:
            self.drain()

    def drain(self) -> None:
        """Take no more clients. The other ports go on."""
        self.draining = True
        for name in self._listeners.keys() - PORTS:
            self._listeners.pop(name).close()

    def attach(self, connection: socket.socket) -> None:
        """Serve a control request on a copy of this socket."""
        self._adopt(connection, self._control)

    def _take(self, listener: str, connection: socket.socket, peer: Any) -> None:
        if listener not in PORTS:
            Arrival(self._worker, self._worker.routes[listener.removeprefix("routes.")], connection, peer)
            return
        with connection:
            if listener == "control":
                introduce(connection, [self.attach])
            elif listener == "lookup":
                self._adopt(connection, self._lookups.factory())
            else:
                self._adopt(connection, self._admin if listener == "admin" else self._aliases)

    def _adopt(self, connection: socket.socket, factory: object) -> None:
        connection.setblocking(False)
        try:
            self._worker.reactor.adoptStreamConnection(connection.fileno(), connection.family, factory)
        except OSError as error:
            # The reactor needs a file for its copy, and the peer may have gone already.
            if error.errno in (errno.EMFILE, errno.ENFILE):
                self._worker.log.event("error", "cannot-accept", detail=str(error.strerror))

    def _health(self) -> Health:
        state = self._publisher.store.state
        return Health(self.draining, state == "up", state == "read-only")

    def _status_page(self) -> str:
        samples = self._publisher.gather()
        statuses = [counters.published_status() for counters in self._worker.all_counters]
        return render_status(self._config, samples, statuses, self._addresses, draining=self.draining)
