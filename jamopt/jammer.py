"""Problem J, the paper's (25): the jammer's best split against a known users' split."""

from typing import NamedTuple

from jamopt import _solver
from jamopt._base import checks
from jamopt._problem import on_scenario
from jamopt._solver import MAX_ITERATIONS
from jamopt.scenario import Scenario
from jamopt.solution import Solution

__all__ = ["rules_of_thumb", "solve_jammer"]


@on_scenario
def solve_jammer(
    scenario: Scenario, phi: float, *, max_iterations: int = MAX_ITERATIONS
) -> Solution:
    """Minimise the payoff over the jammer's pilot share ζ, at the users' share `phi`.

    Newton's method finds the root of the slope, unless the slope points to an end of the allowed
    interval, which is then returned exactly. ρ* is convex in ζ, so that is the global optimum.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.
        phi: The share of the users' energy that goes to the pilots, from 0 to 1.
        max_iterations: After so many of any loop, the best point so far is `inaccurate`.

    Returns:
        A `Solution`. Its `gap` bounds the relative error of the SINR.

    Example:
        >>> round(jamopt.solve_jammer("three-users", phi=0.115).zeta, 2)
        0.11
    """
    phi = checks.real("phi", phi, 0, 1)
    payoffs = _solver.payoffs(scenario, phi=phi, max_iterations=max_iterations)
    return _solver.conclude(
        "jammer", scenario, payoffs, _solver.jammers_answers(payoffs, phi, others="values")
    )


class Answered(NamedTuple):
    """A φ, the jammer's best ζ against it, and the payoff's SE."""

    phi: float
    zeta: float
    spectral_efficiency: float


@on_scenario
def against_the_best_jammer(scenario: Scenario, solution: Solution) -> dict[str, Answered | None]:
    """A solution's split beside the rules of thumb. None is a rule that breaks the peak limit."""

    def answered(phi: float) -> Answered:
        return Answered(phi, *best_attack(scenario, phi, solution))

    own = Answered(solution.phi, solution.zeta, solution.spectral_efficiency)
    if solution.problem not in ("game", "jammer"):
        own = answered(solution.phi)
    return {"this-split": own} | {
        rule: answered(phi) if scenario.phi_interval.allows(phi) else None
        for rule, phi in scenario.named_shares.items()
    }


@on_scenario
def best_attack(scenario: Scenario, phi: float, known: Solution) -> tuple[float, float]:
    """J's ζ and the payoff's SE alone, which takes only the weakest few users."""
    payoffs = _solver.payoffs(scenario, phi=phi)
    if scenario.target_index == "any" and known.problem in ("game", "jammer") and 0 < known.phi < 1:
        # A worst case is concave in φ and never negative, so it keeps this share of a known one.
        share = min(phi / known.phi, (1 - phi) / (1 - known.phi))
        least = _solver.jammers_answer(payoffs[known.target_index], phi).sinr
        pairs = enumerate(known.user_sinrs)
        payoffs = [
            payoffs[k] for k, sinr in pairs if share * sinr <= least or k == known.target_index
        ]
    found = _solver.jammers_answers(payoffs, phi, others="bounds")
    worst = found[_solver.weakest(found)]
    return worst.zeta, float(scenario.spectral_efficiency(worst.sinr))


@on_scenario
def rules_of_thumb(scenario: Scenario) -> dict[str, Solution | None]:
    """What "equal-power" and the paper's "equal-energy" rule give against the best jammer.

    Args:
        scenario: A `Scenario`, a `Problem`, or the name or path of a problem.

    Returns:
        J's `Solution` under each rule's name, or None if the rule breaks the users' peak limit.
    """
    return {
        rule: solve_jammer(scenario, phi) if scenario.phi_interval.allows(phi) else None
        for rule, phi in scenario.named_shares.items()
    }
