"""The game of the newest setting, solved beside the window's event loop."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

from matplotlib.backend_bases import FigureCanvasBase, TimerBase

from jamopt._api.solve import review_hardware
from jamopt._api.trust import add_sensitivities
from jamopt._problem import as_problem
from jamopt.errors import InputError, collected_warnings
from jamopt.game import solve_game
from jamopt.plot._controls import Controls, Setting
from jamopt.plot._game import Surface
from jamopt.scenario import Scenario
from jamopt.solution import Solution

_POLL_MS = 15
_SURFACE_POINTS = 37


class State(NamedTuple):
    """`scenario` and `solution` belong to `setting`; `tried` is that, or one refused since."""

    setting: Setting
    tried: Setting
    scenario: Scenario
    solution: Solution
    notes: tuple[str, ...] = ()
    is_complete: bool = False  # the surface has been tried too
    surface: Surface | None = None


class Follower:
    """Catches up with `wanted`, and calls `show` at each new `state`.

    It picks its next step only when it is free, so nothing waits in a queue and grows stale. While
    `is_held`, the surface waits.
    """

    def __init__(
        self, controls: Controls, canvas: FigureCanvasBase, show: Callable[[], None]
    ) -> None:
        self._controls, self._show = controls, show
        self.wanted = start = controls.start
        self.state = State(start, start, controls.scenario, solve_game(controls.scenario))
        self.is_held = False
        self._pool = ThreadPoolExecutor(1)
        self._running: Future[State] | None = None
        self._timer = canvas.new_timer(interval=_POLL_MS)
        self._timer.add_callback(self._poll)
        self._is_polling = False

    @property
    def is_busy(self) -> bool:
        return self._next_step() is not None

    def wake(self) -> None:
        """Catch up in the background, or at once on a canvas with no event loop."""
        if type(self._timer) is TimerBase:
            self.finish()
        elif not self._is_polling:
            self._is_polling = True
            self._timer.start()

    def finish(self) -> None:
        """Catch up before returning."""
        self._collect()
        while step := self._next_step():
            self._take(step())

    def _poll(self) -> None:
        if self._running and not self._running.done():
            return
        self._is_polling = False
        self._timer.stop()
        self._collect()
        if step := self._next_step():
            self._running = self._pool.submit(step)
            self.wake()

    def _collect(self) -> None:
        running, self._running = self._running, None
        if running:
            self._take(running.result())

    def _take(self, state: State) -> None:
        self.state = state
        if state.is_complete and self.wanted is state.tried and not self.is_held:
            # After a refusal the controls go back to what is shown.
            self.wanted = state.setting
            self.state = state._replace(tried=state.setting)
        self._show()

    def _next_step(self) -> Callable[[], State] | None:
        state = self.state
        if self.wanted is not state.tried:
            return partial(_solved, self._controls, state, self.wanted)
        if self.is_held or (state.is_complete and state.tried is state.setting):
            return None
        return partial(_completed, state)


def _solved(controls: Controls, last: State, setting: Setting) -> State:
    with collected_warnings() as notes:
        try:
            scenario = controls.applied(last.scenario, last.setting, setting)
            solution = solve_game(scenario)
        except InputError as error:
            reason = f"Still showing the last valid setting. {error}"
            return last._replace(tried=setting, notes=(reason,))
    return State(setting, setting, scenario, solution, tuple(notes))


def _completed(state: State) -> State:
    """With the surface, and with what `solve` would warn of."""
    if state.is_complete:
        return state
    surface = None
    with collected_warnings() as notes:
        review_hardware(state.scenario)
        try:
            add_sensitivities(as_problem(state.scenario), state.solution)
            surface = Surface.around(state.solution, state.scenario, _SURFACE_POINTS)
        except InputError as error:
            notes.append(f"The surface cannot be drawn. {error}")
    distinct = tuple(dict.fromkeys((*state.notes, *notes)))
    return state._replace(notes=distinct, is_complete=True, surface=surface)
