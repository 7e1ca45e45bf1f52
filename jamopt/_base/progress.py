"""Long loops say how far they are, to whoever listens."""

from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TypeVar

Item = TypeVar("Item")
Listener = Callable[
    [str, int, int], None
]  # what is counted, how many are done, and of how many or 0

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_counting: ContextVar[bool] = ContextVar("counting", default=False)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


def report(name: str, done: int, total: int, is_detail: bool = False) -> None:
    """A detail is told only where no loop around it is being counted."""
    if (listener := _listener.get()) and not (is_detail and _counting.get()):
        listener(name, done, total)


def counted(name: str, items: Collection[Item]) -> Iterator[Item]:
    before = _counting.get()
    _counting.set(True)
    try:
        for done, item in enumerate(items):
            report(name, done, len(items))
            yield item
        report(name, len(items), len(items))
    finally:
        _counting.set(before)
