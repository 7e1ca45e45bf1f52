"""Solving whatever a problem asks for."""

import dataclasses
from functools import partial

import numpy as np

from jamopt import _solver
from jamopt._api.measurements import designer_of
from jamopt._api.trust import add_sensitivities, review_separate_splits
from jamopt._api.uncertain import guaranteed
from jamopt._pilots.choice import Solve, with_chosen_pilots
from jamopt._problem import (
    A_CLOSED_FORM,
    ANOTHER_RECEIVER,
    Problem,
    ProblemLike,
    as_problem,
    check_features,
    on_scenario,
)
from jamopt._receivers.registry import ReceiverLike
from jamopt._solver.robust.search import MAX_PROGRAMMES
from jamopt._solver.searched.game import play
from jamopt.errors import InputError, warn
from jamopt.game import solve_game
from jamopt.jammer import solve_jammer
from jamopt.scenario import Scenario, review_converters, review_peaks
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
    review_hardware(problem.scenario, problem.has_closed_form)
    return add_sensitivities(problem, optimised(problem, method))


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
    review_hardware(problem.scenario)

    def robust(fixed: Problem) -> Solution:
        return guaranteed(fixed, _ordinary(fixed, None), max_iterations)

    return add_sensitivities(problem, _with_pilots(problem, robust))


def optimised(problem: Problem, method: str | None = None, blocks: int = 0) -> Solution:
    """The pilots, the splits and their rate, without what `add_sensitivities` adds.

    `blocks` stands in for those on which the problem reports a simulated rate.
    """
    if method:
        check_features(problem, "solve --method")
    check_receiver(problem)
    if problem.is_certified:
        return _with_pilots(problem, partial(_certified, method=method))
    review_separate_splits(problem)
    return _with_pilots(
        problem, partial(_searched, blocks=blocks), partial(_searched, is_screening=True)
    )


def settled(problem: Problem) -> Problem:
    """The problem with the pilots that `solve` chooses."""
    return problem.with_pilots_of(optimised(problem)) if problem.pilots.is_free else problem


def check_receiver(problem: Problem) -> None:
    """Refuse a problem whose receiver cannot play in it, with a cure that works."""
    entry, scenario = problem.receiver.entry, problem.scenario
    check_features(problem, "solve")
    if not problem.receiver.is_ms:
        check_features(problem, ANOTHER_RECEIVER)
    if problem.has_closed_form:
        check_features(problem, A_CLOSED_FORM)
    if problem.pilots.is_free:
        return
    # Those who take the pilots in turn would fill a longer book too.
    counts = dict(zip(("users", "interferers"), scenario.counts, strict=False))
    turning = max((counts[name] for name in problem.pilots.in_turn), default=0)
    entry.check(scenario, turning if turning > scenario.pilot_length else 0)


def review_hardware(scenario: Scenario, has_closed_form: bool = True) -> None:
    """Warn where the converters, the amplifiers or the jammer's antennas can do worse."""
    review_converters(scenario.transmitters, scenario.sites)
    if scenario.spreading:
        review_peaks("users", scenario.power, scenario.peak_power, scenario.user_impairment)
    table = scenario.transmitters
    is_array = np.greater(scenario.jammer_antenna_counts, 1)
    if has_closed_form and np.any(is_array & table.has_steady[table.is_jammer]):
        warn(
            "A closed form is judged against one antenna of each jammer. With a line of sight, "
            "several jammer.antennas can do more harm. Enter them as several jammers to see that."
        )


def _with_pilots(problem: Problem, solve: Solve, screen: Solve | None = None) -> Solution:
    return with_chosen_pilots(problem, solve, screen) if problem.pilots.is_free else solve(problem)


def _certified(problem: Problem, method: str | None) -> Solution:
    nominal = _ordinary(problem, method)
    return guaranteed(problem, nominal, MAX_PROGRAMMES) if problem.uncertain_key else nominal


def _searched(problem: Problem, blocks: int = 0, is_screening: bool = False) -> Solution:
    check_receiver(problem)
    if not problem.receiver.is_ms:
        return play(problem, blocks, is_screening)
    # On a changing channel MS keeps the matrices and the split of its game on the constant one.
    constant = problem.scenario.replace(ofdm=None)
    certified = _ordinary(dataclasses.replace(problem, scenario=constant), None)
    at_its_split = dataclasses.replace(problem, phi=certified.phi)
    found = play(at_its_split, blocks, is_screening, designer_of(problem, certified))
    return dataclasses.replace(found, problem=problem.kind, user_zetas=certified.user_zetas)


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
