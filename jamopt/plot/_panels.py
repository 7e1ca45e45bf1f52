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
from jamopt.plot._game import Surface, draw_surface, mark_point, payoff_label, point_label
from jamopt.plot._users import label_users
from jamopt.scenario import Scenario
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
        self._placed: object = None
        self._saddle: list[Any] = []
        self._veil: list[Any] = []

    def calm(self) -> list[Any]:
        """What changes at the start and the end of a drag, or with `calm_state`."""
        return [*self._veil, self.users, self.game.get_legend()]

    def calm_state(self) -> object:
        _, legend_text = self._saddle
        return self.users.get_ylim(), len(legend_text.get_text())

    def lively(self) -> list[Artist]:
        """What changes all through a drag."""
        marks = [*self.cell.lines, *self.cell.texts] if self.cell else []
        marks.sort(key=Artist.get_zorder)
        return [*marks, *self._saddle, *self._bars, *self._values]

    def show_places(
        self, geometry: Geometry | None, scenario: Scenario, solution: Solution
    ) -> None:
        marked = _marked(scenario, solution)
        if (
            not (self.cell and geometry)
            or (geometry.places, geometry.model, marked) == self._placed
        ):
            return
        self._placed = geometry.places, geometry.model, marked
        for artist in (*self.cell.lines, *self.cell.texts):
            artist.remove()
        name = "Weakest" if isinstance(scenario.target_index, str) else "Target"
        mark_everyone(self.cell, geometry, marked, first_jammer=0, target_name=name)
        _clip(self.cell)

    def show_solution(self, scenario: Scenario, solution: Solution) -> None:
        rates, marked = solution.user_spectral_efficiencies, _marked(scenario, solution)
        for k, (bar, rate) in enumerate(zip(self._bars, rates, strict=True)):
            bar.set(height=rate, color=style.ORANGE if k in marked else style.BLUE)
        is_crowded = len(rates) * max(len(f"{rate:.3g}") for rate in rates) > 24
        for text, rate in zip(self._values, rates, strict=False):
            text.set(text=f"{rate:.3g}", y=rate, rotation=90 if is_crowded else 0)
        low, high = self.users.get_ylim()
        scale_fits = low == 0 and 1.15 < high / (max(rates) or 1) < 1.5
        if not (self._saddle and scale_fits):
            with self._keeping_zoom():
                self.users.set_ylim(0, 1.35 * max(rates) or 1)
        if self._saddle:
            self._move_saddle(solution)
        else:
            self._add_saddle(solution)

    def _add_saddle(self, solution: Solution) -> None:
        with self._keeping_zoom():
            point = mark_point(self.game, solution)
        style.legend(self.game)
        legend: Any = self.game.get_legend()
        (text,) = [text for text in legend.get_texts() if text.get_text() == point.get_label()]
        # A whole legend is slow to draw, so this text covers its earlier self.
        text.set_bbox({"color": "white", "pad": 1})
        self._saddle = [point, text]
        _clip(self.game)

    def _move_saddle(self, solution: Solution) -> None:
        point, legend_text = self._saddle
        label = point_label(solution)
        legend_text.set_text(label)
        point.set(data=([solution.phi], [solution.zeta]), label=label)

    def show_scene(
        self,
        scenario: Scenario,
        solution: Solution,
        geometry: Geometry | None,
        surface: Surface | None,
    ) -> None:
        """The slow parts. `show_solution` must follow."""
        with self._keeping_zoom():
            if self.cell and geometry:
                self.cell.clear()
                draw_cell(self.cell, geometry, scenario.target_index, first_jammer=0)
                self._placed = None
                self.show_places(geometry, scenario, solution)
                style.legend(self.cell, "Drag anyone")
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
            self.game.text(0.5, 0.9, "", ha="center", **look),
        ]

    def veil(self, text: str) -> None:
        """Cover a surface that belongs to an earlier scene, unless `text` is empty."""
        for artist in self._veil:
            artist.set_visible(bool(text))
        self._veil[-1].set_text(text)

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


def _marked(scenario: Scenario, solution: Solution) -> tuple[int, ...]:
    """The users that the cell and the bars both mark: the targets, or else the weakest."""
    return (solution.target_index,) if isinstance(scenario.target_index, str) else scenario.attacked


def _clip(ax: Axes) -> None:
    """After a zoom, marks would otherwise stand on the other panels."""
    for artist in (*ax.lines, *ax.texts):
        artist.set(clip_on=True, clip_path=None, clip_box=TransformedBbox(_FRAME, ax.transAxes))
