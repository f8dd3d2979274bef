"""Postfix's look-ups of forwarding aliases, in the protocol of socketmap_table(5)."""

import logging
import re
from collections import deque
from typing import Any

from twisted.internet.protocol import Factory
from twisted.logger import Logger
from twisted.protocols.basic import NetstringReceiver

from eppproxy.mail.address import AddressError, canonical, validate
from eppproxy.session.coroutines import run
from eppproxy.store.interface import Store, StoreError

log = logging.getLogger("eppproxy.aliases")

_NOT_FOUND = b"NOTFOUND "


def recipient(address: str) -> str | None:
    """Spell an address so that Postfix reads one recipient, or return None if it cannot be done.

    Postfix parses a result as a list. A registry may hold `a, b@example.com`, which is no address
    until its local part is quoted. The domain goes in A-labels, which no IDNA setting can misread.
    """
    local_part, _, domain = address.rpartition("@")
    escaped = re.sub(r'["\\]', r"\\\g<0>", local_part)
    for spelling in (address, f'"{escaped}"@{domain}') if local_part else ():
        try:
            validate(spelling)
        except AddressError:
            continue
        return canonical(spelling)
    return None


async def answer(store: Store, request: bytes) -> bytes:
    """Answer `name key`. Any name will do, since there is only one map."""
    _, space, key = request.partition(b" ")
    if not space:
        return b"PERM a request is a map's name, a space and a key"
    try:
        alias = key.decode()
    except UnicodeDecodeError:
        return _NOT_FOUND
    # Postfix also asks for `user`, `@domain` and `domain`, which are never aliases.
    if not alias.rpartition("@")[0]:
        return _NOT_FOUND
    try:
        address = await store.resolve(canonical(alias))
    except StoreError as error:
        # Postfix then defers the mail. NOTFOUND would bounce it.
        return f"TEMP {error}".encode()
    if address is None:
        return _NOT_FOUND
    if (spelling := recipient(address)) is None:
        log.warning("an alias stands for something that is not an address; its mail will bounce")
        return _NOT_FOUND
    return f"OK {spelling}".encode()


class Socketmap(NetstringReceiver):
    # RFC 5321, section 4.5.3.1.3 allows an address 256 octets, but Postfix asks about longer ones.
    MAX_LENGTH = 10_000
    transport: Any

    def __init__(self, store: Store) -> None:
        self._store = store
        self._requests: deque[bytes] = deque()
        self._blocked = False

    def connectionMade(self) -> None:
        self.transport.registerProducer(self, True)

    def stringReceived(self, string: bytes) -> None:
        self._requests.append(string)
        if len(self._requests) == 1:
            run(self._answer_all(), self._crashed)

    async def _answer_all(self) -> None:
        # Answers carry no id, so they go in order, and nothing more is read meanwhile.
        self.transport.pauseProducing()
        while self._requests:
            self.sendString(await answer(self._store, self._requests[0]))  # type: ignore[no-untyped-call]
            self._requests.popleft()
        if not self._blocked:
            self.transport.resumeProducing()

    def _crashed(self, _: Exception) -> None:
        Logger().failure("a look-up raised")
        # Postfix then defers the mail at once, and does not wait for its own timeout.
        self.transport.abortConnection()

    # The transport calls these when the peer stops reading its answers, and starts again.

    def pauseProducing(self) -> None:
        self._blocked = True

    def resumeProducing(self) -> None:
        self._blocked = False
        if not self._requests:
            self.transport.resumeProducing()

    def stopProducing(self) -> None:
        self._blocked = True


class SocketmapFactory(Factory):
    noisy = False

    def __init__(self, store: Store) -> None:
        self._store = store

    def buildProtocol(self, addr: object) -> Socketmap:
        return Socketmap(self._store)
