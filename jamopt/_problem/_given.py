"""What every public function does with its first argument."""

import functools
import os
from collections.abc import Callable, Mapping
from typing import Concatenate, ParamSpec, Protocol, TypeVar

from jamopt._base.files import PathLike
from jamopt._base.threads import threads_for
from jamopt._problem._features import ON_A_SCENARIO, ON_MS_MATRICES, ON_SIGNALS, check_features
from jamopt._problem._problem import Problem, load
from jamopt.errors import InputError
from jamopt.scenario import Scenario

Rest = ParamSpec("Rest")
Result = TypeVar("Result", covariant=True)


ProblemLike = Problem | Scenario | PathLike


class OnScenario(Protocol[Rest, Result]):
    def __call__(
        self, scenario: ProblemLike, *args: Rest.args, **kwargs: Rest.kwargs
    ) -> Result: ...


def as_problem(given: ProblemLike) -> Problem:
    """A bare scenario is a game, and a name or a path is loaded."""
    if isinstance(given, Problem):
        return given
    if isinstance(given, str | os.PathLike):
        return load(given)
    scenario = getattr(given, "scenario", given)
    if not isinstance(scenario, Scenario):
        cure = " jamopt.load turns tables into a Problem." if isinstance(given, Mapping) else ""
        raise InputError(
            "Give a Scenario, a Problem, or a name or path of one, not a "
            f"{type(given).__name__}.{cure}"
        )
    return Problem(scenario)


def as_scenario(given: ProblemLike, taker: str = ON_A_SCENARIO) -> Scenario:
    """The scenario, unless its problem asks for more than a scenario holds."""
    if isinstance(given, Scenario) and not given.is_changing:
        return given
    problem = as_problem(given)
    check_features(problem, taker)
    if problem.pilots.is_free:
        key = "block.pilots" if problem.pilots.is_length_free else "users.pilot"
        raise InputError(
            f'{taker} cannot honour {key} = "optimal". Use jamopt.solve, and then pass '
            "problem.with_pilots_of(solution)."
        )
    return problem.scenario


def on_scenario(
    function: Callable[Concatenate[Scenario, Rest], Result], taker: str = ON_A_SCENARIO
) -> OnScenario[Rest, Result]:
    """Accept whatever `as_scenario` does, and run on the threads that suit its size."""

    @functools.wraps(function)
    def wrapper(scenario: ProblemLike, *args: Rest.args, **kwargs: Rest.kwargs) -> Result:
        scenario = as_scenario(scenario, taker)
        with threads_for(scenario.transmitters.covariance.shape[-1]):
            return function(scenario, *args, **kwargs)

    return wrapper


def on_signals(function: Callable[Concatenate[Scenario, Rest], Result]) -> OnScenario[Rest, Result]:
    """`on_scenario` for a function to which the problem's own receiver makes no difference."""
    return on_scenario(function, ON_SIGNALS)


def on_ms_matrices(
    function: Callable[Concatenate[Scenario, Rest], Result],
) -> OnScenario[Rest, Result]:
    """`on_scenario` for a design of MS, which is the same on a changing channel."""
    return on_scenario(function, ON_MS_MATRICES)
