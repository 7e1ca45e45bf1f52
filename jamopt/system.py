"""Problem L, the paper's (22): the users' best split against a known jammer split."""

import dataclasses

import numpy as np

from jamopt import _checks, ms
from jamopt._solver.conclude import conclude
from jamopt._solver.duel import MAX_ITERATIONS, Duel, Sample, duels
from jamopt._solver.guarantee import protect_weakest
from jamopt._threads import with_fitting_threads
from jamopt.errors import one_of
from jamopt.scenario import Scenario
from jamopt.solution import Solution

__all__ = ["solve_system"]

_GRID_POINTS = 99


@with_fitting_threads
def solve_system(
    scenario: Scenario, zeta: float, *, method: str = "search", max_iterations: int = MAX_ITERATIONS
) -> Solution:
    """Maximise the payoff over the users' pilot share φ, at the jammer's share `zeta`.

    "search" finds the root of the slope by Brent's method, or the end of the allowed interval
    that the slope points to. ρ* is concave in φ, so that is the global optimum. "grid" takes the
    best of the paper's 99 points, and is `approximate`.
    """
    zeta = _checks.real("zeta", zeta, 0, 1)
    contests = duels(scenario, zeta=zeta, max_iterations=max_iterations)
    if one_of("The method for L", method, ("search", "grid")) == "grid":
        return _on_grid(contests, zeta)
    if len(contests) == 1:
        return conclude("system", contests, [users_answer(contests[0], zeta)])
    samples, _ = protect_weakest(
        contests, lambda duel: users_answer(duel, zeta), lambda duel, phi, _: duel.at(phi, zeta)
    )
    return conclude("system", contests, samples)


def users_answer(duel: Duel, zeta: float, start: float = 0.5) -> Sample:
    """The solution of L for one duel."""

    def tilt(phi: float) -> float:
        # With no pilot or no data the SINR is 0, and only the missing phase can help.
        return 1 - 2 * phi if phi in (0, 1) else duel.at(phi, zeta).user_tilt

    return duel.at(duel.balance(tilt, duel.phis, start), zeta)


def _on_grid(contests: list[Duel], zeta: float) -> Solution:
    scenario = contests[0].scenario
    if scenario.phi_interval == (0, 1):
        grid = np.arange(1, _GRID_POINTS + 1) / (_GRID_POINTS + 1)
    else:
        grid = np.linspace(*scenario.phi_interval, _GRID_POINTS)
    values = ms.payoff(scenario, grid, zeta)
    phi = float(grid[values.argmax()]) if values.any() else scenario.equal_power_share
    samples = [duel.at(phi, zeta) for duel in contests]
    solution = conclude("system", contests, samples, status="approximate")
    return dataclasses.replace(solution, evaluations=_GRID_POINTS * len(contests))
