"""The game of the newest setting, solved beside the window's event loop."""

import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from typing import NamedTuple

from matplotlib.backend_bases import FigureCanvasBase, TimerBase

from jamopt._api.solve import review_hardware
from jamopt._api.trust import with_caveats
from jamopt._problem import as_problem
from jamopt.errors import InputError, collected_warnings
from jamopt.game import solve_game
from jamopt.plot._controls import Controls, Setting
from jamopt.plot._game import Surface
from jamopt.scenario import Scenario
from jamopt.solution import Solution

_POLL_MS = 5
_SLOW_S = 0.15  # a solve this slow would make the mark lag, so it waits for the hand to rest
_REST_S = 0.15
_DRAWING_S = 1.0  # the longest that a finer surface waits for the coarse one's picture
_SURFACE_POINTS = (7, 37)  # along each axis
_QUICK_S = 0.015  # after a coarse surface this quick, the fine one is not worth a second picture


@contextmanager
def short_turns() -> Iterator[None]:
    """Drawing hands Python's lock to the solver's thread often, and must get it back soon."""
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    try:
        yield
    finally:
        sys.setswitchinterval(usual_s)


class State(NamedTuple):
    """`scenario` and `solution` belong to `setting`; `tried` is that, or one refused since."""

    setting: Setting
    tried: Setting
    scenario: Scenario
    solution: Solution
    notes: tuple[str, ...] = ()
    stage: int = 0  # how many of the surfaces have been tried
    surface: Surface | None = None
    solve_s: float = 0.0

    @property
    def is_complete(self) -> bool:
        return self.stage == len(_SURFACE_POINTS)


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
        self._waits_until = 0.0  # work beside the drawing slows it, so slow work waits
        canvas.mpl_connect("draw_event", lambda _: self._wait(0))
        self._origin: tuple[Scenario, Setting] | None = None

    @property
    def is_busy(self) -> bool:
        return self._next_step() is not None

    def wake(self) -> None:
        """Catch up in the background, or at once on a canvas with no event loop."""
        self._wait(_REST_S if self.is_held and self.state.solve_s > _SLOW_S else 0)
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

    def restart(self, scenario: Scenario, setting: Setting) -> None:
        """Go on from this scenario, which stands for this setting."""
        self._origin = scenario, setting
        self.wanted = setting._replace()

    def wanted_scenario(self) -> Scenario:
        """The scenario of `wanted`, with no wait for its game."""
        return self._controls.applied(*self._latest(), self.wanted)

    def _latest(self) -> tuple[Scenario, Setting]:
        return self._origin or (self.state.scenario, self.state.setting)

    def _wait(self, seconds: float) -> None:
        self._waits_until = time.monotonic() + seconds

    def _poll(self) -> None:
        """One timer runs for as long as there is work, so no failure in showing can strand it."""
        if self._running and not self._running.done():
            return
        running, self._running = self._running, None
        if running:
            self._accept(running.result())
            if self.state.stage:
                self._wait(_DRAWING_S)
        # The next game starts first, and is solved while this one is drawn.
        step = self._next_step()
        if not step:
            self._is_polling = False
            self._timer.stop()
        elif time.monotonic() >= self._waits_until:
            self._running = self._pool.submit(step)
        if running:
            self._show()

    def _collect(self) -> None:
        running, self._running = self._running, None
        if running:
            self._take(running.result())

    def _take(self, state: State) -> None:
        self._accept(state)
        self._show()

    def _accept(self, state: State) -> None:
        self.state = state
        if state.tried is self.wanted:
            self._origin = None
            if state.is_complete and not self.is_held:
                # After a refusal the controls go back to what is shown.
                self.wanted = state.setting
                self.state = state._replace(tried=state.setting)

    def _next_step(self) -> Callable[[], State] | None:
        state = self.state
        if self.wanted is not state.tried:
            return partial(_solved, self._controls, state, self._latest(), self.wanted)
        if self.is_held or (state.is_complete and state.tried is state.setting):
            return None
        return partial(_with_next_surface, state, lambda: self.wanted is not state.tried)


def _solved(
    controls: Controls, last: State, origin: tuple[Scenario, Setting], setting: Setting
) -> State:
    began = time.thread_time()
    with collected_warnings() as notes:
        try:
            scenario = controls.applied(*origin, setting)
            solution = solve_game(scenario)
        except InputError as error:
            reason = f"Still showing the last valid setting. {error}"
            return last._replace(tried=setting, notes=(reason,))
    return State(
        setting, setting, scenario, solution, tuple(notes), solve_s=time.thread_time() - began
    )


def _with_next_surface(state: State, is_outdated: Callable[[], bool]) -> State:
    """The state with a finer surface, and at last with what `solve` would warn of.

    It is the same state if the hand has moved on meanwhile.
    """
    if state.is_complete:
        return state
    began, stage = time.monotonic(), state.stage
    around = partial(Surface.around, state.solution, state.scenario, is_unwanted=is_outdated)
    surface: Surface | None
    with collected_warnings() as notes:
        try:
            surface = around(_SURFACE_POINTS[stage])
            if stage == 0 and time.monotonic() - began < _QUICK_S:
                stage, surface = 1, around(_SURFACE_POINTS[1])
            if stage == 1 and not is_outdated():
                review_hardware(state.scenario)
                with_caveats(as_problem(state.scenario), state.solution)
        except InputError as error:
            stage, surface = 1, None
            notes.append(f"The surface cannot be drawn. {error}")
    if is_outdated():
        return state
    distinct = tuple(dict.fromkeys((*state.notes, *notes)))
    return state._replace(notes=distinct, stage=stage + 1, surface=surface)
