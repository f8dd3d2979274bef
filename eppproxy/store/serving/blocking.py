"""Waiting for the store where there is no event loop, and what a Waiter that has one can add."""

from collections.abc import Callable, Coroutine
from concurrent.futures import Future
from typing import Any, Protocol, TypeVar, runtime_checkable

T = TypeVar("T")
Soon = Callable[[Callable[[], None]], None]


@runtime_checkable
class Looping(Protocol):
    """A Waiter whose callers all run on one event loop. Calls that come together share a query."""

    def soon(self, function: Callable[[], None], /) -> None:
        """Call the function once the loop has nothing else to do, or in a few milliseconds."""


async def blocking(future: Future[T], timeout: float, /) -> T:
    """A Waiter that blocks its thread."""
    return future.result(timeout)


def run(coroutine: Coroutine[Any, Any, T]) -> T:
    """Drive a coroutine whose awaits never suspend, and return its result."""
    try:
        coroutine.send(None)
    except StopIteration as stop:
        result: T = stop.value
        return result
    coroutine.close()
    raise RuntimeError("the coroutine suspended, so it needs an event loop")
