"""A window in which the game follows everyone's position and the sliders."""

import cmath
import itertools
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.widgets import Button, Slider

from jamopt._api.solve import settled
from jamopt._base.files import PathLike
from jamopt._problem import ProblemLike, as_problem, check_features, write_scene
from jamopt.channel import Place
from jamopt.errors import InputError, collected_warnings
from jamopt.game import solve_game
from jamopt.plot import _style as style
from jamopt.plot._cell import draw_cell
from jamopt.plot._controls import Controls, Scene
from jamopt.plot._game import draw_surface, mark_point, payoff_label
from jamopt.plot._share_axis import ShareAxis
from jamopt.plot._users import label_users
from jamopt.plot._window import Animator, choose_backend

_SIZE = (12.5, 7.0)
_GRIP = 12  # pixels around a mark within which it is picked up


def explore(problem: ProblemLike) -> None:
    """Open the explorer, in a window or else in a browser, and wait until it is closed.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.

    Returns:
        Nothing. `Explorer` is the same figure as an object.
    """
    problem = as_problem(problem)
    check_features(problem, "explore")
    style.check_latex()
    pyplot = choose_backend()
    explorer = Explorer(problem, pyplot.figure(f"jamopt: {problem.name}", figsize=_SIZE))
    pyplot.show()
    del explorer  # the widgets answer only while something refers to them


class Explorer:
    """The explorer on a figure. It always shows the game, whichever splits the problem fixes.

    A drag moves the saddle and the users' SE at once; the surface follows on release.

    Attributes:
        scenario: The scene as it stands now.
        solution: Its saddle point.
        sliders: By the name of the `Scenario` argument that each sets, and "antennas".
        cell_axes: Where transmitters are dragged; None if all channels come from files.
        game_axes, user_axes: The other two panels.
        save_button: It calls `save`; None if the problem has no file.
    """

    def __init__(self, problem: ProblemLike, figure: Figure | None = None) -> None:
        problem = as_problem(problem)
        check_features(problem, "explore")
        self._problem = problem
        self.scenario = settled(problem).scenario
        self._geometry = problem.geometry
        self.solution = solve_game(self.scenario)
        self._controls = Controls(Scene(self.scenario, self._geometry))
        self.figure = figure or style.figure_of(style.onscreen()[0])
        self.figure.clear()
        self.figure.set_layout_engine("none")
        if figure is None:
            self.figure.set_size_inches(*_SIZE)
        self._dragged: Place | None = None
        self._is_held = self._is_stale = False

        # These come before the sliders' own handlers, which must find the button already held.
        canvas = self.figure.canvas
        canvas.mpl_connect("button_press_event", self._press)
        canvas.mpl_connect("motion_notify_event", self._move)
        canvas.mpl_connect("button_release_event", self._release)
        self._lay_out()
        self._animator = Animator(self.figure, self._moving)
        self._redraw()

    def save(self, path: PathLike | None = None) -> Path:
        """Write the scene as a problem file: by default to a new name in the working folder."""
        if path is None:
            names = (Path(f"{self._problem.name}-{n}.toml") for n in itertools.count(1))
            path = next(name for name in names if not name.exists())
        return write_scene(self._problem, self.scenario, self._geometry, path)

    def _save_clicked(self, _: Any) -> None:
        try:
            self._note.set_text(style.literal(f"Saved as {self.save().absolute()}"))
        except InputError as error:
            self._note.set_text(style.literal(str(error)))
        self._animator.redraw()

    def _lay_out(self) -> None:
        add = self.figure.add_axes
        has_cell = self._geometry is not None
        self.cell_axes = add((0.06, 0.44, 0.26, 0.47)) if has_cell else None
        self.game_axes = add((0.385, 0.44, 0.27, 0.47) if has_cell else (0.09, 0.44, 0.42, 0.47))
        self._colour_axes = add((0.665 if has_cell else 0.525, 0.44, 0.012, 0.47))
        self.user_axes = add((0.785, 0.44, 0.2, 0.47) if has_cell else (0.66, 0.44, 0.31, 0.47))
        self._readout = self.figure.text(0.5, 0.965, "", ha="center", va="center", fontsize=12)
        self._note = self.figure.text(
            0.5, 0.035, "", ha="center", va="center", fontsize=9, wrap=True
        )
        self._note.set_color(style.VERMILION)

        self._grip: list[Any] = []
        self.save_button = None
        if self._problem.origin:
            self.save_button = Button(add((0.885, 0.94, 0.1, 0.045)), "Save scene", useblit=False)
            self.save_button.on_clicked(self._save_clicked)
        count = self.scenario.user_count
        self._bars = self.user_axes.bar(np.arange(1, count + 1), np.zeros(count))
        self._values = [
            self.user_axes.text(k + 1, 0, "", ha="center", va="bottom", fontsize=9)
            for k in range(count if count <= 8 else 0)
        ]
        label_users(self.user_axes, count, style.SE_LABEL)
        self.sliders = {name: self._slider(name, n) for n, name in enumerate(self._controls.names)}

    def _slider(self, name: str, place: int) -> Slider:
        row, column = divmod(place, 2)
        ax = self.figure.add_axes((0.17 + 0.47 * column, 0.19 - 0.055 * row, 0.27, 0.04))
        slider = self._controls.slider(ax, name)
        slider.label.set_x(-0.04)
        slider.drawon = False
        slider.on_changed(partial(self._slide, name))
        return slider

    def _slide(self, name: str, value: float) -> None:
        self._update(lambda scene: self._controls.changed(scene, name, value))

    def _press(self, event: Any) -> None:
        """Pick up whoever is under the pointer, or else fetch the first jammer."""
        self._is_held = True
        geometry = self._geometry
        ax = self.cell_axes
        is_free = not self.figure.canvas.widgetlock.locked()  # not zooming or panning
        if is_free and geometry and ax and event.button == 1 and event.inaxes is ax:
            marks = ax.transData.transform([place.position_m for place in geometry.places])
            distances = np.hypot(*(marks - (event.x, event.y)).T)
            is_near = distances.min() <= _GRIP
            jammers = geometry.group("jammer")
            self._dragged = (
                geometry.places[distances.argmin()] if is_near else next(iter(jammers), None)
            )
            if not is_near:
                self._move(event)

    def _move(self, event: Any) -> None:
        geometry = self._geometry
        place = self._dragged
        if not (place and geometry and event.inaxes is self.cell_axes):
            return
        z = complex(event.xdata, event.ydata)
        site = geometry.nearest_site(z)
        z = site + cmath.rect(
            max(abs(z - site), geometry.min_distance_m, 1e-3), cmath.phase(z - site)
        )
        moved = geometry.moved([place._replace(position_m=(z.real, z.imag))])
        self._grip[0].set_data([z.real], [z.imag])
        self._update(lambda scene: Scene(moved.applied(scene.scenario, place.who.group), moved))

    def _release(self, _: Any) -> None:
        self._is_held, self._dragged = False, None
        if self._is_stale:
            self._redraw()

    def _update(self, change: Callable[[Scene], Scene]) -> None:
        """Solve the changed scene. If it is refused, the last one stays, with the reason."""
        with collected_warnings() as notes:
            try:
                scene = change(Scene(self.scenario, self._geometry))
                self.solution = solve_game(scene.scenario)
                self.scenario, self._geometry = scene
            except InputError as error:
                notes[:] = [f"Still showing the last valid setting. {error}"]
        self._note.set_text(notes[0] if notes else "")
        self._is_stale = True
        for artist in self._veil:
            artist.set_visible(True)
        self._show_numbers()
        self._animator.refresh()
        if not self._is_held:
            self._redraw()

    def _show_numbers(self) -> None:
        found = self.solution
        doubt = "" if found.status == "optimal" else f" (not certified: gap {found.gap:.0e})"
        self._readout.set_text(
            f"φ = {found.phi:.4f}    ζ = {found.zeta:.4f}    "
            f"user {found.target} keeps {found.spectral_efficiency:.4g} bit/s/Hz{doubt}"
        )
        self._saddle.set_data([found.phi], [found.zeta])
        rates = found.user_spectral_efficiencies
        top = self.user_axes.get_ylim()[1]
        for k, (bar, rate) in enumerate(zip(self._bars, rates, strict=True)):
            bar.set(height=rate, color=style.ORANGE if k == found.target_index else style.BLUE)
        is_crowded = len(rates) * max(len(f"{rate:.3g}") for rate in rates) > 24
        for text, rate in zip(self._values, rates, strict=False):
            text.set(text=f"{rate:.3g}", y=min(rate, top), rotation=90 if is_crowded else 0)

    def _redraw(self) -> None:
        """Everything, with the surface."""
        if self.cell_axes and self._geometry:
            self.cell_axes.clear()
            draw_cell(self.cell_axes, self._geometry, self.scenario.target_index, first_jammer=0)
            self._grip = self.cell_axes.plot([], [], **style.mark("o", 15, "none"))
            style.legend(self.cell_axes, "Drag anyone")
        self.game_axes.clear()
        self._colour_axes.clear()
        axis = ShareAxis.showing([self.solution.phi, self.solution.zeta])
        with collected_warnings():
            try:
                filled = draw_surface(self.game_axes, self.scenario, axis, 37)
                bar = self.figure.colorbar(
                    filled, self._colour_axes, label=payoff_label(self.scenario)
                )
                bar.ax.ticklabel_format(axis="y", scilimits=(-2, 3))
            except InputError as error:
                self._note.set_text(f"The surface cannot be drawn. {error}")
        self._veil = self._hidden_veil()
        self._saddle = mark_point(self.game_axes, self.solution)
        style.legend(self.game_axes)
        self.user_axes.set_ylim(0, 1.35 * max(self.solution.user_spectral_efficiencies) or 1)
        self.user_axes.ticklabel_format(axis="y", scilimits=(-2, 3))
        self._show_numbers()
        self._is_stale = False
        self._animator.redraw()

    def _hidden_veil(self) -> list[Artist]:
        """It covers a surface that belongs to an earlier scene."""
        ax = self.game_axes
        look: dict[str, Any] = {"transform": ax.transAxes, "visible": False, "zorder": 4}
        return [
            ax.add_artist(Rectangle((0, 0), 1, 1, color="white", alpha=0.9, **look)),
            ax.text(0.5, 0.9, "The surface follows on release", ha="center", **look),
        ]

    def _moving(self) -> list[Artist]:
        sliders = [slider.ax for slider in self.sliders.values()]
        return [
            self._readout,
            self._note,
            *self._veil,
            self._saddle,
            *self._grip,
            *self._bars,
            *self._values,
            *sliders,
        ]
