"""Powers by user for a problem."""

import dataclasses
from functools import partial
from typing import Any

from jamopt import allocation
from jamopt._api import replay
from jamopt._api.solve import review_hardware, settled
from jamopt._api.trust import checked_held_out
from jamopt._problem import Problem, ProblemLike, as_problem, check_features
from jamopt.allocation import MAX_ITERATIONS, Allocation, Model, optimise, protecting_all


class PowerModel(Model):
    """cvxpy variables for a problem's powers, SINRs and rates, for a geometric programme.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.

    Attributes:
        pilot_power, data_power: Positive variables, (K,), linear and on the scale of `Scenario`.
        sinr: A positive variable, (K,): a lower bound on each user's worst-case SINR.
        spectral_efficiency: The same for each user's SE in bit/s/Hz; see also `sum_rate`.
        average_power: The expression (τ p + (T − τ) d) / T, (K,).
        scenario: What is solved: every user is protected, and "optimal" pilots are chosen.

    Example:
        >>> import cvxpy as cp
        >>> model = jamopt.PowerModel(jamopt.load("three-users", {"jammer.target": "any"}))
        >>> least = cp.Minimize(cp.sum(model.average_power))
        >>> found = model.solve(least, [model.sinr >= model.sinr_for(0.8)])
        >>> round(found.spectral_efficiency, 3)
        0.8
    """

    def __init__(self, problem: ProblemLike) -> None:
        self._problem = _prepared(problem)
        super().__init__(self._problem.scenario)

    def solve(
        self, objective: Any, constraints: Any = (), *, max_iterations: int = MAX_ITERATIONS
    ) -> Allocation:
        """Find a local optimum, and leave it in the values of all variables, your own too.

        The budgets and the peak limits always hold. The SINRs and the rates then hold their exact
        worst cases at the powers that are returned.

        Args:
            objective: `cp.Minimize` or `cp.Maximize` of a term that cvxpy's rules for geometric
                programmes allow, or the name of one of `allocate`'s objectives.
            constraints: A list of cvxpy constraints under the same rules, with no upper limit
                on a SINR or a rate.
            max_iterations: The most geometric programmes to solve.

        Returns:
            An `Allocation`. If the constraints cannot be met it is the nearest point, its status
            is "inaccurate", and a warning says which of them fail.
        """
        return _assessed(self._problem, optimise(self, objective, constraints, max_iterations))


def allocate(
    scenario: ProblemLike,
    *,
    max_iterations: int = MAX_ITERATIONS,
    objective: str = "weakest",
    floor: float = 0.0,
) -> Allocation:
    """Give each user its own powers, against the jammer's best answer. The optimum is local.

    The objective is the "weakest" user's SINR, the "product" of all SINRs, the "sum" of the SEs,
    or the least "energy", which needs a floor. Every SE stays at or above `floor`; if no such
    powers are found, the result is the weakest's best. `PowerModel` takes any other programme.

    The budgets are upper limits here, and the peak limits hold. Every user is protected, so a
    single target is taken as "any". The search starts at the best common split.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        max_iterations: The most geometric programmes to solve.
        objective: "weakest", "product", "sum" or "energy".
        floor: The least SE that every user keeps, in bit/s/Hz.

    Returns:
        An `Allocation`, with each user's linear powers and its SE in bit/s/Hz.

    Example:
        >>> found = jamopt.allocate(jamopt.load("three-users", {"jammer.target": "any"}))
        >>> found.spectral_efficiency > found.common_spectral_efficiency
        True
    """
    problem = _prepared(scenario)
    found = allocation.allocate(problem.scenario, max_iterations, objective, floor)
    return _assessed(problem, found)


def _prepared(given: ProblemLike) -> Problem:
    problem = as_problem(given)
    check_features(problem, "allocate")
    review_hardware(problem.scenario)
    return settled(problem)


def _assessed(problem: Problem, found: Allocation) -> Allocation:
    if not problem.recordings:
        return found
    scenario = protecting_all(problem.scenario)
    powers = [found.powers(scenario, zeta) for zeta in found.zetas]
    held_out = partial(replay.held_out, scenario, replay.at_powers(scenario, powers))
    protected = dataclasses.replace(problem, scenario=scenario)
    rates = checked_held_out(protected, held_out, found.spectral_efficiency)
    return dataclasses.replace(found, is_recorded=True, held_out=rates)
