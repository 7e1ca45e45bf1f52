"""Drawing a figure many times a second, by drawing little of it."""

import time
from collections.abc import Callable
from typing import Any

from matplotlib.artist import Artist
from matplotlib.backend_bases import TimerBase
from matplotlib.figure import Figure

Artists = Callable[[], list[Artist]]

_REST = 0.3  # of a picture's time, which is left to the solver and the mouse before the next


class Animator:
    """It keeps a picture of the figure without its moving artists, and one with the calm ones.

    The `calm` artists seldom change, and the `lively` ones change all through a drag.
    """

    def __init__(self, figure: Figure, calm: Artists, lively: Artists) -> None:
        self._figure, self._calm, self._lively = figure, calm, lively
        self._canvas: Any = figure.canvas
        self._background: Any = None
        self._with_calm: Any = None
        self._calm_state: object = None
        self._timer = self._canvas.new_timer()
        self._timer.single_shot = True
        self._timer.add_callback(self._draw)
        self._is_due = False
        self._rested = 0.0
        self._canvas.mpl_connect("draw_event", self._capture)
        self._canvas.mpl_connect("resize_event", lambda _: self._forget())

    def redraw(self) -> None:
        """Draw all of the figure."""
        self._forget()
        self.refresh(None)

    def refresh(self, calm_state: object) -> None:
        """Draw what moves, once for many calls. `calm_state` changes with the calm artists."""
        if calm_state != self._calm_state:
            self._with_calm, self._calm_state = None, calm_state
        for artist in (*self._calm(), *self._lively()):
            artist.set_animated(self._canvas.supports_blit)
        if self._background is None or type(self._timer) is TimerBase:
            self._draw()
        elif not self._is_due:
            self._is_due = True
            self._timer.interval = max(round(1000 * (self._rested - time.monotonic())), 1)
            self._timer.start()

    def _forget(self) -> None:
        self._background = self._with_calm = None

    def _draw(self) -> None:
        self._is_due = False
        if self._background is None:
            self._canvas.draw_idle()
            return
        began = time.monotonic()
        self._draw_moving()
        self._canvas.blit(self._figure.bbox)
        self._rested = time.monotonic() + _REST * (time.monotonic() - began)

    def _capture(self, event: Any) -> None:
        self._forget()
        if event.canvas.is_saving():
            # A saved figure leaves out its own animated artists, but not those inside axes.
            for artist in (*self._calm(), *self._lively()):
                if artist.get_animated() and artist in self._figure.get_children():
                    artist.draw(event.renderer)
        elif self._canvas.supports_blit:
            self._background = self._canvas.copy_from_bbox(self._figure.bbox)
            self._draw_moving()

    def _draw_moving(self) -> None:
        self._canvas.restore_region(
            self._background if self._with_calm is None else self._with_calm
        )
        if self._with_calm is None:
            for artist in self._calm():
                self._figure.draw_artist(artist)
            self._with_calm = self._canvas.copy_from_bbox(self._figure.bbox)
        for artist in self._lively():
            self._figure.draw_artist(artist)
