"""Solving whatever a problem asks for."""

from jamopt import _solver
from jamopt._api.trust import assessed
from jamopt._api.uncertain import guaranteed
from jamopt._solver.robust.search import MAX_PROGRAMMES
from jamopt.errors import InputError
from jamopt.game import solve_game
from jamopt.jammer import solve_jammer
from jamopt.problem import Problem, ProblemLike, as_problem, check_features, on_scenario
from jamopt.scenario import Scenario
from jamopt.solution import Solution
from jamopt.system import solve_system


def solve(problem: ProblemLike, method: str | None = None) -> Solution:
    """Solve whichever of L, J and the game the problem's splits ask for.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        method: "grid" for L or "alternate" for the game. The default is the fastest certified one.

    Returns:
        A `Solution`. Its `gap` bounds the relative error of the SINR.

    Example:
        >>> solution = jamopt.solve("three-users")
        >>> solution.status, round(solution.phi, 3), round(solution.spectral_efficiency, 2)
        ('optimal', 0.115, 2.77)
    """
    problem = as_problem(problem)
    return assessed(problem, optimised(problem, method))


def solve_robust(problem: ProblemLike, *, max_iterations: int = MAX_PROGRAMMES) -> Solution:
    """The best guarantee against all that the problem's jammer may be; `solve` does the same.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        max_iterations: After so many cone programmes for one user, the best receiver so far is
            `inaccurate`.

    Returns:
        A `Solution` with a `guarantee`. Its rates are worst cases, in bit/s/Hz.
    """
    problem = as_problem(problem)
    return assessed(problem, guaranteed(problem, _ordinary(problem, None), max_iterations))


def optimised(problem: Problem, method: str | None = None) -> Solution:
    """The splits and their closed form, without the further rates."""
    if not problem.uncertain_key:
        return _ordinary(problem, method)
    if method:
        check_features(problem, "solve --method")
    return guaranteed(problem, _ordinary(problem, None), MAX_PROGRAMMES)


def _ordinary(problem: Problem, method: str | None) -> Solution:
    scenario, phi, zeta = problem.scenario, problem.phi, problem.zeta
    if phi is None:
        if zeta is None:
            return solve_game(scenario, method=method or "newton")
        return solve_system(scenario, zeta, method=method or "search")
    if method and (zeta is not None or method.lower() != "search"):
        raise InputError(
            f'The method {method!r} is for a problem in which the users\' split is "optimal", '
            "and here it is fixed. Leave the method out."
        )
    if zeta is None:
        return solve_jammer(scenario, phi)
    return _at_fixed_splits(scenario, phi, zeta)


@on_scenario
def _at_fixed_splits(scenario: Scenario, phi: float, zeta: float) -> Solution:
    payoffs = _solver.payoffs(scenario, phi, zeta)
    return _solver.conclude("fixed", scenario, payoffs, [each.at(phi, zeta) for each in payoffs])
