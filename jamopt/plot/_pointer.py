"""The one owner of the mouse.

matplotlib's widgets each grab it until a release, and a browser often sends none: not from outside
the canvas, and not after a double click. So the widgets are inactive, and `Pointer` works them.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import widgets
from matplotlib.axes import Axes
from matplotlib.backend_bases import MouseButton
from matplotlib.figure import Figure

Drag = Callable[[Any], None]  # takes each event of one drag


class Button(widgets.Button):
    """A button that is clicked from outside."""

    _observers: Any

    def __init__(self, ax: Axes, label: str, action: Callable[[], None]) -> None:
        super().__init__(ax, label, useblit=False)
        self.set_active(False)
        self.on_clicked(lambda _: action())
        ax.set_navigate(False)

    def click(self, event: Any) -> None:
        self._observers.process("clicked", event)


def is_over(ax: Axes, event: Any) -> bool:
    return bool(ax.bbox.contains(event.x, event.y))


def point_in(ax: Axes, event: Any) -> tuple[float, float]:
    """The point in view that is nearest to the pointer, in the axes' units."""
    if event.inaxes is ax:
        return event.xdata, event.ydata
    pixels = np.clip((event.x, event.y), ax.bbox.min, ax.bbox.max)
    x, y = ax.transData.inverted().transform(pixels)
    return float(x), float(y)


class Pointer:
    """`pick` says what a press takes hold of, and `drop` is called once when that drag ends."""

    def __init__(
        self, figure: Figure, pick: Callable[[Any], Drag | None], drop: Callable[[], None]
    ) -> None:
        self._pick, self._drop = pick, drop
        self._drag: Drag | None = None
        self._reports_buttons = False  # not every canvas does
        canvas = figure.canvas
        canvas.mpl_connect("button_press_event", self._press)
        canvas.mpl_connect("motion_notify_event", self._move)
        canvas.mpl_connect("button_release_event", self._let_go)
        canvas.mpl_connect("figure_leave_event", self._leave)

    def _press(self, event: Any) -> None:
        self._let_go(event)
        if event.button == MouseButton.LEFT and not event.dblclick:
            self._drag = self._pick(event)

    def _move(self, event: Any) -> None:
        if getattr(event, "buttons", None):
            self._reports_buttons = True
        elif self._reports_buttons:
            self._let_go(event)
        if self._drag:
            self._drag(event)

    def _leave(self, event: Any) -> None:
        if self._drag and event.x is not None:
            self._drag(event)
        self._let_go(event)

    def _let_go(self, _: Any) -> None:
        if self._drag:
            self._drag = None
            self._drop()
