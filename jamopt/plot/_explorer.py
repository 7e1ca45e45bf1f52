"""A window in which the game follows everyone's position and the sliders."""

import cmath
import itertools
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from jamopt._api.solve import settled
from jamopt._base.files import PathLike
from jamopt._problem import Geometry, ProblemLike, as_problem, check_features, write_scene
from jamopt.channel import Place
from jamopt.errors import InputError, collected_warnings
from jamopt.plot import _style as style
from jamopt.plot._animator import Animator
from jamopt.plot._controls import Controls, Setting
from jamopt.plot._follower import Follower, State, short_turns
from jamopt.plot._panels import Panels
from jamopt.plot._pointer import Button, Drag, Pointer, is_over, point_in
from jamopt.plot._window import choose_backend, keep_in_proportion
from jamopt.scenario import Scenario
from jamopt.solution import Solution

_SIZE = (12.5, 7.0)
_GRIP_PT = 9  # a mark is picked up within this distance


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
    title = f"jamopt: {problem.name}"
    figure = pyplot.figure(title, figsize=_SIZE)
    with short_turns():
        if type(figure.canvas).__name__ == "FigureCanvasWebAgg":
            from jamopt.plot._server import serve  # it needs tornado, which is an extra

            pyplot.close(figure)
            serve(title, _SIZE, partial(Explorer, problem))
        else:
            explorer = Explorer(problem, figure)
            pyplot.show()
            del explorer  # the widgets answer only while something refers to them


class Explorer:
    """The explorer on a figure. It always shows the game, whichever splits the problem fixes.

    A drag moves its mark at once. The saddle and the users' SE follow as fast as they are solved,
    and the surface follows on release. A slider's `set_val` returns when all is solved.

    Attributes:
        sliders: By the name of the `Scenario` argument that each sets, and "antennas".
        cell_axes: Where transmitters are dragged; None if all channels come from files.
        game_axes, user_axes: The other two panels.
        save_button: It calls `save`; None if the problem has no file.
        reset_button: It calls `reset`.
    """

    def __init__(self, problem: ProblemLike, figure: Figure | None = None) -> None:
        problem = as_problem(problem)
        check_features(problem, "explore")
        self._problem = problem
        self._controls = Controls(settled(problem).scenario, problem.geometry)
        self.figure = figure or style.figure_of(style.onscreen()[0])
        self.figure.clear()
        self.figure.set_layout_engine("none")
        if figure is None:
            self.figure.set_size_inches(*_SIZE)
        canvas = self.figure.canvas
        if canvas.manager and canvas.manager.key_press_handler_id is not None:
            # matplotlib's own keys would change scales that the panels rely on.
            canvas.mpl_disconnect(canvas.manager.key_press_handler_id)
        self._drawn: State | None = None
        self._saved: tuple[Setting, Path] | None = None
        self._follower = Follower(self._controls, canvas, self._show)
        self._lay_out()
        self._pointer = Pointer(self.figure, self._pick, self._drop)
        self._animator = Animator(self.figure, self._calm, self._lively)
        keep_in_proportion(self.figure, _SIZE)
        self._follower.finish()

    @property
    def scenario(self) -> Scenario:
        """The scene that was solved last. Assigning one solves it, and the hand goes on from it."""
        return self._follower.state.scenario

    @scenario.setter
    def scenario(self, scenario: Scenario) -> None:
        check_features(as_problem(scenario), "explore")
        if scenario.counts != self.scenario.counts:
            raise InputError(
                "That scenario has other numbers of transmitters. Open a new Explorer."
            )
        self._follower.restart(scenario, self._follower.wanted)
        self._follower.finish()

    @property
    def solution(self) -> Solution:
        """Its saddle point."""
        return self._follower.state.solution

    @solution.setter
    def solution(self, solution: Solution) -> None:
        self._follower.finish()
        self._follower.state = self._follower.state._replace(solution=solution)

    def save(self, path: PathLike | None = None) -> Path:
        """Write the scene as a problem file: by default to a new name in the working folder."""
        if path is None:
            names = (Path(f"{self._problem.name}-{n}.toml") for n in itertools.count(1))
            path = next(name for name in names if not name.exists())
        with collected_warnings():  # the figure shows them
            scenario = self._follower.wanted_scenario()
        return write_scene(self._problem, scenario, self._follower.wanted.geometry, path)

    def reset(self) -> None:
        """Go back to the problem as it was opened, and undo any zoom."""
        self._start_again()
        self._follower.finish()

    def _start_again(self) -> None:
        self._panels.unzoom()
        self._follower.restart(self._controls.scenario, self._controls.start)
        self._animator.redraw()
        self._show()
        self._follower.wake()

    def _lay_out(self) -> None:
        def text(y: float, size: float, x: float = 0.5, ha: str = "center") -> Text:
            return self.figure.text(x, y, "", ha=ha, va="center", fontsize=size, wrap=True)

        add = self.figure.add_axes
        has_cell = self._problem.geometry is not None
        self._panels = panels = Panels(self.figure, has_cell, self.scenario.user_count)
        self.cell_axes, self.game_axes, self.user_axes = panels.cell, panels.game, panels.users
        self._readout = text(0.965, 12)
        self._readout.set_wrap(False)  # wrapping measures the text anew for each picture
        self._note = text(0.042, 9)
        self._note.set_color(style.VERMILION)
        self._caption = text(0.925, 9)
        self._busy = text(0.965, 11, x=0.015, ha="left")
        self._busy.set(text="Solving…", color=style.BLUE, fontweight="bold")
        self._saving = text(0.012, 9)
        self.reset_button = Button(add((0.815, 0.945, 0.06, 0.04)), "Reset", self._start_again)
        self.save_button = None
        if self._problem.origin:
            self.save_button = Button(add((0.885, 0.945, 0.1, 0.04)), "Save scene", self._save_once)
        self.sliders = {}
        for place, name in enumerate(self._controls.stops):
            row, column = divmod(place, 2)
            ax = add((0.17 + 0.47 * column, 0.19 - 0.055 * row, 0.27, 0.04))
            self.sliders[name] = self._controls.slider(ax, name)
            self.sliders[name].on_changed(partial(self._slid, name))

    def _save_once(self) -> None:
        """A second click on the same scene, as in a double click, writes no second file."""
        setting = self._follower.wanted
        try:
            if not (self._saved and self._saved[0] is setting and self._saved[1].exists()):
                self._saved = setting, self.save().absolute()
            self._saving.set(text=style.literal(f"Saved as {self._saved[1]}"), color="black")
        except InputError as error:
            self._saving.set(text=style.literal(f"Not saved. {error}"), color=style.VERMILION)
        self._show()

    def _pick(self, event: Any) -> Drag | None:
        """Click a button, or take hold of a slider or a mark."""
        for button in (self.reset_button, self.save_button):
            if button and is_over(button.ax, event):
                button.click(event)
        for name, slider in self.sliders.items():
            if is_over(slider.ax, event):
                return self._hold(partial(self._drag_slider, name), event)
        ax, geometry = self.cell_axes, self._follower.wanted.geometry
        is_zooming = event.canvas.widgetlock.locked()
        if is_zooming or not (ax and geometry and is_over(ax, event)):
            return None
        marks = ax.transData.transform([place.position_m for place in geometry.places])
        distances_pt = np.hypot(*(marks - (event.x, event.y)).T) * 72 / self.figure.dpi
        drag = partial(self._drag_mark, ax, geometry)
        if distances_pt.min() <= _GRIP_PT:
            return self._hold(partial(drag, geometry.places[distances_pt.argmin()]))
        # An empty spot fetches the first jammer.
        jammers = geometry.group("jammer")
        return self._hold(partial(drag, jammers[0]), event) if jammers else None

    def _hold(self, drag: Drag, first_event: Any = None) -> Drag:
        self._follower.is_held = True
        if first_event:
            drag(first_event)
        return drag

    def _drop(self) -> None:
        self._follower.is_held = False
        self._show()
        self._follower.wake()

    def _drag_slider(self, name: str, event: Any) -> None:
        slider, stops = self.sliders[name], self._controls.stops[name]
        x, _ = point_in(slider.ax, event)
        slider.set_val(float(stops[np.abs(stops - x).argmin()]))

    def _slid(self, name: str, value: float) -> None:
        wanted = self._follower.wanted
        if value != wanted.values[name]:
            self._want(self._controls.slid(wanted, name, value))

    def _drag_mark(self, ax: Axes, geometry: Geometry, place: Place, event: Any) -> None:
        point = complex(*point_in(ax, event))
        site = geometry.nearest_site(point)
        distance = max(abs(point - site), geometry.min_distance_m, 1e-3)
        point = site + cmath.rect(distance, cmath.phase(point - site))
        moved = geometry.moved([place._replace(position_m=(point.real, point.imag))])
        self._want(self._follower.wanted._replace(geometry=moved))

    def _want(self, setting: Setting) -> None:
        self._follower.wanted = setting
        self._show()
        if self._follower.is_held:
            self._follower.wake()
        else:
            self._follower.finish()

    def _show(self) -> None:
        """Marks and sliders show what is wanted, and the rest what has been solved."""
        wanted, state = self._follower.wanted, self._follower.state
        last, self._drawn = self._drawn, state
        is_new = not last or last.solution is not state.solution
        is_new_surface = not last or (state.stage > 0 and (is_new or state.stage > last.stage))
        if is_new_surface:
            self._panels.show_scene(state.scenario, state.solution, wanted.geometry, state.surface)
        self._panels.show_places(wanted.geometry, state.scenario, state.solution)
        if is_new or is_new_surface:
            self._panels.show_solution(state.scenario, state.solution)
        for name, value in wanted.values.items():
            if self.sliders[name].val != value:
                self.sliders[name].set_val(value)
        if self._saved and self._saved[0] is not wanted:
            self._saved = None
            self._saving.set_text("")
        veil = ""
        if wanted is not state.setting or not state.stage:
            veil = "The surface follows" + (" on release" if self._follower.is_held else "…")
        self._panels.veil(veil)
        self._note.set_text(style.literal(" ".join(state.notes)))
        self._busy.set_visible(self._follower.is_busy)
        self._readout.set_text(_headline(state.solution))
        self._caption.set_text(_caption(state.scenario, self._problem.pilots.is_free))
        if is_new_surface:
            self._animator.redraw()
        else:
            texts = [text.get_text() for text in (self._note, self._caption, self._saving)]
            self._animator.refresh((wanted.values, veil, texts, self._panels.calm_state()))

    def _calm(self) -> list[Artist]:
        sliders = (slider.ax for slider in self.sliders.values())
        return [self._note, self._caption, self._saving, *self._panels.calm(), *sliders]

    def _lively(self) -> list[Artist]:
        return [self._readout, self._busy, *self._panels.lively()]


def _headline(found: Solution) -> str:
    doubt = "" if found.status == "optimal" else f" (not certified: gap {found.gap:.0e})"
    return (
        f"φ = {found.phi:.4f}    ζ = {found.zeta:.4f}    "
        f"user {found.target} keeps {found.spectral_efficiency:.4g} bit/s/Hz{doubt}"
    )


def _caption(scenario: Scenario, are_pilots_chosen: bool) -> str:
    sentences = [f"The pilots have τ = {scenario.pilot_length} samples."]
    if are_pilots_chosen:
        sentences.append("They were chosen for the first scene, and stay.")
    if scenario.spreading:
        sentences.append("Spreading leaves the jammer no split to choose.")
    if scenario.transmitters.one_at_a_time:
        sentences.append("The bars are separate attacks, each on its own user.")
    return " ".join(sentences)
