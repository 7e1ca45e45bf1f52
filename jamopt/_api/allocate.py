"""Powers by user for a problem."""

import dataclasses
from functools import partial

from jamopt import allocation
from jamopt._api import replay
from jamopt._api.solve import settled
from jamopt._api.trust import checked_held_out
from jamopt.problem import ProblemLike, as_problem, check_features


def allocate(
    scenario: ProblemLike,
    *,
    max_iterations: int = 200,
    objective: str = "weakest",
    floor: float = 0.0,
) -> allocation.Allocation:
    """Give each user its own powers, against the jammer's best answer. The optimum is local.

    The objective is the "weakest" user's SINR, or the "product" of all users' SINRs. Every SE
    stays at or above `floor`; if none such is found, the result is the weakest's best.

    The budgets are upper limits here, and the peak limits hold. Every user is protected, so a
    single target is taken as "any". The result is never below that of the best common split.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        max_iterations: The most geometric programmes to solve.
        objective: "weakest" or "product".
        floor: The least SE that every user keeps, in bit/s/Hz.

    Returns:
        An `Allocation`, with each user's linear powers and its SE in bit/s/Hz.

    Example:
        >>> found = jamopt.allocate(jamopt.load("three-users", {"jammer.target": "any"}))
        >>> found.spectral_efficiency > found.common_spectral_efficiency
        True
    """
    problem = as_problem(scenario)
    check_features(problem, "allocate")
    problem = settled(problem)
    found = allocation.allocate(problem.scenario, max_iterations, objective, floor)
    if not problem.recordings:
        return found
    protected = dataclasses.replace(problem, scenario=allocation.protecting_all(problem.scenario))
    powers = [found.powers(problem.scenario, zeta) for zeta in found.zetas]
    rates = checked_held_out(
        protected,
        partial(replay.held_out, protected.scenario, replay.at_powers(protected.scenario, powers)),
        found.spectral_efficiency,
    )
    return dataclasses.replace(found, is_recorded=True, held_out=rates)
