"""The caller's side of the control socket: one request to every worker, and their answers as they come."""

import json
import selectors
import socket
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from time import monotonic
from typing import Any

from eppproxy.server.control.handoff import NO_MORE

_PATIENCE = 10
"""Seconds for the proxy to take the call."""


class ControlError(Exception):
    """The message names the cause and the cure."""


class ControlClient:
    """Each worker's last answer has `done`. `lost` counts those that went away without one."""

    def __init__(self, path: Path, request: Mapping[str, object], *, follow: bool = False) -> None:
        """With `follow`, workers that start later are asked too. Raises ControlError."""
        self.lost = 0
        self._request = json.dumps(request).encode() + b"\n"
        self._selector = selectors.PollSelector()
        self._unread: dict[socket.socket, bytes] = {}
        self._socket = socket.socket(socket.AF_UNIX)
        try:
            self._call(path)
        except ControlError:
            self.close()
            raise
        if follow:
            self._selector.register(self._socket, selectors.EVENT_READ)

    @property
    def pending(self) -> int:
        """How many workers have more to say."""
        return len(self._unread)

    def answers(self, seconds: float | None = None) -> Iterator[dict[str, Any]]:
        """Yield answers until nobody has more, or the time is up. A worker that is lost gives `lost`."""
        deadline = None if seconds is None else monotonic() + seconds
        while self._selector.get_map() and (deadline is None or monotonic() < deadline):
            for key, _ in self._selector.select(None if deadline is None else deadline - monotonic()):
                if key.data:
                    yield from self._read(key.data)
                elif not self._take_worker():
                    self._selector.unregister(self._socket)

    def close(self) -> None:
        for sock in (self._socket, *self._unread):
            sock.close()

    def _call(self, path: Path) -> None:
        try:
            self._socket.settimeout(_PATIENCE)
            self._socket.connect(str(path))
            while (said := self._take_worker()) != NO_MORE:
                if not said:
                    raise ControlError(f"The proxy at {path} hung up. It may be stopping, or out of files.")
        except (FileNotFoundError, ConnectionRefusedError):
            cure = "Start it, or reload it if control.address is new"
            raise ControlError(f"No proxy listens on {path}. {cure}.") from None
        except PermissionError:
            raise ControlError(f"{path} is for its owner only. Run this as the proxy's user.") from None
        except TimeoutError:
            raise ControlError(f"Nothing answered on {path} within {_PATIENCE} seconds.") from None
        except OSError as error:
            raise ControlError(f"Cannot connect to {path}: {error.strerror or error}.") from None

    def _take_worker(self) -> bytes:
        try:
            said, descriptors, *_ = socket.recv_fds(self._socket, 1, 1)
        except ConnectionError:
            return b""
        for descriptor in descriptors:
            worker = socket.socket(fileno=descriptor)
            self._unread[worker] = b""
            self._selector.register(worker, selectors.EVENT_READ, worker)
            # The end of file that follows tells of a worker that has gone.
            with suppress(OSError):
                worker.sendall(self._request)
        return said

    def _read(self, worker: socket.socket) -> Iterator[dict[str, Any]]:
        data = b""
        with suppress(OSError):
            data = worker.recv(1 << 16)
        *lines, self._unread[worker] = (self._unread[worker] + data).split(b"\n")
        answers = [json.loads(line) for line in lines]
        if not data:
            self.lost += 1
            answers.append({"lost": True})
        if not data or any("done" in answer for answer in answers):
            self._selector.unregister(worker)
            del self._unread[worker]
            worker.close()
        yield from answers
