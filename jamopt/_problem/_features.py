"""Which command works with which feature of a problem, and how to leave a feature out."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from jamopt._problem._keys import CHANGE_KEYS, OFDM_KEYS
from jamopt._problem._problem import Problem
from jamopt.errors import InputError

IRC_KEYS = 'block.spreading = true and receiver.name = "mmse-irc", as in the problem any-jammer'

ON_A_SCENARIO = "A function of a scenario"
ON_SIGNALS = "A function of jamopt.link"
ON_MS_MATRICES = "A design of MS"
ON_A_RECORDED_JAMMER = "jammer.received"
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
    ON_MS_MATRICES,
)
_NEED_A_KNOWN_JAMMER = (
    *_NEED_MS,
    "compare",
    "sweep --receivers",
    ON_SIGNALS,
    ON_A_DESIGN,
    ANOTHER_RECEIVER,
)
_NEED_A_CONSTANT_CHANNEL = (
    *(command for command in _NEED_MS if command != ON_MS_MATRICES),
    "solve_robust",
    "jammer.uncertainty",
    'jammer.split = "independent"',
    ON_A_RECORDED_JAMMER,
)


def _change(key: str) -> Feature:
    """The feature of a key that makes the channel change."""

    def is_in(problem: Problem) -> bool:
        value = getattr(problem.scenario.ofdm, OFDM_KEYS[key][0])
        return problem.scenario.is_changing and bool(np.any(value))

    instead = {ON_A_SCENARIO: "The constant channel is scenario.replace(ofdm=None)."}
    return Feature(key, is_in, key, "0", _NEED_A_CONSTANT_CHANNEL, instead)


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
    *map(_change, CHANGE_KEYS),
)


def check_features(problem: Problem, command: str) -> None:
    """Refuse by name whatever the command cannot honour, or the problem's own parts cannot."""
    if problem.uncertain_key:
        _check(problem, problem.uncertain_key)
    if problem.is_estimated:
        _check(problem, ON_A_RECORDED_JAMMER)
    _check(problem, command)


def _check(problem: Problem, command: str) -> None:
    refused = [each for each in FEATURES if command in each.refused_by and each.is_in(problem)]
    if not refused:
        return
    names = " or ".join(each.name for each in refused)
    settings = " ".join(f'--set "{each.key}={each.leave_out}"' for each in refused)
    cure = f"Leave it out with {settings}"
    if command in (ON_A_SCENARIO, ON_MS_MATRICES, ON_SIGNALS, ON_A_DESIGN):
        is_of_the_problem = any(each.key not in CHANGE_KEYS for each in refused)
        cure = f"Use jamopt.solve{', or pass problem.scenario' * is_of_the_problem}. {cure}"
    instead = dict.fromkeys(each.instead[command] for each in refused if command in each.instead)
    raise InputError(" ".join([f"{command} cannot honour {names}.", *instead, f"{cure}."]))
