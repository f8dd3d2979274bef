"""A worker under a supervisor, and the messages between the two."""

import json
import os
import signal
import socket
import threading
from collections.abc import Mapping, Sequence

from eppproxy.config.load import Config, ConfigError, load
from eppproxy.net.counters import SharedCounters
from eppproxy.server.active import as_reloaded
from eppproxy.server.control.handoff import Callers
from eppproxy.server.sockets import wanted
from eppproxy.server.worker import Worker
from eppproxy.store.interface import StoreError
from eppproxy.telemetry import faults
from eppproxy.telemetry.log import Log
from eppproxy.telemetry.metrics import Metrics

READY, RELOADED, STALE, UNUSABLE = b"R", b"+", b"-", b"!"
"""What a worker says. UNUSABLE is followed by the store's error."""


def order_reload(channel: socket.socket, config: Config, sockets: Mapping[str, socket.socket]) -> None:
    """Send each listening socket, and then a line of JSON that says which is which."""
    for name in (listeners := _listeners(config)):
        socket.send_fds(channel, [b" "], [sockets[name].fileno()])
    channel.sendall(json.dumps(listeners).encode() + b"\n")


def serve_as_child(
    config: Config,
    sockets: Mapping[str, socket.socket],
    channel: socket.socket,
    counters: SharedCounters,
    all_counters: Sequence[SharedCounters],
    callers: socket.socket | None = None,
) -> int:
    """`callers` brings the sockets of control requests."""
    log, metrics = Log(level=config.log.level, shared=True), Metrics(counters.published())
    try:
        worker = Worker(config, log, metrics, counters, all_counters)
        worker.apply(config, sockets)
        if callers:
            worker.reactor.addReader(Callers(callers, worker.listeners.attach))
        threading.Thread(
            target=_follow_orders, args=(worker, config, channel), name="channel", daemon=True
        ).start()
        # A SIGHUP to the whole group is the supervisor's to act on.
        handlers = {signal.SIGHUP: lambda: None, signal.SIGINT: worker.drain, signal.SIGTERM: worker.drain}
        worker.run(lambda: channel.sendall(READY), handlers)
        return 0
    except StoreError as error:
        channel.sendall(UNUSABLE + str(error).encode())
        return 1
    except Exception as error:
        faults.record(log, metrics, error)
        return 1
    finally:
        log.close()


def _follow_orders(worker: Worker, config: Config, channel: socket.socket) -> None:
    """Runs in a thread, so that it reads files off the reactor, and acts even if the reactor is stuck."""

    def apply(config: Config, sockets: Mapping[str, socket.socket]) -> None:
        worker.apply(config, sockets)
        channel.sendall(RELOADED)

    received = b""
    sockets: list[socket.socket | None] = []
    try:
        while (message := socket.recv_fds(channel, 65536, 1))[0]:
            data, descriptors, flags, _ = message
            received += data
            # With no file left, the kernel drops the socket and says so.
            sockets += (
                [None] if flags & socket.MSG_CTRUNC else [socket.socket(fileno=fd) for fd in descriptors]
            )
            while b"\n" in received:
                line, _, received = received.partition(b"\n")
                listeners = json.loads(line)
                theirs = {name: sock for name in listeners if (sock := sockets.pop(0))}
                if len(theirs) == len(listeners) and (fresh := _load(config, listeners)):
                    config = fresh
                    worker.reactor.callFromThread(apply, fresh, theirs)
                else:
                    for sock in theirs.values():
                        sock.close()
                    channel.sendall(STALE)
    finally:
        # The supervisor is dead. Intents are durable, so going at once loses nothing.
        os._exit(1)


def _load(config: Config, listeners: dict[str, str]) -> Config | None:
    """Return the file's configuration, unless it has changed since the supervisor bound these sockets."""
    try:
        fresh = load(config.path, config)
    except ConfigError:
        return None
    return as_reloaded(fresh, config) if _listeners(fresh) == listeners else None


def _listeners(config: Config) -> dict[str, str]:
    """The control socket stays with the supervisor."""
    return {name: str(address) for name, address in wanted(config).items() if name != "control"}
