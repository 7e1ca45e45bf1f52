"""Which command works with which feature of a problem, and how to leave a feature out."""

from collections.abc import Callable
from typing import NamedTuple

from jamopt._problem._problem import Problem
from jamopt.errors import InputError

ON_A_SCENARIO = "A function of a scenario"
ON_SIGNALS = "A function of jamopt.link"
ANOTHER_RECEIVER = "A receiver other than ms"


class Feature(NamedTuple):
    """`leave_out` is the value of `key` that removes the feature, as --set takes it."""

    name: str
    is_in: Callable[[Problem], bool]
    key: str
    leave_out: str
    refused_by: tuple[str, ...]


_NEED_A_KNOWN_JAMMER = (
    "solve --check",
    "solve --method",
    "compare",
    "sweep --receivers",
    "allocate",
    "corollaries",
    "explore",
    ON_A_SCENARIO,
    ON_SIGNALS,
    ANOTHER_RECEIVER,
)
_NEED_MS = (
    "solve --check",
    "solve --method",
    "solve --save",
    "solve_robust",
    "evaluate",
    "allocate",
    "corollaries",
    "explore",
    ON_A_SCENARIO,
)
FEATURES = (
    Feature(
        "jammer.uncertainty",
        lambda problem: bool(problem.uncertainty),
        "jammer.uncertainty",
        "{}",
        _NEED_A_KNOWN_JAMMER,
    ),
    Feature(
        'jammer.split = "independent"',
        lambda problem: problem.independent_splits and problem.scenario.jammer_count > 1,
        "jammer.split",
        "optimal",
        _NEED_A_KNOWN_JAMMER,
    ),
    Feature(
        "receiver.name", lambda problem: not problem.receiver.is_ms, "receiver.name", "ms", _NEED_MS
    ),
)


def check_features(problem: Problem, command: str) -> None:
    """Refuse by name whatever the command cannot honour."""
    refused = [each for each in FEATURES if command in each.refused_by and each.is_in(problem)]
    if not refused:
        return
    names = " or ".join(each.name for each in refused)
    settings = " ".join(f'--set "{each.key}={each.leave_out}"' for each in refused)
    cure = f"Leave it out with {settings}"
    if command in (ON_A_SCENARIO, ON_SIGNALS):
        cure = f"Use jamopt.solve, or pass problem.scenario. {cure}"
    raise InputError(f"{command} cannot honour {names}. {cure}.")
