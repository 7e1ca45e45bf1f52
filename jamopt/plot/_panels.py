"""What the explorer draws: the cell, the game and the users' bars."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.transforms import Bbox, TransformedBbox

from jamopt._problem import Geometry
from jamopt.plot import _style as style
from jamopt.plot._cell import draw_cell, mark_everyone
from jamopt.plot._game import Surface, draw_surface, mark_point, payoff_label
from jamopt.plot._users import label_users
from jamopt.scenario import Scenario, Target
from jamopt.solution import Solution

_MOST_LABELLED = 8  # bars
_FRAME = Bbox.unit().padded(0.03)  # a mark on the frame stays whole


class Panels:
    """A zoom outlives every change, and Home leads to the newest scales."""

    def __init__(self, figure: Figure, has_cell: bool, user_count: int) -> None:
        def panel(left: float, width: float) -> Axes:
            return figure.add_axes((left, 0.43, width, 0.46))

        self._figure = figure
        self.cell = panel(0.06, 0.26) if has_cell else None
        self.game = panel(0.385, 0.27) if has_cell else panel(0.09, 0.42)
        self._colours = panel(0.665 if has_cell else 0.525, 0.012)
        self.users = panel(0.785, 0.2) if has_cell else panel(0.66, 0.31)
        self._bars = self.users.bar(np.arange(1, user_count + 1), np.zeros(user_count))
        self._values = [
            self.users.text(k + 1, 0, "", ha="center", va="bottom", fontsize=9, clip_on=True)
            for k in range(user_count if user_count <= _MOST_LABELLED else 0)
        ]
        label_users(self.users, user_count, style.SE_LABEL)
        self.users.ticklabel_format(axis="y", scilimits=(-2, 3))
        self._homes: dict[Axes, Any] = {}
        self._saddle: list[Artist] = []
        self._veil: list[Artist] = []

    def moving(self) -> list[Artist]:
        """What changes in a drag."""
        marks = [*self.cell.lines, *self.cell.texts] if self.cell else []
        marks.sort(key=Artist.get_zorder)
        return [*marks, *self._veil, *self._saddle, self.users]

    def show_places(self, geometry: Geometry | None, target: Target) -> None:
        if self.cell and geometry:
            for artist in (*self.cell.lines, *self.cell.texts):
                artist.remove()
            mark_everyone(self.cell, geometry, target, first_jammer=0)
            _clip(self.cell)

    def show_solution(self, solution: Solution) -> None:
        rates = solution.user_spectral_efficiencies
        for k, (bar, rate) in enumerate(zip(self._bars, rates, strict=True)):
            bar.set(height=rate, color=style.ORANGE if k == solution.target_index else style.BLUE)
        is_crowded = len(rates) * max(len(f"{rate:.3g}") for rate in rates) > 24
        for text, rate in zip(self._values, rates, strict=False):
            text.set(text=f"{rate:.3g}", y=rate, rotation=90 if is_crowded else 0)
        for artist in self._saddle:
            artist.remove()
        with self._keeping_zoom():
            self.users.set_ylim(0, 1.35 * max(rates) or 1)
            point = mark_point(self.game, solution)
        style.legend(self.game)
        self._saddle = [each for each in (point, self.game.get_legend()) if each]
        _clip(self.game)

    def show_scene(
        self, scenario: Scenario, geometry: Geometry | None, surface: Surface | None
    ) -> None:
        """The slow parts. `show_solution` must follow."""
        with self._keeping_zoom():
            if self.cell and geometry:
                self.cell.clear()
                draw_cell(self.cell, geometry, scenario.target_index, first_jammer=0)
                style.legend(self.cell, "Drag anyone")
                _clip(self.cell)
            self.game.clear()
            self._colours.clear()
            if surface:
                filled = draw_surface(self.game, surface)
                self._figure.colorbar(filled, self._colours, label=payoff_label(scenario))
                self._colours.ticklabel_format(axis="y", scilimits=(-2, 3))
            self._colours.set_navigate(False)
        look: dict[str, Any] = {"transform": self.game.transAxes, "visible": False, "zorder": 4}
        self._saddle = []
        self._veil = [
            self.game.add_artist(Rectangle((0, 0), 1, 1, color="white", alpha=0.9, **look)),
            self.game.text(0.5, 0.9, "The surface follows on release", ha="center", **look),
        ]

    def veil(self, is_stale: bool) -> None:
        """Cover a surface that belongs to an earlier scene."""
        for artist in self._veil:
            artist.set_visible(is_stale)

    def unzoom(self) -> None:
        for ax, home in self._homes.items():
            ax.axis(home)

    @contextmanager
    def _keeping_zoom(self) -> Iterator[None]:
        zooms = {ax: ax.axis() for ax, home in self._homes.items() if ax.axis() != home}
        self.unzoom()
        yield
        self._homes = {ax: ax.axis() for ax in (self.cell, self.game, self.users) if ax}
        if toolbar := self._figure.canvas.toolbar:
            toolbar.update()  # it forgets the old scales
            toolbar.push_current()
        for ax, zoom in zooms.items():
            ax.axis(zoom)
        if toolbar and zooms:
            toolbar.push_current()


def _clip(ax: Axes) -> None:
    """After a zoom, marks would otherwise stand on the other panels."""
    for artist in (*ax.lines, *ax.texts):
        artist.set(clip_on=True, clip_path=None, clip_box=TransformedBbox(_FRAME, ax.transAxes))
