"""The errors and the warning that jamopt raises."""

import difflib
import inspect
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

__all__ = ["InputError", "JamoptError", "JamoptWarning"]


class JamoptError(Exception):
    """The base of every error that jamopt raises."""


class InputError(JamoptError, ValueError):
    """Bad input. The message names the cause and the cure."""


class JamoptWarning(UserWarning):
    """The result stands, but something about it needs a look."""


def warn(message: str) -> None:
    """Issue a `JamoptWarning` that points at the caller's line, not at ours."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "jamopt":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, JamoptWarning, stacklevel=level)


@contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the text of each distinct `JamoptWarning` instead of showing it."""
    messages: list[str] = []
    with warnings.catch_warnings():
        show = warnings.showwarning

        def collect(message: Warning | str, category: type[Warning], *where: object) -> None:
            if not issubclass(category, JamoptWarning):
                show(message, category, *where)  # type: ignore[arg-type]
            elif str(message) not in messages:
                messages.append(str(message))

        warnings.simplefilter("always", JamoptWarning)
        warnings.showwarning = collect  # type: ignore[assignment]
        yield messages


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
