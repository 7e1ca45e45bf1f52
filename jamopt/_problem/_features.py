"""Which command works with which feature of a problem, and how to leave a feature out."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from jamopt._problem._problem import Problem
from jamopt.errors import InputError

IRC_KEYS = 'block.spreading = true and receiver.name = "mmse-irc", as in the problem any-jammer'

ON_A_SCENARIO = "A function of a scenario"
ON_SIGNALS = "A function of jamopt.link"
ON_A_DESIGN = "A design at given powers"
ANOTHER_RECEIVER = "A receiver other than ms"
A_CLOSED_FORM = "A receiver with a closed form"


class Feature(NamedTuple):
    """`leave_out` is the value of `key` that removes the feature, as --set takes it.

    `instead` is another cure, by the command that it is for.
    """

    name: str
    is_in: Callable[[Problem], bool]
    key: str
    leave_out: str
    refused_by: tuple[str, ...]
    instead: Mapping[str, str] = {}


_NEED_MS = (
    "solve --check",
    "solve --method",
    "allocate",
    "corollaries",
    "explore",
    ON_A_SCENARIO,
)
_NEED_A_KNOWN_JAMMER = (
    *_NEED_MS,
    "compare",
    "sweep --receivers",
    ON_SIGNALS,
    ON_A_DESIGN,
    ANOTHER_RECEIVER,
)
FEATURES = (
    Feature(
        "jammer.uncertainty",
        lambda problem: problem.uncertain_key == "jammer.uncertainty",
        "jammer.uncertainty",
        "{}",
        _NEED_A_KNOWN_JAMMER,
        {ANOTHER_RECEIVER: "A simulated one takes jammer.uncertainty = { any_direction = true }."},
    ),
    Feature(
        "jammer.uncertainty.any_direction",
        lambda problem: problem.any_direction,
        "jammer.uncertainty",
        "{}",
        (*_NEED_MS, "solve_robust", ON_SIGNALS, A_CLOSED_FORM),
        {A_CLOSED_FORM: f"It is for a simulated receiver: {IRC_KEYS}."},
    ),
    Feature(
        'jammer.split = "independent"',
        lambda problem: problem.has_separate_splits,
        "jammer.split",
        "optimal",
        _NEED_A_KNOWN_JAMMER,
    ),
    Feature(
        "receiver.name",
        lambda problem: not problem.receiver.is_ms,
        "receiver.name",
        "ms",
        (*_NEED_MS, "solve_robust"),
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
    if command in (ON_A_SCENARIO, ON_SIGNALS, ON_A_DESIGN):
        cure = f"Use jamopt.solve, or pass problem.scenario. {cure}"
    instead = [each.instead[command] for each in refused if command in each.instead]
    raise InputError(" ".join([f"{command} cannot honour {names}.", *instead, f"{cure}."]))
