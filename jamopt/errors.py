"""The errors and the warning that jamopt raises."""

import difflib
import inspect
import re
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

__all__ = ["InputError", "JamoptError", "JamoptWarning"]


class JamoptError(Exception):
    """The base of every error that jamopt raises."""


class InputError(JamoptError, ValueError):
    """Bad input. The message names the cause and the cure."""


class ReceiverError(InputError):
    """A receiver of the user's own failed. Its own exception, if any, is the cause."""


class SolverError(JamoptError):
    """A cone or geometric programme gave no usable answer."""


class JamoptWarning(UserWarning):
    """The result stands, but something about it needs a look."""


# A context variable, unlike `warnings.catch_warnings`, is safe on a Dask worker's threads.
_collector: ContextVar[list[str] | None] = ContextVar("collector", default=None)


def warn(message: str) -> None:
    """Issue a `JamoptWarning` that points at the caller's line, unless it is being collected."""
    if (messages := _collector.get()) is not None:
        if message not in messages:
            messages.append(message)
        return
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "jamopt":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, JamoptWarning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the text of each distinct warning instead of issuing it."""
    messages: list[str] = []
    token = _collector.set(messages)
    try:
        yield messages
    finally:
        _collector.reset(token)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The cure for an unknown word: the nearest known one, or else all of them."""
    known = list(known)
    nearest = difflib.get_close_matches(word.lower(), known, n=1)
    return f"Did you mean {nearest[0]}?" if nearest else f"Choose from {', '.join(known)}."


def one_of(name: str, word: object, known: Iterable[str]) -> str:
    """The known choice that `word` spells, in any letter case."""
    known = list(known)
    choice = str(word).strip().lower()
    if choice not in known:
        raise InputError(f"{name} cannot be {word!r}. {suggestion(choice, known)}")
    return choice


def gist(message: str) -> str:
    """A message without its figures, which is the same at all points of a study."""
    return re.sub(r"(?<![\w.])(?<!user )[-+]?\d+(\.\d*)?(e[-+]?\d+)?", "#", message)


def plural(count: int, thing: str) -> str:
    return f"1 {thing}" if count == 1 else f"{count} {thing}s"


@contextmanager
def distinct_warnings() -> Iterator[None]:
    """Issue each kind of warning once, after work that would repeat it with other figures."""
    with collected_warnings() as messages:
        yield
    firsts: dict[str, str] = {}
    for message in messages:
        firsts.setdefault(gist(message), message)
    for message in firsts.values():
        warn(message)
