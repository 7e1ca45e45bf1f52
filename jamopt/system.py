"""Problem L, the paper's (22): the users' best split against a known jammer split."""

import dataclasses

import numpy as np

from jamopt import _ms, _solver
from jamopt._base import checks
from jamopt._problem import on_scenario
from jamopt._solver import MAX_ITERATIONS, Payoff
from jamopt.errors import one_of
from jamopt.scenario import Scenario
from jamopt.solution import Solution

__all__ = ["solve_system"]

_GRID_POINTS = 99


@on_scenario
def solve_system(
    scenario: Scenario, zeta: float, *, method: str = "search", max_iterations: int = MAX_ITERATIONS
) -> Solution:
    """Problem L: the users' best pilot share against a jammer whose share is fixed.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        zeta: The share of the jammer's energy that goes to the pilots, from 0 to 1.
        method: "search" finds the root of the slope, or the end of the allowed interval that the
            slope points to. ρ* is concave in φ, so that is the global optimum. "grid" takes the
            best of the paper's 99 points, and is `approximate`.
        max_iterations: After so many of any loop, the best point so far is `inaccurate`.

    Returns:
        A `Solution`. Its `gap` bounds the relative error of the SINR.

    Example:
        >>> round(jamopt.solve_system("three-users", zeta=0.10873).phi, 3)
        0.115
    """
    zeta = scenario.effective_zeta(checks.real("zeta", zeta, 0, 1))
    payoffs = _solver.payoffs(scenario, zeta=zeta, max_iterations=max_iterations)
    if one_of("The method for L", method, ("search", "grid")) == "grid":
        return _on_grid(scenario, payoffs, zeta)
    if len(payoffs) == 1:
        found = [_solver.users_answer(payoffs[0], zeta)]
    else:
        found = _solver.protect_weakest(payoffs, lambda one: _solver.users_answer(one, zeta))[0]
    return _solver.conclude("system", scenario, payoffs, found)


def _on_grid(scenario: Scenario, payoffs: list[Payoff], zeta: float) -> Solution:
    if scenario.phi_interval == (0, 1):
        grid = np.arange(1, _GRID_POINTS + 1) / (_GRID_POINTS + 1)
    else:
        grid = np.linspace(*scenario.phi_interval, _GRID_POINTS)
    values = _ms.weakest_sinr(scenario.transmitters, grid, np.full(len(grid), zeta))
    phi = float(grid[values.argmax()]) if values.any() else scenario.equal_power_share
    found = [payoff.at(phi, zeta) for payoff in payoffs]
    solution = _solver.conclude("system", scenario, payoffs, found, status="approximate")
    return dataclasses.replace(solution, evaluations=_GRID_POINTS * len(payoffs))
