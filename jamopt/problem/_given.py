"""What every public function does with its first argument."""

import functools
import os
from collections.abc import Callable, Mapping
from typing import Concatenate, ParamSpec, Protocol, TypeVar

from jamopt._base.files import PathLike
from jamopt._base.threads import threads_for
from jamopt.errors import InputError
from jamopt.problem._features import ON_A_SCENARIO, check_features
from jamopt.problem._problem import Problem, load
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


def as_scenario(given: ProblemLike) -> Scenario:
    """The scenario, unless its problem asks for more than a scenario holds."""
    if isinstance(given, Scenario):
        return given
    problem = as_problem(given)
    check_features(problem, ON_A_SCENARIO)
    return problem.scenario


def on_scenario(
    function: Callable[Concatenate[Scenario, Rest], Result],
) -> OnScenario[Rest, Result]:
    """Accept whatever `as_scenario` does, and run on the threads that suit its size."""

    @functools.wraps(function)
    def wrapper(scenario: ProblemLike, *args: Rest.args, **kwargs: Rest.kwargs) -> Result:
        scenario = as_scenario(scenario)
        with threads_for(scenario.transmitters.covariance.shape[-1]):
            return function(scenario, *args, **kwargs)

    return wrapper
