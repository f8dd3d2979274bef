"""Running a flow with no event loop of its own: it goes on when the promise that it awaits is kept.

Twisted's Deferred can do the same, at a higher cost, and an info suspends twice.
"""

from collections.abc import Callable, Coroutine, Generator
from typing import Any, Generic, TypeVar

T = TypeVar("T")
Crashed = Callable[[Exception], None]


class Promise(Generic[T]):
    """A value that one coroutine awaits. It is kept once, on the coroutine's own thread."""

    __slots__ = ("_kept", "_value", "waiting")
    _value: T

    def __init__(self) -> None:
        self._kept = False
        self.waiting: tuple[Coroutine[Any, Any, None], Crashed] | None = None

    def __await__(self) -> Generator["Promise[T]", None, T]:
        if not self._kept:
            yield self
        return self._value

    def keep(self, value: T) -> None:
        self._kept, self._value = True, value
        if waiting := self.waiting:
            self.waiting = None
            run(*waiting)


def run(coroutine: Coroutine[Any, Any, None], crashed: Crashed) -> None:
    """Start a coroutine that awaits only promises. What it raises goes to `crashed`, not to their keeper."""
    try:
        coroutine.send(None).waiting = coroutine, crashed
    except StopIteration:
        pass
    except Exception as error:
        crashed(error)
