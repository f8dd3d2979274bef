"""Waiting for the store where there is no event loop: in commands and tests."""

from collections.abc import Coroutine
from concurrent.futures import Future
from typing import Any, TypeVar

T = TypeVar("T")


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
