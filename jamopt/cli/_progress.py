"""Progress on standard error: a bar on a terminal, and elsewhere a line now and then."""

import sys
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import click

from jamopt._base.progress import Listener, listening

_QUIET_S, _BETWEEN_LINES_S = 2.0, 10.0
_SAMPLE_S = 1.0  # of work that a time estimate rests on, at least


@contextmanager
def progress() -> Iterator[Listener]:
    """Show whatever reports its progress, once the work has taken two seconds."""
    with ExitStack() as stack:
        display = _Display(stack)
        with listening(display.update):
            yield display.update


class _Display:
    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._next = time.monotonic() + _QUIET_S
        self._counts: dict[str, int] = {}
        self._starts: dict[str, tuple[float, int]] = {}
        self._bar: Any = None

    def update(self, name: str, done: int, total: int) -> None:
        now = time.monotonic()
        before = self._counts.get(name, done)
        self._counts[name] = done
        if done < before:
            self._starts.pop(name, None)
        elif done > before:
            # The first step includes starting the workers, so the clock starts after it.
            self._starts.setdefault(name, (now, done))
        if now < self._next or (done == total > 0 and self._bar is None):
            return
        text = f"{name}: {done} of {total}" if total else f"{name}: {done}" if done else name
        began, first = self._starts.get(name, (now, done))
        if total and done > first and now - began >= _SAMPLE_S:
            text += f", about {(total - done) * (now - began) / (done - first):.0f} s left"
        if sys.stderr.isatty():
            self._draw(text, done, total)
        else:
            click.echo(text, err=True)
            self._next = now + max(_BETWEEN_LINES_S, (now - began) / 10)

    def _draw(self, text: str, done: int, total: int) -> None:
        if self._bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn

            columns = BarColumn(), TextColumn("{task.description}", markup=False)
            bar = Progress(
                *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
            )
            self._bar = self._stack.enter_context(bar)
            self._bar.add_task(text)
        self._bar.update(
            self._bar.task_ids[0],
            description=text,
            completed=done if total else 0,
            total=total or 1,
        )
