"""Solving whatever a problem asks for."""

from functools import partial

from jamopt import _solver
from jamopt._api.trust import assessed
from jamopt._api.uncertain import guaranteed
from jamopt._pilots.choice import Solve, with_chosen_pilots
from jamopt._problem import (
    ANOTHER_RECEIVER,
    Problem,
    ProblemLike,
    as_problem,
    check_features,
    on_scenario,
)
from jamopt._receivers.nulling import spare_pilots, too_few_spares
from jamopt._receivers.registry import ReceiverLike
from jamopt._solver.robust.search import MAX_PROGRAMMES
from jamopt.errors import InputError
from jamopt.game import solve_game
from jamopt.jammer import solve_jammer
from jamopt.link import play
from jamopt.scenario import Scenario
from jamopt.solution import Solution
from jamopt.system import solve_system


def solve(
    problem: ProblemLike, method: str | None = None, *, receiver: ReceiverLike | None = None
) -> Solution:
    """Solve whichever of L, J and the game the problem's splits ask for.

    Args:
        problem: A `Problem`, a `Scenario`, or the name or path of a problem.
        method: "grid" for L or "alternate" for the game. The default is the fastest certified one.
        receiver: In place of the problem's own: one of `link.DETECTORS`, or a function that takes a
            scenario and powers and returns `detect`, as `link.detector` does.

    Returns:
        A `Solution`. With MS, its `gap` bounds the relative error of the SINR.

    Example:
        >>> solution = jamopt.solve("three-users")
        >>> solution.status, round(solution.phi, 3), round(solution.spectral_efficiency, 2)
        ('optimal', 0.115, 2.77)
    """
    problem = as_problem(problem).with_receiver(receiver)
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
    check_features(problem, "solve_robust")

    def robust(fixed: Problem) -> Solution:
        return guaranteed(fixed, _ordinary(fixed, None), max_iterations)

    return assessed(problem, _with_pilots(problem, robust))


def optimised(problem: Problem, method: str | None = None, blocks: int | None = None) -> Solution:
    """The pilots, the splits and their rate, without the further rates.

    `blocks` stands in for those on which the problem reports a simulated rate.
    """
    if method:
        check_features(problem, "solve --method")
    if not problem.receiver.is_ms:
        check_features(problem, ANOTHER_RECEIVER)
    return _with_pilots(problem, partial(_at_given_pilots, method=method, blocks=blocks))


def settled(problem: Problem) -> Problem:
    """The problem with the pilots that `solve` chooses."""
    return problem.with_pilots_of(optimised(problem)) if problem.pilots.is_free else problem


def _with_pilots(problem: Problem, solve: Solve) -> Solution:
    return with_chosen_pilots(problem, solve) if problem.pilots.is_free else solve(problem)


def _at_given_pilots(problem: Problem, method: str | None, blocks: int | None) -> Solution:
    if not problem.receiver.is_ms:
        check_spares(problem)
        return play(problem, blocks)
    nominal = _ordinary(problem, method)
    return guaranteed(problem, nominal, MAX_PROGRAMMES) if problem.uncertain_key else nominal


def check_spares(problem: Problem) -> None:
    """Refuse with the length that would do, which depends on who takes the pilots in turn."""
    scenario = problem.scenario
    needed = problem.receiver.spares(scenario)
    if spare_pilots(scenario) >= needed:
        return
    enough = scenario.pilot_length + needed - spare_pilots(scenario)
    counts = dict(zip(("users", "interferers"), scenario.counts, strict=False))
    turning = max((counts[name] for name in problem.pilots.in_turn), default=0)
    if turning > scenario.pilot_length:
        enough = turning + needed
    raise too_few_spares(scenario, needed, enough)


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
