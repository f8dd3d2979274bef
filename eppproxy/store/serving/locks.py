"""Locks on objects: a queue for each in this process, and the database's advisory locks between processes.

Only the head of a queue asks the database. It takes a gate, then the lock, and then lets the gate go.
A process that waits for the lock thus holds the gate, and the lock's holder cannot barge back in.
"""

from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from threading import Lock

from eppproxy.store.database import AdvisoryLocks, lock_number
from eppproxy.store.interface import StoreError
from eppproxy.store.records import Key


class Claim:
    """One coroutine's place in the queue for a lock."""

    __slots__ = ("granted", "held", "key", "lost", "number", "over")

    def __init__(self, key: Key, author: str) -> None:
        self.key = key
        self.number = lock_number(*key, author)
        self.granted: Future[None] = Future()
        self.held: int | None = None
        """What it holds: nothing, the gate or the lock."""
        self.lost = False
        self.over = False


class Locks:
    def __init__(self, owed: Callable[[Key], bool]) -> None:
        """`owed` says whether an outcome has yet to be recorded under a key."""
        self._owed = owed
        self._queues: dict[int, deque[Claim]] = {}
        self._restless: set[int] = set()
        """The queues whose head has locks to take or to drop."""
        self._guard = Lock()
        """Covers the two above. It is never held across a call to the database."""
        self._advancing = Lock()

    @property
    def restless(self) -> bool:
        return bool(self._restless)

    @property
    def idle(self) -> bool:
        """Whether nothing is held or wanted."""
        return not self._queues

    def join(self, claim: Claim) -> None:
        with self._guard:
            queue = self._queues.setdefault(claim.number, deque())
            queue.append(claim)
            if len(queue) == 1:
                self._restless.add(claim.number)

    def leave(self, claim: Claim) -> None:
        with self._guard:
            claim.over = True
            queue = self._queues[claim.number]
            if queue[0] is claim:
                self._restless.add(claim.number)
            else:
                queue.remove(claim)

    def holder(self, key: Key, author: str) -> Claim | None:
        with self._guard:
            queue = self._queues.get(lock_number(*key, author))
            return queue[0] if queue and queue[0].granted.done() and not queue[0].over else None

    def advance(self, locks: AdvisoryLocks) -> None:
        """Drop the locks of those who have left, and try for the locks of those who are next."""
        granted: list[Claim] = []
        with self._advancing:
            spent, waiting = self._dismiss(), self._waiting()
            if not (spent or waiting):
                return
            held = locks.exchange(spent, [(claim.number, claim.held is not None) for claim in waiting])
            with self._guard:
                for claim, number in zip(waiting, held, strict=True):
                    claim.held = number
                    if number == claim.number:
                        granted.append(claim)
                        if not claim.over:
                            self._restless.discard(number)
        for claim in granted:
            claim.granted.set_result(None)

    def lose(self) -> None:
        """Note that the connection has gone, and every advisory lock with it."""
        with self._guard:
            for number, queue in self._queues.items():
                queue[0].lost |= queue[0].held == number
                queue[0].held = None

    def refuse(self, error: StoreError) -> None:
        """Tell those who are next that there are no locks to be had."""
        with self._advancing:
            self._dismiss()
            for claim in self._waiting():
                claim.granted.set_exception(StoreError(*error.args))

    def _dismiss(self) -> list[int]:
        spent = []
        with self._guard:
            for number in list(self._restless):
                queue = self._queues[number]
                head = queue[0]
                # One that lost its lock can still keep this process's writers waiting.
                held = head.held == number or head.lost
                if head.over and not (held and self._owed(head.key)):
                    queue.popleft()
                    if head.held is not None:
                        spent.append(head.held)
                    if not queue:
                        del self._queues[number]
                        self._restless.remove(number)
        return spent

    def _waiting(self) -> list[Claim]:
        with self._guard:
            heads = (self._queues[number][0] for number in self._restless)
            return [head for head in heads if not head.over and not head.granted.done()]
